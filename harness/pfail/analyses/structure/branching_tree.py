"""σ of execution rates from a program's structure (Bishop and Bloomfield, 2003).

In a binary tree whose branch probabilities are uniform on (0, 1), a block at depth B runs at a product of B
uniforms. −ln U has variance 1, so σ = √B. A program is taken as `beads` such trees in series.
"""

import math
from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray

PUBLISHED_CONSTANT = 0.916 * math.log(10) / math.sqrt(2 * math.pi)

_BLOCKS_KEPT = 100_000


def tree_depth(branches: int, beads: int) -> float:
    """B = log2(branch points / beads)."""
    return math.log2(branches) - math.log2(beads)


def exact_sigma(depth: float) -> float:
    return math.sqrt(depth)


def published_sigma(depth: float) -> float:
    """0.8414·√B. The authors multiplied by the share of blocks in the tallest decade where they had to
    divide.
    """
    return PUBLISHED_CONSTANT * math.sqrt(depth)


@dataclass(frozen=True)
class Level:
    """The simulated blocks at one depth. `decades[i]` is the share whose rate is between
    10^−(i+1) and 10^−i.
    """

    depth: int
    mu: float
    sigma: float
    decades: tuple[float, ...]


def simulate_tree(depth: int, seed: int) -> tuple[Level, ...]:
    """Grow a forest of random trees, and describe each level. Half of the children are kept, to bound the
    work.
    """
    rng = np.random.default_rng(seed)
    log_rates: FloatArray = np.zeros(_BLOCKS_KEPT)
    levels = []
    for level in range(1, depth + 1):
        taken = rng.uniform(np.finfo(float).tiny, 1, _BLOCKS_KEPT)
        children = np.concatenate([log_rates + np.log(taken), log_rates + np.log1p(-taken)])
        log_rates = rng.choice(children, _BLOCKS_KEPT, replace=False)
        decades = np.bincount((-log_rates / math.log(10)).astype(int)) / _BLOCKS_KEPT
        levels.append(Level(level, float(log_rates.mean()), float(log_rates.std()), tuple(decades.tolist())))
    return tuple(levels)
