"""Printing an answer: as its passages, or as JSON."""

import shutil
import sys
from collections.abc import Callable, Iterable
from typing import TypeVar

import click

from pfail.cli.output import print_json
from pfail.render.passages import Passage
from pfail.render.terminal import as_text

T = TypeVar("T")


def print_result(result: T, describe: Callable[[T], Iterable[Passage]], *, as_json: bool) -> None:
    if as_json:
        print_json(result)
    else:
        print_passages(describe(result))


def print_passages(passages: Iterable[Passage], *, err: bool = False) -> None:
    """Sentences are wrapped on a terminal. In a pipe each stays on one line, where grep can find it."""
    width = shutil.get_terminal_size().columns if (sys.stderr if err else sys.stdout).isatty() else None
    click.echo(as_text(passages, width), err=err)
