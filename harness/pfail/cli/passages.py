"""Printing an answer that is made of paragraphs and tables."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

from pfail.cli.output import print_table, say
from pfail.render.passages import Passage, Points, Table


def print_passages(passages: Iterable[Passage]) -> None:
    """Sentences are wrapped on a terminal. In a pipe each stays on one line, where grep can find it."""
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else sys.maxsize
    shown = [passage for passage in passages if not isinstance(passage, Points) or passage.sentences]
    for position, passage in enumerate(shown):
        if position:
            say()
        if isinstance(passage, Table):
            print_table(passage.header, passage.rows, left=passage.left)
        elif isinstance(passage, Points):
            say(f"{passage.title}:")
            for sentence in passage.sentences:
                say(textwrap.fill(sentence, width, initial_indent="- ", subsequent_indent="  "))
        else:
            say(textwrap.fill(passage, width))
