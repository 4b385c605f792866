"""List and check a study's faults, and take faults from a program's history."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.errors import InputError
from pfail.faults.collecting import collect_faults
from pfail.faults.editing import diff
from pfail.faults.history.git import Repository, commit_faults
from pfail.faults.history.releases import fetch, release_faults
from pfail.faults.model import FaultSet, Origin
from pfail.faults.printing import catalogue_text
from pfail.faults.twins import find_twins
from pfail.study.arguments import as_study, checked_seed
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.parsing import parsing_python
from pfail.study.sources import locate_sources


@dataclass(frozen=True)
class ListedFault:
    """`file` and `line` are those of the first changed statement."""

    id: str
    summary: str
    origin: Origin
    provenance: str
    file: str
    line: int
    diff: str


@dataclass(frozen=True)
class FaultList:
    """`left_out` has a sentence for what did not become a fault."""

    faults: tuple[ListedFault, ...]
    left_out: tuple[str, ...]


@dataclass(frozen=True)
class FaultCheck:
    """How many faults there are, in all and by origin. `warnings` name those that repeat other code."""

    faults: int
    origins: dict[Origin, int]
    warnings: tuple[str, ...]
    left_out: tuple[str, ...]


@dataclass(frozen=True)
class Catalogue:
    """`text` is a fault catalogue, which holds the faults `ids` and keeps `left_out` as comments."""

    text: str
    ids: tuple[str, ...]
    left_out: tuple[str, ...]


def list_faults(study: Study | str | os.PathLike[str], *, seed: int = 0) -> FaultList:
    """The faults that a run with this seed uses, in its order."""
    sources, found = _collect(study, seed)
    listed = (
        ListedFault(f.id, f.summary, f.origin, f.provenance, f.file, f.line, diff(sources, f))
        for f in found.faults
    )
    return FaultList(tuple(listed), found.left_out)


def check_faults(study: Study | str | os.PathLike[str], *, seed: int = 0) -> FaultCheck:
    """Raise InputError unless every fault applies and compiles. The subject is not run."""
    sources, found = _collect(study, seed)
    texts = {name: file.text for name, file in sources.files.items()}
    origins = dict(Counter(fault.origin for fault in found.faults))
    # Automatic faults with a twin are dropped as they are made.
    written = [fault for fault in found.faults if fault.origin != "mutation"]
    warnings = call_in(sources.python, find_twins, written, texts)
    return FaultCheck(len(found.faults), origins, tuple(warnings), found.left_out)


def faults_from_git(
    repository: str | os.PathLike[str], commits: Sequence[str], *, root: str | None = None
) -> Catalogue:
    """A catalogue with a fault for each commit, which undoes it on the working tree.

    `root` is the import root inside the repository, if not `src` or the folder above a package.
    """
    if isinstance(commits, str) or not commits:
        raise InputError(f"commits={commits!r} is not a list of commits. Give at least one fix, by its hash.")
    clone = Repository(Path(repository), root)
    python = parsing_python(clone.files.values(), clone.folder)
    return _catalogue(clone.files, call_in(python, commit_faults, clone, commits))


def faults_from_releases(package: str, versions: Sequence[str]) -> Catalogue:
    """A catalogue that undoes the differences between releases. The last version is the oracle."""
    if isinstance(versions, str) or len(versions) < 2:
        raise InputError(
            f"versions={versions!r} is too few. Give at least one earlier release, and then the oracle's."
        )
    releases = fetch(package, versions, "from-releases")
    *_, oracle = releases.values()
    return _catalogue(oracle, release_faults(package, releases, oracle, editable=oracle.keys()))


def _collect(study: Study | str | os.PathLike[str], seed: int) -> tuple[Sources, FaultSet]:
    seed = checked_seed(seed)
    loaded = as_study(study, needs_inputs=False)
    sources = locate_sources(loaded)
    return sources, collect_faults(loaded, sources, seed=seed)


def _catalogue(texts: Mapping[str, str], found: FaultSet) -> Catalogue:
    return Catalogue(catalogue_text(texts, found), tuple(fault.id for fault in found.faults), found.left_out)
