"""What `--rare` adds to a run's findings: the faults that plain inputs would not have shown."""

from collections.abc import Iterator, Sequence

from pfail.analyses.measures.weighted import FEW_FAILURES
from pfail.analyses.run.fault_rows import FaultRow
from pfail.render.numbers import interval, number, plural
from pfail.render.passages import Aside, Link, Passage, Table
from pfail.store.records import Run

_MOST_SHOWN = 8


def describe_rarest_faults(run: Run, rows: Sequence[FaultRow]) -> Iterator[Passage]:
    if not run.weighted:
        return
    lead = "Every rate here is weighted: half of the inputs were steered towards rare choices."
    cells = [
        (row, name, cell, cell.weighted)
        for row in rows
        for name, cell in zip(run.profiles, row.figures, strict=True)
        if cell.weighted and cell.rate > 0
    ]
    if not cells:
        yield lead
        return
    steered = {row.position for row, *_ in cells}
    steered -= {row.position for row, _, _, weighted in cells if weighted.plain_failures}
    yield f"{lead} {plural(len(steered), 'fault')} failed on steered inputs alone. These fail least."
    several = len(run.profiles) > 1
    lines = [
        [
            Link(row.fault.id, row.anchor),
            *([name] if several else []),
            number(cell.rate, 2),
            interval(cell.low, cell.high, 2),
            number(weighted.effective_failures, 2),
        ]
        for row, name, cell, weighted in sorted(cells, key=lambda each: each[2].rate)[:_MOST_SHOWN]
    ]
    yield Table(
        ["Fault", *(["Profile"] if several else []), "Rate", "95% interval", "Effective"],
        lines,
        left=1 + several,
    )
    thin = sum((weighted.effective_failures or 0) < FEW_FAILURES for *_, weighted in cells)
    yield Aside(
        '"Effective" is the number of equally weighted failures that would be as precise. '
        + bool(thin)
        * (
            f"It is under {FEW_FAILURES} for {plural(thin, 'rate')}. Such a rate may be far too low, so its "
            "interval ends at the plain inputs' upper bound; a greater --explore may settle it. "
        )
        + "An interval cannot allow for a way of failing that no input took; plain_high in faults.csv is "
        "the upper bound that does."
    )
