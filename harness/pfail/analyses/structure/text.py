"""The predicted and the measured σ in words and tables."""

from pfail.analyses.structure.branching_tree import exact_sigma, published_sigma
from pfail.analyses.structure.records import Sigma, SigmaRange
from pfail.analyses.structure.spread import MOST_BEADS
from pfail.render.numbers import count, fixed, interval, percent, plural
from pfail.render.passages import Passage, Points, Table


def describe_sigma(result: Sigma) -> list[Passage]:
    ranges = {"published": result.published_range, "exact": result.exact_range}
    rows = [
        [name, fixed(getattr(result, name)), f"{fixed(span.low)} to {fixed(span.high)}"]
        for name, span in ranges.items()
    ]
    passages: list[Passage] = [
        f"{plural(result.branches, 'branch point')} in {plural(result.beads, 'bead')}: a depth of "
        f"{fixed(result.depth)}.",
        Table(["Constant", "σ", f"σ for {min(result.branches, MOST_BEADS)} to 1 beads"], rows),
    ]
    if result.measured:
        header = [
            "Profile",
            "Branch points reached",
            "Measured σ",
            "95% interval",
            "Published range",
            "Exact range",
        ]
        rows = [
            [
                each.profile,
                count(each.branches_reached),
                fixed(each.sigma),
                interval(each.sigma_low, each.sigma_high),
                *(place_in(span, each.sigma) for span in ranges.values()),
            ]
            for each in result.measured
        ]
        passages += [
            Table(header, rows),
            "Blocks too rare for the run to reach are unseen, which shrinks the measured σ.",
        ]
    if result.simulated:
        rows = [
            [
                str(level.depth),
                *map(fixed, (level.sigma, exact_sigma(level.depth), published_sigma(level.depth))),
                percent(max(level.decades)),
            ]
            for level in result.simulated
        ]
        passages.append(
            Table(
                ["Depth", "Simulated σ", "Exact", "Published", "Blocks in the tallest decade"], rows, left=0
            )
        )
    return [*passages, Points("Assumptions", result.assumptions)]


def place_in(span: SigmaRange, sigma: float | None) -> str:
    if sigma is None:
        return "too few blocks"
    return "inside" if sigma in span else "below" if sigma < span.low else "above"
