"""The report's section on bounds: for each profile, the figure, a table, and whether the bounds held."""

from pfail.analyses.bounds.after_fixes import after_fixes
from pfail.analyses.bounds.basis import basis_of_run, usual_times
from pfail.analyses.bounds.curves import ASSUMPTIONS, LOGNORMAL_ASSUMPTION, RUN_UNIT, evaluate_bounds
from pfail.analyses.bounds.figures import draw_bounds
from pfail.analyses.bounds.records import Bounds
from pfail.analyses.bounds.text import describe_after_fixes, describe_checks, describe_scope, rate_table
from pfail.render.passages import Aside, Badge, Passage, Picture, Points, Section
from pfail.store.records import Run

_QUESTION = (
    "Suppose that the program held this run's faults, and that testing removed each at its first failure. "
    "What failure rate would be left after t tests? The model answers from the number of faults N, the "
    "spread σ of the execution rates and the initial failure rate. The measured curve, Σ λ·exp(−λt), answers "
    "from each fault's own rate. This tests the model, and is no claim about the program as it is. For "
    "that, give a log of its failures to pfail bound --log."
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
        f"For N = {basis.faults:,}. The worst case is N/(e·t), and the Hölder bound N/(√(2π)·σ·t). The table "
        "gives the failure rates. Both stop where the run's inputs do.",
        f"Failure rate and MTTF against the number of tests, with their bounds, under {name}",
    )
    notes = Points("", [" ".join(bounds.sources), *bounds.notes], "mixed")
    left = [describe_after_fixes(found)] if (found := after_fixes(run, name)) else []
    passages: list[Passage] = [
        describe_scope(bounds),
        *checks,
        picture,
        rate_table(bounds, "Tests"),
        *left,
        notes,
    ]
    return Section(name, passages, badge=_badge(bounds))


def _badge(bounds: Bounds) -> Badge:
    check = bounds.checks.get("combined") or bounds.checks.get("worst_case")
    if check is None:
        return Badge("Not measured", "unknown")
    if not check.held:
        return Badge("Exceeded", "bad")
    if not check.beyond_doubt:
        return Badge("Held, with doubts", "mixed")
    return Badge("Held", "good")
