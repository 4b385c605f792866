"""Observed intensities against the fitted gamma and lognormal, a panel for each sample."""

import math
from collections.abc import Mapping

from matplotlib.figure import Figure

from pfail.analyses.rates.intensities import Cumulative
from pfail.render.figures import COLOURS, INK, new_figure, styled

_MOST_MARKERS = 300


@styled
def draw_intensities(samples: Mapping[str, Cumulative]) -> Figure:
    columns = 2 if len(samples) == 4 else min(len(samples), 3)
    rows = math.ceil(len(samples) / columns)
    figure, panels = new_figure(columns, rows, height=3.3 if rows == 1 else 2.5, sharey=True)
    for axes, (name, shares) in zip(panels, samples.items(), strict=False):
        every = 1 + len(shares.observed) // _MOST_MARKERS
        points = shares.intensities[::every], shares.observed[::every]
        axes.semilogx(*points, "o", color=INK, markersize=3, label="observed", zorder=3)
        for colour, (family, fitted) in zip(COLOURS[1::-1], shares.fitted.items(), strict=True):
            axes.semilogx(shares.intensities, fitted, color=colour, label=family)
        axes.set(title=name, xlabel="intensity", ylim=(-0.02, 1.02))
    for axes in panels[::columns]:
        axes.set_ylabel("share of faults below")
    for axes in panels[len(samples) :]:
        axes.remove()
    panels[0].legend(loc="lower right")
    return figure
