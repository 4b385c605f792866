"""`pfail diff`: how often users would notice a change."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from pfail.analyses.diff.cautions import find_notes, find_warnings, refuse_if_all_fail
from pfail.analyses.diff.change import find_change
from pfail.analyses.diff.experiments import make_sides
from pfail.analyses.diff.findings import ChangeSummary, LineBlocks
from pfail.analyses.diff.folder import REPORT, claim_outputs, write_outputs
from pfail.analyses.diff.outcomes import Comparer, moved_names
from pfail.analyses.diff.parts import ChangedLines, find_parts
from pfail.analyses.diff.records import DiffResult
from pfail.analyses.diff.tally import Tally
from pfail.analyses.measures.ordered import on_dependence
from pfail.arguments import deadline, whole
from pfail.blocks.outlines import digest
from pfail.engine.bench import Workers
from pfail.engine.experiment import Experiment, choose_profiles, installed_packages
from pfail.engine.lab import Lab
from pfail.engine.revisions import Revisions
from pfail.errors import InputError
from pfail.store.folders import DEFAULT_PARENT
from pfail.store.unfinished import Unfinished
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Study
from pfail.study.pythons.calls import call_in
from pfail.version import __version__
from pfail.worker.sandbox.scratch import Scratch


def diff(
    study: Study | str | os.PathLike[str],
    *,
    base: str | None = None,
    base_requires: Sequence[str] = (),
    profiles: Iterable[str] | None = None,
    inputs: int = 3000,
    seed: int = 0,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    fail_above: float | None = None,
    markdown: str | os.PathLike[str] | None = None,
    progress: Callable[[float, float], None] | None = None,
    time: str | float | None = None,
) -> DiffResult:
    """Run the working tree and an earlier version on the same inputs, and write the report into `out`.

    The earlier version is the git revision `base`, or has the packages `base_requires`, or both. The result
    names the profiles whose rate is above `fail_above`. The other options are those of the command.
    """
    until, study = deadline("time", time), as_study(study)
    names, inputs, seed = choose_profiles(study, profiles), whole("inputs", inputs), checked_seed(seed)
    jobs = None if jobs is None else whole("jobs", jobs)
    requires = [base_requires] if isinstance(base_requires, str) else list(base_requires)
    if base is None and not requires:
        raise InputError(
            "There is nothing to compare with. Give --base, such as --base HEAD, or --base-requires."
        )
    if fail_above is not None and not 0 <= fail_above <= 1:
        raise InputError(f"fail_above={fail_above!r} is not a rate from 0 to 1. For 1% of inputs, give 0.01.")
    folder = DEFAULT_PARENT / f"{study.name}-diff" if out is None else Path(out)
    summary = None if markdown is None else Path(markdown)
    with closing(claim_outputs(folder, summary)), closing(Scratch()) as scratch:
        outputs = [path.resolve() for path in (folder, summary) if path]
        change = find_change(study, base, requires, outputs, Path(scratch.path))
        moved = moved_names(change.base, change.today)
        comparison = Comparer(study.subject.tolerance, moved)
        compared = replace(study, subject=replace(study.subject, tolerance=comparison.tolerance))
        revision, experiment = make_sides(compared, change, names, seed, moved)
        texts = (
            {name: file.text for name, file in side.files.items()} for side in (change.base, change.today)
        )
        parts = call_in(change.today.python, find_parts, *texts)
        lines = [
            _numbered([part.base for part in parts], revision.experiment),
            _numbered([part.today for part in parts], experiment),
        ]
        blocks = [[sorted(set().union(*part.values())) for part in side] for side in lines]
        sizes = {name: recipe.available(inputs) for name, recipe in experiment.recipes.items()}
        lab = Lab(
            study.subject, experiment, Workers(jobs), progress, base=revision, deadline=until, calls=inputs
        )
        identity = digest(
            [
                [(name, file.text) for name, file in side.files.items()]
                for side in (change.base, change.today)
            ],
            [change.revision and change.revision.commit, requires, installed_packages(change.today)],
            [study.text, sizes, seed, [each.digest for each in experiment.recipes.values()]],
            [change.today.python.version, __version__],
        )
        tally, conditions, audited, ordered = lab.run(
            Revisions(
                sizes,
                partial(Tally, names, blocks, comparison, experiment.mask),
                Unfinished(folder, identity),
                can_stop_early=until is not None,
            )
        )
        refuse_if_all_fail(study, tally)
        found = ChangeSummary(tally, parts, lines, ordered)
        limit = float("inf") if fail_above is None else fail_above
        result = DiffResult(
            name=study.name,
            base=change.title,
            commit=change.revision.commit if change.revision else None,
            seed=seed,
            profiles=found.profiles,
            groups=found.groups,
            parts=found.parts,
            other_files=change.other_files,
            fail_above=fail_above,
            exceeding=tuple(name for name, each in found.profiles.items() if each.rate > limit),
            warnings=(
                *(ordered.warnings() if ordered else ()),
                *find_warnings(study, change, experiment, tally, found.profiles),
            ),
            notes=(
                *([*ordered.notes, on_dependence(ordered)] if ordered else ()),
                *find_notes(study, change, experiment, tally, conditions, inputs, audited),
            ),
            reproduced=ordered.sentence() if ordered and not ordered.differing else None,
            report=folder / REPORT,
        )
        write_outputs(result, found.changed_rows(), summary)
    return result


def _numbered(parts: Sequence[ChangedLines], experiment: Experiment) -> list[LineBlocks]:
    first = {file: number for number, (file, _) in reversed(list(enumerate(experiment.block_starts)))}
    return [
        {line: [first[part.file] + block for block in blocks] for line, blocks in part.blocks.items()}
        for part in parts
    ]
