"""What a session of pytest meets outside its own memory: the private copy, and the gate around it.

Unlike inputs, tests see what earlier tests have written. So the files are put back only after a fork.
"""

import _thread
import os
import stat
import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pfail.worker.builds.import_hook import BuildCode, Hook
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes import resources
from pfail.worker.sandbox.gate import Gate, Rights, open_file
from pfail.worker.sandbox.private_copy import TEMPORARY
from pfail.worker.shortcuts.state_digest import process_digest, state_digest

_QUOTERS = ("pfail.", "linecache", "tokenize", "pathlib", "inspect", "codecs")
"""These read a file for whoever calls them."""
_FIRST_PASSING_PORT = 32768
_MOST_UNNAMED_BYTES = 4 << 20


class Enclosure:
    """Made in a new process, before pytest starts. `hook` gives the build's code, once it is installed."""

    def __init__(
        self, setting: Setting, rights: Rights, build: BuildCode, *, is_oracle: bool = False
    ) -> None:
        self._copy = copy = setting.copy
        self._layout = setting.layout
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
        self.ports: set[int] = set()
        self.on_program: Callable[[], None] = self.lay_edits
        self.on_text: Callable[[str, str], None] = lambda name, reader: self.lay_edits()
        """Called before a source file is read, with the name of the module that reads it."""
        self._has_edits = False
        self._offsets: dict[int, int] = {}
        self._unnamed: dict[int, bytes] = {}
        self._descriptors: Mapping[int, int] = resources.descriptors()
        self._maps = resources.shared_maps()
        copy.restore()
        copy.mirror.working = setting.supervisor.log.beat
        os.chdir(setting.job.folder)
        self._folder = setting.job.folder
        setting.supervisor.limit_resources()
        self.gate = gate = Gate(copy, rights, setting.supervisor.stop, is_oracle=is_oracle)
        gate.on_child, gate.on_read = self._starting, self._reading
        for event in ("socket.bind", "socket.connect"):
            gate.handlers[event] = partial(self._using_port, gate.handlers[event])
        gate.shut()

    def lay_edits(self) -> None:
        """Whoever reads the source from disk must find the fault there."""
        edited = self.paths.keys() & self.hook.build.edits.keys()
        if edited and not self._has_edits:
            self._has_edits = True
            self.write({name: self.hook.source_of(name) for name in edited})

    def were_edits_opened(self) -> bool:
        """By anything at all. True also where the system does not say."""
        edited = {self.paths[name] for name in self.paths.keys() & self.hook.build.edits.keys()}
        with self.gate:
            is_opened = not edited.isdisjoint(self._copy.opened_source())
        return self._has_edits and (is_opened or not self._copy.changes.is_instant)

    def write(self, contents: Mapping[str, bytes]) -> None:
        with self.gate:
            for name, content in contents.items():
                self._copy.write(self.paths[name], content)

    def state(self) -> int | None:
        """A digest of the state of the project's modules and of the process."""
        root = getattr(sys.modules.get("logging"), "root", None)
        of_pytest = [each for each in getattr(root, "handlers", ()) if "_pytest" in type(each).__module__]
        with self.gate:
            return state_digest(self._layout.owns, self._copy.outside, self.hook, *of_pytest)

    def process_state(self) -> int:
        with self.gate:
            return process_digest(self._copy.outside)

    def has_written(self) -> bool:
        """Is a file of the project not as it was made? Temporary files do not count."""
        with self.gate:
            paths = {*self._copy.written(), *self._copy.layer.kept} - set(self.paths.values())
        return any(not path.startswith(("/pfail-", TEMPORARY)) for path in paths)

    def can_fork(self) -> bool:
        """Would a fork have all that this process has, and share nothing with it that cannot be put back?"""
        with self.gate:
            if _thread._count() or resources.other_threads() or self.has_children():
                return False
            return all(kind in (stat.S_IFREG, stat.S_IFDIR) for kind in self._opened().values())

    def has_children(self) -> bool:
        if not hasattr(os, "waitid"):
            return resources.has_children()
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
        return True

    def settle(self) -> bool:
        """Take the files as they are for those to go back to after a fork. False if that cannot be done."""
        if not self.can_fork():
            return False
        with self.gate:
            held = {
                number: os.fstat(number) for number, kind in self._opened().items() if kind == stat.S_IFREG
            }
            unnamed = {number: status.st_size for number, status in held.items() if not status.st_nlink}
            if resources.shared_maps() - self._maps or sum(unnamed.values()) > _MOST_UNNAMED_BYTES:
                return False
            try:
                self._unnamed = {number: os.pread(number, size, 0) for number, size in unnamed.items()}
            except OSError:  # It is open only for writing.
                return False
            self._offsets = {number: os.lseek(number, 0, os.SEEK_CUR) for number in held}
            places = [place for place in map(open_file, held) if place.startswith(self._copy.prefix)]
            if places or self._copy.is_touched():
                self._copy.keep(places)
                self._copy.changes.clear()
            self._folder = os.getcwd()
        return True

    def restore(self) -> None:
        """Undo what a fork has done to the files."""
        with self.gate:
            self._copy.restore()
            os.chdir(self._folder)
        for number, content in self._unnamed.items():
            if os.pread(number, len(content) + 1, 0) != content:
                os.ftruncate(number, 0)
                os.pwrite(number, content, 0)
        for number, offset in self._offsets.items():
            os.lseek(number, offset, os.SEEK_SET)

    def _opened(self) -> dict[int, int]:
        return {
            number: kind
            for number, kind in resources.descriptors().items()
            if number not in self._descriptors
        }

    def _using_port(self, handle: Callable[[str, Any], None], event: str, arguments: Any) -> None:
        address = arguments[1]
        port = address[1] if type(address) is tuple and len(address) > 1 else None
        if isinstance(port, int) and port and (event == "socket.bind" or 1024 <= port < _FIRST_PASSING_PORT):
            self.ports.add(port)
        handle(event, arguments)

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
