"""The truth over time, averaged over campaigns, beside the bounds and the replay of the same campaigns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from pfail.analyses.campaign.history import History
from pfail.analyses.growth.claim import windows_of
from pfail.arrays import FloatArray
from pfail.stats.bounds import holder_bound, measured_rate, worst_case_bound
from pfail.stats.intervals import failure_rates
from pfail.stats.limits import usual_limit
from pfail.tables.failures import Failures


@dataclass(frozen=True)
class Mean:
    """A mean over campaigns with its 95% interval, which one campaign does not have."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class BoundCheck:
    """A bound is on the expected rate, so its verdict goes by the whole interval of the mean.

    `above` counts the campaigns whose own measured rate is above it.
    """

    bound: float
    verdict: Literal["held", "unclear", "exceeded"]
    above: int


@dataclass(frozen=True)
class LimitCheck:
    """A 95% limit that each campaign takes from its own log, against its own measured rate.

    `above` counts the campaigns whose rate is above their limit now, and `ever_above` those in which it has
    been at any moment so far: all that a tester who picked when to stop could have got wrong.
    """

    median: float
    above: int
    ever_above: int


@dataclass(frozen=True)
class Moment:
    """Means after `tests` tests. `k` is the mean rate over the mean of `live_left`.

    `independent_rate` is Σλ·exp(−λt) over each campaign's first faults, and `independent_k` is their K.
    `claim` is the limit of `pfail bound --log`, and `usual_rule` that from the tests since the last failure.
    """

    tests: int
    failures: float
    faults_left: float
    live_left: float
    rate: Mean
    k: float | None
    independent_rate: float
    independent_k: float | None
    worst_case: BoundCheck | None
    holder: BoundCheck | None
    claim: LimitCheck | None
    usual_rule: LimitCheck | None


@dataclass(frozen=True)
class Gap:
    """The replay after `tests` tests, and what it has more than real builds in the same campaigns.

    `same_faults` is the share of the faults removed in either that were removed in both.
    """

    tests: int
    failures: float
    more_failures: Mean
    rate: float
    more_rate: Mean
    same_faults: float | None


def mean_of(values: Sequence[float]) -> Mean:
    value = float(np.mean(values))
    if len(values) < 2:
        return Mean(value, None, None)
    margin = float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(len(values))
    return Mean(value, value - margin, value + margin)


def mean_rate(rates: Sequence[float], inputs: int) -> Mean:
    """Campaigns share one sample of `inputs`, whose luck no number of them averages out.

    So the margin of one rate measured on all of it is added, in quadrature (Zou and Donner, 2008).
    """
    mean = mean_of(rates)
    if mean.high is None:
        return mean
    shared = failure_rates(mean.value * inputs, inputs)
    down, up = (math.hypot(mean.high - mean.value, end - mean.value) for end in (shared.low, shared.high))
    return Mean(mean.value, max(mean.value - down, 0.0), min(mean.value + up, 1.0))


def average(
    histories: Sequence[History], rates: FloatArray, sigma: float | None, inputs: int
) -> tuple[Moment, ...]:
    """`rates` are the faults' own. The bounds' N is the mean number of live faults at the start."""
    first = np.concatenate([rates[sorted(history.initial)] for history in histories])
    first = first[first > 0]
    faults = float(np.mean([history.truths[0].live_left for history in histories]))
    claims = _check_limits(histories, lambda log: windows_of(log).limit())
    usual = _check_limits(histories, lambda log: usual_limit(0 if log.timed[-1] else log.lengths[-1]))
    moments = []
    for truths in zip(*(history.truths for history in histories), strict=True):
        tests, each = truths[0].tests, [truth.rate for truth in truths]
        rate, live = mean_rate(each, inputs), float(np.mean([truth.live_left for truth in truths]))
        moments.append(
            Moment(
                tests=tests,
                failures=_failures_by(histories, tests),
                faults_left=float(np.mean([truth.faults_left for truth in truths])),
                live_left=live,
                rate=rate,
                k=rate.value / live if live else None,
                independent_rate=measured_rate(first, tests) / len(histories),
                independent_k=_independent_k(first, tests),
                worst_case=_check(worst_case_bound(faults, tests), rate, each) if tests else None,
                holder=_check(holder_bound(faults, sigma, tests), rate, each) if tests and sigma else None,
                claim=claims.get(tests),
                usual_rule=usual.get(tests),
            )
        )
    return tuple(moments)


def gaps(real: Sequence[History], replayed: Sequence[History]) -> tuple[Gap, ...]:
    pairs = list(zip(real, replayed, strict=True))
    found = []
    for at, tests in enumerate(truth.tests for truth in real[0].truths):
        removed = [[{fix.fault for fix in each.fixes_by(tests)} for each in pair] for pair in pairs]
        either = sum(len(ours | theirs) for ours, theirs in removed)
        found.append(
            Gap(
                tests=tests,
                failures=_failures_by(replayed, tests),
                more_failures=mean_of([len(theirs) - len(ours) for ours, theirs in removed]),
                rate=float(np.mean([each.truths[at].rate for each in replayed])),
                more_rate=mean_of([theirs.truths[at].rate - ours.truths[at].rate for ours, theirs in pairs]),
                same_faults=sum(len(ours & theirs) for ours, theirs in removed) / either if either else None,
            )
        )
    return tuple(found)


def _check_limits(histories: Sequence[History], limit: Callable[[Failures], float]) -> dict[int, LimitCheck]:
    """By the number of tests made."""
    checks, ever = {}, np.zeros(len(histories), dtype=bool)
    for at, tests in enumerate(truth.tests for truth in histories[0].truths):
        if tests:
            limits = np.array([limit(history.failures(tests)) for history in histories])
            above = np.array([history.truths[at].rate for history in histories]) > limits
            ever |= above
            checks[tests] = LimitCheck(float(np.median(limits)), int(above.sum()), int(ever.sum()))
    return checks


def _failures_by(histories: Sequence[History], tests: int) -> float:
    return float(np.mean([len(history.fixes_by(tests)) for history in histories]))


def _independent_k(rates: FloatArray, tests: int) -> float | None:
    return float(np.average(rates, weights=np.exp((rates.min() - rates) * tests))) if len(rates) else None


def _check(bound: float, rate: Mean, rates: Sequence[float]) -> BoundCheck:
    above = sum(each > bound for each in rates)
    if rate.high is not None and rate.high <= bound:
        return BoundCheck(bound, "held", above)
    return BoundCheck(bound, "exceeded" if rate.low is not None and rate.low > bound else "unclear", above)
