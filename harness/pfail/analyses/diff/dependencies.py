"""Install the versions that `--base-requires` names, and nothing that they can share with today's side.

A plain install would bring the newest release of each of their own dependencies, and the diff would then
measure those too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pfail.errors import InputError
from pfail.study.cache import check_requirement, install
from pfail.study.model import Sources


@dataclass(frozen=True)
class Dependency:
    """A package of the base's. `today` is the other side's version, if it has one.

    One that is not `is_wanted` was needed by another.
    """

    name: str
    base: str
    today: str | None
    folder: Path
    modules: frozenset[str]
    is_wanted: bool


def install_for_base(wanted: Sequence[str], sources: Sources) -> list[Dependency]:
    """Those wanted come first, and then what they need in another version than today's."""
    folders = [str(folder) for folder in (*sources.roots, *sources.python.path)]
    today = {
        canonicalize_name(each.name): each.version
        for each in reversed(list(metadata.distributions(path=folders)))
        if each.name
    }
    found: dict[str, Dependency] = {}
    pending = [(check_requirement(text, base=Path.cwd(), place="--base-requires"), True) for text in wanted]
    while pending:
        text, is_wanted = pending.pop(0)
        needed = None if Path(text).is_absolute() else Requirement(text)
        if needed and not is_wanted:
            name = canonicalize_name(needed.name)
            if name in found or (name in today and needed.specifier.contains(today[name], prereleases=True)):
                continue
        try:
            folder = install([text], dependencies=False, python=sources.python)
        except InputError as error:
            raise InputError(f"--base-requires: {error}") from None
        for package in metadata.distributions(path=[str(folder)]):
            name = canonicalize_name(package.name)
            modules = {entry.name.partition(".")[0] for entry in folder.iterdir() if "-" not in entry.name}
            modules -= {"", "bin", "__pycache__"}
            found[name] = Dependency(
                name, package.version, today.get(name), folder, frozenset(modules), is_wanted
            )
            extras = needed.extras if needed else set()
            pending += ((each, False) for each in _needs(package, extras, sources.python.version))
    return list(found.values())


def _needs(package: metadata.Distribution, extras: set[str], python: str) -> Iterator[str]:
    versions = {"python_full_version": python, "python_version": ".".join(python.split(".")[:2])}
    for needed in map(Requirement, package.requires or ()):
        marker, needed.marker = needed.marker, None
        if not marker or any(marker.evaluate({**versions, "extra": extra}) for extra in ["", *extras]):
            yield str(needed)
