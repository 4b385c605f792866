"""Annotated source for a page: Python files, coloured, with shades, figures and marks in the margin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape
from pygments.lexers.python import PythonLexer
from pygments.token import Comment, Keyword, Name, Number, String, is_token_subtype

from pfail.render.page import fragment
from pfail.render.passages import Html, Link, Passage, line_id

_TOKENS = (
    (Comment, "c"),
    (String, "s"),
    (Keyword, "k"),
    (Number, "m"),
    (Name.Function, "f"),
    (Name.Class, "f"),
)
# Pygments takes about a second for this many characters. Files past it are shaded but not coloured.
_MOST_COLOURED = 200_000


@dataclass(frozen=True)
class Margin:
    """What stands beside a line.

    A shade is a tone, "never", "startup", or a step of the scale from "x0" to "x5". `cells` has a shade and a
    text for each column. `mark` is a dot that leads elsewhere, with its text as a tip. `below` goes under the
    line.
    """

    shade: str = ""
    cells: Sequence[tuple[str, str]] = ()
    mark: Link | None = None
    below: Sequence[Passage] = ()


@dataclass(frozen=True)
class AnnotatedFile:
    """`summary` stands beside the name while the file is folded. `margins` go by line number."""

    name: str
    text: str
    summary: str
    margins: Mapping[int, Margin]


@dataclass(frozen=True)
class Column:
    """The heading of a column of the margin. A `detail` that is too long for it is cut."""

    title: str
    detail: str


def listing(files: Sequence[AnnotatedFile], key: Mapping[str, str], headings: Sequence[Column] = ()) -> Html:
    """`key` gives the meaning of each shade."""
    budget, code = _MOST_COLOURED, []
    for file in files:
        budget -= len(file.text)
        code.append(code_lines(file.text, coloured=budget >= 0))
    columns = max((len(margin.cells) for file in files for margin in file.margins.values()), default=0)
    return fragment(
        "source.html",
        files=zip(files, code, strict=True),
        key=key,
        headings=headings,
        blank=Margin(cells=[("", "")] * columns),
        line_id=line_id,
    )


def code_lines(text: str, *, coloured: bool) -> list[Markup]:
    plain = text.removesuffix("\n").split("\n")
    if not coloured:
        return list(map(escape, plain))
    lines: list[list[str]] = [[]]
    classes: dict[object, str | None] = {}
    for _, token, words in PythonLexer().get_tokens_unprocessed(text):
        if token not in classes:
            classes[token] = next((name for kind, name in _TOKENS if is_token_subtype(token, kind)), None)
        for position, part in enumerate(words.split("\n")):
            if position:
                lines.append([])
            lines[-1].append(
                f"<i class={classes[token]}>{escape(part)}</i>" if classes[token] and part else escape(part)
            )
    return [Markup("".join(parts)) for parts in lines[: len(plain)]]
