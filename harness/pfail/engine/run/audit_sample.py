"""Which of a chunk's cells are run again in a fresh process."""

import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np

from pfail.engine.fault_schedule import Target
from pfail.engine.observed import Observed
from pfail.worker.messages import Failures, Kind

Cell = tuple[int | None, int, Kind | None]
"""A fault, or None for the oracle; a position in a chunk; and how the fault failed there, if it did."""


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
