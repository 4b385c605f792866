"""A curve laid against failure data: how well each point of its parameters fits, and what each foretells.

A point is a row of positions on the curve's axes, followed by those that set its height. Every method takes
many points at once, and times are scaled so that testing ends at 1.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from pfail.analyses.growth.fitting.quadrature import weighted_times
from pfail.analyses.growth.models.classic import GOEL_OKUMOTO
from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Parameters
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

NOW = np.ones(1)


class Surface:
    """Failures as a Poisson process. The height is the number expected by T; at best, the number seen."""

    def __init__(self, curve: Curve, failures: Failures) -> None:
        self.curve, self.failures, self.total = curve, failures, failures.total
        self.searched: tuple[Axis, ...] = curve.axes
        self.axes: tuple[Axis, ...] = (*curve.axes, Axis(1e-3 * self.total, 1e3 * self.total, (), "log"))
        counted, ends = failures.counts > 0, failures.ends / failures.end
        self._counts = failures.counts[counted]
        self._moments, self._timed = weighted_times(failures)
        self._marks, places = np.unique(
            [np.append(0, ends[:-1])[counted], ends[counted]], return_inverse=True
        )
        self._opens, self._closes = places.reshape(2, -1)
        self._constant = -gammaln(self._counts + 1).sum() - failures.timed.sum() * np.log(failures.end)

    @property
    def terms(self) -> int:
        """How many values of the curve it takes to score one point."""
        return self._moments.size + self._marks.size

    def complete(self, points: FloatArray) -> FloatArray:
        """Add the best height to points that have only the searched axes."""
        return np.column_stack([points, np.full(len(points), np.log(self.total))])

    def score(self, points: FloatArray) -> FloatArray:
        """What the fit makes greatest, over the searched axes."""
        return self.loglik(self.complete(points))

    def loglik(self, points: FloatArray) -> FloatArray:
        values, amplitude = self._values(points), self._amplitude(points)
        loglik = self.total * np.log(amplitude[:, 0]) - np.exp(points[:, -1]) + self._constant
        if self._timed.size and self.curve.summed_log_rate:
            loglik += self.curve.summed_log_rate(*values)
        elif self._timed.size:
            loglik += self.curve.log_rate(self._moments, *values) @ self._timed
        if self._counts.size:
            loglik += np.log(self._rise(self._marks, values, self._opens, self._closes)) @ self._counts
        return np.where(np.isfinite(loglik), loglik, -np.inf)

    def found(self, points: FloatArray, s: FloatArray) -> FloatArray:
        """The fitted curve."""
        return self._amplitude(points) * self.curve.mean(s, *self._values(points))

    def further(self, points: FloatArray, s: float) -> FloatArray:
        """The failures expected between the end of testing and s."""
        return self._ahead(points, s)

    def risk(self, points: FloatArray, s: float) -> FloatArray:
        """−ln of the chance of no failure between the end of testing and s."""
        return self._ahead(points, s)

    def intensity(self, points: FloatArray, s: FloatArray) -> FloatArray:
        return np.exp(np.log(self._amplitude(points)) + self.curve.log_rate(s, *self._values(points)))

    def remaining(self, points: FloatArray) -> FloatArray:
        return (self._amplitude(points) * self.curve.rest(NOW, *self._values(points)))[:, 0]

    def parameters(self, point: FloatArray) -> Parameters:
        values = [value[0, 0] for value in self._values(point[None])]
        found = self.curve.parameters(self._amplitude(point[None])[0, 0], self.failures.end, *values)
        return {name: float(value) for name, value in found.items()}

    def box(self) -> tuple[FloatArray, FloatArray]:
        low, high = np.array([axis.position([axis.low, axis.high]) for axis in self.axes]).T
        return low, high

    def cell(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The part of the box, around a point, in which the likelihood is smooth."""
        low, high = self.box()
        if self.curve.cell:
            bounds = self.curve.cell(np.ravel(self._values(point[None])))
            for at, axis in enumerate(self.curve.axes):
                low[at], high[at] = axis.position([bounds[0][at], bounds[1][at]])
        return low[: point.size], high[: point.size]

    def _values(self, points: FloatArray) -> list[FloatArray]:
        return [axis.value(points[:, at, None]) for at, axis in enumerate(self.curve.axes)]

    def _amplitude(self, points: FloatArray) -> FloatArray:
        return np.exp(points[:, -1:]) / self._whole(points)

    def _whole(self, points: FloatArray) -> FloatArray:
        whole = self.curve.mean(NOW, *self._values(points))
        return np.where(whole > 1e-280, whole, np.nan)  # Smaller numbers have lost their digits.

    def _ahead(self, points: FloatArray, s: float) -> FloatArray:
        rise = self._rise(np.array([1.0, s]), self._values(points), np.array([0]), np.array([1]))
        return (self._amplitude(points) * rise)[:, 0]

    def _rise(
        self, s: FloatArray, values: list[FloatArray], start: np.ndarray, stop: np.ndarray
    ) -> FloatArray:
        mean = self.curve.mean(s, *values)
        rise = mean[..., stop] - mean[..., start]
        flat = rise < 1e-7 * mean[..., stop]
        if flat.any():  # Where the curve has levelled off, only what is left of it still has digits.
            rest = self.curve.rest(s, *values)
            rise = np.where(flat & (rest < mean)[..., start], rest[..., start] - rest[..., stop], rise)
        return np.maximum(rise, 0)


