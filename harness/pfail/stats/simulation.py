"""Seeded simulation, for p-values whose textbook assumptions the data of a run do not meet."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pfail.arrays import FloatArray

LEVEL = 0.05
"""A hypothesis is rejected at p ≤ LEVEL."""

Draw = Callable[[np.random.Generator, int], FloatArray]
"""`draw(rng, rounds)` gives the statistic of each of `rounds` simulated samples."""

_ROUNDS = 2000
_MOST_ROUNDS = 20_000
_LARGE = 4000  # Samples of more values than this get half the rounds, which still resolves p < 0.001.
_BATCH_VALUES = 200_000  # Small enough to stay in the processor's cache.
_TIE = 1e-12


def bootstrap_interval(draw: Draw, size: int) -> tuple[float, float]:
    """The central 95% of a statistic's values. `size` is how many numbers one sample holds."""
    values = np.sort(next(_growing(draw, size)))
    outside = round(len(values) * LEVEL / 2)
    return float(values[outside - 1]), float(values[-outside])


def simulated_p(observed: float, draw: Draw, size: int, *, two_sided: bool = False) -> tuple[float, float]:
    """The chance of a statistic as high as `observed`, and the median of the simulated ones.

    The observed sample counts as one of the simulated, so p is never 0. More are simulated, up to 20,000,
    while p is within three standard errors of `LEVEL`, so that a verdict seldom hangs on the seed.
    """
    sides = 2 if two_sided else 1
    for values in _growing(draw, size):
        beyond = np.count_nonzero(values >= observed - _TIE)
        if two_sided:
            beyond = min(beyond, np.count_nonzero(values <= observed + _TIE))
        p = min(1.0, sides * (int(beyond) + 1) / (len(values) + 1))
        if abs(p - LEVEL) > 3 * math.sqrt(sides * LEVEL / len(values)) or len(values) >= _MOST_ROUNDS:
            break
    return p, float(np.sort(values)[len(values) // 2])


def _growing(draw: Draw, size: int) -> Iterator[FloatArray]:
    rng = np.random.default_rng(2003)
    batch = max(1, _BATCH_VALUES // size)
    rounds = _ROUNDS // 2 if size > _LARGE else _ROUNDS
    parts: list[FloatArray] = []
    while True:
        parts += [draw(rng, min(batch, rounds - done)) for done in range(0, rounds, batch)]
        yield np.concatenate(parts)
