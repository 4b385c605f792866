"""Each fault with its figures under every profile, for faults.csv and the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.weighted import WeightedFault, weighted_faults
from pfail.store.records import FailingInput, FaultRecord, FaultResult, Run


@dataclass(frozen=True)
class FaultFigures:
    """One fault under one profile. A value that is unknown is NaN."""

    result: FaultResult
    rate: float
    low: float
    high: float
    block_rate: float
    pfail: float
    reach: float
    weighted: WeightedFault | None


@dataclass(frozen=True)
class FaultRow:
    """`shortest` is the shortest failing input of any profile, with that profile's name.

    `suite` is the fault's status under the subject's own tests, if the study names them.
    """

    position: int
    fault: FaultRecord
    figures: Sequence[FaultFigures]
    shortest: tuple[str, FailingInput] | None
    suite: str | None

    @property
    def failed(self) -> bool:
        return any(cell.result.failures for cell in self.figures)

    @property
    def anchor(self) -> str:
        """The id of its row in the report."""
        return f"fault-{self.position}"


def fault_rows(run: Run) -> Iterator[FaultRow]:
    columns = []
    for name, profile in run.profiles.items():
        measures = measure(run, name)
        rates = measures.rates
        reach = measure(run, name, by_reach=True).fault_block_rates
        figures = rates.value, rates.low, rates.high, measures.fault_block_rates, measures.pfail, reach
        behind = weighted_faults(profile.weights) if profile.weights else [None] * len(run.faults)
        columns.append(list(map(FaultFigures, profile.faults, *(each.tolist() for each in figures), behind)))
    for position, (fault, *cells) in enumerate(zip(run.faults, *columns, strict=True)):
        examples = [(name, cell.result.shortest) for name, cell in zip(run.profiles, cells, strict=True)]
        failing = [(name, example) for name, example in examples if example]
        shortest = min(failing, key=lambda each: len(each[1].input), default=None)
        yield FaultRow(position, fault, cells, shortest, run.suite.statuses[position] if run.suite else None)
