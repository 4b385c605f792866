"""Move a worker into its private copy, and the paths in inputs into it and out of it."""

import io
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from typing import Any

from pfail.worker.messages import Job
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.sandbox.project_files import is_within

_OF_THE_ENVIRONMENT = ("PATH", "VIRTUAL_ENV", "CONDA_PREFIX", "PYTHONHOME", "_")


class Relocation:
    def __init__(self, copy: PrivateCopy) -> None:
        self._copy = copy
        self._folders = [folder for folder in copy.mirror.project if folder != "/"]

    def moved(self, job: Job) -> Job:
        """The job with its paths in the copy."""
        inside = self._copy.inside
        return job._replace(
            folder=inside(job.folder),
            roots=tuple(map(self.source, job.roots)),
            own_roots=tuple(map(self.source, job.own_roots)),
            spare_roots=tuple(map(self.source, job.spare_roots)),
            files={name: (self.source(path), text) for name, (path, text) in job.files.items()},
            script=job.script and self.source(job.script),
            args=tuple(map(self.inward, job.args)),
        )

    def source(self, path: str) -> str:
        """Where code is loaded from. An environment is used where it is, even inside the project."""
        return path if is_installed(path, self._folders) else self._copy.inside(path)

    def enter(self, folder: str, roots: Iterable[str]) -> None:
        """Work in the place `folder`. A child Python imports from the places `roots`."""
        copy, variables = self._copy, os.environ
        for name, value in variables.items():
            if name not in _OF_THE_ENVIRONMENT and self._mentions_project(value):
                variables[name] = self.inward(value)
        # An editable install names the original.
        moved = {entry: self.source(os.path.realpath(entry)) for entry in filter(None, sys.path)}
        moved = {entry: place for entry, place in moved.items() if place.startswith(copy.prefix)}
        sys.path[:] = [moved.get(entry, entry) for entry in sys.path]
        sys.meta_path[:] = [
            _MovedFinder(finder, self.source) if "editable" in repr(finder).lower() else finder
            for finder in sys.meta_path
        ]
        children_path = dict.fromkeys([*roots, *moved.values(), variables.get("PYTHONPATH")])
        variables.update(dict.fromkeys(("TMPDIR", "TEMP", "TMP", "NUMBA_CACHE_DIR"), copy.temporary))
        variables.update(
            PWD=folder,
            PYTHONPATH=os.pathsep.join(filter(None, children_path)),
            PYTHONDONTWRITEBYTECODE="1",
        )
        if tempfile := sys.modules.get("tempfile"):
            vars(tempfile)["tempdir"] = None
        os.chdir(folder)

    def inward(self, text: str) -> str:
        """Make the project's full paths in a text lead into the copy."""
        return self._pattern.sub(lambda path: self._copy.prefix + path[0], text) if self._folders else text

    def load(self, text: str, packed: bytes | None) -> Any:
        """The value of an input, whose paths lead into this worker's copy."""
        value = text if packed is None else pickle.loads(packed)
        return _with_paths(value, self.inward) if self._mentions_project(text) else value

    def portable(self, value: Any) -> Any:
        """A value that was drawn in this worker's copy, made fit for any other's."""
        return _with_paths(value, self._copy.outside)

    def _mentions_project(self, text: str) -> bool:
        return "/" in text and any(folder in text for folder in self._folders)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return re.compile(rf"(?<![\w.-])({'|'.join(map(re.escape, self._folders))})(?![\w.-])")


def own_files(job: Job) -> list[str]:
    """The source files that every copy must hold, however large the project is."""
    return [path for path, _ in job.files.values() if not is_installed(path, job.project)]


class _MovedFinder:
    """Makes the finder of an editable install lead into the copy."""

    def __init__(self, finder: Any, moved: Callable[[str], str]) -> None:
        self._finder = finder
        self._moved = moved

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec: ModuleSpec | None = self._finder.find_spec(name, path, target)
        if not (spec and spec.origin and spec.has_location):
            return spec
        if (place := self._moved(original := os.path.realpath(spec.origin))) == original:
            return spec
        if folders := spec.submodule_search_locations:
            folders = [self._moved(os.path.realpath(folder)) for folder in folders]
        found = spec_from_file_location(name, place, submodule_search_locations=folders)
        return found if os.path.isfile(place) else None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._finder, name)


def is_installed(path: str, project: Iterable[str]) -> bool:
    """Whether a path lies in an environment that is kept inside the project."""
    below = [os.path.relpath(path, folder).split("/") for folder in project if is_within(path, [folder])]
    signs = ("site-packages", "dist-packages", "lib-dynload", f"python3.{sys.version_info.minor}")
    return bool(below) and all(any(sign in parts for sign in signs) for parts in below)


def _with_paths(value: Any, change: Callable[[str], str]) -> Any:
    """A copy of a value, in which each string and path is changed."""
    changed: list[Any] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            is_path = type(part).__module__.partition(".")[0] == "pathlib" and isinstance(part, os.PathLike)
            if (type(part) is str or is_path) and (new := change(os.fspath(part))) != os.fspath(part):
                changed.append(type(part)(new))
                return len(changed) - 1
            return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return changed[number]

    stream = io.BytesIO()
    Pickler(stream).dump(value)
    return Unpickler(io.BytesIO(stream.getvalue())).load()
