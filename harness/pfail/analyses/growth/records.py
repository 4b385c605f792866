"""What `pfail growth` finds, as records."""

from dataclasses import dataclass
from typing import Literal

from pfail.analyses.growth.claim import Claim
from pfail.analyses.growth.fitting.diagnosis import Status
from pfail.analyses.growth.fitting.fit import Estimate
from pfail.analyses.growth.holdout import HeldOut
from pfail.analyses.growth.models.hypergeometric import Debugging
from pfail.analyses.growth.trend import Trend


@dataclass(frozen=True)
class LogSummary:
    """`end` is when testing stopped, in the log's `unit` of time. `read_as` says how the file was read."""

    place: str
    kind: Literal["times", "counts", "mixed"]
    failures: int
    periods: int | None
    end: float
    unit: str | None
    read_as: tuple[str, ...]


@dataclass(frozen=True)
class Forecast:
    """The failures that will have been seen by `time`, those in the log included."""

    time: float
    failures: Estimate


@dataclass(frozen=True)
class ForecastRow:
    """The failures that will have been seen by `time`, those in the log included, with a 90% interval."""

    time: float
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Recommended:
    """The forecast to rely on, and the failure `rate` now. If the log supports none, `reason` says why."""

    rows: tuple[ForecastRow, ...]
    rate: Estimate | None
    reason: str | None
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class GrowthModel:
    """One model's fit and answers. A parameter that has no estimate is None.

    Unless `status` is "converged", `reason` says why, `loglik` is the supremum, and the answers are those of
    the `limit`. `loglik` and `aic` are None for a model that is not fitted by likelihood.
    `dispersion` is the failures' variance over the model's, where that widened the intervals, or else 1.
    """

    status: Status
    parameters: dict[str, float | None]
    loglik: float | None
    aic: float | None
    sse: float
    method: str
    reason: str | None
    limit: str | None
    limit_parameters: dict[str, float | None] | None
    remaining: Estimate
    intensity: Estimate
    mttf: Estimate
    reliability: Estimate
    testing_needed: Estimate | None
    forecasts: tuple[Forecast, ...]
    held_out: tuple[HeldOut, ...]
    forecast_error: float | None
    dispersion: float
    debugging: Debugging | None
    cautions: tuple[str, ...]


@dataclass(frozen=True)
class Rankings:
    """Names of models, best first. Likelihood and least squares are ranked apart; forecasts rank them all."""

    aic: tuple[str, ...]
    sse: tuple[str, ...]
    forecast: tuple[str, ...]


@dataclass(frozen=True)
class Growth:
    """`forecast` and `claim` need no model. `skipped` gives the reason for each that is left out."""

    data: LogSummary
    trend: Trend
    mission: float
    target: float | None
    models: dict[str, GrowthModel]
    rankings: Rankings
    skipped: dict[str, str]
    forecast: Recommended
    claim: Claim
