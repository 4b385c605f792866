"""Faults sorted into ordered classes, with the chance that a fault of each intensity lands in each class.

An intensity is never seen exactly: a count of failures only hints at it, and a fault that did not fail is not
seen at all. Classes state that once, so that one likelihood serves counts, stopped counts and grouped field
data.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc

from pfail.arrays import FloatArray

STEP = 0.05
# Classes of field data that are closer than this, in ln intensity, fall between the grid's steps.
NARROWEST_GROUP = 0.14

_CLASS_WIDTH = 0.125
_SUBSTEPS = 4


@dataclass(frozen=True)
class Classes:
    """`chance[i, j]` is that of class j for a fault whose ln intensity is within half a STEP of `grid[i]`.

    A row sums to less than 1 where such a fault may go unseen. `faults[j]` is how many class j holds, and
    `edges[j]` the intensity at which it starts.
    """

    grid: FloatArray
    chance: FloatArray
    edges: FloatArray
    faults: FloatArray


def classes_of_counts(
    failures: NDArray[np.int64], inputs: NDArray[np.int64], drawn: int, stop_after: int | None = None
) -> Classes:
    """Classes for faults that failed on some but not all of their `inputs`.

    Those are `drawn`, or fewer for a fault that was stopped at `stop_after` failures.
    """
    c, m, grid, chance = _design(drawn, min(stop_after or drawn, drawn))
    passed = (failures[:, None] * m >= c * inputs[:, None]).sum(axis=0)
    return Classes(grid, chance, -np.log1p(-c[:-1] / m[:-1]), -np.diff(passed).astype(float))


@lru_cache(maxsize=4)
def _design(drawn: int, most: int) -> tuple[NDArray[np.int64], NDArray[np.int64], FloatArray, FloatArray]:
    """Each edge is an event, "at least c failures in the first m inputs", whose chance is a binomial tail.

    The edges run from one failure to nothing but failures. They never depend on the counts.
    """
    lowest, highest = -math.log(drawn), math.log(math.log(most) + 1)
    rates = -np.expm1(-np.exp(np.arange(lowest, highest, _CLASS_WIDTH)))
    events = {(min(math.ceil(rate * drawn), most), min(math.floor(most / rate), drawn)) for rate in rates}
    c, m = np.array(sorted(events | {(1, drawn), (most, most)}, key=lambda event: event[0] / event[1])).T
    grid = np.arange(lowest - 14, highest + 3, STEP)
    fine = grid[:, None] + STEP * ((np.arange(_SUBSTEPS) + 0.5) / _SUBSTEPS - 0.5)
    beyond = betainc(c, m - c + 1, -np.expm1(-np.exp(fine))[..., None]).mean(axis=1)
    return c, m, grid, np.maximum(-np.diff(beyond), 0)


def classes_of_groups(intensities: FloatArray, faults: FloatArray) -> Classes:
    """Field data: how many faults were nearest to each of some rising intensities.

    Edges lie midway in ln intensity. Faults more than half a class below the rarest are taken as unseen, and
    the commonest class has no upper edge.
    """
    centres = np.log(intensities)
    edges = np.concatenate([[centres[0] - (centres[1] - centres[0]) / 2], (centres[:-1] + centres[1:]) / 2])
    grid = np.arange(edges[0] + STEP / 2, edges[-1] + 30, STEP)
    beyond = np.clip((grid[:, None] - edges) / STEP + 0.5, 0, 1)
    return Classes(grid, -np.diff(beyond, append=0), np.exp(edges), faults)
