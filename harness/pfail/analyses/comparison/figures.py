"""Profiles against each other: execution rates, and failure rates measured and predicted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pfail.analyses.comparison.records import Comparison, Move, ProfileShift
from pfail.render.figures import COLOURS, GREY, new_panels, styled
from pfail.render.marks import draw_diagonal, draw_points


@styled
def draw_comparisons(comparisons: Sequence[Comparison]) -> Figure:
    """Four panels for each comparison, or one if none has a fault that failed."""
    with_faults = any(comparison.faults for comparison in comparisons)
    each = 4 if with_faults else 1
    figure, panels = new_panels(each * len(comparisons), height=3.3)
    for position, comparison in enumerate(comparisons):
        blocks, *others = panels[each * position : each * (position + 1)]
        _draw_moves(blocks, comparison, comparison.blocks, "Execution rate of each block")
        if with_faults:
            _draw_moves(others[0], comparison, comparison.faults, "Failure rate of each fault")
            for axes, change in zip(others[1:], comparison.changes, strict=True):
                _draw_change(axes, change)
    return figure


def _draw_moves(axes: Any, comparison: Comparison, moves: Sequence[Move], title: str) -> None:
    axes.set(title=title, xlabel=f"Under {comparison.first}", ylabel=f"Under {comparison.second}")
    rows = [(move.first.value, move.second.value, move.ratio.low, move.ratio.high) for move in moves]
    first, second, low, high = np.array([row for row in rows if min(row[:2]) > 0]).reshape(-1, 4).T
    if _prepare(axes, first, second):
        moved = (low > 1) | (high < 1)
        draw_points(axes, first[~moved], second[~moved], color=GREY, label="Within chance")
        draw_points(axes, first[moved], second[moved], color=COLOURS[0], label="Moved")
        axes.legend(loc="upper left")


def _draw_change(axes: Any, change: ProfileShift) -> None:
    axes.set(
        title=f"From {change.tested} to {change.used}", xlabel="Measured failure rate", ylabel="Forecast"
    )
    rows = [(each.measured, each.predicted, each.unchanged) for each in change.predictions]
    measured, predicted, unchanged = np.array([row for row in rows if min(row) > 0]).reshape(-1, 3).T
    if _prepare(axes, measured, predicted, unchanged):
        draw_points(axes, measured, unchanged, color=GREY, marker="s", label="Assuming no change")
        draw_points(axes, measured, predicted, color=COLOURS[1], label="Pfail in test × X in use")
        axes.legend(loc="upper left")


def _prepare(axes: Any, *values: Any) -> bool:
    if not len(values[0]):
        axes.set(xticks=[], yticks=[])
        axes.text(
            0.5, 0.5, "Nothing has a rate under both", ha="center", color=GREY, transform=axes.transAxes
        )
        return False
    axes.set(xscale="log", yscale="log")
    draw_diagonal(axes, *values)
    return True
