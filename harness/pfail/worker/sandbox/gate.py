"""The gate: what a process may touch outside its private copy.

An audit hook sees what Python itself opens, on any system. It refuses with an ordinary PermissionError, and
replaces stand-ins before they are written. Landlock and the warden do so for child processes and C code.
"""

import _posixsubprocess
import errno
import fcntl
import os
import re
import stat
import sys
from _thread import get_ident
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pfail.errors import InputError, PfailError, full_disk
from pfail.worker.sandbox import landlock, warden
from pfail.worker.sandbox.connections import EVENTS, Connections, Refused
from pfail.worker.sandbox.file_calls import WRITING, Bounds
from pfail.worker.sandbox.footprints import ALL_CODE, ALL_VARIABLES, note
from pfail.worker.sandbox.mirror import MOST_BYTES_UNASKED, MOST_FILE_BYTES, original_of
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.sandbox.project_files import is_within
from pfail.worker.sandbox.servers import ServerRights, is_server, ports_of

NETWORK = "network"
ANYWHERE = "anywhere"
"""Grants, beside paths. The second lets child processes and C code write all but the project itself."""

_fork_exec: Any = _posixsubprocess.fork_exec
_DEVICES = tuple(
    f"/dev/{name}" for name in ("null", "zero", "full", "random", "urandom", "tty", "ptmx", "pts")
)
_DESCRIPTORS = ("/dev/stdin", "/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd")
_SEMAPHORES = "/dev/shm"
_SHARED_HEAP = "/dev/shm/pym-"
"""multiprocessing makes its shared memory of such a file, whose name it removes at once."""
_WORD = re.compile(r"""[^\s'"<>|&;()=,]+""")

_WRITES: dict[str, tuple[tuple[int, int | None, bool], ...]] = {
    "os.remove": ((0, 1, False),),
    "os.rmdir": ((0, 1, False),),
    "os.mkdir": ((0, 2, False),),
    "os.rename": ((0, 2, False), (1, 3, False)),
    "os.link": ((0, 2, True), (1, 3, False)),
    "os.symlink": ((1, 2, False),),
    "os.truncate": ((0, None, True),),
    "os.chmod": ((0, 2, True),),
    "os.chown": ((0, 3, True),),
    "os.utime": ((0, 3, True),),
    "os.setxattr": ((0, None, True),),
    "os.removexattr": ((0, None, True),),
    "shutil.rmtree": ((0, None, False),),
}
"""For each path written: its argument, that of its folder's descriptor, and whether links are followed."""
_CHILDREN = {"subprocess.Popen": 1, "os.system": 0, "os.exec": 1, "os.posix_spawn": 1, "os.spawn": 2}
"""The argument that holds the command."""


class RoomNeeded(PfailError):
    """The oracle writes in the folder `args[0]`, which Landlock cannot open without opening the project."""


class Rights(NamedTuple):
    """`granted` has folders, files, servers, `NETWORK` or `ANYWHERE`. `touched` has single paths and servers.

    Landlock does not guard the folders of `above`, which hold the project. An `offline` build reaches only
    the servers that `granted` names one by one, and any other ends the run.
    """

    granted: tuple[str, ...] = ()
    touched: frozenset[str] = frozenset()
    above: tuple[str, ...] = ()
    offline: bool = False

    def reach(self, who: str, *, is_oracle: bool) -> ServerRights:
        granted = tuple(grant for grant in self.granted if grant not in (NETWORK, ANYWHERE))
        is_free = is_oracle or NETWORK in self.granted
        return ServerRights(
            who, self.offline, granted, None if is_free else frozenset(filter(is_server, self.touched))
        )


