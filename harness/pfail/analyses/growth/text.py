"""What `pfail growth` finds, in words and tables: the same for the terminal and the page."""

import math

from pfail.analyses.growth.claim import describe_claim, one_unit
from pfail.analyses.growth.fitting.fit import Estimate
from pfail.analyses.growth.recommended.outlook import Outlook
from pfail.analyses.growth.records import ForecastRow, Growth, GrowthModel
from pfail.analyses.growth.trend import laplace_test
from pfail.render.numbers import MISSING, fixed, interval, number, p_equals, percent, plural
from pfail.render.passages import Headline, Passage, Points, Table
from pfail.text import listed

_TRENDS = {
    "growth": "Reliability is growing: failures come earlier than a constant rate would put them",
    "no trend": "There is no evidence of growth: a constant failure rate explains this log",
    "decay": "Reliability is getting worse: failures come later than a constant rate would put them",
}

MODELS_FOLLOW = "The published models follow. Each one's intervals hold only if that model is right."


def describe_growth(growth: Growth) -> list[Passage]:
    lead = [describe_log(growth), *describe_forecast(growth), Points("Read as", growth.data.read_as)]
    if not growth.models:
        return [*lead, describe_no_model(growth)]
    return [
        *lead,
        describe_trend(growth),
        MODELS_FOLLOW,
        *describe_leaders(growth),
        ranking_table(growth),
        f"Answers at the end of testing, with 90% intervals{in_unit(growth)}:",
        *answer_tables(growth),
        parameter_table(growth),
        *describe_debugging(growth),
        Points("Notes", notes(growth)),
    ]


def describe_no_model(growth: Growth) -> str:
    return f"No growth model was fitted: each {next(iter(growth.skipped.values()))}."


def describe_forecast(growth: Growth) -> list[Passage]:
    forecast, data = growth.forecast, growth.data
    claim = Headline(describe_claim(growth.claim))
    if forecast.rate is None:
        refusal = f"This log supports no forecast: {forecast.reason}. It does support a limit."
        return [refusal, claim, Points("", growth.claim.warnings, "mixed")]
    rate = forecast.rate
    return [
        *(Headline(_failures_to_come(row, growth)) for row in forecast.rows),
        Headline(
            f"The failure rate is now about {number(rate.value, 2)} per {one_unit(data.unit)} "
            f"(90% interval {interval(rate.low, rate.high, 2)})."
        ),
        claim,
        Points("", [*forecast.cautions, *growth.claim.warnings], "mixed"),
    ]


def _failures_to_come(row: ForecastRow, growth: Growth) -> str:
    more, low, high = (round(each - growth.data.failures) for each in (row.value, row.low, row.high))
    further = _length(row.time - growth.data.end, growth.data.unit)
    return (
        f"If testing goes on as before, expect about {plural(more, 'more failure')} in the next {further} "
        f"(90% interval {low:,} to {high:,}), making {row.value:,.0f} by time {row.time:,.10g}."
    )


def forecast_cautions(outlook: Outlook, latest: float) -> list[str]:
    failures, sentences = outlook.failures, []
    trend = laplace_test(failures).verdict
    if trend == "decay":
        sentences.append(
            "This log shows no growth as a whole: failures have been coming faster. The forecast leans "
            "against a lasting rise, so it may be too low if the rise goes on."
        )
    elif trend == "no trend":
        steady = failures.total / outlook.span * (latest - failures.end)
        sentences.append(
            "This log shows no growth as a whole. The forecast still leans towards a falling rate. "
            f"At the log's mean rate, {steady:,.0f} more failures would come by time {latest:,.10g}."
        )
    if outlook.span < failures.end / 2:
        sentences.append(
            "Most of the log passes before its first failure, so the forecast rests on its last "
            f"{outlook.span:,.6g} only. If testing began later than time 0, give --start."
        )
    if latest - failures.end > 1.05 * outlook.span:
        sentences.append(
            "Forecasts have been checked only as far ahead as the log is long, which here is time "
            f"{failures.end + outlook.span:,.6g}."
        )
    return sentences


def in_unit(growth: Growth) -> str:
    return f"; time is in {growth.data.unit or 'the unit of the log'}"


def describe_log(growth: Growth) -> str:
    data = growth.data
    if not data.failures:
        return f"{data.place}: no failure in {_length(data.end, data.unit)}."
    form = {"times": "at known times", "mixed": "some timed and some counted"}.get(data.kind)
    form = form or f"counted in {plural(data.periods or 0, 'period')}"
    return f"{data.place}: {plural(data.failures, 'failure')}, {form}, over {_length(data.end, data.unit)}."


def _length(time: float, unit: str | None) -> str:
    digits = f"{time:,.0f}" if 1e4 <= time < 1e15 else f"{time:,.5g}"
    return f"{digits} {unit or 'units of time'}"


def describe_trend(growth: Growth) -> str:
    trend = growth.trend
    text = f"{_TRENDS[trend.verdict]} (Laplace test: u = {fixed(trend.laplace)}, {p_equals(trend.p)})."
    return text if trend.verdict == "growth" else f"{text} Do not rely on any one growth model here."


def describe_leaders(growth: Growth) -> list[str]:
    rankings, models = growth.rankings, growth.models
    if len(models) < 2:
        return []
    sentences = []
    if len(rankings.aic) > 1:
        close = [name for name in rankings.aic if _aic_behind(growth, name) <= 2]
        rivals = f", with {listed(close[1:])} within 2" if close[1:] else ""
        sentences.append(f"Best fit by AIC: {close[0]}{rivals}.")
    if rankings.forecast:
        best = rankings.forecast[0]
        sentences.append(
            f"Best forecasts of held-out data: {best}, "
            f"off by {percent(models[best].forecast_error)} on average."
        )
    return [" ".join(sentences)] if sentences else []


