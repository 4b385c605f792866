"""The lognormal of execution rates, allowing for the blocks that a run was too short to reach.

A plain fit to the blocks that ran lacks the low end of the distribution, so its σ is too small. Here the
number of inputs that reach a block is Poisson, and the blocks with none are missing: the zero-truncated
Poisson-lognormal of Bulmer (1974). Inputs are counted, and not executions, as those come in bursts in a loop.
The blocks that never ran serve only as a ceiling on the unseen ones, so dead code does no harm.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

_RARE = 5
"""Blocks that so few inputs reached show how often an unseen one would run for each input that reached it."""

_COUNT_NODES = np.linspace(-10, 4, 57)
_NORMAL_NODES = np.linspace(-9, 9, 181)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_NODES**2) / 2) / np.exp(-(_NORMAL_NODES**2) / 2).sum()
_LEAST_SIGMA = 0.2  # The nodes are too far apart for less.
_STEP = 1e-3
_SETTLED = 1e-5
_ITERATIONS = 60
_Z = 1.959964


@dataclass(frozen=True)
class CorrectedFit:
    """The normal of ln X over all blocks that inputs can reach, about `unseen_blocks` of which did not run.

    The interval of σ is at 95%.
    """

    mu: float
    sigma: float
    unseen_blocks: float
    sigma_low: float
    sigma_high: float


class _Likelihood:
    """A function of the point (μ, ln σ)."""

    def __init__(
        self,
        rates: FloatArray,
        reached: NDArray[np.int64],
        sizes: NDArray[np.intp],
        inputs: int,
        ceiling: int,
    ) -> None:
        self.sizes, self.ceiling, self._seen = sizes, ceiling, float(sizes.sum())
        bursts = np.log(rates * inputs / reached)[reached <= _RARE]
        self._log_exposure = math.log(inputs) - (bursts.mean() if len(bursts) else 0)
        # The Poisson chance of a count, as a function of the logarithm of its mean, around its peak.
        offsets = _COUNT_NODES / np.sqrt(reached)[:, None]
        self._nodes = np.log(rates)[:, None] + offsets
        self._log_weights = reached[:, None] * (offsets - np.expm1(offsets))

    def log_seen(self, point: FloatArray) -> FloatArray:
        """The logarithm of the chance of each group's count, less a constant."""
        exponents = self._log_weights - ((self._nodes - point[0]) / math.exp(point[1])) ** 2 / 2
        top = exponents.max(axis=1)
        return np.asarray(top + np.log(np.exp(exponents - top[:, None]).sum(axis=1)) - point[1])

    def log_unseen(self, point: FloatArray) -> float:
        """The logarithm of the chance that no input reaches a block."""
        logs = np.minimum(self._log_exposure + point[0] + math.exp(point[1]) * _NORMAL_NODES, 50)
        return math.log(np.clip(np.exp(-np.exp(logs)) @ _NORMAL_WEIGHTS, 1e-200, 1 - 1e-12))

    def unseen_blocks(self, point: FloatArray) -> float:
        return min(self._seen / math.expm1(-self.log_unseen(point)), float(self.ceiling))

    def __call__(self, point: FloatArray) -> float:
        """With the likeliest number of unseen blocks. Below the ceiling that is the truncated likelihood."""
        unseen = self.unseen_blocks(point)
        total = self.sizes @ self.log_seen(point) + (self._seen + unseen) * math.log(self._seen + unseen)
        return float(total + (unseen * (self.log_unseen(point) - math.log(unseen)) if unseen else 0))


def fit_corrected(
    rates: FloatArray, reached: NDArray[np.int64], sizes: NDArray[np.intp], inputs: int, never_ran: int
) -> CorrectedFit | None:
    """Fit groups of `sizes` blocks that ran together, at `rates`, on `reached` of the `inputs`.

    None if the counts vary no more than chance would make them, or the likelihood has no peak.
    """
    likelihood = _Likelihood(rates, reached, sizes, inputs, never_ran)
    logs = np.log(rates).repeat(sizes)
    point = _peak(likelihood, np.array([logs.mean(), math.log(max(logs.std(), 2 * _LEAST_SIGMA))]))
    if point is None or np.linalg.eigvalsh(curvature := _curvature(likelihood, point))[0] <= 0:
        return None
    low, high = _interval(likelihood, point, np.linalg.inv(curvature)[1])
    return CorrectedFit(float(point[0]), math.exp(point[1]), likelihood.unseen_blocks(point), low, high)


def _peak(likelihood: _Likelihood, point: FloatArray) -> FloatArray | None:
    """Newton's method, made to climb. SciPy's optimisers take far longer to import than this does to run."""
    for _ in range(_ITERATIONS):
        values, vectors = np.linalg.eigh(_curvature(likelihood, point))
        step = vectors @ (vectors.T @ _slope(likelihood, point) / np.maximum(np.abs(values), 1e-6))
        step /= max(1, np.abs(step).max())
        height = likelihood(point)
        while np.abs(step).max() > _SETTLED and likelihood(point + step) < height:
            step /= 2
        point = np.asarray(point + step)
        if point[1] < math.log(_LEAST_SIGMA):
            return None
        if np.abs(step).max() <= _SETTLED:
            return point
    return None


def _interval(likelihood: _Likelihood, point: FloatArray, influence: FloatArray) -> tuple[float, float]:
    """`influence` turns a change in the likelihood's slope into the change that it makes to ln σ.

    The variance is the greater of the lognormal's own and that which the groups' scatter shows (Huber, 1967).
    The one fails if rates are not lognormal, and the other if a sample happens to lack its outliers.
    """
    sizes, unseen = likelihood.sizes, likelihood.unseen_blocks(point)
    together = float(sizes @ sizes / sizes.sum())
    pulls = influence @ _slope(likelihood.log_seen, point)
    if unseen < likelihood.ceiling:
        scatter = float(np.sum((sizes * (pulls - np.average(pulls, weights=sizes))) ** 2))
    else:
        pull = float(influence @ _slope(likelihood.log_unseen, point))
        scatter = float(np.sum((sizes * pulls) ** 2)) + unseen * together * pull**2
    variance = max(scatter, together * float(influence[1]))
    # As for a normal sample of 1 / (2·variance) values, where σ's estimate is low and its error is skewed.
    centre, half = point[1] + 3 * variance, _Z * math.sqrt(variance) * (1 + 2 * variance)
    return math.exp(min(centre - half, point[1])), math.exp(min(centre + half, 50))


def _slope(function: Callable[[FloatArray], FloatArray | float], point: FloatArray) -> FloatArray:
    moves = _STEP * np.eye(2)
    return np.array([(function(point + move) - function(point - move)) / (2 * _STEP) for move in moves])


def _curvature(likelihood: _Likelihood, point: FloatArray) -> FloatArray:
    return -_slope(lambda near: _slope(likelihood, near), point)
