"""Builds that are never run: each fails where one of its faults fails alone."""

import random
from collections.abc import Callable, Sequence

import numpy as np

from pfail.analyses.campaign.debugging import FirstFailure
from pfail.engine.combined.single_faults import Singles


class Replay:
    """Where a fault's result was not measured, it is drawn at the fault's rate, independently of all else."""

    def __init__(self, singles: Singles, seed: int) -> None:
        rng = np.random.default_rng(random.Random(f"replay {seed}").getrandbits(64))
        self._failed = singles.failed.copy()
        for row, tried, rate in zip(self._failed, singles.tried, singles.rates, strict=True):
            row[tried:] = rng.random(len(row) - tried) < rate

    def failing(self, build: frozenset[int], inputs: Sequence[int], most: int) -> list[int]:
        cells = self._failed[np.ix_(np.array(list(build), np.intp), np.array(inputs, np.intp))]
        places: list[int] = np.flatnonzero(cells.any(axis=0))[:most].tolist()
        return places

    def find(
        self, build: frozenset[int], inputs: Sequence[int], suspects: Callable[[int], list[int]]
    ) -> FirstFailure | None:
        for place in self.failing(build, inputs, 1):
            index = inputs[place]
            return FirstFailure(
                place, next(each for each in suspects(index) if self._failed[each, index]), "alone"
            )
        return None