def in_order(growth: Growth) -> list[str]:
    return list(dict.fromkeys([*growth.rankings.aic, *growth.rankings.sse, *growth.models]))


def _aic_behind(growth: Growth, name: str) -> float:
    aic, best = growth.models[name].aic, growth.models[growth.rankings.aic[0]].aic
    return math.nan if aic is None or best is None else aic - best


def ranking_table(growth: Growth) -> Table:
    rankings, rows = growth.rankings, []
    for name in in_order(growth):
        model = growth.models[name]
        ranks = [
            f"{by.index(name) + 1} by {what}"
            for what, by in (("AIC", rankings.aic), ("SSE", rankings.sse))
            if name in by
        ]
        held = sum(each.failures.holds(each.actual) for each in model.held_out)
        rows.append(
            [
                name,
                model.status,
                ranks[0] if ranks else MISSING,
                fixed(model.loglik),
                fixed(model.aic),
                fixed(model.sse, 1) if model.sse < 1e5 else f"{model.sse:.3e}",
                str(rankings.forecast.index(name) + 1) if name in rankings.forecast else MISSING,
                percent(model.forecast_error),
                f"{held} of {len(model.held_out)}" if model.held_out else MISSING,
            ]
        )
    return Table(["Model", "Status", "Fit", "log L", "AIC", "SSE", "Forecast", "Error", "Held"], rows, left=2)


def with_interval(estimate: Estimate, *, places: int | None = None) -> str:
    """Counts and chances take decimal `places`; rates and times take three significant digits."""
    if math.isinf(estimate.low):
        return "∞"
    value, low, high = (
        number(each) if places is None or each >= 1e7 else fixed(each, places)
        for each in (estimate.value, estimate.low, estimate.high)
    )
    return value if math.isnan(estimate.low) else f"{value} ({low} to {high})"


def answer_tables(growth: Growth) -> list[Table]:
    """How the program stands now, and what lies ahead."""
    models = {name: growth.models[name] for name in in_order(growth)}
    now = [
        [
            name,
            with_interval(model.remaining, places=1),
            with_interval(model.intensity),
            with_interval(model.mttf),
        ]
        for name, model in models.items()
    ]
    ahead = [
        [
            name,
            with_interval(model.reliability, places=3),
            *(with_interval(each.failures, places=0) for each in model.forecasts),
            *([with_interval(model.testing_needed)] if model.testing_needed else []),
        ]
        for name, model in models.items()
    ]
    titles = [
        f"Reliability over {growth.mission:,.10g}",
        *(f"Failures by {each.time:,.10g}" for each in next(iter(models.values())).forecasts),
        *([f"More testing to reach {growth.target:g}"] if growth.target else []),
    ]
    return [
        Table(["Model", "Faults remaining", "Failure intensity", "MTTF"], now),
        Table(["Model", *titles], ahead),
    ]


def _parameters(values: dict[str, float | None]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items() if value is not None)


def _parameter_cell(model: GrowthModel) -> str:
    parts = [_parameters(model.parameters)]
    if lost := [name for name, value in model.parameters.items() if value is None]:
        parts.append(f"no estimate of {', '.join(lost)}")
    elif model.method != "period by period" and model.remaining.value < model.remaining.high == math.inf:
        parts.append("the number of faults has no upper bound")
    return "; ".join(filter(None, parts))


def parameter_table(growth: Growth) -> Table:
    rows = [[name, _parameter_cell(growth.models[name])] for name in in_order(growth)]
    return Table(["Model", "Parameters"], rows, left=2)


def describe_debugging(growth: Growth) -> list[str]:
    return [
        f"Imperfect debugging ({name}): fixes brought in {fixed(found.introduced, 1)} faults, and the chance "
        f"that a fix brings one fell from {fixed(found.theta[0])} to {fixed(found.theta[-1])}. Reliability, "
        f"as faults removed for good over faults at first, is {fixed(found.observed[-1], 3)} observed and "
        f"{fixed(found.expected[-1], 3)} expected. The learning curve is "
        f"{'' if found.theta_is_s_shaped else 'not '}S-shaped, and expected reliability is "
        f"{'' if found.expected_is_s_shaped else 'not '}S-shaped."
        for name, model in growth.models.items()
        if (found := model.debugging)
    ]


def notes(growth: Growth) -> list[str]:
    """Each note once, after the models that it is about."""
    about: dict[str, list[str]] = {}
    for name in in_order(growth):
        model = growth.models[name]
        limit = _parameters(model.limit_parameters or {})
        reason = [f"{model.reason} ({limit})" if limit else model.reason] if model.reason else []
        for note in (*reason, *model.cautions):
            about.setdefault(note, []).append(name)
    for name, obstacle in growth.skipped.items():
        about.setdefault(f"not fitted; {obstacle}", []).append(name)
    sentences = [f"{', '.join(names)}: {note}." for note, names in about.items()]
    scatter = {name: growth.models[name].dispersion for name in in_order(growth)}
    if wide := [f"{name} {factor:.1f}" for name, factor in scatter.items() if factor > 1]:
        sentences.append(
            "The failures scatter more than these models allow, so their intervals are widened to match. "
            f"The variance is too large by a factor of: {', '.join(wide)}."
        )
    if growth.rankings.aic[:1] == ("connective",) and len(growth.models) > 1:
        sentences.append(
            "AIC flatters connective, whose t0 can settle on any chance burst. Check its forecasts."
        )
    if growth.rankings.forecast:
        sentences.append(
            "Error is how far a fit to the first half, two thirds and five sixths of the log missed its "
            "final count, on average. Held is how often the 90% interval held that count."
        )
    return sentences
