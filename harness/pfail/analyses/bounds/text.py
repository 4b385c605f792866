"""The bounds in words and tables."""

from collections.abc import Sequence

from pfail.analyses.bounds.records import CURVES, BoundCheck, Bounds, ByCurve
from pfail.render.numbers import fixed, number
from pfail.render.passages import Passage, Points, Table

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
    if bounds.rows:
        times = [_amount(row.time) for row in bounds.rows]
        passages += ["Failure rate after t tests:", by_curve("t", times, bounds.rows)]
        passages += ["MTTF after t tests:", by_curve("t", times, [row.mttf for row in bounds.rows])]
    if bounds.targets:
        targets = [f"{needed.target:g}" for needed in bounds.targets]
        passages += ["Tests needed to reach a failure rate:", by_curve("Target", targets, bounds.targets)]
    return [
        *passages,
        Points("Against the measured curve, over all t", describe_checks(bounds)),
        Points("Taken from", bounds.sources),
        Points("Assumptions", [bounds.unit, *bounds.assumptions]),
        Points("Notes", bounds.notes),
    ]


def rate_table(bounds: Bounds) -> Table:
    return by_curve("Tests", [_amount(row.time) for row in bounds.rows], bounds.rows)


def by_curve(title: str, labels: Sequence[str], rows: Sequence[ByCurve]) -> Table:
    names = [name for name in CURVES if getattr(rows[0], name) is not None]
    if "measured_high" in names and all(row.measured_high == row.measured for row in rows):
        names.remove("measured_high")
    cells = [
        [label, *(number(getattr(row, name), 4) for name in names)]
        for label, row in zip(labels, rows, strict=True)
    ]
    return Table([title, *(TITLES[name] for name in names)], cells, left=0)


def describe_checks(bounds: Bounds) -> list[str]:
    sentences = [
        _describe_check(name, bounds.checks[name])
        for name in ("worst_case", "holder")
        if name in bounds.checks
    ]
    if "combined" in bounds.checks:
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
