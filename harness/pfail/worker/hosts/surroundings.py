"""All that a build meets outside its own memory: files, the clock, child processes and the network."""

import _thread
import fcntl
import gc
import io
import os
import random
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from pfail.errors import InputError
from pfail.worker.builds.import_hook import Hook
from pfail.worker.builds.jit import watch_for_compilers
from pfail.worker.builds.layout import Layout
from pfail.worker.hosts.streams import Streams
from pfail.worker.messages import Job, Remark
from pfail.worker.processes import resources
from pfail.worker.processes.supervisor import Supervisor
from pfail.worker.sandbox.gate import NETWORK, Gate, Rights, open_file
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.sandbox.relocation import Relocation
from pfail.worker.sandbox.servers import is_server

if TYPE_CHECKING:
    from pfail.worker.services.script import Script

_SHOWING_TRACEBACKS = frozenset({"tokenize", "linecache"})
_QUOTING = frozenset({"fastapi.routing"})
"""Known to ask `inspect` only for the place to name in an error."""


class Setting(NamedTuple):
    """What every host is given. The paths of `job` are places in `copy`.

    `imports_late` says why each runner must import the subject for itself, if it must. That is known to
    take `late_seconds`. `has_random` says that something in the worker but pfail may use `random`.
    """

    job: Job
    layout: Layout
    copy: PrivateCopy
    relocation: Relocation
    rights: Rights
    reset_clock: Callable[[int], None] | None
    supervisor: Supervisor
    imports_late: str | None = None
    late_seconds: float = 0.0
    has_random: bool = True
    script: "Script | None" = None


