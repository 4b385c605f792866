"""Marks for figures of many points. What a reader could not tell apart is drawn once."""

from typing import Any

import numpy as np

from pfail.arrays import FloatArray
from pfail.render.figures import GREY

_CELLS = 110
_STEPS = 300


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
