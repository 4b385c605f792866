"""The figures that test the model. Each shows the profiles that have its statistic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.measures.rates import Measures, measure
from pfail.analyses.measures.statistics import ProfileSummary, predictable
from pfail.analyses.run.summary import Summary
from pfail.render.figures import COLOURS, GREY, INK, new_panels, styled
from pfail.render.marks import draw_diagonal, draw_points, draw_shares
from pfail.render.passages import Picture
from pfail.stats.lognormal import normal_quantiles
from pfail.stats.prediction import predicted_distribution
from pfail.store.records import Run

_CAPTIONS = {
    "lognormal": "ln X of the executed blocks against the fitted normal. In the Q-Q plot, lognormal rates "
    "follow the line; a flat run of points is blocks that share one rate.",
    "sigma": "Rates below 1/n are unseen. While these curves still rise, σ is an underestimate.",
    "typicality": "If faults sit in typical blocks, the two curves agree. A curve to the right is busier "
    "code.",
    "pfail": "Pfail of the faults that failed. A fault in the grey corner would fail on less than one input "
    "of the run, and one on the dashed line fails on every input.",
    "prediction": "Predicted against observed failure rates, for faults that fail on some inputs but not on "
    "all.",
}
_WEIGHTED_PFAIL = "Pfail of the faults that failed. A fault on the dashed line fails on every input."


@dataclass(frozen=True)
class _Series:
    name: str
    colour: str
    measures: Measures
    summary: ProfileSummary


@styled
def draw_run(run: Run, summary: Summary) -> dict[str, Picture]:
    series = [
        _Series(name, COLOURS[position % len(COLOURS)], measure(run, name), profile)
        for position, (name, profile) in enumerate(summary.profiles.items())
    ]
    plans = {
        "lognormal": (_lognormal, [each for each in series if each.summary.lognormal]),
        "sigma": (_sigma, [each for each in series if len(each.summary.sigma_by_inputs) > 1]),
        "typicality": (_typicality, [each for each in series if each.summary.typicality]),
        "pfail": (_pfail, [each for each in series if each.summary.pfail]),
        "prediction": (_prediction, [each for each in series if each.summary.prediction]),
    }
    captions = _CAPTIONS | ({"pfail": _WEIGHTED_PFAIL} if run.weighted else {})
    return {
        name: Picture(name, draw(shown), captions[name]) for name, (draw, shown) in plans.items() if shown
    }


def _lognormal(series: Sequence[_Series]) -> Figure:
    figure, panels = new_panels(2 * len(series))
    for each, bars, quantiles in zip(series, panels[::2], panels[1::2], strict=True):
        fit = each.summary.lognormal
        assert fit
        logs = np.sort(np.log(each.measures.block_rates[each.measures.modelled]))
        counts, edges = np.histogram(logs, bins=min(40, round(2 * fit.blocks ** (1 / 3)) + 2))
        bars.stairs(counts, edges, fill=True, color=each.colour, alpha=0.55, label=f"{fit.blocks:,} blocks")
        grid = np.linspace(min(logs[0], fit.mu - 3 * fit.sigma), max(logs[-1], fit.mu + 3 * fit.sigma), 120)
        density = np.vectorize(NormalDist(fit.mu, fit.sigma).pdf)(grid)
        label = f"μ = {fit.mu:z.2f}, σ = {fit.sigma:.2f}"
        bars.plot(grid, density * fit.blocks * (edges[1] - edges[0]), color=INK, label=label)
        if (seen := -np.log(each.measures.inputs)) > grid[0] and not each.summary.weighted:
            bars.axvspan(grid[0], seen, color=GREY, alpha=0.15, linewidth=0, label="Too rare to see")
        bars.set(title=each.name, xlabel="ln X", ylabel="Blocks", xlim=grid[[0, -1]])
        bars.locator_params(axis="y", nbins=5, integer=True)
        bars.legend(loc="upper left")

        expected = fit.mu + fit.sigma * normal_quantiles((np.arange(fit.blocks) + 0.5) / fit.blocks)
        draw_diagonal(quantiles, expected)
        draw_points(quantiles, expected, logs, color=each.colour)
        quantiles.set(title="Q-Q plot", xlabel="Quantile of the fitted normal", ylabel="Measured ln X")
    return figure


def _sigma(series: Sequence[_Series]) -> Figure:
    figure, (sigma, blocks) = new_panels(2, height=2.6)
    for each in series:
        stages = each.summary.sigma_by_inputs
        inputs = [stage.inputs for stage in stages]
        sigma.plot(inputs, [stage.sigma for stage in stages], "o-", color=each.colour)
        blocks.plot(inputs, [stage.blocks for stage in stages], "o-", color=each.colour)
    sigma.set(title="σ as inputs are added", xscale="log", xlabel="Inputs", ylabel="σ of ln X")
    blocks.set(title="Blocks reached", xscale="log", xlabel="Inputs", ylabel="Blocks")
    for axes in (sigma, blocks):
        axes.set_ylim(0, 1.1 * axes.dataLim.ymax)
    sigma.legend(sigma.lines, [each.name for each in series], loc="lower right")
    return figure


def _typicality(series: Sequence[_Series]) -> Figure:
    def draw(axes: Any, each: _Series) -> None:
        measures = each.measures
        blocks, faulty = measures.block_rates[measures.modelled], measures.faulty_rates
        draw_shares(axes, blocks, color=INK, label=f"All {len(blocks):,} executed blocks")
        draw_shares(axes, faulty, color=each.colour, label=f"The blocks of {len(faulty):,} faults")

    return _shares(series, draw, "Execution rate X")


def _prediction(series: Sequence[_Series]) -> Figure:
    def draw(axes: Any, each: _Series) -> None:
        measures, fit = each.measures, each.summary.lognormal
        assert fit
        chosen = predictable(measures)
        axes.plot(
            *predicted_distribution(measures.pfail[chosen], fit, measures.inputs),
            color=INK,
            label="Predicted",
        )
        draw_shares(
            axes, measures.rates.value[chosen], color=each.colour, label=f"{chosen.sum():,} faults observed"
        )

    return _shares(series, draw, "Failure rate λ")


def _shares(series: Sequence[_Series], draw: Callable[[Any, _Series], None], label: str) -> Figure:
    figure, panels = new_panels(len(series))
    for each, axes in zip(series, panels, strict=True):
        draw(axes, each)
        axes.set(title=each.name, xscale="log", xlabel=label, ylabel="Share at or below")
        axes.legend(loc="upper left")
    return figure


def _pfail(series: Sequence[_Series]) -> Figure:
    figure, (shares, points) = new_panels(2, height=3.3)
    shares.set(title="Pfail by profile", xscale="log", xlabel="Pfail", ylabel="Share at or below")
    points.set(title="Pfail against X", xscale="log", yscale="log", xlabel="Execution rate X", ylabel="Pfail")
    for each in series:
        failed = each.measures.modelled_pfail > 0
        draw_shares(shares, each.measures.pfail[failed], color=each.colour)
        draw_points(
            points, each.measures.fault_block_rates[failed], each.measures.pfail[failed], color=each.colour
        )
    shares.legend(shares.lines, [each.name for each in series], loc="upper left")
    points.set(xlim=points.get_xlim(), ylim=points.get_ylim())
    ends = np.array(points.get_xlim())
    lowest = 1 / (ends * max(each.measures.inputs for each in series))
    if not series[0].summary.weighted:
        points.fill_between(ends, min(points.get_ylim()[0], lowest[1]), lowest, color=GREY, alpha=0.15, lw=0)
    points.plot(ends, 1 / ends, color=GREY, linestyle="--", linewidth=1)
    return figure
