"""The growth report: one HTML file."""

from collections.abc import Mapping
from pathlib import Path

from pfail.analyses.growth import text
from pfail.analyses.growth.fitting.fit import Fit
from pfail.analyses.growth.records import Growth
from pfail.errors import InputError

_CURVES_SHOWN = 4
_BADGES = {"growth": ("good", "Growth"), "no trend": ("mixed", "No trend"), "decay": ("bad", "Decay")}


def check_page_path(path: Path) -> None:
    """Refuse, before any long work, a path that cannot be written or that holds someone else's file."""
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Make it, or choose another.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(1000)
        if not start or b'<meta name="generator" content="pfail ' in start:
            return
    if path.exists():
        raise InputError(f"{path}: this exists and is not a pfail report. Give --report a new file's name.")


def growth_page(growth: Growth, fits: Mapping[str, Fit]) -> str:
    from pfail.analyses.growth import figures as draw
    from pfail.render.figures import inline_svg
    from pfail.render.page import render_page

    failures = next(iter(fits.values())).failures
    order = text.in_order(growth)
    leading = list(dict.fromkeys([order[0], *growth.rankings.forecast[:1], *order]))
    # A model at a limit would draw the same line as the model that it has become.
    distinct = [name for name in leading if name == order[0] or growth.models[name].limit not in fits]
    shown = {name: fits[name] for name in distinct[:_CURVES_SHOWN]}
    figures = {
        "trend": (draw.draw_trend(growth, failures), "The Laplace factor against time"),
        "curves": (draw.draw_curves(growth, failures, shown), "Failures and failure intensity against time"),
    }
    if growth.rankings.forecast:
        figures["held-out"] = draw.draw_held_out(growth), "Each model's forecasts of held-out data"
    for model in growth.models.values():
        if model.debugging:
            figures["debugging"] = (
                draw.draw_debugging(growth, failures, model.debugging),
                "Imperfect debugging",
            )
    return render_page(
        "growth/templates/growth.html",
        growth=growth,
        name=Path(growth.data.place).name,
        text=text,
        badge=_BADGES[growth.trend.verdict],
        figures={
            name: inline_svg(figure, f"figure-{name}", about) for name, (figure, about) in figures.items()
        },
    )
