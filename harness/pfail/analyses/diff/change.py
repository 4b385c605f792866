"""A change: the sources of both sides, and all else in which they differ."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.analyses.diff.base_side import base_sources
from pfail.analyses.diff.dependencies import Dependency, install_for_base
from pfail.analyses.diff.study_files import find_study_files
from pfail.errors import InputError
from pfail.faults.history.revision import Changes, Revision, find_changes, find_repository, find_revision
from pfail.study.copied_folders import source_roots
from pfail.study.model import Sources, Study
from pfail.study.sources import locate_sources
from pfail.text import listed
from pfail.worker.sandbox.project_files import kind_of

_SHORT_HASH = 8


@dataclass(frozen=True)
class Difference:
    """`title` names the base. `files` are those to put back; of them, `other_files` are not source.

    `study_files` differs too, and is not put back. Both lists are named from the repository's root.
    """

    title: str
    revision: Revision | None
    dependencies: Sequence[Dependency]
    base: Sources
    today: Sources
    files: Changes
    other_files: tuple[str, ...]
    study_files: tuple[str, ...]


def find_change(
    study: Study, base: str | None, requires: Sequence[str], outputs: Sequence[Path], scratch: Path
) -> Difference:
    """`outputs` are the diff's own files and folders, which are no part of a change."""
    today = locate_sources(study)
    own_roots = source_roots(today)
    remedy = "Run this in a clone, or compare two versions of a package with --base-requires alone."
    revision = None
    if base is not None:
        revision = find_revision(find_repository(study.file.parent, own_roots, remedy), base)
    if revision and not own_roots and not requires:
        raise InputError(
            f"{study.file}: the source is installed, in {next(iter(today.files.values())).path.parent}, so "
            "both sides would run the same code. Name the project's own folder with path under [subject], "
            "or compare two releases with --base-requires."
        )
    root = revision.root if revision else Path()
    files = _without_leavings(find_changes(root, revision.commit, scratch), root, outputs) if revision else {}
    study_files = find_study_files(study, today, files, root) if files else set()
    files = {path: earlier for path, earlier in files.items() if path not in study_files}
    dependencies = install_for_base(requires, today) if requires else []
    titles = [f"{each.name} {each.base}" for each in dependencies if each.is_wanted]
    title = listed([_title(revision), *titles] if revision else titles)
    try:
        earlier = base_sources(study, today, files, dependencies)
    except InputError as error:
        raise InputError(f"On the base {title}: {error}") from None
    if not earlier.files:
        raise InputError(
            f"{study.file}: the base {title} has none of the source, such as {min(today.files)}. If that "
            "file is an adapter, name the program's own packages with source under [subject]."
        )
    source = {file.path.resolve() for side in (earlier, today) for file in side.files.values()}
    others, kept = (
        tuple(os.path.relpath(p, root) for p in sorted(each)) for each in (files.keys() - source, study_files)
    )
    return Difference(title, revision, dependencies, earlier, today, files, others, kept)


def _without_leavings(files: Changes, root: Path, outputs: Sequence[Path]) -> Changes:
    """Leave out the new files that pfail, Python or an installer made, where git is not told to ignore
    them."""
    folders = {folder for path in files for folder in path.parents if root in folder.parents}
    left = {folder for folder in folders if kind_of(folder) or folder.suffix == ".egg-info"}.union(outputs)
    return {
        path: earlier for path, earlier in files.items() if earlier or left.isdisjoint([path, *path.parents])
    }


def _title(revision: Revision) -> str:
    short = revision.commit[:_SHORT_HASH]
    return short if revision.commit.startswith(revision.name) else f"{revision.name} ({short})"
