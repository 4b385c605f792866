"""Do faults sit in typical blocks? The model takes every block to be as likely as any other to hold one."""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.stats.kolmogorov import two_sample_distance, two_sample_p
from pfail.stats.simulation import simulated_p

FEWEST_FAULTS = 3


@dataclass(frozen=True)
class Typicality:
    """X of the faults' blocks against X of all executed blocks.

    `ks_p` is the two-sample K-S test of Bishop and Bloomfield (2003). It takes the blocks for a second,
    independent sample without ties, and so rejects too seldom. `ks_p_simulated` is the chance of `ks_d` when
    each fault is put into one of these very blocks at random. `ratio` is the geometric mean X of the faults'
    blocks over that of all: above 1, faults sit in busier code.
    """

    ks_d: float
    ks_p: float
    ks_p_simulated: float
    faults: int
    ratio: float


def measure_typicality(fault_block_rates: FloatArray, block_rates: FloatArray) -> Typicality | None:
    """None for fewer than 3 faults, or if all blocks run at one rate. Each fault's rate is some block's."""
    size, blocks = len(fault_block_rates), len(block_rates)
    ordered = np.sort(block_rates)
    if size < FEWEST_FAULTS or ordered[0] == ordered[-1]:
        return None
    below, up_to = (np.searchsorted(ordered, ordered, side=side) / blocks for side in ("left", "right"))
    steps = np.arange(size + 1) / size

    def distances(rng: np.random.Generator, rounds: int) -> FloatArray:
        drawn = np.sort(rng.integers(blocks, size=(rounds, size), dtype=np.int32), axis=1)
        return np.asarray(np.maximum(steps[1:] - up_to[drawn], below[drawn] - steps[:-1]).max(axis=1))

    distance = two_sample_distance(fault_block_rates, block_rates)
    return Typicality(
        ks_d=distance,
        ks_p=two_sample_p(distance, size, blocks),
        ks_p_simulated=simulated_p(distance, distances, size)[0],
        faults=size,
        ratio=float(np.exp(np.log(fault_block_rates).mean() - np.log(block_rates).mean())),
    )
