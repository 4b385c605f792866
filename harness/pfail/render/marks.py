"""Panels and marks of a run's figures. What a reader could not tell apart is drawn once."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.arrays import FloatArray
from pfail.render.figures import GREY

_CELLS = 110
_STEPS = 300


def new_panels(count: int, height: float = 3.0) -> tuple[Figure, list[Any]]:
    """Panels in rows of two, each `height` inches high.

    Their margins are fixed: Matplotlib's own layout would take longer than all the rest of the report.
    """
    columns, rows = min(count, 2), (count + 1) // 2
    width = 4.8 if columns == 2 else 6.4
    figure = Figure(figsize=(width * columns, height * rows))
    left, bottom, inner_width, inner_height = 0.72, 0.52, width - 0.92, height - 0.86
    for position in range(count):
        x, y = position % 2 * width + left, (rows - 1 - position // 2) * height + bottom
        box = np.array([x, y, inner_width, inner_height]) / np.tile(figure.get_size_inches(), 2)
        figure.add_axes(tuple(box))
    return figure, figure.axes


def draw_points(axes: Any, x: FloatArray, y: FloatArray, **style: Any) -> None:
    """A scatter plot. Set the axes' scales first."""
    if not len(x):
        return
    spots = np.stack(
        [axes.xaxis.get_transform().transform(x), axes.yaxis.get_transform().transform(y)], axis=1
    )
    cells = np.rint((spots - spots.min(axis=0)) / np.maximum(np.ptp(spots, axis=0), 1e-12) * _CELLS)
    _, kept = np.unique(cells, axis=0, return_index=True)
    axes.plot(
        x[kept], y[kept], **{"marker": "o", "linestyle": "", "alpha": 0.6, "markeredgewidth": 0} | style
    )


def draw_shares(axes: Any, values: FloatArray, **style: Any) -> None:
    """The share of `values` at or below each point."""
    ordered = np.sort(values)
    kept = np.unique(np.linspace(0, len(values) - 1, _STEPS).round().astype(int))
    axes.step(np.r_[ordered[0], ordered[kept]], np.r_[0, (kept + 1) / len(values)], where="post", **style)
    axes.set_ylim(0, 1.02)


def draw_diagonal(axes: Any, *values: FloatArray) -> None:
    """The line y = x, across all of `values`."""
    ends = [extreme(np.concatenate(values)) for extreme in (np.min, np.max)]
    axes.plot(ends, ends, color=GREY, linewidth=1, zorder=1)
