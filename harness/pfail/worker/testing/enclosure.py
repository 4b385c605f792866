"""What a session of pytest meets outside its own memory: the private copy, and the gate around it.

Unlike inputs, tests see what earlier tests have written. So the files are put back only after a fork.
"""

import _thread
import os
import stat
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from pfail.worker.builds.import_hook import BuildCode, Hook
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes import holdings
from pfail.worker.sandbox.gate import Gate, Rights, open_file
from pfail.worker.sandbox.private_copy import TEMPORARY

_QUOTERS = ("pfail.", "linecache", "tokenize", "pathlib")
"""These read a file for whoever calls them."""


class Enclosure:
    """Made in a new process, before pytest starts. `hook` gives the build's code, once it is installed."""

    def __init__(
        self,
        setting: Setting,
        rights: Rights,
        build: BuildCode,
        *,
        is_oracle: bool = False,
    ) -> None:
        self._copy = copy = setting.copy
        files = setting.job.files
        self.paths = {
            name: copy.outside(place)
            for name, (place, _) in files.items()
            if os.path.realpath(place).startswith(copy.prefix)
        }
        """The source files that can be edited on disk."""
        self.hook = Hook(files, setting.layout, build, prefix=copy.prefix)
        self.programs = 0
        """How many have been started."""
        self.on_program: Callable[[], None] = self.lay_edits
        self.on_text: Callable[[str, str], None] = lambda name, reader: self.lay_edits()
        """Called before a source file is read, with the name of the module that reads it."""
        self._has_edits = False
        self._offsets: dict[int, int] = {}
        self._descriptors: Mapping[int, int] = holdings.descriptors()
        copy.restore()
        copy.mirror.working = setting.supervisor.log.beat
        os.chdir(setting.job.folder)
        self._folder = setting.job.folder
        setting.supervisor.limit_resources()
        self.gate = Gate(copy, rights, setting.supervisor.stop, is_oracle=is_oracle)
        self.gate.on_child, self.gate.on_read = self._starting, self._reading
        self.gate.shut()

    def lay_edits(self) -> None:
        """Whoever reads the source from disk must find the fault there."""
        edited = self.paths.keys() & self.hook.build.edits.keys()
        if edited and not self._has_edits:
            self._has_edits = True
            self.write({name: self.hook.source_of(name) for name in edited})

    def write(self, contents: Mapping[str, bytes]) -> None:
        with self.gate:
            for name, content in contents.items():
                self._copy.write(self.paths[name], content)

    def has_written(self) -> bool:
        """Is a file of the project not as it was at the last `settle`? Temporary files do not count."""
        if not self._copy.is_touched():
            return False
        source = set(self.paths.values())
        with self.gate, suppress(OSError):
            return any(path not in source and not path.startswith(TEMPORARY) for path in self._copy.written())
        return True

    def can_fork(self) -> bool:
        """Would a fork have all that this process has, and share nothing with it that cannot be put back?"""
        with self.gate:
            if _thread._count() or holdings.other_threads() or self.has_children():
                return False
            return all(kind in (stat.S_IFREG, stat.S_IFDIR) for kind in self._opened().values())

    def has_children(self) -> bool:
        if not hasattr(os, "waitid"):
            return holdings.has_children()
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
        return True

    def settle(self, *, to_fork: bool = False) -> None:
        """Take the files as they are for those to compare with, and to go back to."""
        with self.gate:
            held = (
                [number for number, kind in self._opened().items() if kind == stat.S_IFREG] if to_fork else []
            )
            self._offsets = {number: os.lseek(number, 0, os.SEEK_CUR) for number in held}
            places = [place for place in map(open_file, held) if place.startswith(self._copy.prefix)]
            if places or self._copy.is_touched():
                self._copy.keep(places)
                self._copy.changes.clear()
            self._folder = os.getcwd()

    def restore(self) -> None:
        """Undo what a fork has done to the files."""
        with self.gate:
            self._copy.restore()
            os.chdir(self._folder)
        for number, offset in self._offsets.items():
            os.lseek(number, offset, os.SEEK_SET)

    def _opened(self) -> dict[int, int]:
        return {
            number: kind for number, kind in holdings.descriptors().items() if number not in self._descriptors
        }

    def _starting(self, command: list[str]) -> None:
        self.programs += 1
        self.on_program()

    def _reading(self, path: str) -> None:
        if name := self.hook.name_of(path):
            frame: Any = sys._getframe()
            while (reader := str(frame.f_globals.get("__name__"))).startswith(_QUOTERS) and frame.f_back:
                frame = frame.f_back
            self.hook.read.add(name)
            self.on_text(name, reader)
