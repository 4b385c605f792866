"""The discrete model (Shima, Takada, Matsumoto and Torii, 1997): H(t) = Σ a_i(1 − e^−b_i(t−t_i)⁺).

The paper gives no exact algorithm. Here each period that has failures left unexplained starts a term, which
explains them exactly and decays as slowly as it can without exceeding any later period's. The curve meets
every observed count, so only its forecasts can be judged, and they depend on the least rate allowed.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from pfail.analyses.growth.fitting.diagnosis import Diagnosis
from pfail.analyses.growth.fitting.fit import Estimate, Fit, as_count
from pfail.analyses.growth.fitting.target import testing_to_reach
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_NOTHING = 1e-9


def _later_counts(b: float, count: float, since: FloatArray) -> FloatArray:
    """What a term puts into each later period, if it puts `count` into its first. They end at `since`."""
    return np.asarray(count / np.expm1(-b * since[0]) * np.diff(np.exp(-b * since)))


def _slowest_rate(least: float, count: float, since: FloatArray, room: FloatArray) -> float:
    def excess(log_b: float) -> float:
        return float((_later_counts(math.exp(log_b), count, since) / room).max(initial=0) - 1)

    at_once = max(50 / since[0], least)
    if (room <= _NOTHING).any():
        return at_once
    if excess(math.log(least)) <= 0:
        return least
    return math.exp(brentq(excess, math.log(least), math.log(at_once), xtol=1e-14))


class DiscreteFit(Fit):
    """The model has no likelihood. Intervals of counts hold Poisson scatter alone; the others are NaN."""

    def __init__(self, failures: Failures, least_rate: float | None) -> None:
        self.model, self.failures, self.method = "discrete", failures, "period by period"
        self._least = least_rate or 1 / failures.end
        lasting = failures.lengths > 0
        ends, unexplained = failures.ends[lasting], failures.counts[lasting]
        terms = []
        for at, start in enumerate(np.append(0, ends[:-1])):
            if (count := unexplained[at]) > _NOTHING:
                since = ends[at:] - start
                b = _slowest_rate(self._least, count, since, unexplained[at + 1 :])
                unexplained[at + 1 :] -= _later_counts(b, count, since)
                terms.append((count / -math.expm1(-b * since[0]), b, start))
        self._sizes, self._rates, self._starts = np.array(terms).T
        self.diagnosis = Diagnosis(
            "converged", {"a": float(self._sizes.sum()), "terms": len(terms), "b_min": self._least}
        )

    def mean(self, times: FloatArray) -> FloatArray:
        return sum(self.terms(times), np.zeros_like(times))

    def terms(self, times: FloatArray) -> Iterator[FloatArray]:
        """Each term's part of the curve, in the order in which they were fitted."""
        for a, b, start in zip(self._sizes, self._rates, self._starts, strict=True):
            yield -a * np.expm1(-b * np.maximum(times - start, 0))

    def slope(self, times: FloatArray) -> FloatArray:
        since = times[:, None] - self._starts
        return np.asarray(
            np.where(since > 0, np.exp(-self._rates * np.abs(since)), 0) @ (self._sizes * self._rates)
        )

    def remaining(self) -> Estimate:
        left = self._further(math.inf)
        return Estimate(left, as_count(Estimate(left, left, left)).low, math.inf)

    def intensity(self) -> Estimate:
        now = float(self.slope(self.failures.ends[-1:])[0])
        return Estimate(now if now * self.failures.end > _NOTHING else 0.0, math.nan, math.nan)

    def failures_by(self, time: float) -> Estimate:
        expected, seen = self._further(time), self.failures.total
        more = as_count(Estimate(expected, expected, expected))
        return Estimate(seen + more.value, seen + more.low, seen + more.high)

    def reliability(self, mission: float) -> Estimate:
        return Estimate(math.exp(-self._further(self.failures.end + mission)), math.nan, math.nan)

    @np.errstate(all="ignore")
    def testing_needed(self, target: float) -> Estimate:
        end = self.failures.end
        wait = testing_to_reach(lambda s: self.slope(s * end)[None], target)
        return Estimate(max(float(wait[0]), 0.0) * end, math.nan, math.nan)

    def cautions(self) -> list[str]:
        return [
            "it meets every count by construction, so judge it by its forecasts; "
            f"its total depends on the least rate allowed, b_min = {self._least:.4g}"
        ]

    def _further(self, time: float) -> float:
        left = self._sizes * np.exp(-self._rates * (self.failures.end - self._starts))
        further = float(left @ -np.expm1(-self._rates * (time - self.failures.end)))
        return further if further > _NOTHING else 0.0
