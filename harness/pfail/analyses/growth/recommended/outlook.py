"""The present failure rate, and the failures to come, from many futures that the log leaves plausible."""

import bisect
import math

import numpy as np
from scipy.special import pdtr

from pfail.analyses.growth.fitting.fit import Estimate
from pfail.analyses.growth.fitting.region import LEVEL
from pfail.analyses.growth.recommended.habits import STEEPEST_RISE, SWING_LIFE
from pfail.analyses.growth.recommended.posterior import Draws, draw_present
from pfail.analyses.growth.recommended.stretches import HEAD_START, cut, time_at
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_FEWEST_FAILURES = 5
_FEWEST_STRETCHES = 4
_TAIL = (1 - LEVEL) / 2
# The futures are the same whatever times are asked for, so that a later forecast is never a smaller one.
_AGES = np.append(0, np.geomspace(0.01, 50, 48))
_TIMES = time_at(_AGES)
# Beyond so many failures, Poisson scatter is nothing beside the doubt about the rate.
_COUNTLESS = 1e9


def why_no_outlook(failures: Failures) -> str | None:
    """With less than this to go on, a forecast would only repeat its own assumptions."""
    if failures.total < _FEWEST_FAILURES:
        return f"it has fewer than {_FEWEST_FAILURES} failures"
    if cut(failures).counts.size < _FEWEST_STRETCHES:
        return "it covers too few periods, or different times, from its first failure on to show a trend"
    return None


class Outlook:
    """Values are medians. The draws are seeded, so one log always gives the same answers.

    `span` is how much of the log the forecast rests on, which leaves out a long wait for the first failure.
    """

    def __init__(self, failures: Failures) -> None:
        log, rng = cut(failures), np.random.default_rng(0)
        self.failures, self.span = failures, log.span
        self._draws = draw_present(log, rng)
        self._expected = _futures(self._draws, rng)
        self._rates = np.exp(self._draws.level + self._draws.swung)
        self._luck = _luck(self._draws, self._rates, rng)

    def rate(self) -> Estimate:
        """Failures per unit of time when testing ends, apart from any passing burst."""
        value, (_, low, high) = self._quantiles(self._rates)[0], self._quantiles(self._rates * self._luck)
        return Estimate(value / self.span, min(low, value) / self.span, max(high, value) / self.span)

    def failures_by(self, time: float) -> Estimate:
        """The failures that will have been seen by a later time, those in the log included."""
        place = np.interp(1 + (time - self.failures.end) / self.span, _TIMES, np.arange(_TIMES.size))
        at = min(int(place), _TIMES.size - 2)
        expected = self._expected[at] + (place - at) * (self._expected[at + 1] - self._expected[at])
        return Estimate(*(float(self.failures.total + more) for more in self._counts(expected)))

    def _counts(self, expected: FloatArray) -> list[float]:
        """The median and the interval of a Poisson count whose mean is any of these."""
        means = self._quantiles(expected)
        if means[2] > _COUNTLESS:
            return [round(mean) for mean in means]
        counts = range(math.ceil(2 * means[2] + 20))

        def at_most(count: int) -> float:
            return float(pdtr(count, expected) @ self._draws.weight)

        def quantile(share: float) -> int:
            return bisect.bisect_left(counts, share, key=at_most)

        # Whole numbers leave less than 5% below the interval, often nothing. The rest may lie above it.
        low = quantile(_TAIL)
        return [quantile(0.5), low, quantile(LEVEL + (at_most(low - 1) if low else 0))]

    def _quantiles(self, values: FloatArray) -> list[float]:
        order = np.argsort(values)
        places = np.searchsorted(np.cumsum(self._draws.weight[order]), [0.5, _TAIL, 1 - _TAIL])
        return [float(value) for value in values[order[places]]]


def _luck(draws: Draws, rates: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The program's own rate over the expected one, which depends on which faults happen to be left.

    If they are independent, the variance of their summed rate equals the speed at which its mean falls.
    """
    falling = np.maximum(-draws.slope, 1e-9) / (1 + HEAD_START)
    shape = np.maximum(rates / falling, 1)
    return rng.gamma(shape, 1 / shape)


def _futures(draws: Draws, rng: np.random.Generator) -> FloatArray:
    """The failures that each draw expects from now to each of `_TIMES`: a row a time."""
    level, slope, swung, age = draws.level, draws.slope, draws.swung, 0.0
    expected = [np.zeros_like(level)]
    for middle, length in zip((_AGES[1:] + _AGES[:-1]) / 2, np.diff(_TIMES), strict=True):
        step, (bending, swinging) = middle - age, rng.normal(size=(2, level.size))
        slope = slope + draws.bend * math.sqrt(step) * bending
        fading = np.maximum(draws.fade, 0) * math.expm1(age + step / 2)
        level = level + step * np.minimum(slope - fading, STEEPEST_RISE)
        kept = math.exp(-step / SWING_LIFE)
        swung = kept * swung + math.sqrt(1 - kept**2) * draws.swing * swinging
        lived = rng.gamma(length / draws.burst, draws.burst)
        expected.append(expected[-1] + np.exp(level + swung) * lived)
        age = middle
    return np.array(expected)
