"""An answer as paragraphs and tables, worded once for the terminal, the report and Markdown."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """The first `left` columns are text and the rest figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1


@dataclass(frozen=True)
class Points:
    """A titled list of sentences. With none it is not shown."""

    title: str
    sentences: Sequence[str]


Passage = str | Table | Points

_MARKUP = re.compile(r"[\\`*\[\]|~$]|<(?=[^\s\d])|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|^[#>+=-](?!\d)")


def listed(names: Iterable[str]) -> str:
    """Names in a sentence: "a", "a and b", "a, b and c"."""
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


def as_markdown(passages: Iterable[Passage]) -> str:
    """Users' text stays text: whatever Markdown would act on is escaped."""
    blocks = []
    for passage in passages:
        if isinstance(passage, Table):
            rule = ["---" if column < passage.left else "--:" for column in range(len(passage.header))]
            lines = [map(_escape, passage.header), rule, *(map(_escape, row) for row in passage.rows)]
            blocks.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))
        elif isinstance(passage, str):
            blocks.append(_escape(passage))
        elif passage.sentences:
            blocks += [f"## {passage.title}", "\n".join(f"- {_escape(each)}" for each in passage.sentences)]
    return "\n\n".join(blocks)


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