class Gate:
    """Binds this process, and all that it starts, for good. The oracle is kept only from the project itself.

    `stop` is to end the process. It is given an error that is pfail's or the study's, and so no outcome.
    """

    def __init__(
        self, copy: PrivateCopy, rights: Rights, stop: Callable[[Exception], object], *, is_oracle: bool
    ) -> None:
        self._copy = copy
        self._rights = rights
        self._stop = stop
        self._busy: set[int] = set()
        self._is_oracle = is_oracle
        self._touched: set[str] = set()
        self._named: dict[str, object] = {}
        self._folders = [path for path in rights.granted if path.startswith("/")]
        self._protected = {*copy.mirror.project, *map(copy.mirror.original, copy.mirror.stand_ins)}
        self._unwatched = [copy.folder, "/dev", "/proc", *self._protected, *self._folders]
        self._reach = rights.reach("The oracle" if is_oracle else "A faulty build", is_oracle=is_oracle)
        self._connections = Connections(self._reach, None)
        self._is_watched = False
        self.permitted: Collection[str] = rights.touched
        """What the hook lets through just now, of all that was touched."""
        self.copied: set[str] = set()
        """The paths of large files that were opened for writing."""
        self.may_have_opened = False
        """Set by everything that could make a descriptor."""
        self.on_child: Callable[[list[str]], None] = lambda command: None
        """Called before a program is started."""
        self.on_read: Callable[[str], None] = lambda name: None
        """Called before a file is opened to be read."""
        self.handlers: dict[str, Callable[[str, Any], None]] = {
            **dict.fromkeys(_WRITES, self._changing),
            **dict.fromkeys(_CHILDREN, self._starting),
            **dict.fromkeys(EVENTS, self._connecting),
            **dict.fromkeys(("os.listdir", "os.scandir", "os.chdir"), self._entering),
            "socket.__new__": lambda event, arguments: None,
            "open": self._opening,
            "sqlite3.connect": self._opening_database,
        }

    def shut(self) -> None:
        """Start to guard."""
        rights, handlers, handle = self._rights, self.handlers, self._handle
        written = [os.path.dirname(path) for path in rights.touched if path.startswith("/")]
        is_wide = self._is_oracle or ANYWHERE in rights.granted
        narrow = [*_DEVICES, _SEMAPHORES, *rights.above, *map(_nearest, [*self._folders, *written])]
        self._writable = [*(landlock.all_but(self._protected) if is_wide else ()), *narrow]
        watch = self._call_warden(["/"] if is_wide else narrow)
        self._is_watched = bool(watch)
        self._connections = Connections(reach := self._reach, watch, [self._copy.folder])
        if reach.offline:
            ports: set[int] | None = ports_of(reach.granted)
        else:
            ports = None if reach.known is None else ports_of([*reach.granted, *reach.known])
        landlock.restrict([self._copy.folder, *self._writable], None if watch else ports)

        def hook(event: str, arguments: Any) -> None:
            if event in handlers:
                handle(event, arguments)

        def fork_exec(*arguments: Any) -> int:
            """multiprocessing starts its Pythons this way, of which no event tells."""
            handle("os.exec", (None, arguments[0]))
            return int(_fork_exec(*arguments))

        sys.addaudithook(hook)
        vars(_posixsubprocess)["fork_exec"] = fork_exec

    def has_news(self) -> bool:
        return bool(self._touched or self._named or self.copied) or self._connections.has_news()

    def take_touched(self) -> set[str]:
        """What was touched outside since the last call, and is not granted by name: paths and servers."""
        touched, named, self._touched, self._named = self._touched, self._named, set(), {}
        touched |= self._connections.take_servers()
        return touched.union(path for path, before in named.items() if _signature(path) != before)

    def unwritable_by_children(self) -> list[str]:
        """The project's paths that a child process may find to be links, which it cannot write."""
        paths = [path for path in self._copy.mirror.stand_ins if path not in self._copy.left_out]
        if not self._is_watched:
            return paths
        return [path for path in paths if os.path.isfile(path) and os.path.getsize(path) > MOST_BYTES_UNASKED]

    def __enter__(self) -> None:
        """Let pfail's own work on files, in this thread, pass unseen."""
        self._busy.add(get_ident())

    def __exit__(self, *exception: object) -> None:
        self._busy.discard(get_ident())

    def _call_warden(self, writable: list[str]) -> warden.Watch | None:
        copy, mirror = self._copy, self._copy.mirror
        linked = tuple(copy.prefix + path for path in copy.left_out)
        bounds = Bounds(
            copy.folder,
            copy.prefix,
            mirror.source,
            tuple(mirror.project),
            tuple(self._folders),
            tuple(writable),
            linked,
        )
        return warden.watch(self._reach, bounds, has_stand_ins=len(linked) < len(mirror.stand_ins))

    def _handle(self, event: str, arguments: Any) -> None:
        if get_ident() in self._busy:
            return
        self.may_have_opened = True
        with self:
            try:
                self.handlers[event](event, arguments)
            except Refused as refusal:
                raise PermissionError(*refusal.args) from None
            except (RecursionError, MemoryError):
                raise  # The build has used up what there was.
            except Exception as error:
                self._stop(error)
                raise PermissionError(errno.EACCES, str(error)) from None

    def _opening(self, event: str, arguments: Any) -> None:
        name, _, flags = arguments
        if isinstance(name, int):
            return
        if flags & WRITING:
            self._write(name, None, True)
        else:
            note("file", name)
            self.on_read(os.fsdecode(name))

    def _opening_database(self, event: str, arguments: Any) -> None:
        name = os.fsdecode(arguments[0]) if isinstance(arguments[0], str | bytes | os.PathLike) else ""
        if name.startswith("file:"):
            name, _, options = name.removeprefix("file:").removeprefix("//").partition("?")
            if re.search(r"\b(mode=memory|immutable=1|vfs=memdb)\b", options):
                return
            escaped = re.sub(rb"%(\w\w)", lambda code: bytes.fromhex(code[1].decode()), os.fsencode(name))
            name = os.fsdecode(escaped)
            if re.search(r"\bmode=ro\b", options):
                note("file", name)
                if _has_write_ahead_log(name):  # Even a reader makes files beside such a database.
                    self._resolve(name, None, True, float("inf"))
                return
        if name not in ("", ":memory:"):
            self._write(name, None, True)

    def _changing(self, event: str, arguments: Any) -> None:
        for at, folder_at, follow in _WRITES[event]:
            name = arguments[at]
            folder = arguments[folder_at] if folder_at else None
            if isinstance(name, int):
                name, folder = open_file(name), None
            if name and not (event == "os.mkdir" and folder == -1 and os.path.lexists(name)):
                self._write(name, folder, follow)

    def _entering(self, event: str, arguments: Any) -> None:
        """A search goes through no link, and a folder entered through one would be the original."""
        name = "." if arguments[0] is None else arguments[0]
        if event != "os.chdir":
            note("folder", name)
        place = None if isinstance(name, int) else self._resolve(name, None, True, -1)
        if place and event == "os.scandir" and is_within(place, [self._copy.prefix]):
            with suppress(OSError):
                for entry in list(os.scandir(place)):
                    if entry.is_symlink() and entry.is_dir() and original_of(entry.path):
                        self._resolve(entry.path, None, True, -1)

    def _starting(self, event: str, arguments: Any) -> None:
        """No hook sees what a child writes, so copy the large files that its command names."""
        note(*ALL_VARIABLES)
        note(*ALL_CODE)
        command = arguments[_CHILDREN[event]]
        parts = command if isinstance(command, list | tuple) else [command]
        texts = [os.fsdecode(part) for part in parts if isinstance(part, str | bytes | os.PathLike)]
        folder = os.fsdecode(arguments[2] or ".") if event == "subprocess.Popen" else "."
        for word in [".", *texts[1:], *_WORD.findall(" ".join(texts))][:200]:
            path = self._resolve(os.path.join(folder, word), None, True, MOST_BYTES_UNASKED)
            if not (self._is_oracle and path and "/" in word) or is_within(path, self._unwatched):
                continue
            if os.path.isdir(os.path.dirname(path)) and not os.access(path, os.X_OK):
                self._named.setdefault(path, _signature(path))
                if not os.path.exists(path):
                    self._require_room(path)
        self.on_child(texts)

    def _connecting(self, event: str, arguments: Any) -> None:
        self._connections.handle(event, arguments, self.permitted)

    def _write(self, name: Any, folder: int | None, follow: bool) -> None:
        if is_within(os.fsdecode(name), _DESCRIPTORS):
            return
        path = self._resolve(name, folder, follow, float("inf"))
        if not path or path.startswith(_SHARED_HEAP) or is_within(path, [*_DEVICES, *self._folders]):
            return
        if is_within(path, [self._copy.folder]):
            with suppress(OSError):
                if os.lstat(path).st_size > MOST_FILE_BYTES:
                    self.copied.add(self._copy.outside(path))
        elif is_within(path, self._protected) or any(is_within(each, [path]) for each in self._protected):
            if self._is_oracle:
                raise InputError(
                    f"The subject writes {path} by its full path, which leads past the private copy to your "
                    "own file, so pfail stopped before it did. Have the subject find it from the working "
                    "folder or from __file__, or name it in allow under [subject] if any faulty build may "
                    "change it."
                )
            raise Refused(errno.EACCES, "pfail lets no build write your project's own files", path)
        else:
            self._admit(path)
            if self._is_oracle:
                self._require_room(path)

    def _admit(self, target: str) -> None:
        if not self._is_oracle and target not in self.permitted:
            words = "pfail lets a faulty build write outside its copy only where the oracle does, or allow"
            raise Refused(errno.EACCES, words, target)
        self._touched.add(target)

    def _require_room(self, path: str) -> None:
        folder = _nearest(os.path.dirname(path))
        if landlock.guards_files() and not is_within(folder, self._writable):
            raise RoomNeeded(folder)

    def _resolve(self, name: Any, folder: int | None, follow: bool, most_bytes: float) -> str | None:
        """None for a name that the system will refuse anyway."""
        name = os.fsdecode(name)
        try:
            start = os.getcwd() if folder in (None, -1) else open_file(folder or 0)
        except OSError:
            start = ""
        if "\0" in name or not (start or name.startswith("/")) or len(name) > 4096:
            return None
        try:
            path = self._copy.mirror.make_real(
                os.path.join(start, name), follow=follow, most_bytes=most_bytes
            )
        except OSError as error:
            raise full_disk(error, self._copy.folder) or PfailError(
                f"The subject writes {self._copy.outside(name)}, which could not be copied for it: "
                f"{error.strerror}. Check that you may read it."
            ) from None
        self._copy.watch_new_folders()
        return path


def open_file(descriptor: int) -> str:
    """The name of the file or folder that a descriptor is open on, or nothing."""
    with suppress(OSError):
        status = os.fstat(descriptor)
        if status.st_nlink and stat.S_IFMT(status.st_mode) in (stat.S_IFREG, stat.S_IFDIR):
            if sys.platform == "linux":
                return os.readlink(f"/proc/self/fd/{descriptor}")
            return os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
    return ""


def _has_write_ahead_log(database: str) -> bool:
    """Only what lies behind a link is opened, since closing a file lifts SQLite's locks on it."""
    if os.path.realpath(database) != os.path.abspath(database):
        with suppress(OSError), open(database, "rb", buffering=0) as file:
            return file.read(20)[18:] == b"\2\2"
    return False


def _signature(path: str) -> object:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _nearest(path: str) -> str:
    """The path itself, or the nearest folder above it that exists."""
    return next(filter(os.path.exists, _upwards(path)))


def _upwards(path: str) -> Iterator[str]:
    while True:
        yield path
        path = os.path.dirname(path)
