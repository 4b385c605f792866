"""The bounds, the lognormal expectation and the measured curve, on logarithmic axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.bounds.curves import Basis
from pfail.arrays import FloatArray
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled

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
    times = _times(basis, marks)
    values = {name: np.array([curve(time) for time in times]) for name, curve in curves.items()}
    low, high = values["worst_case"][-1] / 100, values["worst_case"][0] * 2
    for name in ("lognormal", "measured"):
        if name in values and values[name][0] > 0:
            low = min(low, values[name][0] / 100)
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
    rate_axes.legend(loc="lower left")
    return figure


def _times(basis: Basis, marks: Sequence[float]) -> FloatArray:
    decades = [math.log10(mark) for mark in marks if 1e-50 <= mark <= 1e100]
    if basis.rates is not None and basis.limits is not None:
        decades += [0, 1.5 - math.log10(np.concatenate([basis.rates, basis.limits]).min())]
    elif basis.mu is not None and basis.sigma is not None:
        decades += [
            np.clip(spread * basis.sigma - basis.mu, -100, 100) / math.log(10) for spread in (-3.5, 3.5)
        ]
    first = min(0, *decades) if decades else 0
    return np.logspace(math.floor(first), math.ceil(max([first + 3, *decades])), 150)
