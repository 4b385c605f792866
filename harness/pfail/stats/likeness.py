"""Is a quantity distributed alike under two profiles? The same blocks or faults give both samples."""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.stats.kolmogorov import two_sample_distance, two_sample_p
from pfail.stats.simulation import simulated_p

FEWEST_PAIRS = 5


@dataclass(frozen=True)
class Likeness:
    """`ks_d` and `ks_p` are the two-sample K-S test on all that is positive under each profile.

    That test takes the samples for independent, and so rejects too seldom. `ks_d_paired` is the distance over
    the `pairs` that are positive under both, and `ks_p_paired` its chance when each pair is swapped at
    random. `typical_factor` is the median factor, up or down, between the two values of a pair: distributions
    can be alike while every member moves.
    """

    ks_d: float
    ks_p: float
    pairs: int
    ks_d_paired: float
    ks_p_paired: float
    typical_factor: float


def measure_likeness(
    first: FloatArray, second: FloatArray, noise: FloatArray | None = None
) -> Likeness | None:
    """The arrays are aligned; zeros and NaN are left out. None for fewer than 5 pairs.

    `noise` is the variance that stopping early adds to the logarithm of each pair's ratio. Many faults have a
    Pfail of exactly 1, which it blurs more under one profile than under the other. The paired test therefore
    takes two values within two standard errors of each other as equal.
    """
    both = (first > 0) & (second > 0)
    size = int(both.sum())
    if size < FEWEST_PAIRS:
        return None
    moves = np.abs(np.log(second[both] / first[both]))
    pairs = np.array([first[both], second[both]])
    if noise is not None:
        pairs = np.where(moves**2 < 4 * noise[both], pairs[0], pairs)
    values = pairs.ravel()
    order = np.argsort(values, kind="stable")
    pair, side = order % size, np.where(order < size, 1, -1).astype(np.int8)
    last_of_tie = np.flatnonzero(np.diff(values[order], append=np.inf))

    def distances(rng: np.random.Generator, rounds: int) -> FloatArray:
        swaps = rng.integers(2, size=(rounds, size), dtype=np.int8) * np.int8(2) - np.int8(1)
        lead = (swaps[:, pair] * side).cumsum(axis=1, dtype=np.int32)
        return np.asarray(np.abs(lead[:, last_of_tie]).max(axis=1) / size)

    samples = first[first > 0], second[second > 0]
    distance = two_sample_distance(*samples)
    paired = two_sample_distance(*pairs)
    return Likeness(
        ks_d=distance,
        ks_p=two_sample_p(distance, *map(len, samples)),
        pairs=size,
        ks_d_paired=paired,
        ks_p_paired=simulated_p(paired, distances, 2 * size)[0],
        typical_factor=float(np.exp(np.median(moves))),
    )
