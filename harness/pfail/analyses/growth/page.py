"""The growth report: one HTML file."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from pfail.analyses.growth import text
from pfail.analyses.growth.claim import CLAIM_ASSUMPTIONS
from pfail.analyses.growth.fitting.fit import Fit
from pfail.analyses.growth.models.discrete import DiscreteFit
from pfail.analyses.growth.recommended.outlook import Outlook
from pfail.analyses.growth.records import Growth
from pfail.errors import InputError
from pfail.render.passages import Aside, Badge, Page, Picture, Points, Section
from pfail.tables.failures import Failures

_CURVES_SHOWN = 4
_BADGES = {
    "growth": Badge("Growth", "good"),
    "no trend": Badge("No trend", "mixed"),
    "decay": Badge("Decay", "bad"),
}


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


def write_growth_page(
    growth: Growth, failures: Failures, outlook: Outlook | None, fits: Mapping[str, Fit], path: Path
) -> None:
    from pfail.render.page import write_page

    lead = [text.describe_log(growth), *text.describe_forecast(growth)]
    sections = [_forecast(growth, outlook)] if outlook else []
    sections.append(Section("The limit", [Points("", CLAIM_ASSUMPTIONS)], "limit", "Limit"))
    if fits:
        sections += _sections(growth, failures, fits)
    else:
        sections.append(Section("Models", [text.describe_no_model(growth)], "models"))
    sections.append(Section("How the file was read", [Points("", growth.data.read_as)], "file", "The file"))
    write_page(Page("Reliability growth", Path(growth.data.place).name, lead, sections), path)


def _forecast(growth: Growth, outlook: Outlook) -> Section:
    from pfail.analyses.growth.figures import draw_forecast

    picture = Picture(
        "recommended",
        draw_forecast(growth, outlook),
        "The forecast assumes no one growth model. It weighs many ways in which the failure rate may move, "
        "by how well each explains this log, and allows for bursts and swings like those in the log.",
        "The failures so far and to come, and the failure rate now",
    )
    return Section("The recommended forecast", [picture], "forecast", "Forecast")


def _sections(growth: Growth, failures: Failures, fits: Mapping[str, Fit]) -> Iterator[Section]:
    from pfail.analyses.growth import figures as draw

    trend = Picture(
        "trend",
        draw.draw_trend(growth, failures),
        "The test as it would have come out at each time. Below the band reliability grows; where the line "
        "turns upward, growth has stalled.",
        "The Laplace factor against time",
    )
    badge = _BADGES[growth.trend.verdict]
    yield Section("Is there growth?", [text.describe_trend(growth), trend], "trend", "Trend", badge)

    curves = Picture(
        "curves",
        draw.draw_curves(growth, failures, _leading(growth, fits)),
        "The leading models. Testing ends at the vertical line; dashes are forecasts.",
        "Failures and failure intensity against time",
    )
    ranks = Aside(
        "Fits by likelihood are ranked by AIC, and fits by least squares by SSE, the sum of squared errors "
        "in the cumulative count. The two ranks cannot be compared. The rank by forecast covers both."
    )
    leaders = " ".join([text.MODELS_FOLLOW, *text.describe_leaders(growth)])
    yield Section("Models", [leaders, curves, text.ranking_table(growth), ranks], "models")

    doubt = (
        f"At the end of testing, with 90% intervals{text.in_unit(growth)}. An interval holds if its model is "
        "right, so take the spread between well-ranked models as part of the doubt. ∞ means that the data "
        "set no bound."
    )
    yield Section("Answers", [doubt, *text.answer_tables(growth)], "answers")

    if growth.rankings.forecast:
        held_out = Picture(
            "held-out",
            draw.draw_held_out(growth),
            "Each model was fitted to the start of the log and forecast its final count, the vertical line. "
            "Bars are 90% intervals, and those that miss are orange.",
            "Each model's forecasts of held-out data",
        )
        yield Section("Forecasts of held-out data", [held_out], "held-out", "Held out")
    if isinstance(discrete := fits.get("discrete"), DiscreteFit):
        steps = Picture(
            "discrete",
            draw.draw_discrete_steps(growth, discrete),
            "The discrete model of Shima, Takada, Matsumoto and Torii (1997). A term starts at the first "
            "period with failures left to explain, and never rises above the data. Each panel adds the "
            "coloured terms to the grey sum of those before.",
            "The discrete model's curve, as its terms are added",
        )
        yield Section("The discrete model, term by term", [steps], "terms", "Terms")
    for debugging in filter(None, (model.debugging for model in growth.models.values())):
        learning = Picture(
            "debugging",
            draw.draw_debugging(growth, failures, debugging),
            "The hyper-geometric model with imperfect debugging, of Hou, Kuo and Chang (1995).",
            "Imperfect debugging",
        )
        yield Section("Imperfect debugging", [*text.describe_debugging(growth), learning], "debugging")
    notes = Points("", text.notes(growth), "mixed")
    yield Section("Parameters", [text.parameter_table(growth), notes], "parameters")


def _leading(growth: Growth, fits: Mapping[str, Fit]) -> dict[str, Fit]:
    order = text.in_order(growth)
    leading = list(dict.fromkeys([order[0], *growth.rankings.forecast[:1], *order]))
    # A model at a limit would draw the same line as the model that it has become.
    distinct = [name for name in leading if name == order[0] or growth.models[name].limit not in fits]
    return {name: fits[name] for name in distinct[:_CURVES_SHOWN]}
