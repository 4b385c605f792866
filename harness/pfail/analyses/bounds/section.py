"""The report's section on bounds: for each profile, the figure, a table, and whether the bounds held."""

from matplotlib.figure import Figure

from pfail.analyses.bounds.basis import basis_of_run, usual_times
from pfail.analyses.bounds.figures import draw_bounds
from pfail.analyses.bounds.records import ASSUMPTIONS, LOGNORMAL_ASSUMPTION, RUN_UNIT, Bounds, evaluate_bounds
from pfail.analyses.bounds.text import describe_checks, rate_table
from pfail.store.records import Run


def bounds_section(run: Run) -> tuple[dict[str, object], dict[str, Figure]]:
    """The context of templates/bounds_section.html, and its figures by name."""
    profiles = []
    figures = {}
    if any(fault.set_apart is None for fault in run.faults):
        for position, name in enumerate(run.profiles):
            basis = basis_of_run(run, name)
            bounds = evaluate_bounds(basis, usual_times(run, name))
            figure = figures[f"bounds-{position}"] = draw_bounds(basis)
            figure.set_label(
                f"Failure rate and MTTF against the number of tests, with their bounds, under {name}"
            )
            profiles.append(
                {
                    "name": name,
                    "figure": f"bounds-{position}",
                    "badge": _badge(bounds),
                    "checks": describe_checks(bounds),
                    "table": rate_table(bounds),
                    "notes": [" ".join(bounds.sources), *bounds.notes],
                }
            )
    return {"profiles": profiles, "assumptions": [RUN_UNIT, *ASSUMPTIONS, LOGNORMAL_ASSUMPTION]}, figures


def _badge(bounds: Bounds) -> tuple[str, str]:
    check = bounds.checks.get("combined") or bounds.checks.get("worst_case")
    if check is None:
        return "unknown", "Not measured"
    if not check.held:
        return "bad", "Exceeded"
    if not check.beyond_doubt:
        return "mixed", "Held, with doubts"
    return "good", "Held"
