"""Gamma and lognormal intensities fitted to classes of faults, and tested against them.

The fit maximises the multinomial likelihood of the classes, given that a fault was seen. The test is the
Kolmogorov-Smirnov distance over the classes; its distribution comes from drawing new classes from the fit and
fitting each again, which allows for the fitted parameters, the discreteness and the unseen faults at once.

Over x = ln intensity both densities are exp(θ1·x − θ2·T(x)): T = x²/2 for the lognormal, and exp(x) for the
gamma. So one Fisher scoring, run on all replicates together, fits either.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr

from pfail.analyses.rates.classes import STEP, Classes
from pfail.arrays import FloatArray

Family = Literal["gamma", "lognormal"]

# With fewer classes than this in use, two parameters leave nothing to test.
FEWEST_CLASSES = 4

# Replicates are drawn in rounds, until this many are as far out as the data (after Besag and Clifford, 1991).
_PLAINLY_LIKELY = 50
_ROUND = 125

_WIDEST_SIGMA = 20.0
_TINY = 1e-300


@dataclass(frozen=True)
class ClassFit:
    """`limit` names the boundary on which the likelihood is greatest, if it is; `parameters` is then empty.

    `shares` are the fitted shares of the classes.
    """

    parameters: dict[str, float]
    limit: str | None
    shares: FloatArray
    ks_d: float
    ks_p: float | None


def fit_classes(
    classes: Classes, family: Family, *, replicates: int, loadings: FloatArray | None = None
) -> ClassFit:
    """With no `replicates` there is no test, as when only the classes' shares are known.

    `loadings` has a row for each fault, rarest first, and says how their counts are correlated.
    """
    model = _Model(classes, family)
    observed = classes.faults[None, :]
    theta, shares = model.fit(observed, model.start)
    distance = float(_distance(observed, shares)[0])
    rng = np.random.default_rng(0)
    done = as_far = 0
    while done < replicates and as_far < _PLAINLY_LIKELY:
        size = min(_ROUND, replicates - done)
        if loadings is None:
            drawn = rng.multinomial(round(observed.sum()), shares[0], size).astype(float)
        else:
            drawn = model.draw_correlated(rng, theta, loadings, size)
        as_far += int(np.count_nonzero(_distance(drawn, model.fit(drawn, theta[0])[1]) >= distance - 1e-9))
        done += size
    p = (1 + as_far) / (1 + done) if done else None
    parameters, limit = model.describe(theta[0])
    return ClassFit(parameters, limit, shares[0], distance, p)


def _distance(faults: FloatArray, shares: FloatArray) -> FloatArray:
    gaps = np.cumsum(faults / faults.sum(axis=1, keepdims=True) - shares, axis=1)
    return np.asarray(np.abs(gaps).max(axis=1))


def _loglik(faults: FloatArray, shares: FloatArray) -> FloatArray:
    return np.asarray((faults * np.log(shares + _TINY)).sum(axis=1))


class _Model:
    """θ is (shape, rate) for the gamma and (μ/σ², 1/σ²) for the lognormal, with x measured from the data's
    centre.
    """

    def __init__(self, classes: Classes, family: Family) -> None:
        self.family = family
        logs = np.log(classes.edges)
        if family == "gamma":
            self.centre = math.log(np.average(classes.edges, weights=classes.faults))
            self.floor, self.start = np.array([0.0, 0.0]), np.array([0.5, 0.1])
        else:
            self.centre = float(np.average(logs, weights=classes.faults))
            variance = float(np.average((logs - self.centre) ** 2, weights=classes.faults))
            self.floor, self.start = (
                np.array([-np.inf, _WIDEST_SIGMA**-2]),
                np.array([0, 1 / (variance + STEP)]),
            )
        seen = classes.chance.sum(axis=1)
        visible = seen > 1e-30
        x = classes.grid[visible] - self.centre
        self.terms = np.array([x, -np.exp(x) if family == "gamma" else -x * x / 2])
        self.log_seen = np.log(seen[visible])
        self.chance = classes.chance[visible] / seen[visible, None]
        # Products of very small numbers are subnormal, which slows a matrix product a hundredfold.
        self.chance[self.chance < 1e-100] = 0

    def describe(self, theta: FloatArray) -> tuple[dict[str, float], str | None]:
        first, second = theta.tolist()
        at_floor = theta <= self.floor
        # About 1/σ² for either family. A spread below the grid's step cannot be told from none.
        if (second if self.family == "lognormal" else first) > STEP**-2:
            return {}, "no spread, one intensity"
        if self.family == "lognormal":
            if at_floor[1]:
                return {}, "σ → ∞, a power law"
            return {"mu": self.centre + first / second, "sigma": second**-0.5}, None
        if at_floor.any():
            return {}, "shape → 0" if at_floor[0] else "rate → 0, a power law"
        return {"shape": first, "rate": second / math.exp(self.centre)}, None

    def fit(self, faults: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray]:
        """θ and the classes' shares for each row of `faults`."""
        theta = np.tile(start, (len(faults), 1))
        weights = np.tile(self._weights(start[None, :]), (len(faults), 1))
        shares = weights @ self.chance
        length = np.ones(len(faults))
        rows = np.arange(len(faults))
        tolerance = 1e-10 if len(faults) == 1 else 1e-3
        for _ in range(200 if len(faults) == 1 else 40):
            step, gain = self._step(faults[rows], theta[rows], weights[rows], shares[rows])
            moving = gain * length[rows] > tolerance
            rows, step = rows[moving], step[moving]
            if not len(rows):
                break
            tried = np.maximum(theta[rows] + length[rows, None] * step, self.floor)
            tried_weights = self._weights(tried)
            tried_shares = tried_weights @ self.chance
            better = _loglik(faults[rows], tried_shares) > _loglik(faults[rows], shares[rows])
            kept = rows[better]
            theta[kept], weights[kept], shares[kept] = (
                tried[better],
                tried_weights[better],
                tried_shares[better],
            )
            length[rows] = np.where(better, np.minimum(2 * length[rows], 1), length[rows] / 4)
        return theta, shares / shares.sum(axis=1, keepdims=True)

    def draw_correlated(
        self, rng: np.random.Generator, theta: FloatArray, loadings: FloatArray, replicates: int
    ) -> FloatArray:
        """Draw independent intensities, then their classes through a Gaussian copula.

        The drawn fault of each rank shares its inputs as the observed fault of that rank did.
        """
        cells, classes = self.chance.shape
        drawn = rng.multinomial(len(loadings), self._weights(theta)[0], replicates)
        cell = np.repeat(np.tile(np.arange(cells), replicates), drawn.ravel()).reshape(replicates, -1)
        luck = ndtr(rng.standard_normal((replicates, loadings.shape[1])) @ loadings.T)
        # One search serves every cell when cell i's cumulative chances are shifted to run from i to i + 1.
        ladder = np.minimum(self.chance.cumsum(axis=1), 1) + np.arange(cells)[:, None]
        found = np.clip(np.searchsorted(ladder.ravel(), cell + luck) - cell * classes, 0, classes - 1)
        return np.array([np.bincount(row, minlength=classes) for row in found], dtype=float)

    def _weights(self, theta: FloatArray) -> FloatArray:
        """The distribution of x among the faults that are seen."""
        logs = theta @ self.terms + self.log_seen
        weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def _step(
        self, faults: FloatArray, theta: FloatArray, weights: FloatArray, shares: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The scoring step, along the boundary for a parameter that presses on it, and about twice what it
        gains.
        """
        slopes = np.stack(
            [
                (weights * term) @ self.chance / (shares + _TINY) - (weights @ term)[:, None]
                for term in self.terms
            ],
            axis=1,
        )
        score = (slopes * faults[:, None, :]).sum(axis=2)
        expected = shares * faults.sum(axis=1, keepdims=True)
        information = (slopes * expected[:, None, :]) @ slopes.transpose(0, 2, 1)
        information += np.eye(2) * (1e-9 * information + 1e-30)
        step = np.linalg.solve(information, score[..., None])[..., 0]
        held = (theta <= self.floor) & (step < 0)
        alone = score / np.diagonal(information, axis1=1, axis2=2)
        alone[(theta <= self.floor) & (alone < 0)] = 0
        alone[held & ~held.all(axis=1, keepdims=True)] = 0
        step = np.where(held.any(axis=1, keepdims=True), alone, step)
        return step, (step * score).sum(axis=1)
