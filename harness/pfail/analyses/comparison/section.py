"""The report's section on profiles: each pair's figure, tests and largest moves."""

from collections.abc import Iterable

from pfail.analyses.comparison.figures import draw_comparisons
from pfail.analyses.comparison.sides import Side, compare_sides
from pfail.analyses.comparison.text import describe_comparison
from pfail.render.passages import Picture, Section
from pfail.store.records import Run

_ROWS = 8
_QUESTION = (
    "Does testing under one profile speak for use under another? If Pfail stays the same, a fault's rate in "
    "use is its Pfail in test times its block's X in use, and the bound grows by S, the mean over blocks of "
    "X in use / X in test."
)


def comparison_section(run: Run, pairs: Iterable[tuple[str, str]]) -> Section:
    sections = []
    for position, (first, second) in enumerate(pairs):
        comparison = compare_sides(Side(first, run, first), Side(second, run, second))
        predicted = ", or was predicted exactly" if comparison.faults else ""
        picture = Picture(
            f"comparison-{position}",
            draw_comparisons([comparison]),
            f"A point on the diagonal has the same rate under both profiles{predicted}. A rate of zero "
            "cannot be drawn.",
        )
        sections.append(Section(f"{first} and {second}", [picture, *describe_comparison(comparison, _ROWS)]))
    return Section("Profiles compared", [_QUESTION, *sections], "profiles", "Profiles")
