"""The figures of the growth report."""

from collections.abc import Mapping
from dataclasses import astuple
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.growth.fitting.fit import Fit
from pfail.analyses.growth.models.discrete import DiscreteFit
from pfail.analyses.growth.models.hypergeometric import Debugging
from pfail.analyses.growth.recommended.outlook import Outlook
from pfail.analyses.growth.records import Growth
from pfail.analyses.growth.trend import laplace_factors
from pfail.arrays import FloatArray
from pfail.render.figures import COLOURS, GREY, INK, new_figure, new_panels, styled
from pfail.tables.failures import Failures

_MOST_POINTS = 1000
_STRETCHES = 15
_PANELS = 6
_MOST_BANDS = 20


def _thinned(size: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, min(size, _MOST_POINTS)).round().astype(int))


def _time_label(growth: Growth) -> str:
    return f"time ({growth.data.unit})" if growth.data.unit else "time"


@styled
def draw_forecast(growth: Growth, outlook: Outlook) -> Figure:
    figure, (totals, rates) = new_figure(columns=2, height=3.6)
    failures, colour = outlook.failures, COLOURS[0]
    horizon = max(1.05 * failures.end, *(row.time for row in growth.forecast.rows))
    future = np.linspace(failures.end, horizon, 25)
    value, low, high = np.array([astuple(outlook.failures_by(time)) for time in future]).T
    _draw_observed_total(totals, failures)
    totals.plot(future, value, color=colour, linestyle="--", label="forecast")
    totals.fill_between(future, low, high, color=colour, alpha=0.15, linewidth=0, label="90% interval")
    totals.set(title="Failures so far and to come", xlim=(0, horizon), ylim=(0, None))
    _draw_observed_rate(rates, failures)
    now = outlook.rate()
    reach = [[now.value - now.low], [now.high - now.value]]
    rates.errorbar(
        failures.end, now.value, reach, fmt="o", color=colour, capsize=4, label="now, 90% interval"
    )
    rates.set(title="Failure rate", yscale="log", xlim=(0, 1.05 * failures.end))
    for axes in (totals, rates):
        axes.set(xlabel=_time_label(growth))
        axes.legend()
    return figure


@styled
def draw_trend(growth: Growth, failures: Failures) -> Figure:
    figure, (axes,) = new_figure(height=2.8)
    shown = _thinned(failures.ends.size)
    axes.axhspan(-1.96, 1.96, color=GREY, alpha=0.2, linewidth=0, label="no trend, at 5%")
    axes.plot(failures.ends[shown], laplace_factors(failures)[shown], label="Laplace factor")
    axes.set(xlabel=_time_label(growth), ylabel="u", xlim=(0, failures.end), title="Trend, as the log grew")
    axes.legend()
    return figure


@styled
def draw_curves(growth: Growth, failures: Failures, fits: Mapping[str, Fit]) -> Figure:
    """The first of the fits also gets the band of its forecast."""
    figure, (totals, rates) = new_figure(columns=2, height=3.8)
    horizon = max(1.5 * failures.end, *(each.time for each in next(iter(growth.models.values())).forecasts))
    past, future = np.linspace(0, failures.end, 240), np.linspace(failures.end, horizon, 13)
    _draw_observed_total(totals, failures)
    observed = _draw_observed_rate(rates, failures)
    for colour, (name, fit) in zip(COLOURS, fits.items(), strict=False):
        totals.plot(past, fit.mean(past), color=colour, label=name)
        forecasts = [fit.failures_by(time) for time in future]
        totals.plot(future, [each.value for each in forecasts], color=colour, linestyle="--")
        if colour == COLOURS[0]:
            band = [each.low for each in forecasts], [each.high for each in forecasts]
            totals.fill_between(future, *band, color=colour, alpha=0.15, linewidth=0, label=f"90%, {name}")
        ahead = np.linspace(failures.end, horizon, 60)
        rates.plot(past[1:], fit.slope(past[1:]), color=colour)
        rates.plot(ahead, fit.slope(ahead), color=colour, linestyle="--")
    if growth.target:
        rates.axhline(growth.target, color=INK, linestyle=":", linewidth=1, label="target")
    lowest = min(observed.min() / 30, (growth.target or np.inf) / 2)
    rates.set(yscale="log", ylim=(lowest, observed.max() * 3), title="Failure intensity")
    totals.set(ylim=(0, min(totals.get_ylim()[1], 4 * failures.total)), title="Failures so far")
    for axes in (totals, rates):
        axes.axvline(failures.end, color=GREY, linewidth=0.8)
        axes.set(xlabel=_time_label(growth), xlim=(0, horizon))
        axes.legend()
    return figure


def _draw_observed_total(axes: Any, failures: Failures) -> None:
    shown = _thinned(failures.ends.size)
    seen = np.append(0, failures.ends[shown]), np.append(0, failures.cumulative[shown])
    axes.plot(*seen, color=INK, linewidth=1, label="observed", drawstyle="steps-post", zorder=3)


