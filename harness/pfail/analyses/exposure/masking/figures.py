"""Which faults mask which, and which fail together."""

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.exposure.masking.records import Masking
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled

_MOST_LABELS = 25
_LABEL_LENGTH = 22


@styled
def draw_masking(result: Masking) -> Figure:
    figure, (matrix, scatter) = new_figure(columns=2, height=4.4)
    place = {fault: position for position, fault in enumerate(result.faults)}
    shares = np.full((len(place), len(place)), np.nan)
    for mask in result.masks:
        shares[place[mask.masker], place[mask.masked]] = 100 * mask.share
    image = matrix.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto", interpolation="none")
    figure.colorbar(image, ax=matrix)
    matrix.set(title="Failures masked, %", xlabel="masked fault", ylabel="masking fault", facecolor="#c9ced6")
    matrix.grid(visible=False)
    names = [name if len(name) <= _LABEL_LENGTH else f"…{name[1 - _LABEL_LENGTH :]}" for name in place]
    names = names if len(names) <= _MOST_LABELS else []
    matrix.set_xticks(range(len(names)), names, rotation=90, fontsize=7)
    matrix.set_yticks(range(len(names)), names, fontsize=7)

    for coincident, colour, label in (
        (False, GREY, "no more than by chance"),
        (True, COLOURS[1], "more than by chance"),
    ):
        points = [(pair.expected, pair.both) for pair in result.pairs if pair.coincident is coincident]
        if points:
            scatter.plot(*zip(*points, strict=True), "o", color=colour, alpha=0.7, label=label)
    top = 1.3 * max(1, *(max(pair.expected, pair.both) for pair in result.pairs))
    scatter.plot([0, top], [0, top], color=INK, linewidth=0.8)
    scatter.set(title="Inputs on which both fail", xlabel="if independent", ylabel="observed")
    scatter.set(xscale="symlog", yscale="symlog", xlim=(-0.15, top), ylim=(-0.15, top))
    for axis in (scatter.xaxis, scatter.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    scatter.legend(loc="upper left", edgecolor=GREY)
    return figure
