"""Weighted draws of how the failure rate stands now, given the log.

Under one habit the logarithm of the rate is a Gaussian process, and its posterior is nearly normal (Laplace's
method). Where few failures make it skewed, importance weights put that right.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln

from pfail.analyses.growth.recommended.habits import HABITS, SWING_LIFE, Habit
from pfail.analyses.growth.recommended.stretches import Stretches
from pfail.arrays import FloatArray

_DRAWS = 8000
# The prior standard deviation of the level, about the log's mean rate: wide enough to say nothing.
_ANY_LEVEL = 5.0


@dataclass(frozen=True, eq=False)
class Draws:
    """Each array has one value a draw. The logarithm of the rate now, in scaled time, is level + swung."""

    weight: FloatArray
    level: FloatArray
    slope: FloatArray
    fade: FloatArray
    swung: FloatArray
    bend: FloatArray
    swing: FloatArray
    burst: FloatArray


class _Posterior:
    """One habit's.

    The unknowns z are standard normal beforehand, and ln(expected count) is linear in them.
    """

    def __init__(self, habit: Habit, log: Stretches) -> None:
        self._habit, self._counts, self._shapes = habit, log.counts, log.lengths / habit.burst
        ages = np.append(log.ages, 0)
        near, far = np.minimum.outer(-ages, -ages), np.maximum.outer(-ages, -ages)
        bends, swings = near**2 * (3 * far - near) / 6, np.exp((near - far) / SWING_LIFE)
        wander = np.linalg.cholesky(habit.bend**2 * bends + habit.swing**2 * swings)
        self._centres, self._spreads = np.array(
            [(np.log(log.counts.sum()), _ANY_LEVEL), habit.course.slope, habit.course.fade]
        ).T
        course = np.column_stack([np.ones_like(ages), ages, ages - np.expm1(ages)])[:-1]
        self._offset = np.log(log.lengths) + course @ self._centres
        self._design, self._now = np.hstack([course * self._spreads, wander[:-1]]), wander[-1]
        self._mode, self._root = self._climb()
        self._peak = float(self._log_density(self._mode[None])[0])
        self.log_evidence = np.log(habit.weight) + self._peak - np.log(np.diagonal(self._root)).sum()

    def draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        """A row for each field of `Draws`, with the weights as logarithms."""
        normal = rng.normal(size=(size, self._mode.size))
        z = self._mode + solve_triangular(self._root.T, normal.T).T
        log_weight = self._log_density(z) - self._peak + (normal**2).sum(axis=1) / 2
        course, habit = self._centres + self._spreads * z[:, :3], self._habit
        sizes = np.tile([habit.bend, habit.swing, habit.burst], (size, 1))
        return np.column_stack([log_weight, course, z[:, 3:] @ self._now, sizes]).T

    def _log_density(self, z: FloatArray) -> FloatArray:
        counts, shapes = self._counts, self._shapes
        ratio = self._offset + z @ self._design.T - np.log(shapes)
        terms = counts * ratio - (shapes + counts) * np.logaddexp(0, ratio)
        terms += gammaln(shapes + counts) - gammaln(shapes)
        return np.asarray(terms.sum(axis=1) - (z**2).sum(axis=1) / 2)

    def _climb(self) -> tuple[FloatArray, FloatArray]:
        """The mode, by Newton's method, and the Cholesky factor of the curvature. The density is concave."""
        counts, shapes, design = self._counts, self._shapes, self._design

        def curvature(weights: FloatArray) -> FloatArray:
            return np.asarray(np.eye(design.shape[1]) + design.T * weights @ design)

        weights = 1 / (1 / (counts + 0.5) + 1 / shapes)
        z = np.linalg.solve(curvature(weights), weights * (np.log(counts + 0.5) - self._offset) @ design)
        for _ in range(100):
            mean = np.exp(self._offset + design @ z)
            hessian = curvature(mean * shapes * (shapes + counts) / (shapes + mean) ** 2)
            step = np.linalg.solve(hessian, shapes * (counts - mean) / (shapes + mean) @ design - z)
            stride = np.abs(design @ step).max()
            z = z + step / max(stride, 1)
            if stride < 1e-4:
                break
        return np.asarray(z, float), np.asarray(np.linalg.cholesky(hessian), float)


def draw_present(log: Stretches, rng: np.random.Generator) -> Draws:
    """Each habit gets draws in proportion to how well it explains the log."""
    posteriors = [_Posterior(habit, log) for habit in HABITS]
    evidence = np.array([each.log_evidence for each in posteriors])
    shares = np.cumsum(np.exp(evidence - evidence.max()))
    sizes = np.diff(np.round(_DRAWS * shares / shares[-1]).astype(int), prepend=0)
    log_weight, *fields = np.hstack(
        [each.draw(size, rng) for each, size in zip(posteriors, sizes, strict=True) if size]
    )
    weight = np.exp(log_weight - log_weight.max())
    weight = np.minimum(weight, weight.mean() * np.sqrt(_DRAWS))  # No one draw may rule (Ionides, 2008).
    return Draws(weight / weight.sum(), *fields)