def _draw_observed_rate(axes: Any, failures: Failures) -> FloatArray:
    edges, rates = observed_rates(failures)
    axes.stairs(rates, edges, baseline=None, color=INK, linewidth=1, label="observed", zorder=3)
    return rates


def observed_rates(failures: Failures) -> tuple[FloatArray, FloatArray]:
    """The edges of stretches that hold about equal numbers of failures, and the rate in each."""
    shares = np.linspace(0, failures.total, min(_STRETCHES, failures.total) + 1)[1:-1]
    cuts = np.searchsorted(failures.cumulative, shares)
    cuts = np.unique(cuts[failures.cumulative[cuts] < failures.total])
    edges = np.unique([0, *failures.ends[cuts], failures.end])
    totals = failures.cumulative[np.searchsorted(failures.ends, edges[1:], side="right") - 1]
    return edges, np.diff(totals, prepend=0) / np.diff(edges)


@styled
def draw_held_out(growth: Growth) -> Figure:
    names = growth.rankings.forecast[::-1]
    cuts = [each.known for each in growth.models[names[0]].held_out]
    actual = growth.data.failures
    figure, panels = new_figure(columns=len(cuts), height=1.2 + 0.22 * len(names), sharey=True, sharex=True)
    most = max(each.failures.high for name in names for each in growth.models[name].held_out)
    edge = min(most * 1.03, 2.5 * actual)
    for at, (axes, known) in enumerate(zip(panels, cuts, strict=True)):
        axes.axvline(actual, color=INK, linewidth=1)
        for row, name in enumerate(names):
            forecast = growth.models[name].held_out[at].failures
            colour = COLOURS[0] if forecast.holds(actual) else COLOURS[1]
            axes.plot([min(forecast.low, edge), min(forecast.high, edge)], [row, row], color=colour)
            marker = "o" if forecast.value <= edge else ">"
            axes.plot(min(forecast.value, edge), row, marker, color=colour, clip_on=False)
        axes.set_yticks(range(len(names)), names)
        axes.set(title=f"From the first {known / growth.data.end:.0%}", xlabel="failures by the end")
    panels[0].set_xlim(right=max(edge, 1.03 * actual))
    return figure


@styled
def draw_discrete_steps(growth: Growth, fit: DiscreteFit) -> Figure:
    """The first terms come one to a panel, and the rest in growing batches."""
    failures = fit.failures
    times = np.union1d(np.linspace(0, failures.end, 120), failures.ends[_thinned(failures.ends.size)][::4])
    sums = np.cumsum([np.zeros_like(times), *fit.terms(times)], axis=0)
    terms = len(sums) - 1
    steps = list(range(1, min(terms, _PANELS) + 1))
    if terms > _PANELS:
        steps[3:] = np.linspace(3, terms, _PANELS - 2)[1:].round().astype(int).tolist()
    figure, panels = new_panels(len(steps), height=2.5)
    for axes, before, shown in zip(panels, [0, *steps], steps, strict=False):
        axes.fill_between(times, sums[before], color=GREY, alpha=0.3, linewidth=0)
        bands = np.unique(np.linspace(before, shown, _MOST_BANDS + 1).round().astype(int))
        for colour, (low, high) in zip(cycle(COLOURS[::5]), pairwise(bands)):
            axes.fill_between(times, sums[low], sums[high], color=colour, alpha=0.6, linewidth=0)
        axes.plot(times, sums[shown], color=COLOURS[0], linewidth=1, label="sum of the terms")
        at = _thinned(failures.ends.size)
        axes.plot(
            failures.ends[at], failures.cumulative[at], "o", color=INK, markersize=1.8, label="observed"
        )
        new = f"Term {shown}" if shown == before + 1 else f"Terms {before + 1} to {shown}"
        axes.set(title=f"{new} of {terms}", xlabel=_time_label(growth), ylabel="failures")
        axes.set(xlim=(0, failures.end), ylim=(0, 1.05 * failures.total))
    panels[0].legend(loc="upper left")
    return figure


@styled
def draw_debugging(growth: Growth, failures: Failures, debugging: Debugging) -> Figure:
    figure, (learning, reliability) = new_figure(columns=2)
    learning.plot(failures.ends, debugging.theta)
    learning.set(title="Learning curve", ylabel="θ: chance that a fix brings a fault", ylim=(0, 1.02))
    reliability.plot(failures.ends, debugging.observed, "o", color=INK, markersize=2.5, label="observed (R1)")
    reliability.plot(failures.ends, debugging.expected, label="expected (R2)")
    reliability.set(title="Reliability", ylabel="faults removed for good / m")
    reliability.legend()
    for axes in (learning, reliability):
        axes.set(xlabel=_time_label(growth), xlim=(0, failures.end))
    return figure
