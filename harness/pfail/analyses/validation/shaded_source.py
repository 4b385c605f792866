"""The subject's source, each line with the execution rate of its block under each profile."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from pfail.analyses.measures.rates import measure
from pfail.analyses.validation.fault_rows import FaultRow
from pfail.render.numbers import number, plural
from pfail.render.passages import Link, Section
from pfail.render.source import AnnotatedFile, Margin, listing
from pfail.store.records import Run

_SHADES = {
    "never": "never",
    "x0": "under 0.001",
    "x1": "0.001",
    "x2": "0.01",
    "x3": "0.1",
    "x4": "1",
    "x5": "10 and over",
    "startup": "startup",
    "uncounted": "not counted",
}
"""Each shade's class in the page, and the rate at which it starts."""


def source_section(run: Run, rows: Sequence[FaultRow]) -> Section:
    lead = f"Beside each statement is its block's execution rate under {', then '.join(run.profiles)}."
    lead += " The code is shaded by the highest." * (len(run.profiles) > 1) + " A dot marks a fault." * bool(
        rows
    )
    return Section("Source", [lead, listing(list(shaded_files(run, rows)), _SHADES)], "source")


def shaded_files(run: Run, rows: Sequence[FaultRow]) -> Iterator[AnnotatedFile]:
    rates = list(zip(*(measure(run, name).block_rates.tolist() for name in run.profiles), strict=True))
    startup = list(zip(*(result.startup.tolist() for result in run.profiles.values()), strict=True))
    starts: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, block in enumerate(run.blocks):
        for line in {block.first_line, *block.lines}:
            starts[block.file][line].append(position)
    faults: dict[str, dict[int, list[FaultRow]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        faults[row.fault.file][row.fault.line].append(row)

    for name, text in run.sources.items():
        margins = {}
        current = None
        for line, words in enumerate(text.removesuffix("\n").split("\n"), start=1):
            here = starts[name].get(line, [])
            if here:
                current = here[0]
            elif current is not None and (line > run.blocks[current].last_line or not words.strip()):
                current = None
            shade, cells = "", []
            if current is not None:
                shade = _shade(_highest(rates[current]), all(startup[current]))
                cells = [
                    (_shade(rate, first), _label([rates[each][column] for each in here], first))
                    for column, (rate, first) in enumerate(zip(rates[current], startup[current], strict=True))
                ]
            marked = faults[name].get(line)
            mark = Link(", ".join(row.fault.id for row in marked), marked[0].anchor) if marked else None
            margins[line] = Margin(shade, cells, mark)
        blocks = {position for here in starts[name].values() for position in here}
        executed = sum(any(rate > 0 for rate in rates[position]) for position in blocks)
        summary = f"{executed:,} of {plural(len(blocks), 'block')} ran"
        if held := sum(map(len, faults[name].values())):
            summary += f", {plural(held, 'fault')}"
        yield AnnotatedFile(name, text, summary, margins)


def _highest(rates: Sequence[float]) -> float:
    """A rate that is unknown counts for more than zero, and for less than any other."""
    return max(rates, key=lambda rate: math.ulp(0) if math.isnan(rate) else rate)


def _shade(rate: float, startup: bool) -> str:
    if startup or math.isnan(rate):
        return "startup" if startup else "uncounted"
    return f"x{min(5, max(0, math.floor(math.log10(rate)) + 4))}" if rate > 0 else "never"


def _label(rates: Sequence[float], startup: bool) -> str:
    """The rate of each block that starts on a line, as both do in `if done: return`."""
    return "" if startup else " ".join(number(rate, 2) for rate in rates)
