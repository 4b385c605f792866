"""Figures in one style, as inline SVG or as files. The same data give the same bytes.

Matplotlib is used without pyplot, so no window opens and its global settings are left as they were. Text is
never read as mathtext: a profile named `$a_b$` stays as it is.
"""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib.style
import numpy as np
from cycler import cycler
from markupsafe import Markup, escape
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, LogLocator, NullFormatter

from pfail.render.characters import visible
from pfail.render.files import figure_format, write_atomically

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31")
INK = "#1c2530"
GREY = "#8793a1"

_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "axes.titleweight": "bold",
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.wspace": 0.05,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "grid.color": "#e6eaee",
    "grid.linewidth": 0.6,
    "legend.edgecolor": "none",
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
    "lines.linewidth": 1.6,
    "lines.markersize": 4,
    "savefig.dpi": 160,
    "svg.fonttype": "none",
    "svg.hashsalt": "pfail",
    "text.color": INK,
    "text.parse_math": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TAG = re.compile(r"<[^>]+>")
_REFERENCE = re.compile(r'(href="#|url\(#)([^")]+)')

P = ParamSpec("P")
T = TypeVar("T")


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Decorate each function that makes a figure: Matplotlib reads the style as it creates each part."""

    @wraps(draw)
    def draw_in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        with _style():
            return draw(*args, **kwargs)

    return draw_in_style


def new_figure(
    columns: int = 1, rows: int = 1, *, height: float = 3.3, **options: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row. `height` is in inches a row; `options` go to `subplots`."""
    figure = Figure(figsize=(6.4 if columns == 1 else 9.6, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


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


def inline_svg(figure: Figure, name: str, description: str) -> Markup:
    """SVG to put in a page. `name` is ours and unique in the page; `description` is for screen readers."""
    svg = _render(figure, "svg").decode()
    svg = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    used = {target for tag in _TAG.findall(svg) for _, target in _REFERENCE.findall(tag)}

    def rename(tag: re.Match[str]) -> str:
        text = re.sub(
            r' id="([^"]+)"', lambda old: f' id="{name}-{old[1]}"' if old[1] in used else "", tag[0]
        )
        return " ".join(_REFERENCE.sub(rf"\g<1>{name}-\g<2>", text).split())

    svg = re.sub(r">\s*\n\s*<", "><", _TAG.sub(rename, svg))
    return Markup(f'<svg id="{name}" role="img" aria-label="{escape(description)}"{svg.removeprefix("<svg")}')


def save_figure(figure: Figure, path: Path) -> None:
    write_atomically(path, _render(figure, figure_format(path)))


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        # A browser draws the text of an SVG with its own fonts, which have the glyphs that ours lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with _style():
        for axes in figure.axes:
            _label_decades(axes.xaxis)
            _label_decades(axes.yaxis)
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type") if kind == "svg" else ("Software",))
        if kind == "png":
            figure.savefig(buffer, format=kind, metadata=metadata)
            return buffer.getvalue()
        text = io.StringIO()
        figure.savefig(text, format=kind, metadata=metadata)
    return visible(text.getvalue()).encode()


def _label_decades(axis: Axis) -> None:
    """Matplotlib labels a logarithmic axis in mathtext, which is switched off."""
    if not isinstance(axis.get_major_formatter(), LogFormatter):
        return
    axis.set_major_formatter(FuncFormatter(_power_of_ten))
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_ticks([], minor=True)  # Each tick costs a millisecond, and decades need none between them.


def _power_of_ten(value: float, _position: int) -> str:
    if value == 0 or 1e-3 <= abs(value) <= 1e3:
        return f"{value:g}"
    exponent = math.floor(math.log10(abs(value)) + 1e-9)
    factor = f"{value / 10.0**exponent:.3g}×".removeprefix("1×")
    return f"{factor}10{str(exponent).translate(_SUPERSCRIPT)}"
