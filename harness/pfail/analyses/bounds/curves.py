"""Each curve at the times asked, the tests that a target needs, and whether the bounds held for a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pfail.analyses.bounds.records import (
    BOUNDS,
    CURVES,
    TOUCHING,
    BoundCheck,
    BoundRow,
    Bounds,
    ByCurve,
    TimeNeeded,
)
from pfail.arrays import FloatArray
from pfail.stats.bounds import (
    Curve,
    find_peak,
    holder_bound,
    lognormal_rate,
    measured_rate,
    time_to_reach,
    unseen_rate,
    worst_case_bound,
)

UNIT = (
    "Time is in tests, rates are failures per test, and MTTF is in tests. Any other unit of time will do "
    "if μ, the initial rate and the target are in it too."
)
RUN_UNIT = (
    "Time is in tests, each one input drawn from the profile. Rates are failures per test; MTTF is in tests."
)
LOG_UNIT = "Times, rates and MTTF are in the log's own unit."
ASSUMPTIONS = (
    "There are N faults at first. They fail independently, and each is removed at its first failure by a "
    "fix that brings no new fault.",
    "The profile is steady, and use is like testing.",
    "Each curve is an average over test histories, not a confidence limit.",
)
LOGNORMAL_ASSUMPTION = (
    "The worst case needs nothing more. The other curves of the model take failure rates to be lognormal; "
    "one finite set of faults can exceed them."
)


@dataclass(frozen=True)
class Basis:
    """What the curves are drawn from. A curve that lacks a part is left out.

    `rates` are those of a run's faults that failed, and `limits` the upper limits of those that never did.
    A run says nothing of rates below `least_rate`.
    """

    faults: int
    mu: float | None
    sigma: float | None
    sources: tuple[str, ...]
    notes: tuple[str, ...] = ()
    profile: str | None = None
    rates: FloatArray | None = None
    limits: FloatArray | None = None
    least_rate: float | None = None
    lognormal_rejected: bool = False

    def curves(self) -> dict[str, Curve]:
        faults, sigma, rates, limits = self.faults, self.sigma, self.rates, self.limits
        curves: dict[str, Curve] = {"worst_case": partial(worst_case_bound, faults)}
        if sigma is not None:
            curves["holder"] = partial(holder_bound, faults, sigma)
            curves["combined"] = lambda time: min(curves["worst_case"](time), curves["holder"](time))
            if self.mu is not None:
                curves["lognormal"] = partial(lognormal_rate, faults, self.mu, sigma)
        if rates is not None and limits is not None:
            curves["measured"] = partial(measured_rate, rates)
            curves["measured_high"] = lambda time: measured_rate(rates, time) + unseen_rate(limits, time)
        return curves


def evaluate_bounds(basis: Basis, times: Sequence[float], targets: Sequence[float] = ()) -> Bounds:
    curves = basis.curves()
    missing: dict[str, float | None] = dict.fromkeys(CURVES)
    rows = []
    for time in times:
        rates = {name: curve(time) for name, curve in curves.items()}
        mttf = missing | {name: 1 / rate if rate else math.inf for name, rate in rates.items()}
        rows.append(BoundRow(**(missing | rates), time=time, mttf=ByCurve(**mttf)))
    needed = []
    for target in targets:
        tests = {
            name: curve(1) / target if name in BOUNDS else time_to_reach(curve, target)
            for name, curve in curves.items()
        }
        needed.append(TimeNeeded(**(missing | tests), target=target))
    return Bounds(
        faults=basis.faults,
        mu=basis.mu,
        sigma=basis.sigma,
        profile=basis.profile,
        rows=tuple(rows),
        targets=tuple(needed),
        checks=_check(basis, curves),
        unit=UNIT if basis.profile is None else RUN_UNIT,
        sources=basis.sources,
        assumptions=ASSUMPTIONS if basis.sigma is None else (*ASSUMPTIONS, LOGNORMAL_ASSUMPTION),
        notes=basis.notes,
        least_rate=basis.least_rate,
        lognormal_rejected=basis.lognormal_rejected,
    )


def _check(basis: Basis, curves: dict[str, Curve]) -> dict[str, BoundCheck]:
    if basis.rates is None or basis.limits is None or not len(basis.rates):
        return {}
    peak = find_peak(curves["measured"], basis.rates)
    high = find_peak(curves["measured_high"], np.concatenate([basis.rates, basis.limits]))
    checks = {}
    for name in BOUNDS:
        if name in curves:
            ratio = peak.height / curves[name](1)
            checks[name] = BoundCheck(
                held=ratio <= TOUCHING,
                ratio=ratio,
                time=peak.time,
                ratio_failed_only=ratio * basis.faults / len(basis.rates),
                ratio_high=high.height / curves[name](1),
            )
    return checks