class Surroundings:
    """Made in a host before it imports its build, and inherited by its runners."""

    def __init__(self, setting: Setting, hook: Hook, *, is_oracle: bool) -> None:
        self._copy = copy = setting.copy
        self._reset_clock = setting.reset_clock
        self._hook = hook
        if not setting.has_random:  # Seeding it is dear, and can wait until the subject imports it.
            sys.modules.pop("random", None)
        self.streams = Streams()
        hook.on_import = self.streams.take_up
        self._paths = {name: copy.outside(place) for name, (place, _) in setting.job.files.items()}
        self._editable = {
            name
            for name, (place, _) in setting.job.files.items()
            if os.path.realpath(place).startswith(copy.prefix)
        }
        self._commands: list[str] = []
        self._offsets: dict[int, int] = {}
        self._writers: list[Any] = []
        self._has_edited = False
        self._is_a_service = bool(setting.job.replay)
        self._may_go_outside = bool(setting.rights.granted or setting.rights.touched)
        self._has_network = NETWORK in setting.rights.granted
        self.is_eventful = False
        """The present input started a program or read source, so its runner must not take another."""
        copy.restore()
        copy.mirror.working = setting.supervisor.log.beat
        self._folder = setting.job.folder
        os.chdir(self._folder)
        self._descriptors, self._maps = resources.descriptors(), resources.shared_maps()
        self.gate = Gate(copy, setting.rights, setting.supervisor.stop, is_oracle=is_oracle)
        self.gate.on_child, self.gate.on_read = self._starting, self._reading
        watch_for_compilers(self.gate.handlers, hook)
        if is_oracle:
            self.gate.handlers["exec"] = self._executing
        self.gate.shut()
        self._is_touched = copy.is_touched

    @property
    def edited(self) -> list[str]:
        """The paths at which the build's edits are made on disk, when something is to read them there."""
        return [self._paths[name] for name in self._editable.intersection(self._hook.build.edits)]

    @property
    def is_self_contained(self) -> bool:
        """The import holds no file, which may be locked, and can have left nothing outside the copy."""
        return not (self._offsets or self._may_go_outside)

    def unforkable(self) -> str | None:
        """What the import has left that runners could not share."""
        if _thread._count() or resources.other_threads():
            return "a thread that its import starts"
        if self._commands and resources.has_children():
            return "a program that its import starts"
        opened = [os.fstat(number) for number in resources.descriptors() if number not in self._descriptors]
        if any(stat.S_IFMT(status.st_mode) not in (stat.S_IFREG, stat.S_IFDIR) for status in opened):
            return "a connection or a pipe that its import opens"
        if resources.shared_maps() - self._maps:
            return "shared memory that its import maps"
        if not all(status.st_nlink for status in opened):
            return "a file without a name that its import opens"
        return None

    def settle(self) -> None:
        """Take the files as the import has left them for those that every input must meet."""
        self.streams.settle()
        self.keep_files()
        self.is_eventful, self._commands = False, []
        for taken in (self._hook.unseen, self._hook.read, self._hook.compiled):
            taken.clear()

    def keep_files(self) -> None:
        """As they are now, for `restore` to go back to."""
        before, self._descriptors = self._descriptors, resources.descriptors()
        held = [
            number
            for number, kind in self._descriptors.items()
            if (number not in before or number in self._offsets) and kind in (stat.S_IFREG, stat.S_IFDIR)
        ]
        if held:
            self._writers = _open_writers()
            _flush(self._writers)
        self._offsets = {number: os.lseek(number, 0, os.SEEK_CUR) for number in held}
        writing = [number for number in held if fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE]
        with self.gate:
            self._copy.keep(place for place in map(open_file, writing) if place.startswith(self._copy.prefix))
        self._folder = os.getcwd()

    def restore(self) -> None:
        """Put the files back. No runner but the caller may be alive."""
        with self.gate:
            self._copy.restore()
            os.chdir(self._folder)
        self._rewind()

    def note_descriptors(self) -> None:
        """In a new runner, once pfail has opened its own."""
        self._descriptors = resources.descriptors()

    def reseed(self, seed: int) -> None:
        if self._reset_clock:
            self._reset_clock(seed)
        self.streams.begin(seed)

    def carry_on(self) -> str | None:
        """In a runner, undo what an input did to files. If only a new runner will do, say why."""
        if self.is_eventful and self._is_a_service and not self._commands:  # As an error page quotes source.
            self.is_eventful = self._has_edited = False
            self._hook.read.clear()
        if self.is_eventful:
            return "a program that it starts" if self._commands else "source that it reads as text"
        if self._hook.unseen:
            return "code that it has compiled elsewhere"
        if self._offsets:
            _flush(self._writers)
            self._rewind()
        is_touched = self._is_touched()
        if is_touched or self.gate.may_have_opened:  # What stays open may hold a lock or a port.
            if not self._is_a_service and resources.descriptors() != self._descriptors:
                return "a file that it leaves open"
            self.gate.may_have_opened = False
        if is_touched:
            self.restore()
        return None

    def flush(self) -> None:
        """Write out what Python would write as it ends."""
        leaked = resources.descriptors() != self._descriptors
        _flush([*self._writers, *(_open_writers() if leaked else ())])

    def take_remarks(self) -> list[Remark]:
        """What the subject has done since the last call, of all that the engine must know."""
        gate, hook = self.gate, self._hook
        if not (self.is_eventful or hook.unseen or gate.has_news()):
            return []
        with gate:
            touched = sorted(gate.take_touched())
            loaded = self._loaded_by_children()
        remarks: list[Remark] = [
            ("touched", target) for target in touched if not (self._has_network and is_server(target))
        ]
        remarks += (("server", target) for target in touched if is_server(target))
        read = hook.read | loaded
        remarks += (("copied", path) for path in gate.copied)
        remarks += (("unseen", *span) for span in hook.unseen)
        remarks += (("read", name) for name in read)
        remarks += (("unseen", name, 0, sys.maxsize) for name in (read - hook.compiled) | loaded)
        remarks += (("unedited", name) for name in ((read - hook.compiled) | loaded) - self._editable)
        if self._commands:
            remarks += (("uncopied", path) for path in gate.unwritable_by_children())
        gate.copied.clear()
        return remarks

    def _loaded_by_children(self) -> set[str]:
        if not self._commands:
            return set()
        opened = set(self._copy.opened_source())
        is_python = any("python" in command for command in self._commands)
        unwatched = self._paths.keys() - (self._editable if self._copy.changes.is_instant else set())
        return {
            name for name, path in self._paths.items() if path in opened or (is_python and name in unwatched)
        }

    def _starting(self, command: list[str]) -> None:
        self._commands.append(" ".join(command))
        self._make_edits()

    def _reading(self, path: str) -> None:
        if not (name := self._hook.name_of(path)):
            return
        frame: Any = sys._getframe()
        while frame and frame.f_globals.get("__name__", "").startswith("pfail."):
            frame = frame.f_back
        readers: list[str] = []
        while frame and (not readers or readers[-1] in _SHOWING_TRACEBACKS):
            readers.append(frame.f_globals.get("__name__"))
            frame = frame.f_back
        # A warning or a traceback that quotes a line does not run it, and goes to stderr.
        is_quoted = "linecache" in readers and (readers[-1] != "inspect" or _asker(frame) in _QUOTING)
        if not is_quoted and readers != ["runpy"]:  # What runpy reads, it only compiles.
            self._hook.read.add(name)
            self._make_edits()

    def _make_edits(self) -> None:
        """Whoever reads the source from disk must find the fault there."""
        if not self._has_edited:
            for name in self._editable.intersection(self._hook.build.edits):
                self._copy.write(self._paths[name], self._hook.source_of(name))
                self._has_edited = True
        self.is_eventful = True

    def _executing(self, event: str, arguments: Any) -> None:
        """No way of loading may leave a file without its faults."""
        code, hook = arguments[0], self._hook
        name = getattr(code, "co_name", None) == "<module>" and hook.name_of(code.co_filename)
        if name and name not in hook.served and name not in hook.read:
            raise InputError(
                f"The subject runs {name} from compiled code that it has stored somewhere, so no fault can "
                "be put into it. Delete that cache, or leave the file out with omit under [subject]."
            )

    def _rewind(self) -> None:
        """A fork shares the position in each open file with its parent."""
        for number, offset in self._offsets.items():
            with suppress(OSError):
                os.lseek(number, offset, os.SEEK_SET)


def _asker(frame: Any) -> str | None:
    while frame and frame.f_globals.get("__name__") == "inspect":
        frame = frame.f_back
    return frame.f_globals.get("__name__") if frame else None


def random_state() -> object:
    """It changes whenever the subject draws from a source that each input's seed decides."""
    entropy = sys.modules.get("pfail.worker.clock.entropy")
    numpy = entropy and sys.modules.get("numpy.random")
    return (
        getattr(sys.modules.get("random"), "getstate", random.getstate)(),
        entropy and entropy.draws(),
        numpy and numpy.get_state()[2:],
    )


def _open_writers() -> list[Any]:
    return [
        thing for thing in gc.get_objects() if issubclass(type(thing), io.TextIOWrapper | io.BufferedIOBase)
    ]


def _flush(writers: list[Any]) -> None:
    for writer in writers:
        with suppress(Exception):
            writer.flush()
