"""A claim: a confidence limit on the failure rate at the end of a log, and its wording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context

from pfail.analyses.growth.departures import find_rise, has_bursts
from pfail.render.numbers import number
from pfail.stats.limits import CONFIDENCE, Windows
from pfail.tables.failures import Failures

_UNITS = ("second", "minute", "hour", "day", "week", "month", "year", "test")

CLAIM_ASSUMPTIONS = (
    "The limit holds however often you look, and whenever you choose to stop. It needs no number of faults "
    "and no growth model.",
    "It assumes that the failure rate never rose: no new code, no harder use, and no fix that made things "
    "worse. It speaks only of use like that in the log.",
    "Every failure is in the log, once. A tracker's duplicates must be deleted.",
)


@dataclass(frozen=True)
class Target:
    """`more` is the further use without a failure that would bring the limit down to `rate`."""

    rate: float
    more: float


@dataclass(frozen=True)
class Claim:
    """After `failures` in `time`, the failure rate is below `limit`. Both are in the log's `unit` of time.

    `more_to_halve` is the `more` of half the limit. `warnings` say how the log contradicts the assumptions.
    """

    time: float
    failures: int
    confidence: float
    limit: float
    targets: tuple[Target, ...]
    more_to_halve: float
    unit: str | None
    warnings: tuple[str, ...]


def windows_of(failures: Failures) -> Windows:
    return Windows.of(failures.ends, failures.counts, failures.timed)


def make_claim(
    failures: Failures, unit: str | None, rates: Iterable[float] = (), confidence: float = CONFIDENCE
) -> Claim:
    windows = windows_of(failures)
    limit = windows.limit(confidence)
    return Claim(
        time=failures.end,
        failures=failures.total,
        confidence=confidence,
        limit=limit,
        targets=tuple(Target(rate, windows.quiet_use_needed(rate, confidence)) for rate in rates),
        more_to_halve=windows.quiet_use_needed(limit / 2, confidence),
        unit=unit,
        warnings=tuple(_warnings(failures)),
    )


def _warnings(failures: Failures) -> Iterator[str]:
    if (rise := find_rise(failures)) is not None:
        yield (
            f"The log shows a rising failure rate at about time {number(rise)}, so the limit may be too low. "
            "If the code or its use changed, keep only the part of the log after the last change."
        )
    if has_bursts(failures):
        yield (
            "The failures come in bursts, so the limit may be too low. Delete duplicate reports, and if "
            "testing was uneven, count time in tests or in hours of use."
        )


def describe_claim(claim: Claim) -> str:
    """Figures are rounded up, so that the words never claim more than the log shows."""
    unit = claim.unit or "units of time"
    clauses = [
        f"With {describe_confidence(claim.confidence)} the failure rate is now below "
        f"{rounded_up(claim.limit)} per {one_unit(claim.unit)}"
    ]
    for target in claim.targets:
        if target.more:
            clauses.append(
                f"{rounded_up(target.more, 4)} more {unit} without a failure would show {target.rate:g}"
            )
        else:
            clauses.append(f"that already meets {target.rate:g}")
    if not claim.targets:
        clauses.append(f"{rounded_up(claim.more_to_halve, 4)} more {unit} without a failure would halve that")
    return f"{'; '.join(clauses)}."


def describe_confidence(confidence: float) -> str:
    return f"{100 * confidence:.10g}% confidence"


def rounded_up(value: float, digits: int = 3) -> str:
    """
    >>> rounded_up(0.0012218), rounded_up(138_516.2, 4)
    ('0.00123', '138,600')
    """
    return number(float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value)))), digits)


def one_unit(unit: str | None) -> str:
    """The log's unit of time, as it follows "per"."""
    singular = (unit or "").lower().removesuffix("s")
    return singular if singular in _UNITS else "unit of time"
