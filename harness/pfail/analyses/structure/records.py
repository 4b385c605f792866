"""σ predicted from a program's structure, beside the σ that a run measured."""

from collections.abc import Mapping
from dataclasses import dataclass

from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import fit_profile
from pfail.analyses.structure.branch_points import branch_point_lines
from pfail.analyses.structure.branching_tree import Level, exact_sigma, published_sigma, tree_depth
from pfail.errors import InputError
from pfail.render.numbers import count, fixed, interval, percent, plural
from pfail.render.passages import Passage, Points, Table
from pfail.store.records import Run

# The range that Bishop and Bloomfield took for PREPRO.
MOST_BEADS = 10

ASSUMPTIONS = (
    "σ is the standard deviation of the natural logarithm of the blocks' execution rates, and has no unit.",
    "The program is taken as beads in series, each a balanced binary tree of depth B = log2(branch points "
    "/ beads), with branch probabilities uniform on (0, 1). Loops and shared subroutines are not in the "
    "model.",
    "Exact is √B. Published is 0.8414·√B, the constant of Bishop and Bloomfield (2003), which is a slip.",
)


@dataclass(frozen=True)
class SigmaRange:
    """σ from ten beads, or one for each branch point if that is fewer, up to σ from one."""

    low: float
    high: float

    def __contains__(self, sigma: float) -> bool:
        return self.low <= sigma <= self.high


@dataclass(frozen=True)
class MeasuredSigma:
    """One profile's σ with its 95% interval; None if too few blocks ran. `branches_reached` lie in executed
    blocks.
    """

    profile: str
    branches_reached: int
    sigma: float | None
    sigma_low: float | None
    sigma_high: float | None


@dataclass(frozen=True)
class Sigma:
    """`published` and `exact` are for the given `beads`. `simulated` is empty unless it was asked for."""

    published: float
    exact: float
    branches: int
    beads: int
    depth: float
    published_range: SigmaRange
    exact_range: SigmaRange
    measured: tuple[MeasuredSigma, ...]
    simulated: tuple[Level, ...]
    assumptions: tuple[str, ...] = ASSUMPTIONS


def predicted_ranges(branches: int) -> tuple[SigmaRange, SigmaRange]:
    """With the published constant, and with the exact one."""
    depths = tree_depth(branches, min(branches, MOST_BEADS)), tree_depth(branches, 1)
    return SigmaRange(*map(published_sigma, depths)), SigmaRange(*map(exact_sigma, depths))


def find_branch_points(sources: Mapping[str, str]) -> list[tuple[str, int]]:
    """The file and line of each."""
    points = []
    for file, text in sources.items():
        try:
            points += [(file, line) for line in branch_point_lines(text)]
        except (SyntaxError, ValueError, RecursionError) as error:
            raise InputError(
                f"{file}: this Python cannot parse the file, so its branch points cannot be counted: "
                f"{error}. Use the Python that the subject needs."
            ) from None
    return points


def measured_sigma(run: Run, profile: str, points: list[tuple[str, int]]) -> MeasuredSigma:
    executed = zip(run.blocks, measure(run, profile).fitted, strict=True)
    lines = {(block.file, line) for block, ran in executed if ran for line in block.lines}
    reached = sum(point in lines for point in points)
    fit = fit_profile(run, profile)
    if fit is None:
        return MeasuredSigma(profile, reached, None, None, None)
    return MeasuredSigma(profile, reached, fit.sigma, fit.sigma_low, fit.sigma_high)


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
