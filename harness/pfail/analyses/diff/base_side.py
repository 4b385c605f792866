"""The base: the project as it was, laid out under the very paths that it has today.

It is a snapshot of the working tree in which each changed file is put back. So both sides see the same
`__file__` and working folder, an editable install leads to each side's own code, and what git ignores, such
as a built extension or a local database, is there for both.
"""

import fnmatch
import glob
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from pfail.analyses.diff.dependencies import Dependency
from pfail.errors import InputError
from pfail.faults.history.revision import Changes
from pfail.study.model import SourceFile, Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.study.source_files import read_source, study_files
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.sandbox.scratch import remove


def put_back(mirror: Mirror, changes: Changes, kept: Sequence[str]) -> None:
    """Undo the changes in a mirror. The folders `kept` stay, even where that leaves them empty."""
    for path in changes:
        place = _place(mirror, path)
        remove(place)
        if path.suffix == ".py" and os.path.isdir(cache := _place(mirror, path.with_name("__pycache__"))):
            for compiled in glob.glob(glob.escape(f"{mirror.make_real(cache)}/{path.stem}") + ".*.pyc"):
                remove(_place(mirror, Path(compiled.removeprefix(mirror.prefix))))
    for folder in sorted({folder for path in changes for folder in path.parents}, reverse=True):
        place = _place(mirror, folder)
        with suppress(OSError):  # An empty folder would still import, as a namespace package.
            if str(folder) not in kept and set(os.listdir(place)) <= {"__pycache__"}:
                remove(place)
    for path, earlier in changes.items():
        if earlier:
            os.makedirs(os.path.dirname(place := _place(mirror, path)), exist_ok=True)
            remove(place)
            shutil.copy2(earlier, place, follow_symlinks=False)


def _place(mirror: Mirror, path: Path) -> str:
    place = mirror.make_real(f"{mirror.prefix}{path}", follow=False)
    if not f"{place}/".startswith(f"{mirror.prefix}/"):
        raise InputError(f"{path} lies behind a link that leaves the project, so its base cannot be made.")
    return place


def base_sources(
    study: Study, today: Sources, changes: Changes, dependencies: Sequence[Dependency]
) -> Sources:
    """Today's source without what is new and with what was deleted, wherever the base kept its packages."""
    paths = {name: file.path for name, file in today.files.items() if changes.get(file.path.resolve(), True)}
    deleted = [path for path, earlier in changes.items() if earlier and not os.path.isfile(path)]
    deleted = [path for path in deleted if path.suffix == ".py"]
    paths |= _within_packages(deleted, {name: today.files[name].path.resolve() for name in paths})
    moved_roots = []
    for package in sorted(set(map(package_of, today.files)) - set(map(package_of, paths))):
        if root := _root_of(package, deleted):
            moved_roots.append(root)
            names = {path.relative_to(root).as_posix(): path for path in deleted if path.is_relative_to(root)}
            paths |= {name: path for name, path in names.items() if package_of(name) == package}
    files = {
        name: SourceFile(name, path, _text(path, changes)) if path.resolve() in changes else today.files[name]
        for name, path in paths.items()
        if not _is_omitted(name, study)
    }
    installed = [dependency.folder for dependency in dependencies]
    roots = tuple(dict.fromkeys([*installed, *today.roots, *moved_roots]))
    replaced = {module for dependency in dependencies for module in dependency.modules}
    if replaced.intersection(map(package_of, today.files)):
        whole = replace(study, subject=replace(study.subject, omit=()))
        found = call_in(today.python, study_files, whole, roots)
        files = {name: file for name, file in files.items() if package_of(name) not in replaced}
        files |= {
            n: file for n, file in found.items() if package_of(n) in replaced and not _is_omitted(n, study)
        }
    return replace(today, roots=roots, files=dict(sorted(files.items())))


def package_of(name: str) -> str:
    return name.partition("/")[0].removesuffix(".py")


def _within_packages(deleted: Sequence[Path], kept: Mapping[str, Path]) -> Iterator[tuple[str, Path]]:
    folders = {path.parent: PurePosixPath(name).parent for name, path in kept.items() if "/" in name}
    for path in deleted:
        if folder := next(filter(folders.__contains__, path.parents), None):
            yield str(folders[folder] / path.relative_to(folder)), path


def _root_of(package: str, deleted: Sequence[Path]) -> Path | None:
    """The highest folder that held a module or package of this name."""
    places = (place for path in deleted for place in (path.with_suffix(""), *path.parents))
    roots = {place.parent for place in places if place.name == package}
    inner = {root for root in roots if any(_is_code_of(package, root, path) for path in deleted)}
    return min(inner or roots, key=lambda root: (len(root.parts), root), default=None)


def _is_code_of(package: str, root: Path, path: Path) -> bool:
    return path in (root / f"{package}.py", root / package / "__init__.py")


def _is_omitted(name: str, study: Study) -> bool:
    patterns = (each for omit in study.subject.omit for each in (omit, f"{omit.rstrip('/')}/*"))
    return any(fnmatch.fnmatch(name, pattern) for pattern in patterns)


def _text(path: Path, changes: Changes) -> str:
    earlier = changes[path.resolve()]
    assert earlier
    try:
        return read_source(earlier)
    except InputError as error:
        raise InputError(str(error).replace(str(earlier), str(path))) from None
