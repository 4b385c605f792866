"""The files that are counted and faulted. They are found and read; the subject is never imported."""

import fnmatch
import importlib.util
import os
import pkgutil
import sys
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from pfail.errors import InputError
from pfail.study.model import SourceFile, Study
from pfail.study.modules import find_module, search_path
from pfail.text import nearest, read_bytes
from pfail.worker.sandbox.project_files import python_files


def study_files(study: Study, roots: Sequence[Path]) -> dict[str, SourceFile]:
    """The files that a study's `source` names, as this Python would import them."""
    subject = study.subject
    entry = (subject.call or subject.module or "").partition(":")[0]
    # Only the top package is sure to be on disk: a package may make its submodules as it is imported.
    if entry and not find_module(top := entry.partition(".")[0], roots):
        key = "call" if subject.call else "module"
        raise InputError(f"{study.file}, subject.{key}: {_not_found(top, roots)}")
    references = [
        profile.generator.target
        for profile in study.profiles.values()
        if profile.generator.kind in ("function", "strategy")
    ]
    study_files = {_file_of(name, roots) for name in [*references, subject.observe] if name}
    study_files -= {None, subject.script, _file_of(entry, roots) if entry else None}
    return find_source_files(
        subject.source,
        roots,
        base=study.file.parent,
        place=f"{study.file}, subject.source",
        omit=subject.omit,
        leave_out=study_files,
    )


def find_source_files(
    names: Sequence[str],
    roots: Sequence[Path],
    *,
    base: Path,
    place: str,
    omit: Sequence[str] = (),
    leave_out: Collection[Path | None] = (),
) -> dict[str, SourceFile]:
    """Read the Python files of modules, packages, files and folders, keyed and sorted by name.

    Modules are sought in `roots` and then on `sys.path`; paths start at `base`. `place` begins each error,
    as in "--source". Files whose names match a pattern of `omit` are dropped, and so are those of
    `leave_out` (real paths) unless they are named singly.
    """
    paths: dict[str, Path] = {}
    seen: set[Path] = set()
    for entry in names:
        found = _expand(entry, roots, base, place)
        for name, path in found:
            real = path.resolve()
            if real in seen or (real in leave_out and len(found) > 1):
                continue
            seen.add(real)
            if paths.setdefault(name, path) != path:
                raise InputError(f"{place}: {paths[name]} and {path} are both {name}. Name only one of them.")
    kept = set(paths)
    for pattern in omit:
        folder = f"{pattern.rstrip('/')}/*"
        matched = {*fnmatch.filter(paths, pattern), *fnmatch.filter(paths, folder)}
        if not matched:
            raise InputError(f'{place}: omit = "{pattern}" matches no file. Names are like {min(paths)}.')
        kept -= matched
    if not kept:
        raise InputError(f"{place}: every file is left out. Name the subject's own files, and omit fewer.")
    return {name: SourceFile(name, paths[name], read_source(paths[name])) for name in sorted(kept)}


def read_source(path: Path) -> str:
    """Decode a file as Python does, by its byte-order mark or coding comment. Line ends become LF."""
    try:
        return importlib.util.decode_source(read_bytes(path, what="source file"))
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise InputError(
            f"{path}: Python cannot decode this file: {error}. Save it as UTF-8, or omit it from the source."
        ) from None


def _file_of(reference: str, roots: Sequence[Path]) -> Path | None:
    location = find_module(reference.partition(":")[0], roots)
    return location.file.resolve() if location and location.file else None


def _expand(entry: str, roots: Sequence[Path], base: Path, place: str) -> list[tuple[str, Path]]:
    path = Path(os.path.realpath(base / os.path.expanduser(entry.replace("\\", "/"))))
    is_name = all(entry.split(".")) and not {"/", "\\"} & set(entry)
    location = find_module(entry, roots) if is_name else None
    # A bare folder such as src is a namespace package to Python, but is meant as the root that it is.
    if location and not (path in roots and location.file is None):
        stem = entry.replace(".", "/")
        found = [(f"{stem}/{name}", file) for folder in location.folders for name, file in _walk(folder)]
        if location.folders:
            found = list(dict(reversed(found)).items())  # In a namespace package the first portion wins.
        elif location.file and location.file.suffix == ".py":
            found = [(f"{stem}.py", location.file)]
        else:
            raise InputError(
                f"{place}: {entry} is compiled ({location.file or 'built into Python'}) and has no Python "
                "source to count or fault. Name the Python modules that use it."
            )
    elif os.path.isdir(path):
        found = [(_name(file, roots, path.parent), file) for _, file in _walk(path)]
    elif os.path.isfile(path):
        found = [(_name(path, roots, path.parent), path)]
    elif is_name and not entry.endswith(".py"):
        raise InputError(f"{place}: {_not_found(entry, roots)}")
    else:
        raise InputError(f"{place}: there is no file or folder {path}. Paths start at {base}.")
    if not found:
        raise InputError(f"{place}: {entry} holds no Python source. Name a package that has .py files.")
    return found


def _walk(folder: Path) -> Iterator[tuple[str, Path]]:
    return ((path.relative_to(folder).as_posix(), path) for path in python_files(folder))


def _name(file: Path, roots: Sequence[Path], fallback: Path) -> str:
    """Relative to the nearest import root above the file; with none, to the folder above its package."""
    holders = [root for root in map(Path.resolve, search_path(roots)) if file.is_relative_to(root)]
    if holders:
        root = max(holders, key=lambda root: len(root.parts))
    else:
        root = fallback
        while (root / "__init__.py").is_file() and root != root.parent:
            root = root.parent
    return file.relative_to(root).as_posix()


def _not_found(name: str, roots: Sequence[Path]) -> str:
    parent, dot, last = name.rpartition(".")
    above = find_module(parent, roots) if parent else None
    folders = above.folders if above else search_path(roots)
    close = nearest(last, (module.name for module in pkgutil.iter_modules(map(str, folders))))
    guess = f"Did you mean {parent}{dot}{close}? " if close else ""
    return (
        f"there is no module {name} in {', '.join(map(str, roots))} or among the packages of "
        f"{sys.executable}. {guess}"
        "A study finds a module through path (its import root), requires (its published package) or python "
        "(its environment)."
    )