class Squares(Surface):
    """Least squares on cumulative counts, scored as a normal likelihood so that it has no unit."""

    @property
    def terms(self) -> int:
        return self.failures.ends.size

    def complete(self, points: FloatArray) -> FloatArray:
        shape = self._shape(points)
        return np.column_stack([points, np.log(shape @ self.failures.cumulative / (shape**2).sum(axis=1))])

    def score(self, points: FloatArray) -> FloatArray:
        shape, seen = self._shape(points), self.failures.cumulative
        height = shape @ seen / (shape**2).sum(axis=1)
        # The floor keeps an exact fit finite, and is far below what rounding to whole failures leaves.
        sse = ((height[:, None] * shape - seen) ** 2).sum(axis=1) + 1e-4
        return np.where(np.isfinite(sse), -seen.size / 2 * np.log(sse), -np.inf)

    def _shape(self, points: FloatArray) -> FloatArray:
        mean = np.atleast_2d(self.curve.mean(self.failures.ends / self.failures.end, *self._values(points)))
        return mean / mean[:, -1:]


class ByModule(Surface):
    """Exponential classes whose failures are told apart by module, so that each is fitted to its own."""

    def __init__(self, curve: Curve, failures: Failures) -> None:
        super().__init__(curve, failures)
        self._parts = [Surface(GOEL_OKUMOTO, part) for part in failures.modules.values() if part.total]

    def loglik(self, points: FloatArray) -> FloatArray:
        weights = np.column_stack([np.ones(len(points)), np.exp(points[:, len(self._parts) : -1])])
        heights = points[:, -1:] + np.log(weights / weights.sum(axis=1, keepdims=True))
        each = [
            part.loglik(np.column_stack([points[:, at], heights[:, at]]))
            for at, part in enumerate(self._parts)
        ]
        return np.asarray(np.sum(each, axis=0))


class Binomial(Surface):
    """N faults, each with the curve as its cumulative hazard Λ. N is real, and at least the number found.

    The last two axes are v = ln((N + 1) / (N − n + 1)), which is about what Λ(T) must be, and Λ(T) / v.
    """

    def __init__(self, curve: Curve, failures: Failures) -> None:
        super().__init__(curve, failures)
        deepest = float(np.log1p(self.total))
        depth = Axis(
            5e-4,
            deepest,
            starts=[0.01, *np.linspace(0, deepest, 9)[1:]],
            at_high=Edge("N is the number of failures seen: no fault is left"),
        )
        self.axes = self.searched = (*curve.axes, depth, Axis(1e-3, 1e9, (1,), "log"))

    def complete(self, points: FloatArray) -> FloatArray:
        return points

    def loglik(self, points: FloatArray) -> FloatArray:
        values, amplitude, left = self._values(points), self._amplitude(points), self.remaining(points)
        loglik = gammaln(left + self.total + 1) - gammaln(left + 1) + self._constant
        loglik -= left * (amplitude * self._whole(points))[:, 0]
        if self._timed.size:
            hazard = np.log(amplitude) + self.curve.log_rate(self._moments, *values)
            loglik += (hazard - amplitude * self.curve.mean(self._moments, *values)) @ self._timed
        if self._counts.size:
            spent = amplitude * self.curve.mean(self._marks, *values)
            before, after = spent[:, self._opens], spent[:, self._closes]
            loglik += (np.log(-np.expm1(before - after)) - before) @ self._counts
        return np.where(np.isfinite(loglik), loglik, -np.inf)

    def found(self, points: FloatArray, s: FloatArray) -> FloatArray:
        return (self.remaining(points)[:, None] + self.total) * -np.expm1(-super().found(points, s))

    def further(self, points: FloatArray, s: float) -> FloatArray:
        return self.remaining(points) * -np.expm1(-self._ahead(points, s))

    def risk(self, points: FloatArray, s: float) -> FloatArray:
        return self.remaining(points) * self._ahead(points, s)

    def intensity(self, points: FloatArray, s: FloatArray) -> FloatArray:
        """Up to T, the slope of the fitted curve; from T on, the hazard of the faults that are left."""
        left, spent = self.remaining(points)[:, None], super().found(points, s)
        since = spent - super().found(points, NOW)
        return super().intensity(points, s) * np.where(
            s < 1, (left + self.total) * np.exp(-spent), left * np.exp(-since)
        )

    def remaining(self, points: FloatArray) -> FloatArray:
        left = self.total / np.expm1(points[:, -2]) - 1
        return np.where(left > 1e-9, left, 0.0)

    def parameters(self, point: FloatArray) -> Parameters:
        return {"N": self.total + float(self.remaining(point[None])[0])} | super().parameters(point)

    def _amplitude(self, points: FloatArray) -> FloatArray:
        return points[:, -2:-1] * super()._amplitude(points)


def lay(curve: Curve, failures: Failures) -> Surface:
    kinds = {"poisson": Surface, "squares": Squares, "modules": ByModule, "binomial": Binomial}
    return kinds[curve.method](curve, failures)


def by_likelihood(curve: Curve) -> Curve:
    """The same curve, and its limits, to be fitted by likelihood where they were by least squares."""
    if curve.method != "squares":
        return curve
    limits = tuple(replace(limit, curve=by_likelihood(limit.curve)) for limit in curve.limits)
    return replace(curve, method="poisson", limits=limits)
