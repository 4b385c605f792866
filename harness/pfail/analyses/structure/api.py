"""`pfail sigma`: the spread of execution rates, predicted from the number of branch points."""

import math
import os

from pfail.analyses.measures.runs import as_run, is_run
from pfail.analyses.structure.branch_points import find_branch_points
from pfail.analyses.structure.branching_tree import exact_sigma, published_sigma, simulate_tree, tree_depth
from pfail.analyses.structure.records import MeasuredSigma, Sigma
from pfail.analyses.structure.spread import measured_sigma, predicted_ranges, run_branch_points
from pfail.arguments import whole
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.study.arguments import as_study
from pfail.study.model import Study
from pfail.study.pythons.calls import call_in
from pfail.study.sources import locate_sources


def sigma(
    source: Study | str | os.PathLike[str] | None = None,
    *,
    branches: int | None = None,
    beads: int = 1,
    simulate: bool = False,
    seed: int = 0,
    plot: str | os.PathLike[str] | None = None,
) -> Sigma:
    """Predict σ for `branches` branch points, or for those in the source of a study or run, in `beads` trees
    in series.

    A run adds each profile's measured σ. `simulate`, or a `plot`, adds a Monte Carlo simulation of the tree.

    >>> round(sigma(branches=1000).published, 2)
    2.66
    """
    beads, seed = whole("beads", beads), whole("seed", seed, least=0)
    path = figure_path(plot)
    measured: tuple[MeasuredSigma, ...] = ()
    if source is None:
        if branches is None:
            raise InputError(
                "σ is predicted from branch points. Give --branches N, or a study or run to count them in."
            )
        branches = whole("branches", branches)
    elif branches is not None:
        raise InputError("Branch points are counted in a study or run. Give that or --branches, not both.")
    else:
        branches, measured = _count(source)
    if beads > branches:
        raise InputError(
            f"beads={beads} is more than branches={branches}, but each bead holds a branch point. Give "
            "fewer beads."
        )

    depth = tree_depth(branches, beads)
    levels = simulate_tree(max(math.ceil(depth), 1), seed) if simulate or path else ()
    result = Sigma(
        published_sigma(depth),
        exact_sigma(depth),
        branches,
        beads,
        depth,
        *predicted_ranges(branches),
        measured,
        levels,
    )
    if path:
        from pfail.analyses.structure.figures import draw_tree
        from pfail.render.figures import save_figure

        save_figure(draw_tree(result), path)
    return result


def _count(source: Study | str | os.PathLike[str]) -> tuple[int, tuple[MeasuredSigma, ...]]:
    if not isinstance(source, Study) and is_run(source):
        run = as_run(source, weighted=True)
        name, points = run.name, run_branch_points(run)
        measured = tuple(measured_sigma(run, profile, points) for profile in run.profiles)
    else:
        study = as_study(source, needs_inputs=False)
        sources = locate_sources(study)
        texts = {file.name: file.text for file in sources.files.values()}
        name, points, measured = study.name, call_in(sources.python, find_branch_points, texts), ()
    if not points:
        raise InputError(
            f"The source of {name} has no branch point to predict σ from. Check `source` in its study."
        )
    return len(points), measured
