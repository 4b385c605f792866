"""Which cells are run again in a fresh process. That is given about a twentieth of a run's time."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np

from pfail.engine.fault_schedule import Target
from pfail.engine.units import Observed
from pfail.worker.messages import Failures, Kind

Cell = tuple[int | None, int, Kind | None]
"""A fault, or None for the oracle; a position in a chunk; and how the fault failed there, if it did."""

_SHARE = 1 / 20
_START_SECONDS = 0.06
_MOST_TO_A_CHUNK = 200


class AuditBudget:
    """Shared by the profiles of a run. Times are those of workers, added up."""

    def __init__(self) -> None:
        self._worked = self._spent = 0.0
        self._begun = self._ended = 0
        self.each = _START_SECONDS
        """What a cell takes."""

    def take(self, observed: Observed, worked_seconds: float, least: int) -> int:
        """How many cells to audit, now that a chunk is done, whose faults took `worked_seconds`."""
        self._worked += observed.seconds + worked_seconds
        guess = (
            _START_SECONDS + observed.shared.batch.import_seconds + observed.seconds / len(observed.included)
        )
        self.each = self._spent / self._ended if self._ended else guess
        affordable = int(self._worked * _SHARE / (1 - _SHARE) / self.each) - self._begun
        cells = max(least, min(affordable, _MOST_TO_A_CHUNK))
        self._begun += cells
        return cells

    def settle(self, taken: int, seconds: Sequence[float]) -> None:
        """Of the cells `taken`, a chunk had as many as there are `seconds`."""
        self._begun -= taken - len(seconds)
        self._ended += len(seconds)
        self._spent += sum(seconds)


def sample_cells(
    rng: random.Random,
    observed: Observed,
    targets: Sequence[Target],
    tried: Mapping[int, int],
    failures: Mapping[int, Failures],
    count: int,
) -> list[Cell]:
    """Draw in turn the oracle's cells, failures, and passes of faults that were reached and that were not.

    Nearly all cells are passes of faults that the input does not reach, so a plain draw would see no other
    kind. `tried` gives for each fault how many of the chunk's first inputs it met.
    """

    def of_oracle() -> Iterator[Cell]:
        yield from (
            (None, position, None) for position in rng.sample(list(observed.kept), len(observed.kept))
        )

    def failing() -> Iterator[Cell]:
        for _ in range(count if failures else 0):
            number = rng.choice(list(failures))
            failure = failures[number][rng.randrange(len(failures[number]))]
            yield number, failure.position, failure.kind

    def passing(*, reached: bool) -> Iterator[Cell]:
        for number in rng.choices(list(tried), k=8 * count) if tried else ():
            mask = observed.included & (observed.reaching(targets[number].gates) == reached)
            if number in failures:
                mask[np.asarray(failures[number].positions)] = False
            if len(positions := np.flatnonzero(mask[: tried[number]])):
                yield number, int(positions[rng.randrange(len(positions))]), None

    kinds = [of_oracle(), failing(), passing(reached=True), passing(reached=False), passing(reached=True)]
    first = rng.randrange(len(kinds)) if count < len(kinds) - 1 else 0
    cells: dict[Cell, None] = {}
    for kind, _ in zip(cycle(kinds[first:] + kinds[:first]), range(len(kinds) * count)):
        if len(cells) < count and (cell := next(kind, None)):
            cells[cell] = None
    return list(cells)
