"""A fitted growth model, and the answers that it gives, each with a 90% interval."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri, pdtrik

from pfail.analyses.growth.fitting.diagnosis import Diagnosis
from pfail.analyses.growth.fitting.region import LEVEL
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_AT_ONCE = 2000


@dataclass(frozen=True)
class Estimate:
    """A value and its 90% interval. What is unbounded is infinite; what the model cannot give is NaN."""

    value: float
    low: float
    high: float

    def holds(self, truth: float) -> bool:
        return self.low <= truth <= self.high


class Fit(ABC):
    """`loglik` and `aic` are None unless the model was fitted by likelihood. Times are the data's own."""

    model: str
    failures: Failures
    method: Literal["likelihood", "least squares", "period by period"]
    diagnosis: Diagnosis
    loglik: float | None = None
    aic: float | None = None

    @property
    def sse(self) -> float:
        """The sum of squared errors in the cumulative count."""
        ends = self.failures.ends
        fitted = np.concatenate([self.mean(ends[at : at + _AT_ONCE]) for at in range(0, ends.size, _AT_ONCE)])
        return float(((fitted - self.failures.cumulative) ** 2).sum())

    @abstractmethod
    def mean(self, times: FloatArray) -> FloatArray:
        """The fitted curve H(t)."""

    @abstractmethod
    def slope(self, times: FloatArray) -> FloatArray:
        """The fitted failure intensity."""

    @abstractmethod
    def remaining(self) -> Estimate:
        """The faults that are still in the program when testing ends."""

    @abstractmethod
    def intensity(self) -> Estimate:
        """Failures per unit of time when testing ends."""

    @abstractmethod
    def failures_by(self, time: float) -> Estimate:
        """The failures that will have been seen by a later time, those already seen included."""

    @abstractmethod
    def reliability(self, mission: float) -> Estimate:
        """The chance of no failure in the next `mission` units of time."""

    @abstractmethod
    def testing_needed(self, target: float) -> Estimate:
        """The further testing after which the intensity stays at or below the target."""

    @abstractmethod
    def cautions(self) -> list[str]:
        """What a reader should know before relying on the answers."""

    def dispersion(self) -> float:
        """How many times the model's own variance its intervals allow for."""
        return 1.0

    def mttf(self) -> Estimate:
        """The reciprocal of the intensity."""
        now = self.intensity()
        return Estimate(*(1 / rate if rate else math.inf for rate in (now.value, now.high, now.low)))


def as_count(mean: Estimate, dispersion: float = 1.0) -> Estimate:
    """Widen the interval of an expected count into one for the count itself, which adds Poisson scatter.

    The two margins are added in quadrature (Zou and Donner, 2008) on the square-root scale, where the
    scatter does not depend on the mean.
    """
    if math.isinf(mean.value):
        least = mean.low - float(ndtri((1 + LEVEL) / 2)) * math.sqrt(dispersion * mean.low)
        return Estimate(mean.value, max(least, 0.0) if math.isfinite(mean.low) else mean.low, mean.high)
    centre = math.sqrt(mean.value)
    margins = []
    for bound, tail in ((mean.low, (1 - LEVEL) / 2), (mean.high, (1 + LEVEL) / 2)):
        scatter = math.sqrt(dispersion) * (math.sqrt(_poisson_quantile(tail, mean.value)) - centre)
        margins.append(math.hypot(math.sqrt(bound) - centre, scatter))
    low, high = max(centre - margins[0], 0.0) ** 2, (centre + margins[1]) ** 2
    return Estimate(mean.value, min(round(low, 9), mean.value), max(round(high, 9), mean.value))


def _poisson_quantile(share: float, mean: float) -> float:
    if mean > 1e6:
        return mean + float(ndtri(share)) * math.sqrt(mean)
    return math.ceil(pdtrik(share, mean)) if math.exp(-mean) < share else 0
