"""The exposure ratio against time."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from pfail.analyses.exposure.records import ExposureRow
from pfail.render.figures import COLOURS, GREY, INK, new_figure, styled

_LINES: dict[str, dict[str, Any]] = {
    "k_independent": {"label": "independent faults alone", "color": COLOURS[0], "linewidth": 1.1},
    "k_masked": {"label": "masked faults alone", "color": COLOURS[1], "linewidth": 1.1},
    "k_unmasked": {"label": "all faults, without masking", "color": GREY, "linestyle": "--"},
}


@styled
def draw_exposure(curve: Sequence[ExposureRow], observed: Sequence[ExposureRow]) -> Figure:
    figure, (axes,) = new_figure()
    times = [row.time for row in curve]
    for name, line in _LINES.items():
        if curve[0].k_masked is not None and getattr(curve[0], name) is not None:
            axes.plot(times, [getattr(row, name) for row in curve], **line)
    if observed:
        points = [row.time for row in observed], [row.observed for row in observed]
        axes.plot(*points, "o", color=COLOURS[0], label="observed")
    axes.plot(
        times, [row.k for row in curve], color=INK, linewidth=2, label="fitted" if observed else "all faults"
    )
    axes.set(title="Fault exposure ratio", xlabel="time", ylabel="K", xlim=(0, times[-1]), ylim=(0, None))
    axes.legend()
    return figure
