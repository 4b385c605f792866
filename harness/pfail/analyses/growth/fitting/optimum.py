"""The global optimum of a curve: a grid over its axes, a climb from each peak, and so for its limits."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import Bounds, minimize

from pfail.analyses.growth.fitting.surface import Surface, lay
from pfail.analyses.growth.models.curve import Curve, Limit
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

# A log-likelihood that is higher by less than this is no better.
TIE = 1e-4
_STEP = 1e-5
_CELLS_AT_ONCE = 2_000_000

Batch = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best `point` inside a curve's own axes, the `others` that were tried, and each limit's optimum."""

    surface: Surface
    point: FloatArray
    score: float
    others: FloatArray
    limits: tuple[tuple[Limit, "Optimum"], ...]

    @property
    def values(self) -> list[float]:
        return [float(axis.value(self.point[at])) for at, axis in enumerate(self.surface.axes)]

    @property
    def supremum(self) -> float:
        return max([self.score, *(optimum.supremum for _, optimum in self.limits)])

    @property
    def reached(self) -> tuple[Limit, "Optimum"] | None:
        """The first limit that fits as well as anything does."""
        return next((pair for pair in self.limits if pair[1].supremum >= self.supremum - TIE), None)

    @property
    def leader(self) -> "Optimum":
        """The simplest curve that fits as well as anything does. Forecasts come from it."""
        return self.reached[1].leader if self.reached else self

    def with_limits(self) -> Iterator["Optimum"]:
        yield self
        for _, optimum in self.limits:
            yield from optimum.with_limits()


@functools.lru_cache(maxsize=32)  # Several models share their limits.
@np.errstate(all="ignore")
def find_optimum(curve: Curve, failures: Failures) -> Optimum:
    surface = lay(curve, failures)
    starts, order = _starts(surface)
    peaks = np.array([_climb(surface, starts[at]) for at in order])
    scores = surface.score(peaks)
    best = int(scores.argmax())
    point = surface.complete(peaks[best : best + 1])[0]
    limits = tuple((limit, find_optimum(limit.curve, failures)) for limit in curve.limits)
    return Optimum(surface, point, float(scores[best]), np.vstack([peaks, starts]), limits)


def in_batches(function: Batch, points: FloatArray, surface: Surface) -> FloatArray:
    """Apply a function to many points without holding all of them times all failures in memory."""
    size = max(1, _CELLS_AT_ONCE // max(surface.terms, 1))
    return np.concatenate([function(points[at : at + size]) for at in range(0, len(points), size)])


def with_slopes(
    function: Batch, point: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[float, FloatArray]:
    """A function's value and gradient, by central differences in one call."""
    steps = _STEP * np.eye(point.size)
    above, below = np.minimum(point + steps, high), np.maximum(point - steps, low)
    values = function(np.vstack([point, above, below]))
    slopes = (values[1 : point.size + 1] - values[point.size + 1 :]) / np.diagonal(above - below)
    return float(values[0]), np.where(np.isfinite(slopes), slopes, 0.0)


def _starts(surface: Surface) -> tuple[FloatArray, list[int]]:
    """Points to start from, and which of them deserve a climb."""
    axes = surface.searched
    if not axes:
        return np.empty((1, 0)), [0]
    if surface.curve.starts:
        values = surface.curve.starts()
    else:
        grids = [np.unique(np.clip(axis.starts, axis.low, axis.high)) for axis in axes]
        values = np.array(list(itertools.product(*grids)))
    points = np.column_stack([axis.position(values[:, at]) for at, axis in enumerate(axes)])
    scores = in_batches(surface.score, points, surface)
    order = np.argsort(-scores, kind="stable")
    if surface.curve.starts:
        return points, order[:8].tolist()
    table = scores.reshape([grid.size for grid in grids])
    # Only neighbours along an axis count, since a ridge that runs aslant may hide several peaks.
    cross = np.abs(np.indices((3,) * table.ndim) - 1).sum(axis=0) <= 1
    peak = (table == maximum_filter(table, footprint=cross, mode="nearest")).ravel()
    return points, order[peak[order]][: 2 * len(surface.curve.axes) or 1].tolist()


def _climb(surface: Surface, start: FloatArray) -> FloatArray:
    base = surface.score(start[None])[0]
    if not (start.size and np.isfinite(base)):
        return start
    low, high = surface.cell(start)

    def loss(point: FloatArray) -> tuple[float, FloatArray]:
        score, slopes = with_slopes(surface.score, point, low, high)
        # The line search backs away from a poor value, but gives up at an infinite or enormous one.
        return min(base - score, 1e3 + 10 * surface.total), -slopes

    point, gained = start, 0.0
    for _ in range(5):  # A search that stalls in a curved valley often goes on once its memory is cleared.
        options = {"ftol": 1e-11, "gtol": 1e-6, "maxiter": 200}
        result = minimize(loss, point, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options)
        point, step, gained = result.x, -result.fun - gained, -result.fun
        if step < 1e-7 or np.abs(result.jac).max() < 1e-3:
            break
    return point
