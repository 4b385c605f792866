"""A footprint is what results depend on beside the source: the files, folders and variables that were read.

It maps *marks*, such as ("file", "rates.json"), to digests. Paths in the project are relative to the study's
folder, so a footprint still holds in a checkout at another path. Builds leave marks on a `Trail`, the faulty
ones too, since a fault can read what the oracle never does.
"""

import hashlib
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import update_wrapper
from typing import Any

from pfail.blocks.outlines import code_digest
from pfail.worker.processes.stand_ins import StandIn
from pfail.worker.sandbox import scratch
from pfail.worker.sandbox.project_files import digest_of, is_within, kind_of, walk

Mark = tuple[str, str]
"""A "file" that was read, a "module" that was loaded, a "folder" that was listed, a "path" that was looked
for, or a "variable".
"""
Footprint = Mapping[Mark, str]
ALL_VARIABLES: Mark = ("variable", "")
"""For a program that was started, and for code that goes through the whole environment."""
ALL_CODE: Mark = ("code", "/")
"""A program that was started may have loaded any Python file of the project, or looked for any file."""

_COMPILED = re.compile(r"__pycache__/([^/.]+)\.[^/]+\.pyc$")
_NO_DATA = re.compile(r"/(site|dist)-packages(/|$)|^/(proc|sys|dev|run|pfail-\w+)(/|$)|/__pycache__(/|$)")
"""Installed packages go by their versions."""
_OF_THE_SHELL = frozenset({"_", "PWD", "OLDPWD", "SHLVL", "TMPDIR", "TEMP", "TMP"})
_SEARCHERS = ("importlib", "_frozen_importlib", "_pytest", "pfail")
"""What these find in a folder shows in what they then load."""
_MOST_NAMED = 3

_stat, _open, _write, _close, _getcwd = os.stat, os.open, os.write, os.close, os.getcwd
_trail = ""
_noted: set[tuple[str, object]] = set()


def note(kind: str, name: Any) -> None:
    """Leave a mark, from a worker or anything that it has forked."""
    if not _trail or isinstance(name, int) or (type(name) is str and (kind, name) in _noted):
        return
    with suppress(OSError, TypeError, ValueError):
        name = os.fsdecode(name)
        if kind != "variable" and not name.startswith("/"):
            name = f"{_getcwd()}/{name}"
        if kind == "file" and name.endswith((".py", ".pyc")) and _is_search():
            kind = "module"
        if (kind, name) not in _noted and not (kind in ("folder", "path") and _is_search()):
            _noted.add((kind, name))
            descriptor = _open(_trail, os.O_WRONLY | os.O_APPEND)
            try:
                _write(descriptor, os.fsencode(f"{kind} {name}\0"))
            finally:
                _close(descriptor)


def _is_search() -> bool:
    frame = sys._getframe().f_back
    while frame and str(frame.f_globals.get("__name__")).startswith("pfail.worker.sandbox"):
        frame = frame.f_back
    while frame:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in _SEARCHERS or package not in sys.stdlib_module_names:
            return package in _SEARCHERS
        frame = frame.f_back
    return False


class Trail:
    """Made once in a worker, before it loads anything of the subject's. `folder` is the worker's own."""

    def __init__(self, folder: str) -> None:
        global _trail
        _trail = self._path = f"{folder}/trail"
        self._taken = 0
        open(_trail, "wb").close()
        _watch_paths()
        _watch_variables()

    def take(self) -> set[Mark]:
        """The marks that were left since the last call. Their paths are as the builds gave them."""
        with open(self._path, "rb") as file:
            file.seek(self._taken)
            data = file.read()
        self._taken += data.rfind(b"\0") + 1
        entries = (os.fsdecode(entry).partition(" ") for entry in data.split(b"\0")[:-1])
        return {(kind, name) for kind, _, name in entries}


def _watch_paths() -> None:
    """No audit event tells of a look at whether a file is there."""

    def watched(look: Callable[..., Any]) -> Callable[..., Any]:
        def note_and_look(path: Any, *arguments: Any, **options: Any) -> Any:
            if options.get("dir_fd") is None:
                note("path", path)
            return look(path, *arguments, **options)

        return StandIn(update_wrapper(note_and_look, look))

    for name in ("stat", "lstat", "access"):
        real = getattr(os, name)
        setattr(os, name, ours := watched(real))
        for abilities in (value for key, value in vars(os).items() if key.startswith("supports_")):
            if isinstance(abilities, set) and real in abilities:
                abilities.add(ours)


