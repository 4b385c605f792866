"""Where `import name` would lead in a fresh process, found without importing anything."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import machinery
from pathlib import Path

_LOADERS = (
    (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
    (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
    (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
)
_STANDARD_FINDERS = (machinery.BuiltinImporter, machinery.FrozenImporter, machinery.PathFinder)


@dataclass(frozen=True)
class Location:
    """A module has a `file`, a namespace package has `folders`, a package both, and a built-in neither."""

    file: Path | None
    folders: tuple[Path, ...]


def search_path(roots: Sequence[Path]) -> list[Path]:
    """`roots`, then `sys.path` without its first entry, which only tells how this process was started."""
    return [*roots, *(Path(entry) for entry in sys.path[0 if sys.flags.safe_path else 1 :] if entry)]


def find_module(name: str, roots: Sequence[Path]) -> Location | None:
    """Follow Python's own rules, but ignore `sys.modules`: pfail may have loaded another version."""
    top, *rest = name.split(".")
    if top in sys.builtin_module_names:
        return Location(None, ())
    found = _find_in(top, search_path(roots)) or _find_editable(top)
    for part in rest:
        top = f"{top}.{part}"
        found = found and (_find_in(part, found.folders) or (None if found.file else _find_editable(top)))
    return found


def installed_version(name: str) -> str | None:
    """Of the distribution that has this name."""
    from importlib import metadata  # It is slow to import, and most subjects need no library.

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _find_in(name: str, folders: Sequence[Path]) -> Location | None:
    portions: list[Path] = []
    for folder in folders:
        spec = machinery.FileFinder(os.fspath(folder), *_LOADERS).find_spec(name)
        if spec and spec.loader:
            return _location(spec)
        if spec:
            portions += _location(spec).folders
    return Location(None, tuple(dict.fromkeys(portions))) if portions else None


def _find_editable(name: str) -> Location | None:
    """Some editable installs are on no path, and announce themselves through a finder of their own."""
    for finder in sys.meta_path:
        if (
            not any(finder is standard for standard in _STANDARD_FINDERS)
            and "editable" in repr(finder).lower()
        ):
            spec = finder.find_spec(name, None)
            if spec:
                return _location(spec)
    return None


def _location(spec: machinery.ModuleSpec) -> Location:
    file = Path(spec.origin) if spec.origin and spec.has_location else None
    return Location(file, tuple(Path(folder) for folder in spec.submodule_search_locations or ()))
