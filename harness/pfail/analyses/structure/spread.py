"""The range of σ that branch points predict, and the σ that a run measured."""

from pathlib import Path

from pfail.analyses.measures.rates import measure
from pfail.analyses.measures.statistics import fit_profile
from pfail.analyses.structure.branch_points import find_branch_points
from pfail.analyses.structure.branching_tree import exact_sigma, published_sigma, tree_depth
from pfail.analyses.structure.records import MeasuredSigma, SigmaRange
from pfail.store.records import Run
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.parsing import parsing_python

# The range that Bishop and Bloomfield took for PREPRO.
MOST_BEADS = 10


def predicted_ranges(branches: int) -> tuple[SigmaRange, SigmaRange]:
    """With the published constant, and with the exact one."""
    depths = tree_depth(branches, min(branches, MOST_BEADS)), tree_depth(branches, 1)
    return SigmaRange(*map(published_sigma, depths)), SigmaRange(*map(exact_sigma, depths))


def run_branch_points(run: Run) -> list[tuple[str, int]]:
    python = parsing_python(run.sources.values(), Path.cwd(), hint=run.versions.get("interpreter"))
    return call_in(python, find_branch_points, dict(run.sources))


def measured_sigma(run: Run, profile: str, points: list[tuple[str, int]]) -> MeasuredSigma:
    executed = zip(run.blocks, measure(run, profile).fitted, strict=True)
    lines = {(block.file, line) for block, ran in executed if ran for line in block.lines}
    reached = sum(point in lines for point in points)
    fit = fit_profile(run, profile)
    if fit is None:
        return MeasuredSigma(profile, reached, None, None, None)
    return MeasuredSigma(profile, reached, fit.sigma, fit.sigma_low, fit.sigma_high)
