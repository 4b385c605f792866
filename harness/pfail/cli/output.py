"""What commands print: results on stdout, progress and warnings on stderr, and users' text as text."""

import dataclasses
import json
import logging
import math
import os
import re
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from pfail.errors import InputWarning

_QUIET_SECONDS = 10
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")

json_option = click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def say(text: str = "") -> None:
    click.echo(printable(text))


def warn(text: str) -> None:
    click.echo(f"Warning: {printable(text)}", err=True)


@contextmanager
def input_warnings_shown() -> Iterator[None]:
    """Print pfail's log, and each `InputWarning` once, whatever Python's own filters say."""
    shown: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **named: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *where, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            warn(str(message))

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        log, handler = logging.getLogger("pfail"), _Lines()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(printable(record.getMessage()), err=True)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def print_json(value: Any) -> None:
    """Print records, arrays and paths as strict JSON: a number that is not finite becomes null."""
    click.echo(json.dumps(_plain(value), indent=2, allow_nan=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, float], None]]:
    """Yield `update(done, total)`, which draws a bar on a terminal, and in a pipe a line now and then."""
    if not sys.stderr.isatty():
        began = last = time.monotonic()

        def tell(done: float, total: float) -> None:
            nonlocal last
            now = time.monotonic()
            if 0 < done < total and now - last > max(_QUIET_SECONDS, (now - began) / 5):
                last, left = now, (now - began) * (total - done) / done
                length = f"{left:.0f} seconds" if left < 100 else f"{left / 60:.0f} minutes"
                click.echo(f"{printable(title)}: {done / total:.0%} done, and about {length} left.", err=True)

        yield tell
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(escape(printable(title)), total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
