"""`pfail compare`: the profiles of one run, or of two runs on the same source."""

import itertools
import os
from collections.abc import Iterable

from pfail.analyses.comparison.records import Comparison
from pfail.analyses.comparison.sides import Side, compare_sides
from pfail.analyses.measures.runs import as_run
from pfail.errors import InputError
from pfail.render.files import figure_path
from pfail.store.records import Run
from pfail.text import listed


def compare(
    run: Run | str | os.PathLike[str],
    other: Run | str | os.PathLike[str] | None = None,
    *,
    profiles: str | Iterable[str] = (),
    plot: str | os.PathLike[str] | None = None,
) -> tuple[Comparison, ...]:
    """Compare each pair of a run's profiles, or each of its profiles with each of the `other` run's.

    `profiles` keeps only those names. `plot` is an .svg or .png file for the figure.
    """
    path = figure_path(plot)
    runs = [as_run(each) for each in (run, other) if each is not None]
    wanted = list(dict.fromkeys([profiles] if isinstance(profiles, str) else profiles))
    known = list(dict.fromkeys(name for each in runs for name in each.profiles))
    for name in wanted:
        if name not in known:
            folders = " or ".join(str(each.folder) for each in runs)
            raise InputError(f"There is no profile {name!r} in {folders}. Choose from {listed(known)}.")
    names = [[name for name in wanted or each.profiles if name in each.profiles] for each in runs]
    pairs = _within(runs[0], names[0]) if other is None else _between(runs, names)
    comparisons = tuple(itertools.starmap(compare_sides, pairs))
    if path:
        from pfail.analyses.comparison.figures import draw_comparisons
        from pfail.render.figures import save_figure

        save_figure(draw_comparisons(comparisons), path)
    return comparisons


def _within(run: Run, names: list[str]) -> Iterable[tuple[Side, Side]]:
    if len(names) < 2:
        remedy = "Name another with --profile" if len(run.profiles) > 1 else "Run a study with two profiles"
        raise InputError(f"{run.folder}: {names[0]} is only one profile. {remedy}, or give a second run.")
    return itertools.combinations([Side(name, run, name) for name in names], 2)


def _between(runs: list[Run], names: list[list[str]]) -> Iterable[tuple[Side, Side]]:
    first, second = runs
    if first.folder.resolve() == second.folder.resolve():
        raise InputError(f"{first.folder} is given twice. Give it once to compare its own profiles.")
    changed = sorted(
        name
        for name in {*first.sources, *second.sources}
        if first.sources.get(name) != second.sources.get(name)
    )
    if changed or first.blocks != second.blocks:
        cause = f"{changed[0]} differs" if changed else "their blocks differ"
        raise InputError(
            f"{first.folder} and {second.folder} are runs on different source: {cause}. "
            "Run both on the same source, or set them side by side with `pfail survey`."
        )
    for each, chosen in zip(runs, names, strict=True):
        if not chosen:
            raise InputError(
                f"--profile names no profile of {each.folder}. Add one of {listed(each.profiles)}."
            )
    ambiguous = set(names[0]) & set(names[1])
    short = first.folder.resolve().name != second.folder.resolve().name
    sides = [
        [
            Side(
                f"{each.folder.resolve().name if short else each.folder}/{name}" if ambiguous else name,
                each,
                name,
            )
            for name in chosen
        ]
        for each, chosen in zip(runs, names, strict=True)
    ]
    return itertools.product(sides[0], sides[1])
