"""Faults from the differences between successive releases of a package."""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distributions
from pathlib import Path

from packaging.utils import InvalidName, canonicalize_name
from packaging.version import InvalidVersion, Version

from pfail.errors import InputError
from pfail.faults.history.differences import Files
from pfail.faults.history.program import is_program
from pfail.faults.history.remembering import remembered
from pfail.faults.history.walking import walk_releases
from pfail.faults.model import FaultSet
from pfail.study.cache import install
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.model import Python, own_python
from pfail.study.source_files import read_source

_INSTALLS_AT_ONCE = 4


def study_releases(study: Study, sources: Sources) -> FaultSet:
    """The faults of a study's `releases`. They are releases of the required package that holds its source."""
    place = f"{study.file}, faults.releases"
    folder = sources.roots[len(study.subject.path)]
    shares = {
        (found.name, found.version): len(
            sources.files.keys() & {path.as_posix() for path in found.files or ()}
        )
        for found in sorted(distributions(path=[str(folder)]), key=lambda found: found.name)
    }
    if not any(shares.values()):
        raise InputError(
            f"{place}: no required package holds the subject's source. Name its package in source."
        )
    package, current = max(shares, key=shares.__getitem__)
    earlier = [version for version in study.faults.releases if _version(version, place) != Version(current)]
    releases = fetch(package, [*earlier, current], place, sources.python)
    oracle = {**releases[current], **{name: file.text for name, file in sources.files.items()}}
    return release_faults(package, releases, oracle, editable=sources.files.keys(), python=sources.python)


def fetch(
    package: str, versions: Sequence[str], place: str, python: Python | None = None
) -> dict[str, Files]:
    """The source of each release, oldest first. The last version given must be the newest."""
    try:
        canonicalize_name(package, validate=True)
    except InvalidName:
        raise InputError(
            f'{place}: "{package}" is not a package\'s name. Give it bare, as in sqlparse.'
        ) from None
    named = {_version(version, place): version.strip() for version in versions}
    if max(named) > Version(versions[-1]):
        raise InputError(
            f"{place}: {named[max(named)]} is later than the oracle, {package} {versions[-1]}. "
            "Give earlier releases."
        )
    if len(named) < 2:
        raise InputError(
            f"{place}: there is no release but the oracle, {versions[-1]}. Give an earlier one too."
        )
    ordered = [named[version] for version in sorted(named)]
    try:
        with ThreadPoolExecutor(_INSTALLS_AT_ONCE) as pool:
            folders = list(
                pool.map(
                    lambda version: install([f"{package}=={version}"], dependencies=False, python=python),
                    ordered,
                )
            )
        releases = dict(zip(ordered, map(_read, folders), strict=True))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if not releases[ordered[-1]]:
        raise InputError(
            f"{place}: {package} {ordered[-1]} holds no Python source. Name a pure-Python package."
        )
    return releases


def _version(text: str, place: str) -> Version:
    try:
        return Version(text)
    except InvalidVersion:
        raise InputError(f'{place}: "{text}" is not a version. Write it like 0.4.1.') from None


def _read(folder: Path) -> Files:
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*.py"))}
    return {
        name: read_source(path) for name, path in paths.items() if is_program(name) and name[:4] != "bin/"
    }


def release_faults(
    package: str,
    releases: dict[str, Files],
    oracle: Files,
    *,
    editable: Collection[str],
    python: Python | None = None,
) -> FaultSet:
    """Undo each difference between successive `releases` on the `editable` files of the oracle."""
    python, names = python or own_python(), sorted(editable)
    inputs = [package, releases, oracle, names, python.version]
    return remembered(
        inputs, lambda: call_in(python, walk_releases, package, releases, oracle, frozenset(names))
    )
