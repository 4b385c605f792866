"""The fit of any model that is defined by a curve."""

import functools
import math
from collections.abc import Callable, Collection

import numpy as np
from scipy.special import chdtrc

from pfail.analyses.growth.fitting.diagnosis import COUNTLESS, diagnose
from pfail.analyses.growth.fitting.fit import Estimate, Fit, as_count
from pfail.analyses.growth.fitting.optimum import Optimum, find_optimum
from pfail.analyses.growth.fitting.region import Quantity, Region
from pfail.analyses.growth.fitting.surface import NOW, Surface, by_likelihood
from pfail.analyses.growth.fitting.target import testing_to_reach
from pfail.arrays import FloatArray

_MOST_STRETCHES = 15


class CurveFit(Fit):
    """Residuals of cumulative counts are far from independent, so intervals made from least squares would be
    too narrow. Those models take theirs from the Poisson likelihood of the same curve.
    """

    @np.errstate(all="ignore")
    def __init__(self, optimum: Optimum, models: Collection[str]) -> None:
        self._optimum, self._leader = optimum, optimum.leader
        curve = optimum.surface.curve
        self.model, self.failures = curve.name, optimum.surface.failures
        self.diagnosis = diagnose(optimum, models)
        self.method = "least squares" if curve.method == "squares" else "likelihood"
        if self.method == "likelihood":
            self.loglik = optimum.supremum
            if curve.method == "modules":  # Other models do not see the modules, so compare without them.
                self.loglik = float(Surface(curve, self.failures).loglik(optimum.point[None])[0])
            self.aic = 2 * len(optimum.surface.axes) - 2 * self.loglik

    @np.errstate(all="ignore")
    def mean(self, times: FloatArray) -> FloatArray:
        return np.ravel(self._leader.surface.found(self._leader.point[None], times / self.failures.end))

    @np.errstate(all="ignore")
    def slope(self, times: FloatArray) -> FloatArray:
        end = self.failures.end
        return np.ravel(self._leader.surface.intensity(self._leader.point[None], times / end)) / end

    def remaining(self) -> Estimate:
        left = self._estimate(lambda surface, points: surface.remaining(points))
        most = COUNTLESS * self.failures.total
        left = Estimate(*(math.inf if count > most else count for count in (left.value, left.low, left.high)))
        # N is a parameter of a binomial model; to a Poisson model the faults left are a random number.
        binomial = self._optimum.surface.curve.method == "binomial"
        return left if binomial else as_count(left, self._dispersion)

    def intensity(self) -> Estimate:
        return self._intensity

    def failures_by(self, time: float) -> Estimate:
        s, seen = time / self.failures.end, self.failures.total
        more = as_count(self._estimate(lambda surface, points: surface.further(points, s)), self._dispersion)
        return Estimate(seen + more.value, seen + more.low, seen + more.high)

    def reliability(self, mission: float) -> Estimate:
        risk = self._estimate(lambda surface, points: surface.risk(points, 1 + mission / self.failures.end))
        return Estimate(math.exp(-risk.value), math.exp(-risk.high), math.exp(-risk.low))

    def testing_needed(self, target: float) -> Estimate:
        end = self.failures.end
        wait = self._estimate(
            lambda surface, points: testing_to_reach(lambda s: surface.intensity(points, s), target * end),
            scale=0.01,
        )
        return Estimate(*(max(s, 0.0) * end for s in (wait.value, wait.low, wait.high)))

    def cautions(self) -> list[str]:
        rivals = [limit for limit, each in self._likeliest.limits if each.supremum >= self._region.floor]
        notes = [f'the data do not rule out "{limit.curve.name}" ({limit.when})' for limit in rivals]
        return notes if self.diagnosis.status == "converged" else []

    def dispersion(self) -> float:
        return self._dispersion

    @functools.cached_property
    def _intensity(self) -> Estimate:
        now = self._estimate(lambda surface, points: surface.intensity(points, NOW)[:, 0])
        return Estimate(*(rate / self.failures.end for rate in (now.value, now.low, now.high)))

    @np.errstate(all="ignore")
    def _estimate(self, quantity: Quantity, scale: float | None = None) -> Estimate:
        value = float(quantity(self._leader.surface, self._leader.point[None])[0])
        low, high = self._region.extremes(quantity, scale or min(max(value / 100, 1e-9), 1.0))
        return Estimate(value, min(low, value), max(high, value))

    @functools.cached_property
    def _likeliest(self) -> Optimum:
        if self.method == "likelihood":
            return self._optimum
        return find_optimum(by_likelihood(self._optimum.surface.curve), self.failures)

    @functools.cached_property
    def _region(self) -> Region:
        return Region(self._likeliest, self._dispersion)

    @functools.cached_property
    @np.errstate(all="ignore")
    def _dispersion(self) -> float:
        """Pearson's χ² per degree of freedom (Wedderburn, 1974), or 1 if it is not too large at the 5% level.

        It is taken over a few long stretches of equal expected count, so that it sees slow swings about the
        curve, which harm a forecast more than scatter from one period to the next.
        """
        leader, failures = self._likeliest.leader, self.failures
        marks = failures.ends
        if not failures.is_counts and not failures.counts.any():
            # A stretch that ended at a failure would hold more than its share, so cut between failures too.
            marks = np.union1d(marks, np.linspace(0, failures.end, 200))

        def expected_by(times: FloatArray) -> FloatArray:
            return np.ravel(leader.surface.found(leader.point[None], times / failures.end))

        whole = expected_by(marks[-1:])[0]
        shares = np.linspace(0, whole, min(_MOST_STRETCHES, failures.total // 5) + 1)[1:-1]
        cuts = np.unique(_first_to_reach(shares, expected_by, marks))
        cuts = np.append(cuts[whole - expected_by(cuts) > 1], marks[-1])
        freedom = cuts.size - len(leader.surface.axes)
        if freedom < 1:
            return 1.0
        seen = np.append(0, failures.cumulative)[np.searchsorted(failures.ends, cuts, side="right")]
        expected, seen = np.diff(expected_by(cuts), prepend=0.0), np.diff(seen, prepend=0.0)
        pearson = float(((seen - expected) ** 2 / expected).sum())
        return pearson / freedom if chdtrc(freedom, pearson) < 0.05 else 1.0


def _first_to_reach(
    levels: FloatArray, rising: Callable[[FloatArray], FloatArray], marks: FloatArray
) -> FloatArray:
    """For each level, the first mark at which the function is that high. Bisection spares a long log."""
    low, high = np.zeros(levels.size, int), np.full(levels.size, marks.size - 1)
    while (low < high).any():
        middle = (low + high) // 2
        reached = rising(marks[middle]) >= levels
        low, high = np.where(reached, low, middle + 1), np.where(reached, middle, high)
    return np.take(marks, high)
