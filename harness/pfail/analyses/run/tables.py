"""blocks.csv and faults.csv: a row for each profile and block, and for each profile and fault."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import WeightedFault, weighted_shares
from pfail.analyses.run.fault_rows import fault_rows
from pfail.render.sheets import write_csv
from pfail.store.records import Run

_BLOCK_COLUMNS = "profile file first_line last_line startup executions inputs_reached rate"
_FAULT_COLUMNS = (
    "profile fault file line inputs failures wrong crashed hung rate rate_low rate_high block_rate pfail "
    "stopped origin set_apart reach"
)


def write_tables(run: Run) -> None:
    blocks, faults = _BLOCK_COLUMNS.split(), _FAULT_COLUMNS.split()
    if run.weighted:
        blocks += ["weighted", "effective_entries"]
        faults += ["weighted", *(field.name for field in fields(WeightedFault))]
    if run.suite:
        faults.append("suite")
    faults.append("kind")
    write_csv(run.folder / "blocks.csv", blocks, _block_rows(run))
    write_csv(run.folder / "faults.csv", faults, _fault_rows(run))


def _block_rows(run: Run) -> Iterator[Sequence[object]]:
    for name, result in run.profiles.items():
        columns = [
            result.startup.astype(int),
            result.executions,
            result.inputs_reached,
            measure(run, name).block_rates,
        ]
        if weights := result.weights:
            columns += [
                np.ones(len(run.blocks), int),
                weighted_shares(weights, weights.executions).effective_hits,
            ]
        figures = list(zip(*(column.tolist() for column in columns), strict=True))
        for number in result.uncounted:
            figures[number] = (0, *[None] * (len(columns) - 1))
        for block, row in zip(run.blocks, figures, strict=True):
            yield name, block.file, block.first_line, block.last_line, *row


def _fault_rows(run: Run) -> Iterator[Sequence[object]]:
    rows = list(fault_rows(run))
    for column, name in enumerate(run.profiles):
        for row in rows:
            fault, cell = row.fault, row.figures[column]
            result = cell.result
            place = name, fault.id, fault.file, fault.line
            counts = result.inputs, result.failures, result.wrong, result.crashed, result.hung
            figures = cell.rate, cell.low, cell.high, cell.block_rate, cell.pfail
            behind = [1, *vars(cell.weighted).values()] if cell.weighted else []
            yield (
                *place,
                *counts,
                *figures,
                int(result.stopped),
                fault.origin,
                fault.set_apart,
                cell.reach,
                *behind,
                *filter(None, [row.suite]),
                fault.kind,
            )
