"""Forecasts of held-out data: fit the first part of a log, and foretell how many failures it ends with."""

from dataclasses import dataclass

from pfail.analyses.growth.fitting.fit import Estimate
from pfail.analyses.growth.models.catalogue import Settings, fit_model, obstacle
from pfail.tables.failures import Failures

SHARES_KNOWN = (1 / 2, 2 / 3, 5 / 6)


@dataclass(frozen=True)
class HeldOut:
    """From the log up to time `known`, the model forecast `failures` by its end, and there were `actual`."""

    known: float
    failures: Estimate
    actual: int


def beginnings(failures: Failures) -> list[Failures]:
    """The log as it stood after each share of its time. Every model is given the same ones."""
    first = failures.ends[0] if failures.counts[0] or failures.is_counts else 0
    parts = [failures.until(share * failures.end) for share in SHARES_KNOWN if share * failures.end > first]
    return list({part.end: part for part in parts}.values())


def forecast_held_out(
    model: str, failures: Failures, known: list[Failures], settings: Settings
) -> tuple[HeldOut, ...]:
    """One forecast from each beginning that has enough failures to fit."""
    return tuple(
        HeldOut(part.end, fit_model(model, part, settings).failures_by(failures.end), failures.total)
        for part in known
        if obstacle(model, part, settings) is None
    )


def forecast_error(forecasts: tuple[HeldOut, ...]) -> float | None:
    """The mean distance of the forecasts from the actual count, as a share of that count."""
    errors = [abs(each.failures.value - each.actual) / each.actual for each in forecasts]
    return sum(errors) / len(errors) if errors else None
