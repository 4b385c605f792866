"""The bounds in words and tables."""

from collections.abc import Callable, Sequence

from pfail.analyses.bounds.records import (
    BOUNDS,
    CURVES,
    LOGNORMAL_CURVES,
    AfterFixes,
    BoundCheck,
    Bounds,
    ByCurve,
)
from pfail.analyses.growth.claim import CLAIM_ASSUMPTIONS, describe_claim, describe_confidence, rounded_up
from pfail.render.numbers import fixed, number, plural
from pfail.render.passages import Headline, Passage, Points, Table

TITLES = {
    "worst_case": "Worst case",
    "holder": "Hölder",
    "combined": "Combined",
    "lognormal": "Lognormal",
    "measured": "Measured",
    "measured_high": "With unseen",
}


def describe_bounds(bounds: Bounds) -> list[Passage]:
    passages: list[Passage] = []
    if claim := bounds.claim:
        passages += [
            f"{plural(claim.failures, 'failure')} in {_amount(claim.time)} {claim.unit or 'units of time'}.",
            Headline(describe_claim(claim)),
            Points("Warnings", claim.warnings, "bad"),
            Points("What that rests on", CLAIM_ASSUMPTIONS),
        ]
    when = "at time t" if claim else "after t tests"
    if bounds.faults is not None:
        passages.append(describe_scope(bounds))
    if bounds.rows:
        times = [_amount(row.time) for row in bounds.rows]
        passages += [f"Failure rate {when}:", rate_table(bounds, "t")]
        passages += [f"MTTF {when}:", _by_curve(bounds, "t", times, [row.mttf for row in bounds.rows], _time)]
    if bounds.targets:
        targets = [f"{needed.target:g}" for needed in bounds.targets]
        needed = _by_curve(bounds, "Target", targets, bounds.targets, _time)
        passages += [f"{'Time' if claim else 'Tests'} needed to reach a failure rate:", needed]
    return [
        *passages,
        *([describe_after_fixes(bounds.after_fixes)] if bounds.after_fixes else []),
        Points("Against the measured curve, over all t", describe_checks(bounds)),
        Points("Taken from", bounds.sources),
        Points("Assumptions", [bounds.unit, *bounds.assumptions] if bounds.assumptions else []),
        Points("Notes", bounds.notes),
    ]


def describe_scope(bounds: Bounds) -> str:
    text = (
        f"These averages hold only for a program that began with N = {plural(bounds.faults or 0, 'fault')}."
    )
    if bounds.lognormal_rejected:
        text += (
            " This run rejects the lognormal, so the Hölder bound and the lognormal curve are left out. "
            "Give pfail bound a --sigma to see them all the same."
        )
    return text


def describe_after_fixes(left: AfterFixes) -> str:
    estimate = f"about {number(left.rate, 2)} (Good-Turing), and " if left.rate else ""
    return (
        f"{plural(left.seen, 'fault')} failed on {plural(left.inputs, 'plain input')}, {left.seen_once:,} of "
        f"them just once. With those fixed, the rate left is {estimate}below {rounded_up(left.limit, 2)} "
        f"with {describe_confidence(left.confidence)}. That covers only the faults that the run tried, and "
        "takes them to fail independently."
    )


def rate_table(bounds: Bounds, title: str) -> Table:
    return _by_curve(bounds, title, [_amount(row.time) for row in bounds.rows], bounds.rows, _rate)


def _rate(rate: float, least: float) -> str:
    return number(rate, 4) if rate >= least else f"<{number(least, 1)}"


def _time(time: float, least_rate: float) -> str:
    return number(time, 4) if not least_rate or time <= 1 / least_rate else f">{number(1 / least_rate, 1)}"


def _by_curve(
    bounds: Bounds,
    title: str,
    labels: Sequence[str],
    rows: Sequence[ByCurve],
    show: Callable[[float, float], str],
) -> Table:
    """The curves that rest on a run's rates stop at the least that it can speak for."""
    names = [name for name in CURVES if getattr(rows[0], name) is not None]
    if "measured_high" in names and all(row.measured_high == row.measured for row in rows):
        names.remove("measured_high")
    if bounds.lognormal_rejected:
        names = [name for name in names if name not in LOGNORMAL_CURVES]
    least = {name: 0.0 if name in BOUNDS else bounds.least_rate or 0.0 for name in names}
    cells = [
        [label, *(show(getattr(row, name), least[name]) for name in names)]
        for label, row in zip(labels, rows, strict=True)
    ]
    return Table([title, *(TITLES[name] for name in names)], cells, left=0)


def describe_checks(bounds: Bounds) -> list[str]:
    sentences = [
        _describe_check(name, bounds.checks[name])
        for name in ("worst_case", "holder")
        if name in bounds.checks
    ]
    if "combined" in bounds.checks and not bounds.lognormal_rejected:
        same = "Hölder bound" if bounds.checks["combined"] == bounds.checks["holder"] else "worst case"
        sentences.append(f"At this σ the combined bound is the {same}.")
    return sentences


def _describe_check(name: str, check: BoundCheck) -> str:
    peak = f"the measured rate comes to {fixed(check.ratio)} of it at t = {number(check.time)}"
    if name == "worst_case":
        return f"The worst case held, as it must: {peak}."
    if not check.held:
        return (
            f"The Hölder bound was exceeded: the measured rate is {fixed(check.ratio)} times it at t = "
            f"{number(check.time)}."
        )
    sentence = f"The Hölder bound held: {peak}."
    if check.ratio_failed_only > check.ratio * (1 + 1e-9):
        verdict = "still holds" if check.ratio_failed_only <= 1 else "is exceeded"
        sentence += (
            f" With only the faults that failed in N, it {verdict} ({fixed(check.ratio_failed_only)})."
        )
    if check.ratio_high > 1:
        sentence += f" The faults that never failed could yet break it ({fixed(check.ratio_high)} at worst)."
    return sentence


def _amount(time: float) -> str:
    return f"{time:,.0f}" if time.is_integer() and time < 1e7 else f"{time:g}"
