"""The report's section on bounds: for each profile, the figure, a table, and whether the bounds held."""

from pfail.analyses.bounds.basis import basis_of_run, usual_times
from pfail.analyses.bounds.curves import ASSUMPTIONS, LOGNORMAL_ASSUMPTION, RUN_UNIT, evaluate_bounds
from pfail.analyses.bounds.figures import draw_bounds
from pfail.analyses.bounds.records import Bounds
from pfail.analyses.bounds.text import describe_checks, rate_table
from pfail.render.passages import Aside, Badge, Picture, Points, Section
from pfail.store.records import Run

_QUESTION = (
    "What failure rate may be claimed after t tests, if each fault is removed at its first failure? The "
    "model answers from the number of faults N, the spread σ of the execution rates and the initial failure "
    "rate. The measured curve, Σ λ·exp(−λt), answers from each fault's own rate. pfail bound gives other "
    "times, and the tests that a target needs."
)


def bounds_section(run: Run) -> Section:
    """For a run with faults. Each profile has a section within it, whose badge says if the bound held."""
    profiles = [_profile(run, name, position) for position, name in enumerate(run.profiles)]
    assumptions = Aside(" ".join([RUN_UNIT, *ASSUMPTIONS, LOGNORMAL_ASSUMPTION]))
    return Section("Bounds on the failure rate", [_QUESTION, *profiles, assumptions], "bounds", "Bounds")


def _profile(run: Run, name: str, position: int) -> Section:
    basis = basis_of_run(run, name)
    bounds = evaluate_bounds(basis, usual_times(run, name))
    checks = [" ".join(describe_checks(bounds))] if bounds.checks else []
    picture = Picture(
        f"bounds-{position}",
        draw_bounds(basis),
        "The worst case is N/(e·t) and the Hölder bound N/(√(2π)·σ·t). The table gives the failure rates.",
        f"Failure rate and MTTF against the number of tests, with their bounds, under {name}",
    )
    notes = Points("", [" ".join(bounds.sources), *bounds.notes], "mixed")
    return Section(name, [*checks, picture, rate_table(bounds), notes], badge=_badge(bounds))


def _badge(bounds: Bounds) -> Badge:
    check = bounds.checks.get("combined") or bounds.checks.get("worst_case")
    if check is None:
        return Badge("Not measured", "unknown")
    if not check.held:
        return Badge("Exceeded", "bad")
    if not check.beyond_doubt:
        return Badge("Held, with doubts", "mixed")
    return Badge("Held", "good")
