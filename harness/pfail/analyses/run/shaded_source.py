"""The subject's source, each line with the execution rate and the risk of its block under each profile."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pfail.analyses.measures.rates import Mask, measure
from pfail.analyses.run.fault_rows import FaultRow
from pfail.arrays import FloatArray
from pfail.render.numbers import fixed, number, percent, plural
from pfail.render.passages import Link, Section
from pfail.render.source import AnnotatedFile, Column, Margin, listing
from pfail.stats.risk import MEAN_SHARE, risk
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
    several = len(run.profiles) > 1
    lead = (
        f"Beside each statement are its block's execution rate X and its risk, under "
        f"{', then '.join(run.profiles)}. The risk is the failure rate to expect of a new, untested fault "
        f"there: {fixed(MEAN_SHARE)} times the share of inputs that reach the block. The code is shaded by "
        f"{'its highest' if several else 'its'} risk, so a new fault would hurt most where the green is "
        "darkest. No input reached the red code, so its risk is too low to measure."
    ) + (" A dot marks a fault." if rows else "")
    columns = [Column(title, name) for title in ("X", "Risk") for name in run.profiles]
    return Section("Source", [lead, listing(list(shaded_files(run, rows)), _SHADES, columns)], "source")


def shaded_files(run: Run, rows: Sequence[FaultRow]) -> Iterator[AnnotatedFile]:
    results = run.profiles.values()
    execution = [measure(run, name).block_rates for name in run.profiles]
    risks = [risk(measure(run, name, by_reach=True).block_rates) for name in run.profiles]
    rates = np.stack([*execution, *risks], axis=1).tolist()
    startup = np.stack([result.startup for result in results] * 2, axis=1).tolist()
    shares = np.stack([_shares(each, result.startup) for each, result in zip(risks, results, strict=True)], 1)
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
                shade = _shade(_highest(rates[current][len(risks) :]), all(startup[current]))
                cells = [
                    (_shade(rate, first), _label([rates[each][column] for each in here], first))
                    for column, (rate, first) in enumerate(zip(rates[current], startup[current], strict=True))
                ]
                cells[len(risks) :] = [(kind, text * (kind != "never")) for kind, text in cells[len(risks) :]]
            marked = faults[name].get(line)
            mark = Link(", ".join(row.fault.id for row in marked), marked[0].anchor) if marked else None
            margins[line] = Margin(shade, cells, mark)
        blocks = {position for here in starts[name].values() for position in here}
        executed = sum(any(rate > 0 for rate in rates[position]) for position in blocks)
        summary = f"{executed:,} of {plural(len(blocks), 'block')} ran"
        if executed and (held_risk := shares[list(blocks)].sum(axis=0)).any():
            summary += f", {' and '.join(map(percent, held_risk.tolist()))} of the risk"
        if held := sum(map(len, faults[name].values())):
            summary += f", {plural(held, 'fault')}"
        yield AnnotatedFile(name, text, summary, margins)


def _shares(risks: FloatArray, startup: Mask) -> FloatArray:
    """Each block's share of all risk, if each is as likely to hold a fault. Startup blocks have none."""
    known = np.where(startup, 0, np.nan_to_num(risks))
    return np.asarray(known / (known.sum() or 1))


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
