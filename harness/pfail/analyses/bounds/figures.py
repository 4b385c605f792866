"""The bounds and the lognormal expectation on logarithmic axes, beside a run's curve or a log."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.bounds.curves import Basis
from pfail.analyses.bounds.records import LOGNORMAL_CURVES
from pfail.analyses.growth.claim import describe_confidence, windows_of
from pfail.analyses.growth.figures import observed_rates
from pfail.arrays import FloatArray
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled
from pfail.tables.failure_log import FailureLog
from pfail.tables.failures import Failures

_MOST_GAPS = 2000
_LINES: dict[str, dict[str, Any]] = {
    "combined": {"label": "combined bound", "color": COLOURS[4], "linewidth": 5, "alpha": 0.3},
    "worst_case": {"label": "worst case", "color": GREY, "linestyle": "--"},
    "holder": {"label": "Hölder bound", "color": COLOURS[1], "linewidth": 1.2},
    "lognormal": {"label": "lognormal", "color": COLOURS[0]},
    "measured": {"label": "measured", "color": INK},
}


@styled
def draw_bounds(basis: Basis, marks: Sequence[float] = ()) -> Figure:
    """The failure rate and its reciprocal. The time axis takes in every positive time in `marks`."""
    figure, (rate_axes, mttf_axes) = new_figure(columns=2, height=3.6)
    curves = basis.curves()
    if basis.lognormal_rejected:
        curves = {name: curve for name, curve in curves.items() if name not in LOGNORMAL_CURVES}
    times = _times(basis, marks)
    values = {name: np.array([curve(time) for time in times]) for name, curve in curves.items()}
    low, high = values["worst_case"][-1] / 100, values["worst_case"][0] * 2
    for name in ("lognormal", "measured"):
        if name in values and values[name][0] > 0:
            low = min(low, values[name][0] / 100)
    if basis.least_rate:
        low = min(basis.least_rate, values["worst_case"][-1] / 2)
    for axes, power, title in ((rate_axes, 1, "Failure rate, per test"), (mttf_axes, -1, "MTTF, in tests")):
        shown = {name: np.maximum(rates, low / 1e3) ** power for name, rates in values.items()}
        for name, line in _LINES.items():
            if name in shown:
                axes.loglog(times, shown[name], **line)
        if basis.limits is not None and len(basis.limits):
            band = shown["measured"], shown["measured_high"]
            axes.fill_between(
                times, *band, color=INK, alpha=0.08, linewidth=0, label="with unseen faults at their worst"
            )
        axes.set(
            xlabel="tests", title=title, xlim=(times[0], times[-1]), ylim=sorted((low**power, high**power))
        )
    rate_axes.legend(loc="lower left", title=f"N = {basis.faults:,}")
    return figure


@styled
def draw_log(log: FailureLog, basis: Basis | None, confidence: float) -> Figure:
    """The observed MTTF against time, as in figure 6 of Bishop and Bloomfield (2003), with the limit."""
    figure, (axes,) = new_figure(height=4.2)
    failures, unit = log.failures, log.unit or "the log's unit"
    edges, rates = observed_rates(failures)
    failed = failures.ends[(failures.counts + failures.timed > 0) & (failures.ends > 0)]
    first = min(failed.min(initial=math.inf), edges[1] / 2, failures.end / 10)
    times = np.geomspace(max(first, failures.end / 1e6), failures.end, 120)
    if failures.total:
        axes.stairs(
            1 / rates, np.maximum(edges, times[0]), baseline=None, color=INK, label="observed", zorder=3
        )
    if not failures.counts.any() and 0 < failed.size <= _MOST_GAPS:
        gaps = np.diff(failed, prepend=0.0)
        axes.plot(
            failed[gaps > 0], gaps[gaps > 0], ".", color=GREY, alpha=0.6, label="time since the last failure"
        )
    for name, curve in basis.curves().items() if basis else ():
        if name != "combined":
            axes.plot(times, [1 / max(curve(time), 1e-300) for time in times], **_LINES[name])
    if failures.counts.any():
        times = np.unique(failures.ends[np.searchsorted(failures.ends, times * (1 - 1e-12))])
    known = [failures.until(time) if failures.total else Failures.from_times([], end=time) for time in times]
    shown = [1 / windows_of(each).limit(confidence) for each in known]
    axes.plot(times, shown, color=COLOURS[2], label=f"shown with {describe_confidence(confidence)}")
    axes.set(xscale="log", yscale="log", xlabel=f"time, in {unit}", title=f"MTTF, in {unit}")
    axes.set_ylim(top=min(axes.get_ylim()[1], 10 * failures.end))
    axes.legend(loc="lower right", title=f"N = {basis.faults:,}" if basis else None)
    return figure


def _times(basis: Basis, marks: Sequence[float]) -> FloatArray:
    decades = [math.log10(mark) for mark in marks if 1e-50 <= mark <= 1e100]
    if basis.least_rate:
        decades += [0, round(-math.log10(basis.least_rate)) - 1]
    elif basis.mu is not None and basis.sigma is not None:
        decades += [
            np.clip(spread * basis.sigma - basis.mu, -100, 100) / math.log(10) for spread in (-3.5, 3.5)
        ]
    first = min(0, *decades) if decades else 0
    return np.logspace(
        math.floor(first), math.ceil(max([first + (1 if basis.least_rate else 3), *decades])), 150
    )
