"""The parts that an answer is made of, worded once for the terminal, Markdown and HTML.

A plain string is a paragraph. All text is plain: each way of showing it does its own escaping.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

from pfail.text import excerpt, listed, shared_length

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "bad", "mixed", "open", "unknown"]


class Headline(str):
    """A paragraph that stands out."""


class Aside(str):
    """A paragraph that may be skipped, such as one on how to read a table."""


class Badge(str):
    """A verdict in a table's cell or beside a title. The word carries the meaning; the tone repeats it."""

    tone: Tone

    def __new__(cls, word: str, tone: Tone) -> Self:
        badge = super().__new__(cls, word)
        badge.tone = tone
        return badge


class Link(str):
    """A table's cell that leads, in HTML, to the element with the id `target`."""

    target: str

    def __new__(cls, text: str, target: str) -> Self:
        link = super().__new__(cls, text)
        link.target = target
        return link


@dataclass(frozen=True)
class Table:
    """The first `left` columns are text and the rest figures, which sort by the number they start with."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    sortable: bool = False

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, str]], left: int = 1) -> Self:
        """From one row or more, each with its cells under their headings."""
        return cls(list(rows[0]), [list(row.values()) for row in rows], left)


@dataclass(frozen=True)
class Points:
    """A list of sentences; with none it is not shown. The tone "mixed" marks cautions, and "bad" alerts."""

    title: str
    sentences: Sequence[str]
    tone: Literal["mixed", "bad"] | None = None


@dataclass(frozen=True)
class Code:
    """Lines that are kept as they are, such as commands."""

    text: str
    language: str = ""


@dataclass(frozen=True)
class Diff:
    """A unified diff."""

    text: str


@dataclass(frozen=True)
class Example:
    """An input and what came of it, as text under titles. Two outcomes are cut to where they differ."""

    title: str
    input: str
    outcomes: Mapping[str, str]

    def excerpts(self) -> list[tuple[str, str]]:
        """Each title with its text, the input's first."""
        texts = list(self.outcomes.values())
        parting = shared_length(*texts) if len(texts) == 2 else 0
        return [
            (self.title, self.input),
            *((name, excerpt(text, parting)) for name, text in self.outcomes.items()),
        ]


@dataclass(frozen=True)
class Picture:
    """`name` is ours and unique in its page. `description` is for screen readers, if the caption won't do."""

    name: str
    figure: "Figure"
    caption: str = ""
    description: str = ""


@dataclass(frozen=True)
class Folded:
    """Detail that a page shows on request."""

    title: str
    passages: Sequence["Passage"]
    id: str = ""


@dataclass(frozen=True)
class Html:
    """A part that only a page can show. `render.page.fragment` and `render.source.listing` make it."""

    markup: str


@dataclass(frozen=True)
class Section:
    """Passages under a title. A page lists those that have an `id`, by `label` if the title is long."""

    title: str
    passages: Sequence["Passage"]
    id: str = ""
    label: str = ""
    badge: Badge | None = None


Passage = str | Table | Points | Code | Diff | Example | Picture | Folded | Html | Section


@dataclass(frozen=True)
class Page:
    """A whole document. `kind` stands over the title, as in "Validation report"."""

    kind: str
    title: str
    lead: Sequence[Passage]
    sections: Sequence[Section]


def first_of(names: Sequence[str], most: int | None) -> list[str]:
    """The first `most`, or all, and then how many more there are."""
    rest = len(names) - len(names[:most])
    return [*names[:most], *([f"{rest:,} more"] if rest else [])]


def some_of(names: Sequence[str], most: int | None) -> str:
    """A long list in a sentence: "a, b and 7 more"."""
    return listed(first_of(names, most))


def line_id(file: int, line: int) -> str:
    """The target of a link to a marked line of the source. `file` is a place in the listing's files."""
    return f"line-{file}-{line}"
