"""Passages as a terminal shows them. Figures and what only a page can show are left out."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import assert_never

from click import style

from pfail.render.characters import visible
from pfail.render.passages import (
    Code,
    Diff,
    Example,
    Folded,
    Headline,
    Html,
    Passage,
    Picture,
    Points,
    Section,
    Table,
)

_WIDEST_PROSE = 110
_UNLIMITED = 1_000_000
_DIFF_COLOURS = {"-": "red", "+": "green", "@": "cyan"}


def as_text(passages: Iterable[Passage], width: int | None = None) -> str:
    """Text in `width` columns, with colour codes, which `click.echo` takes out in a pipe.

    With no width each sentence stays on one line, where grep can find it.
    """
    text = ""
    for passage in passages:
        if block := "\n".join(_lines(passage, width)):
            # A diff or an example belongs to the sentence that introduces it.
            text += ("\n" if bool(text) and not isinstance(passage, Diff | Example) else "") + block + "\n"
    return text.removesuffix("\n")


def _lines(passage: Passage, width: int | None) -> Iterator[str]:
    match passage:
        case Headline():
            yield style(_filled(passage, width), bold=True)
        case str():
            yield _filled(passage, width)
        case Table():
            yield _table(passage, width)
        case Points(title, sentences, tone):
            lines = [_filled(f"{title}:", width)] if title and sentences else []
            lines += [_filled(sentence, width, "- ") for sentence in sentences]
            yield from (style(line, fg="red", bold=True) if tone == "bad" else line for line in lines)
        case Code(text):
            yield textwrap.indent(visible(text), "  ")
        case Diff(text):
            for line in visible(text).removesuffix("\n").split("\n"):
                yield style(line, fg=_DIFF_COLOURS.get(line[:1]))
        case Example():
            for name, text in passage.excerpts():
                yield f"  {visible(name)}:"
                yield textwrap.indent(visible(text.rstrip("\n")), "    ")
        case Folded() | Section():
            badge = f" {passage.badge}" if isinstance(passage, Section) and passage.badge else ""
            yield style(_filled(passage.title + badge, width), bold=True)
            yield as_text(passage.passages, width)
        case Picture() | Html():
            pass
        case _:
            assert_never(passage)


def _filled(text: str, width: int | None, bullet: str = "") -> str:
    """A path or an option is never broken, so that it can be copied."""
    return textwrap.fill(
        visible(text),
        min(width, _WIDEST_PROSE) if width else _UNLIMITED,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _table(table: Table, width: int | None) -> str:
    """A cell that does not fit goes on to another line; none is cut short."""
    import rich.box
    import rich.table
    from rich.console import Console
    from rich.text import Text

    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(table.header):
        drawn.add_column(
            Text(visible(title)), justify="left" if position < table.left else "right", overflow="fold"
        )
    for row in table.rows:
        drawn.add_row(*(Text(visible(cell)) for cell in row))
    console = Console(width=width or 1000)
    with console.capture() as captured:
        console.print(drawn)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
