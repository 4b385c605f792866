"""A survey in three panels, with a line for each program and profile."""

from typing import Any

from matplotlib.figure import Figure

from pfail.analyses.survey.records import Survey
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled

_BLUE, _RED = COLOURS[:2]
_HOLLOW = {"markerfacecolor": "white"}


@styled
def draw_survey(survey: Survey) -> Figure:
    rows = survey.rows
    figure, panels = new_figure(columns=3, height=1.9 + 0.28 * len(rows), sharey=True)
    spread, variance, bound = panels
    for line, row in enumerate(rows):
        for span, shift, colour, label in (
            (row.exact_range, 0.24, COLOURS[2], "predicted, exact"),
            (row.published_range, -0.24, COLOURS[4], "predicted, published"),
        ):
            if span:
                spread.plot(
                    [span.low, span.high],
                    [line + shift] * 2,
                    color=colour,
                    linewidth=2.5,
                    alpha=0.6,
                    label=label,
                )
        if fit := row.lognormal:
            spread.plot([fit.sigma_low, fit.sigma_high], [line] * 2, color=INK, linewidth=1)
            spread.plot(fit.sigma, line, "o", color=INK, label="measured, 95%")
            variance.plot(fit.sigma**2, line, "o", color=INK, label="ln execution rate")
        if row.pfail:
            variance.plot(row.pfail.var_ln, line, "s", color=_BLUE, label="ln Pfail")
        if check := row.bounds.get("holder"):
            bound.plot(
                check.ratio_failed_only, line, "o", color=_RED, label="N: faults that failed", **_HOLLOW
            )
            bound.plot(check.ratio, line, "o", color=_RED, label="N: all faults")
    spread.axvline(2.45, color=GREY, linestyle=":", label="PREPRO")
    variance.axvline(0.69, color=GREY, linestyle=":", label="PREPRO, ln Pfail")
    bound.axvline(1, color=GREY, linestyle="--", label="the bound")
    spread.set_title("σ of execution rates")
    for axes, title in ((variance, "Variance"), (bound, "Peak of measured / Hölder")):
        axes.set(title=title, xlim=(0, 1.05 * axes.get_xlim()[1]))
    spread.set_yticks(range(len(rows)), [f"{row.program}/{row.profile}" for row in rows])
    spread.set_ylim(len(rows) - 0.4, -0.6)
    for axes in panels:
        _legend_below(axes)
    return figure


def _legend_below(axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(once.values(), once.keys(), loc="upper left", bbox_to_anchor=(0, 0), borderaxespad=2.5)