def _watch_variables() -> None:
    environment: Any = type(os.environ)
    get, iterate = environment.__getitem__, environment.__iter__

    def note_and_get(self: Any, key: Any) -> Any:
        if not str(sys._getframe(1).f_globals.get("__name__")).startswith("pfail."):
            note("variable", key)
        return get(self, key)

    def note_and_iterate(self: Any) -> Any:
        note(*ALL_VARIABLES)
        return iterate(self)

    environment.__getitem__, environment.__iter__ = note_and_get, note_and_iterate


class Ground:
    """Where marks are looked up: the `project`, under the prefix of a `snapshot` of it or else as it is now.

    `folder` is the study's. The paths of `unmarked` leave no mark, nor does anything in them.
    """

    def __init__(
        self, folder: str, project: Sequence[str], unmarked: Iterable[str] = (), snapshot: str = ""
    ) -> None:
        self._folder = folder
        self._project = project
        self._unmarked = list(unmarked)
        self._snapshot = snapshot

    def mark(self, kind: str, name: str) -> Mark | None:
        """None for what no result can depend on, or only by way of something else that is known."""
        if kind in ("variable", "code"):
            return None if name in _OF_THE_SHELL else (kind, name)
        path = _COMPILED.sub(r"\1.py", os.path.normpath(name))
        if _NO_DATA.search(path) or is_within(path, self._unmarked):
            return None
        if is_within(path, self._project):
            return None if self._is_apart(path) else (kind, os.path.relpath(path, self._folder))
        is_on_the_way = any(is_within(folder, [path]) for folder in self._project)
        return None if is_on_the_way or f"/{scratch.NAME}" in path else (kind, path)

    def digest(self, mark: Mark) -> str:
        kind, name = mark
        if kind == "variable":
            return self._of_variables(name)
        if kind == "code":
            return self._of_code()
        path = name if name.startswith("/") else self._snapshot + os.path.normpath(f"{self._folder}/{name}")
        try:
            mode = _stat(path).st_mode
            if kind == "file" and stat.S_ISREG(mode):
                return digest_of(path)
            if kind == "module":
                with open(path, "rb") as file:
                    return code_digest(file.read())
            if kind == "folder":
                return _digest(sorted(name for name in os.listdir(path) if not kind_of(f"{path}/{name}")))
        except (OSError, ValueError):
            return "missing"
        return stat.filemode(mode)[0]

    def changes(self, footprint: Footprint) -> list[Mark]:
        return sorted(mark for mark, digest in footprint.items() if self.digest(mark) != digest)

    def _is_apart(self, path: str) -> bool:
        """Whether it lies in a cache, or among results."""
        while is_within(path, self._project) and path not in self._project:
            if kind_of(path) in ("cache", "results"):
                return True
            path = os.path.dirname(path)
        return False

    def _of_code(self) -> str:
        paths = {
            place.removeprefix(self._snapshot)
            for folder in self._project
            for place in walk(self._snapshot + folder)
        }
        marks = filter(None, (self.mark("file" if path.endswith(".py") else "path", path) for path in paths))
        return _digest(sorted((mark, self.digest(mark)) for mark in marks))

    def _of_variables(self, name: str) -> str:
        """A value may be a secret, and may hold the project's path."""
        names = [name] if name else sorted(os.environ.keys() - _OF_THE_SHELL)
        values = {each: os.environ[each].replace(self._folder, "") for each in names if each in os.environ}
        return _digest(values) if values else "missing"


def in_words(changed: Sequence[Mark]) -> str:
    """Such as "rates.json and the variable MODE have changed"."""
    wholes = {ALL_VARIABLES: "the environment", ALL_CODE: "the project's files"}
    names = [f"the variable {name}" if kind == "variable" else name for kind, name in changed]
    names = [name for name, mark in zip(names, changed, strict=True) if mark not in wholes]
    names = names or [f"something in {wholes[mark]}" for mark in changed]
    *others, last = list(dict.fromkeys(names))
    if len(others) >= _MOST_NAMED:
        others, last = others[:_MOST_NAMED], f"{len(others) + 1 - _MOST_NAMED:,} more"
    return f"{', '.join(others)} and {last} have changed" if others else f"{last} has changed"


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:32]
