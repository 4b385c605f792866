"""The subject's source, each line with the execution rate of its block under each profile."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape
from pygments.lexers.python import PythonLexer
from pygments.token import Comment, Keyword, Name, Number, String, is_token_subtype

from pfail.analyses.measures.rates import measure
from pfail.render.numbers import number
from pfail.store.records import Run

SHADES = {
    "never": "never",
    "x0": "under 0.001",
    "x1": "0.001",
    "x2": "0.01",
    "x3": "0.1",
    "x4": "1",
    "x5": "10 and over",
    "startup": "startup",
}
"""Each shade's class in the page, and the rate at which it starts."""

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
class SourceLine:
    """`cells` has a shade and a text for each profile. `faults` are positions in `Run.faults`."""

    number: int
    code: Markup
    shade: str
    cells: Sequence[tuple[str, str]]
    faults: Sequence[int]


@dataclass(frozen=True)
class SourceView:
    """`executed` is how many of the file's `blocks` ran under some profile, startup blocks included."""

    name: str
    blocks: int
    executed: int
    faults: int
    lines: Sequence[SourceLine]


def view_sources(run: Run) -> Iterator[SourceView]:
    rates = list(zip(*(measure(run, name).block_rates.tolist() for name in run.profiles), strict=True))
    startup = list(zip(*(result.startup.tolist() for result in run.profiles.values()), strict=True))
    starts: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, block in enumerate(run.blocks):
        for line in {block.first_line, *block.lines}:
            starts[block.file][line].append(position)
    faults: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, fault in enumerate(run.faults):
        faults[fault.file][fault.line].append(position)

    budget = _MOST_COLOURED
    for name, text in run.sources.items():
        plain = text.removesuffix("\n").split("\n")
        budget -= len(text)
        code = _coloured(text) if budget >= 0 else [escape(line) for line in plain]
        lines = []
        current = None
        for line, (words, markup) in enumerate(zip(plain, code, strict=False), start=1):
            here = starts[name].get(line, [])
            if here:
                current = here[0]
            elif current is not None and (line > run.blocks[current].last_line or not words.strip()):
                current = None
            shade, cells = "", [("", "")] * len(run.profiles)
            if current is not None:
                shade = _shade(max(rates[current]), all(startup[current]))
                cells = [
                    (_shade(rate, first), _label([rates[each][column] for each in here], first))
                    for column, (rate, first) in enumerate(zip(rates[current], startup[current], strict=True))
                ]
            lines.append(SourceLine(line, markup, shade, cells, faults[name].get(line, [])))
        blocks = {position for here in starts[name].values() for position in here}
        executed = sum(any(rate > 0 for rate in rates[position]) for position in blocks)
        yield SourceView(name, len(blocks), executed, sum(map(len, faults[name].values())), lines)


def _shade(rate: float, startup: bool) -> str:
    if startup:
        return "startup"
    return f"x{min(5, max(0, math.floor(math.log10(rate)) + 4))}" if rate > 0 else "never"


def _label(rates: Sequence[float], startup: bool) -> str:
    """The rate of each block that starts on a line, as both do in `if done: return`."""
    return "" if startup else " ".join(number(rate, 2) for rate in rates)


def _coloured(text: str) -> list[Markup]:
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
    return [Markup("".join(parts)) for parts in lines]
