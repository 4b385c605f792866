"""Forecast from a failure log; fit growth models to it, rank them, and give each one's answers."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Literal

from pfail.analyses.growth.claim import make_claim
from pfail.analyses.growth.fitting.fit import Fit
from pfail.analyses.growth.holdout import HeldOut, beginnings, forecast_error, forecast_held_out
from pfail.analyses.growth.models.catalogue import MODELS, Settings, fit_model, obstacle
from pfail.analyses.growth.models.hypergeometric import describe_debugging
from pfail.analyses.growth.page import check_page_path, write_growth_page
from pfail.analyses.growth.recommended.outlook import Outlook, why_no_outlook
from pfail.analyses.growth.records import (
    Forecast,
    ForecastRow,
    Growth,
    GrowthModel,
    LogSummary,
    Rankings,
    Recommended,
)
from pfail.analyses.growth.text import forecast_cautions
from pfail.analyses.growth.trend import laplace_test
from pfail.arguments import positive, times_of, within
from pfail.errors import InputError
from pfail.tables.failure_log import FailureLog, read_failure_log
from pfail.tables.failures import Failures
from pfail.text import nearest

_MOST_PERIODS = 10_000


def fit_growth(
    file: str | os.PathLike[str],
    *,
    models: str | Iterable[str] = (),
    mission: float | None = None,
    target: float | None = None,
    times: float | Iterable[float] = (),
    beta: float | None = None,
    b_min: float | None = None,
    period: float | None = None,
    hold_out: bool = True,
    report: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str | int] | None = None,
    start: float | str | None = None,
    end: float | str | None = None,
    dates: Literal["dmy", "mdy", "ymd"] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Growth:
    """Forecast from a failure log, test it for growth, and fit the named `models`, or all that suit it.

    The result's `forecast` is the one to rely on: the failures by each of `times`, and the failure rate now.
    Its `claim` is a 95% limit on that rate, which every log supports, even one too short for any model.
    Each model answers with 90% intervals: faults remaining, intensity, MTTF, reliability over `mission`,
    failures by each of `times`, and the testing needed to bring the intensity down to `target`. `period`
    first counts the failures in periods of that length. `report` is the path of an HTML page to write.
    The options from `columns` on say how to read the file, as in `columns={"gap": "Hours"}`.
    """
    names = [_model_name(name) for name in ([models] if isinstance(models, str) else models)]
    settings = Settings(
        beta=None if beta is None else within("beta", beta, 0, 0.999),
        b_min=None if b_min is None else positive("b_min", b_min),
    )
    mission = None if mission is None else positive("mission", mission)
    target = None if target is None else positive("target", target)
    period = None if period is None else positive("period", period)
    later = times_of(times)
    if report is not None:
        check_page_path(Path(report))
    log = read_failure_log(
        file,
        columns=columns,
        start=start,
        end=end,
        dates=dates,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    failures = log.failures if period is None else _grouped(log, period)
    for time in later:
        if not failures.end * (1 - 1e-9) <= time <= 1e6 * failures.end:
            raise InputError(
                f"time={time:g} is not a time to forecast. Count from the start of testing, and give one "
                f"from the log's end, {failures.end:.10g}, to a million times that."
            )
    later = [max(time, failures.end) for time in later] or [float(f"{1.5 * failures.end:.3g}")]
    mission = mission or float(f"{failures.end / max(failures.total, 1):.1g}")
    names, skipped = _choose(log.place, names, failures, settings)

    known = beginnings(failures) if hold_out and names else []
    fits, results = {}, {}
    for name in names:
        fits[name] = fit_model(name, failures, settings)
        held_out = forecast_held_out(name, failures, known, settings)
        results[name] = _answers(fits[name], held_out, mission, target, later)
        if progress:
            progress(len(results), len(names))
    outlook = None if (reason := why_no_outlook(log.failures)) else Outlook(log.failures)
    growth = Growth(
        _summary(log, failures, period),
        laplace_test(failures),
        mission,
        target,
        results,
        _rank(results),
        skipped,
        _recommended(outlook, later) if outlook else Recommended((), None, reason, ()),
        make_claim(log.failures, log.unit, [target] if target else []),
    )
    if report is not None:
        write_growth_page(growth, failures, outlook, fits, Path(report))
    return growth


def _model_name(name: str) -> str:
    if name.lower() in MODELS:
        return name.lower()
    hint = f"Did you mean {close}? " if (close := nearest(name, MODELS)) else ""
    raise InputError(f"model={name!r} is unknown. {hint}The models are {', '.join(MODELS)}.")


def _grouped(log: FailureLog, period: float) -> Failures:
    end = log.failures.end
    if not end / _MOST_PERIODS <= period < end:
        raise InputError(
            f"period={period:g} must make from 2 to {_MOST_PERIODS:,} periods of the log's length, {end:g}."
        )
    return log.failures.grouped(period)


def _choose(
    place: str, asked: list[str], failures: Failures, settings: Settings
) -> tuple[list[str], dict[str, str]]:
    """A model that was asked for by name is never skipped."""
    names = list(dict.fromkeys(asked or MODELS))
    skipped = {name: reason for name in names if (reason := obstacle(name, failures, settings))}
    if skipped and asked:
        name, reason = next(iter(skipped.items()))
        raise InputError(f"{place}: {name} {reason}.")
    return [name for name in names if name not in skipped], skipped


def _summary(log: FailureLog, failures: Failures, period: float | None) -> LogSummary:
    return LogSummary(
        place=log.place,
        kind="counts" if failures.is_counts else "mixed" if failures.counts.any() else "times",
        failures=failures.total,
        periods=failures.ends.size if failures.is_counts else None,
        end=failures.end,
        unit=log.unit,
        read_as=(*log.notes, f"then counted in periods of {period:g}") if period else log.notes,
    )


def _recommended(outlook: Outlook, times: list[float]) -> Recommended:
    rows = tuple(ForecastRow(time, *astuple(outlook.failures_by(time))) for time in times)
    return Recommended(rows, outlook.rate(), None, tuple(forecast_cautions(outlook, max(times))))


def _answers(
    fit: Fit, held_out: tuple[HeldOut, ...], mission: float, target: float | None, times: list[float]
) -> GrowthModel:
    found, debugging = fit.diagnosis, None
    known = {name: value for name, value in found.parameters.items() if value is not None}
    if fit.model == "hgdm-imperfect" and len(known) == len(found.parameters):
        debugging = describe_debugging(fit.failures, fit.mean(fit.failures.ends), **known)
    return GrowthModel(
        status=found.status,
        parameters=found.parameters,
        loglik=fit.loglik,
        aic=fit.aic,
        sse=fit.sse,
        method=fit.method,
        reason=found.reason,
        limit=found.limit,
        limit_parameters=found.limit_parameters,
        remaining=fit.remaining(),
        intensity=fit.intensity(),
        mttf=fit.mttf(),
        reliability=fit.reliability(mission),
        testing_needed=None if target is None else fit.testing_needed(target),
        forecasts=tuple(Forecast(time, fit.failures_by(time)) for time in times),
        held_out=held_out,
        forecast_error=forecast_error(held_out),
        dispersion=fit.dispersion(),
        debugging=debugging,
        cautions=tuple(fit.cautions()),
    )


def _rank(models: Mapping[str, GrowthModel]) -> Rankings:
    def by(score: Callable[[GrowthModel], float | None]) -> tuple[str, ...]:
        # Rounding keeps a model behind the simpler one that it has become, whatever the last digits say.
        scores = {
            name: round(value, 5) for name, model in models.items() if (value := score(model)) is not None
        }
        return tuple(sorted(scores, key=lambda name: (scores[name], len(models[name].parameters))))

    return Rankings(
        aic=by(lambda model: model.aic),
        sse=by(lambda model: model.sse if model.method == "least squares" else None),
        forecast=by(lambda model: model.forecast_error),
    )
