"""The failure rate after t tests, and bounds on it (Bishop and Bloomfield).

Faults fail independently under a steady profile, and each is removed at its first failure. A fault of rate λ
is then still there after t tests with chance exp(−λt), and adds λ·exp(−λt) to the expected failure rate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import wrightomega

from pfail.arrays import FloatArray

Curve = Callable[[float], float]

ROOT_TWO_PI = math.sqrt(2 * math.pi)

# An integrand is followed until it has fallen to exp(−45) of its peak.
_FALL = 45.0
_LONGEST_LOG_TIME = 700.0


def worst_case_bound(faults: float, time: float) -> float:
    """N / (e·t): no set of N faults exceeds it, as λ·exp(−λt) peaks at λ = 1/t."""
    return faults / (math.e * time) if time else math.inf


def holder_bound(faults: float, sigma: float, time: float) -> float:
    """N / (√(2π)·σ·t): the expectation under a lognormal never exceeds it, but one finite set of
    faults can.
    """
    return faults / (ROOT_TWO_PI * sigma) / time if time else math.inf


def mu_from_initial_rate(faults: float, sigma: float, initial_rate: float) -> float:
    """μ = ln(θ0 / N) − σ²/2."""
    return math.log(initial_rate) - math.log(faults) - sigma**2 / 2


def mu_from_failures(faults: float, sigma: float, time: float, failures: float) -> float:
    """The μ at which N·E[1 − exp(−λt)] is the number of `failures` seen, which lies between 0 and N."""
    z = np.linspace(-9, 9, 3601)
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()

    def excess(log_exposure: float) -> float:
        return float(faults * weights @ -np.expm1(-np.exp(log_exposure + sigma * z))) - failures

    return float(brentq(excess, -250, 250)) - math.log(time)


def lognormal_rate(faults: float, mu: float, sigma: float, time: float) -> float:
    """N·E[λ·exp(−λt)] for ln λ ~ Normal(μ, σ²).

    The integrand over ln λ has one peak, which Lambert's W locates. Centred there it is smooth and falls
    quickly, so the trapezoid rule is exact to rounding, however far into the tail the peak lies.

    >>> f"{lognormal_rate(100, -10, 2.5, 1e4):.6e}"
    '1.422984e-03'
    """
    variance = sigma**2
    log_initial = math.log(faults) + mu + variance / 2
    if time == 0:
        return math.exp(log_initial)
    w = float(wrightomega(math.log(time) + mu + variance + math.log(variance)))
    log_peak = log_initial - (w * w + 2 * w) / (2 * variance)
    if log_peak < -750:
        return 0.0
    width = sigma / math.sqrt(1 + w)
    step = min(0.2, width / 2)
    reach = math.sqrt(2 * _FALL)
    y = step * np.arange(-math.ceil(reach * sigma / step), math.ceil(reach * width / step) + 1)
    area = step * np.exp(-(w * (np.expm1(y) - y) + y * y / 2) / variance).sum()
    return math.exp(log_peak + math.log(area / (ROOT_TWO_PI * sigma)))


def measured_rate(rates: FloatArray, time: float) -> float:
    """Σ λ·exp(−λt)."""
    return float(rates @ np.exp(-rates * time))


def unseen_rate(limits: FloatArray, time: float) -> float:
    """The most that faults can add whose rates are known only to lie below `limits`."""
    return measured_rate(np.minimum(limits, 1 / time) if time else limits, time)


def time_to_reach(curve: Curve, target: float) -> float:
    """The least t at which a falling curve is at or below `target`; infinite if no float is large enough."""
    if curve(0.0) <= target:
        return 0.0
    low, high = -_LONGEST_LOG_TIME, _LONGEST_LOG_TIME
    if curve(math.exp(high)) > target:
        return math.inf
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if curve(math.exp(middle)) > target else (low, middle)
    return math.exp(high)


@dataclass(frozen=True)
class Peak:
    """The greatest value of t times a failure rate, and its t. Every bound is a constant over t."""

    height: float
    time: float


def find_peak(curve: Curve, rates: FloatArray) -> Peak:
    """Maximise t·curve(t) over all t, for a curve that is a sum of terms λ·exp(−λt) with the given positive
    rates.

    Each term of t·curve(t) peaks at 1/λ, so the sum does between the least and the greatest of those.
    """
    low, high = -math.log(rates.max()), -math.log(rates.min())
    for points in (math.ceil((high - low) / 0.02) + 2, 41, 41):
        log_times = np.linspace(low, high, points)
        heights = [time * curve(time) for time in np.exp(log_times)]
        best = int(np.argmax(heights))
        low, high = log_times[max(best - 1, 0)], log_times[min(best + 1, points - 1)]
    return Peak(float(heights[best]), math.exp(log_times[best]))
