"""Passages as Markdown. Users' text stays text: whatever Markdown would act on is escaped."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import assert_never
from urllib.parse import quote

from pfail.render.characters import visible
from pfail.render.passages import (
    Code,
    Diff,
    Example,
    Folded,
    Html,
    Page,
    Passage,
    Picture,
    Points,
    Section,
    Table,
)

_MARKUP = re.compile(r"[\\`*\[\]|~$]|<(?=[^\s\d])|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^[#>+=-](?!\d)")

Place = Callable[[Picture], str]


def as_markdown(content: Page | Iterable[Passage], place: Place | None = None) -> str:
    """`place(picture)` gives the path of a figure's file from the page. Without it figures are left out."""
    if isinstance(content, Page):
        blocks = [f"# {_escape(content.title)}", *_blocks([*content.lead, *content.sections], place, 2)]
    else:
        blocks = list(_blocks(content, place, 2))
    return visible("\n\n".join(filter(None, blocks)))


def _blocks(passages: Iterable[Passage], place: Place | None, level: int) -> Iterator[str]:
    for passage in passages:
        match passage:
            case str():
                yield _escape(passage)
            case Table(header, rows, left):
                rule = ["---" if column < left else "--:" for column in range(len(header))]
                lines = [map(_escape, header), rule, *(map(_escape, row) for row in rows)]
                yield "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
            case Points(title, sentences):
                if title and sentences:
                    yield f"{'#' * level} {_escape(title)}"
                yield "\n".join(f"- {_escape(each)}" for each in sentences)
            case Code(text, language):
                yield _fenced(text, language)
            case Diff(text):
                yield _fenced(text, "diff")
            case Example():
                for name, text in passage.excerpts():
                    yield from (f"{_escape(name)}:", _fenced(text, ""))
            case Picture(name, _, caption, description):
                if place:
                    yield from (
                        f"![{_escape(description or name)}]({quote(place(passage))})",
                        _escape(caption),
                    )
            case Folded() | Section():
                badge = f": {passage.badge}" if isinstance(passage, Section) and passage.badge else ""
                yield f"{'#' * level} {_escape(passage.title + badge).replace('?: ', '? ')}"
                yield from _blocks(passage.passages, place, min(level + 1, 6))
            case Html():
                pass
            case _:
                assert_never(passage)


def _fenced(text: str, language: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return "\n".join([fence + language, text.rstrip("\n"), fence])


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
