"""Profile-likelihood intervals: the least and greatest that a quantity can be while the fit stays plausible.

The plausible region holds every point, of a curve or of its limits, whose log-likelihood is within half a
χ² quantile of the best. It needs no normal approximation, so it stays valid where the likelihood is skewed,
and it is unbounded when a limit with endless faults lies inside it.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import ndtri

from pfail.analyses.growth.fitting.optimum import Optimum, in_batches, with_slopes
from pfail.analyses.growth.fitting.surface import Surface
from pfail.arrays import FloatArray

LEVEL = 0.9
_ROUNDS, _GENERATIONS, _DRAWS = 4, 8, 64
_SLACK = 1e-3

Quantity = Callable[[Surface, FloatArray], FloatArray]


class Region:
    """`dispersion` is the counts' variance over a Poisson process's. It widens the region."""

    def __init__(self, optimum: Optimum, dispersion: float) -> None:
        self.floor = optimum.supremum - dispersion * float(ndtri((1 + LEVEL) / 2)) ** 2 / 2
        self._inside = [each for each in optimum.with_limits() if each.score >= self.floor]
        # A curve comes as near to its limits as one likes, so of those only the leader needs a search.
        self._explored = [each for each in self._inside if each is optimum or each is optimum.leader]

    @np.errstate(all="ignore")
    def extremes(self, quantity: Quantity, scale: float) -> tuple[float, float]:
        """`scale` is the size below which the quantity need only be right absolutely, not relatively."""
        values = [quantity(each.surface, each.point[None])[0] for each in self._inside]
        for each, cloud in zip(self._explored, self._clouds, strict=True):
            for sign in (-1, 1):
                points, sampled = self._breed(each.surface, quantity, sign, cloud)
                values.append(sampled[0])
                if np.isfinite(sampled[0]) and not (sign > 0 and np.inf in values):
                    values.append(self._push(each.surface, quantity, sign * scale, cloud, points[0]))
        return float(np.nanmin(values)), float(np.nanmax(values))

    @functools.cached_property
    def _clouds(self) -> list[FloatArray]:
        return [self._scatter(each) for each in self._explored]

    def _plausible(self, surface: Surface, points: FloatArray) -> FloatArray:
        points = np.clip(points, *surface.box())
        return points[in_batches(surface.loglik, points, surface) >= self.floor]

    def _scatter(self, optimum: Optimum) -> FloatArray:
        """Points all over the region, found by stepping from those known along differences between them."""
        surface, rng = optimum.surface, np.random.default_rng(0)
        steps = rng.normal(size=(_DRAWS, optimum.point.size)) * np.geomspace(1e-3, 1, _DRAWS)[:, None]
        first = np.vstack([surface.complete(optimum.others), optimum.point + steps])
        cloud = np.vstack([optimum.point, self._plausible(surface, first)])
        for _ in range(_ROUNDS):
            origin, head, tail = cloud[rng.integers(len(cloud), size=(3, _DRAWS))]
            moved = origin + (head - tail) * rng.uniform(0.5, 3, (_DRAWS, 1))
            cloud = np.vstack([cloud, self._plausible(surface, moved)])
        return cloud

    def _breed(
        self, surface: Surface, quantity: Quantity, sign: int, cloud: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Points and their quantity, the most extreme first.

        A curve that needs starts of its own has a region in several lobes, and a local search would stay in
        one. There, the most extreme points are first crossed with the others, as in differential evolution.
        """
        rng, sampled = np.random.default_rng(0), quantity(surface, cloud)
        for _ in range(_GENERATIONS if surface.curve.starts else 0):
            leaders = cloud[np.argsort(-sign * sampled)[: _DRAWS // 4]]
            origin = leaders[rng.integers(len(leaders), size=_DRAWS)]
            head, tail = cloud[rng.integers(len(cloud), size=(2, _DRAWS))]
            moved = origin + (origin - head) * rng.uniform(0, 0.5, (_DRAWS, 1))
            crossed = rng.random(moved.shape) < 0.5 / surface.box()[0].size
            if len(born := self._plausible(surface, np.where(crossed, tail, moved))):
                cloud, sampled = np.vstack([cloud, born]), np.append(sampled, quantity(surface, born))
        order = np.argsort(-sign * sampled)
        return cloud[order], sampled[order]

    def _push(
        self, surface: Surface, quantity: Quantity, scale: float, cloud: FloatArray, origin: FloatArray
    ) -> float:
        """Move one point to where quantity / scale is greatest, and return the quantity there."""
        spread = np.maximum(cloud.std(axis=0), 1e-4)
        low, high = surface.cell(origin)
        visited = [origin]

        def gain(points: FloatArray) -> FloatArray:
            return np.arcsinh(quantity(surface, points) / scale)

        spent = np.ptp(np.nan_to_num(gain(cloud), posinf=0, neginf=0)) or 1.0

        def loss(step: FloatArray) -> tuple[float, FloatArray]:
            value, slopes = with_slopes(gain, np.clip(origin + step * spread, low, high), low, high)
            return -value / spent if np.isfinite(value) else 1e3, -slopes * spread / spent

        @functools.lru_cache(maxsize=1)
        def margin(step: tuple[float, ...]) -> tuple[float, FloatArray]:
            point = np.clip(origin + np.array(step) * spread, low, high)
            loglik, slopes = with_slopes(surface.loglik, point, low, high)
            if loglik >= self.floor - _SLACK:
                visited.append(point)
            return max(loglik - self.floor, -1e6), slopes * spread

        minimize(
            loss,
            np.zeros_like(origin),
            jac=True,
            method="SLSQP",
            bounds=Bounds((low - origin) / spread, (high - origin) / spread),
            constraints={
                "type": "ineq",
                "fun": lambda x: margin(tuple(x))[0],
                "jac": lambda x: margin(tuple(x))[1],
            },
            options={"ftol": 1e-5, "maxiter": 40},
        )
        return float(np.nanmax(quantity(surface, np.array(visited)) / scale) * scale)
