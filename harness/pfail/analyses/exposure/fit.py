"""Five parameters fitted to an observed exposure ratio by least squares (Wu and Malaiya, 1993).

The model has independent faults of one mean time, `ratio` masked faults for each of them, and a `scale` on K.
A masked fault's curve is the same when its parent's time and its delay are swapped, so only the shorter and
the longer are fitted.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import fdtri

from pfail.analyses.exposure.ratio import Faults, Weights, exposure_ratio
from pfail.arrays import FloatArray

NAMES = ("independent", "shorter", "longer", "ratio", "scale")
FEWEST_POINTS = len(NAMES) + 2

_SHORTER, _LONGER = 1, 2
_REACH = 12.0
_STARTS = 12


@dataclass(frozen=True)
class BestCurve:
    """`values` follow NAMES. `loose` names those that can be halved or doubled with no significantly worse
    fit.
    """

    values: tuple[float, ...]
    loose: tuple[str, ...]
    sse: float


def model_ratio(values: FloatArray, weights: Weights, times: FloatArray) -> FloatArray:
    """K at each time, for `values` that follow NAMES."""
    faults = Faults(values[0:1], values[1:2], values[2:3])
    return np.asarray(values[4] * exposure_ratio(faults, faults.shares(weights) * [1, values[3]], times)[0])


def fit_exposure(times: FloatArray, observed: FloatArray, weights: Weights) -> BestCurve:
    """Search from many starts, then judge each parameter by its profile: an F test at 5%."""
    # In units of the last time and the greatest K, the search is the same whatever the user's units.
    span, height = float(times.max()), float(observed.max())
    search = _Search(times / span, observed / height, weights)
    starts = search.starts()
    sse, best = min((search.refine(start) for start in starts), key=lambda found: found[0])
    spare = len(times) - len(NAMES)
    allowed = sse * (1 + fdtri(1, spare, 0.95) / spare) + len(times) * 1e-10
    loose = tuple(
        name
        for position, name in enumerate(NAMES)
        if any(
            search.refine(start, held=(position, best[position] + shift))[0] <= allowed
            for shift in (-math.log(2), math.log(2))
            for start in (best, *starts[:2])
        )
    )
    values = np.exp(best) * [span, span, span, 1, span * height]
    return BestCurve(tuple(values.tolist()), loose, sse * height**2)


@dataclass(frozen=True)
class _Search:
    """Least squares over the logarithms of the parameters."""

    times: FloatArray
    observed: FloatArray
    weights: Weights

    def starts(self) -> list[FloatArray]:
        """The best point of a grid for each of the most promising independent times and ratios."""
        first = math.log(self.times[self.times > 0].min())
        log_times = np.linspace(first - 0.5, 1, 7)
        scored = []
        for independent, share in itertools.product(log_times, (-3.0, 0.0, 3.0)):
            points = []
            for shorter, longer in itertools.combinations_with_replacement(log_times, 2):
                ratio = share + (2 * independent - shorter - longer if self.weights == "time" else 0)
                point = np.array([independent, shorter, longer + 0.3, ratio, 0])
                curve = model_ratio(np.exp(point), self.weights, self.times)
                scale = max(float(curve @ self.observed / (curve @ curve)), 1e-9)
                point[-1] = math.log(scale)
                points.append((float(np.square(scale * curve - self.observed).sum()), point))
            scored.append(min(points, key=lambda found: found[0]))
        return [point for _, point in sorted(scored, key=lambda found: found[0])[:_STARTS]]

    def refine(self, start: FloatArray, held: tuple[int, float] | None = None) -> tuple[float, FloatArray]:
        """The least sum of squares near `start` and its place, with one parameter held at a value
        if asked.
        """
        reach = _REACH - math.log(self.times[self.times > 0].min())
        low, high = np.full(len(NAMES), -reach), np.full(len(NAMES), reach)
        free = np.ones(len(NAMES), dtype=bool)
        point = start.copy()
        if held:
            position, value = held
            point[position], free[position] = value, False
            if position == _SHORTER:
                low[_LONGER], high[_LONGER] = value, max(reach, value + 1)
            elif position == _LONGER:
                low[_SHORTER], high[_SHORTER] = min(-reach, value - 1), value

        def residuals(logs: FloatArray) -> FloatArray:
            point[free] = logs
            return model_ratio(np.exp(point), self.weights, self.times) - self.observed

        inside = np.clip(point, low, high)[free]
        result = least_squares(residuals, inside, bounds=(low[free], high[free]), max_nfev=80, gtol=1e-12)
        point[free] = result.x
        point[[_SHORTER, _LONGER]] = np.sort(point[[_SHORTER, _LONGER]])
        return 2 * float(result.cost), point
