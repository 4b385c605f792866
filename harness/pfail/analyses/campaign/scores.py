"""Hold each model's forecasts, and its 90% intervals, to what campaigns know to be true."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pfail.analyses.campaign.history import History
from pfail.analyses.growth.fitting.fit import Estimate
from pfail.analyses.growth.models.catalogue import MODELS, Settings, fit_model, obstacle
from pfail.analyses.growth.recommended.outlook import Outlook, why_no_outlook

BY_AIC = "best by AIC"
"""Stands for a model: in each campaign, whichever has the lowest AIC."""
_PERIODS = 25


@dataclass(frozen=True)
class Forecast:
    """What a model makes of a log: failures in as many tests again, faults left, and the failure rate now."""

    status: str
    to_come: Estimate
    remaining: Estimate
    rate: Estimate


@dataclass(frozen=True)
class Accuracy:
    """One model on one question, over the campaigns in which it was fitted.

    `error` is the median distance from the truth, and `bias` the median of forecast minus truth. The rest are
    shares of the 90% intervals: those that `held` the truth, lay `below` it, or were `unbounded` above. They
    are None for a model that gives no interval.
    """

    error: float
    bias: float
    held: float | None
    below: float | None
    unbounded: float | None


@dataclass(frozen=True)
class Score:
    """`rank` is the mean rank by error in the failures to come. `no_estimate` counts fits with that status.

    `remaining` is held to the live faults, and `remaining_all` to all that are switched on; a model of
    endless faults has neither. `rate_compatible` is the share of intervals that meet the true rate's own 95%
    interval.
    """

    model: str
    fits: int
    no_estimate: int
    rank: float
    to_come: Accuracy
    remaining: Accuracy | None
    remaining_all: Accuracy | None
    rate: Accuracy
    rate_compatible: float | None


@dataclass(frozen=True)
class RecommendedScore:
    """The forecast that `pfail growth` leads with, over the campaigns whose logs support one."""

    fits: int
    to_come: Accuracy
    rate: Accuracy


def period_of(tests: int) -> int:
    """The tests in one period, for the models that need counts."""
    return math.ceil(tests / _PERIODS)


def forecast(history: History, imperfect: float) -> dict[str, Forecast]:
    """Fit every model to a campaign's log. A log that some model cannot take is given to none."""
    timed = history.failures()
    counted = timed.grouped(period_of(history.tests))
    settings = Settings(beta=imperfect or None)
    logs = {
        name: counted if model.needs_counts else timed
        for name, model in MODELS.items()
        if imperfect or not model.needs_beta
    }
    if any(obstacle(name, log, settings) for name, log in logs.items()):
        return {}
    fits = {name: fit_model(name, log, settings) for name, log in logs.items()}
    forecasts = {}
    for name, fit in fits.items():
        total = fit.failures_by(2 * timed.end)
        to_come = Estimate(*(round(each - timed.total, 9) for each in (total.value, total.low, total.high)))
        forecasts[name] = Forecast(fit.diagnosis.status, to_come, fit.remaining(), fit.intensity())
    aics = {
        name: round(fit.aic, 5) for name, fit in fits.items() if fit.aic is not None and logs[name] is timed
    }
    return {**forecasts, BY_AIC: forecasts[min(aics, key=aics.__getitem__)]}


def score(histories: Sequence[History], forecasts: Sequence[Mapping[str, Forecast]]) -> tuple[Score, ...]:
    """The models, best first. A fit with no finite estimate is scored on what its limit answers."""
    fitted = [(history, made) for history, made in zip(histories, forecasts, strict=True) if made]
    if not fitted:
        return ()
    models = list(fitted[0][1])
    ends = [history.truths[-1] for history, _ in fitted]
    to_come = [history.to_come for history, _ in fitted]
    values = np.array([[made[model].to_come.value for model in models] for _, made in fitted])
    errors = np.abs(values - np.array(to_come)[:, None]).round(1)  # So that near ties are ties.
    rivals = errors[:, None, :]
    ranks = ((rivals < errors[:, :, None]).sum(axis=2) + (rivals <= errors[:, :, None]).sum(axis=2) + 1) / 2
    scores = []
    for model, rank in zip(models, ranks.mean(axis=0).tolist(), strict=True):
        own = [made[model] for _, made in fitted]
        remaining, rates = [each.remaining for each in own], [each.rate for each in own]
        finite = model == BY_AIC or any(math.isfinite(each.low) for each in remaining)
        rate = _accuracy(rates, [end.rate for end in ends])
        meets = [
            r.low <= end.rate_high and end.rate_low <= r.high for r, end in zip(rates, ends, strict=True)
        ]
        scores.append(
            Score(
                model=model,
                fits=len(own),
                no_estimate=sum(each.status == "no-estimate" for each in own),
                rank=rank,
                to_come=_accuracy([each.to_come for each in own], to_come),
                remaining=_accuracy(remaining, [end.live_left for end in ends]) if finite else None,
                remaining_all=_accuracy(remaining, [end.faults_left for end in ends]) if finite else None,
                rate=rate,
                rate_compatible=None if rate.held is None else float(np.mean(meets)),
            )
        )
    return tuple(sorted(scores, key=lambda each: each.rank))


def score_recommended(histories: Sequence[History]) -> RecommendedScore | None:
    supported = [history for history in histories if not why_no_outlook(history.failures())]
    if not supported:
        return None
    totals, rates = [], []
    for history in supported:
        outlook = Outlook(history.failures())
        totals.append(outlook.failures_by(2 * history.tests))
        rates.append(outlook.rate())
    return RecommendedScore(
        len(supported),
        _accuracy(totals, [len(history.fixes) for history in supported]),
        _accuracy(rates, [history.truths[-1].rate for history in supported]),
    )


def _accuracy(estimates: Sequence[Estimate], truths: Sequence[float]) -> Accuracy:
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    truth = np.array(truths)
    error, bias = float(np.median(np.abs(value - truth))), float(np.median(value - truth))
    if np.isnan(low).all():
        return Accuracy(error, bias, None, None, None)
    shares = (low <= truth) & (truth <= high), high < truth, np.isinf(high)
    return Accuracy(error, bias, *(float(each.mean()) for each in shares))
