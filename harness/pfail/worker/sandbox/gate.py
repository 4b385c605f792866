"""The gate: what a process may touch outside its private copy, held by an audit hook and by Landlock.

The hook sees what Python itself opens, on any system. It refuses with an ordinary PermissionError, and
replaces stand-ins before they are written. Landlock is the backstop for child processes and C code.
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

from pfail.errors import InputError, PfailError
from pfail.worker.sandbox import landlock
from pfail.worker.sandbox.mirror import MOST_FILE_BYTES, original_of
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.sandbox.project_files import is_within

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
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
_WORD = re.compile(r"""[^\s'"<>|&;()=,]+""")
_MOST_BYTES_FOR_A_CHILD = 256 << 20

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
    """`granted` has folders, files, `NETWORK` or `ANYWHERE`. `touched` has single paths and `HOST:PORT`.

    The hook alone guards the folders of `above`, which hold the project.
    """

    granted: tuple[str, ...] = ()
    touched: frozenset[str] = frozenset()
    above: tuple[str, ...] = ()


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
            **dict.fromkeys(("socket.connect", "socket.sendto", "socket.sendmsg"), self._connecting),
            **dict.fromkeys(("os.listdir", "os.scandir", "os.chdir"), self._entering),
            "socket.__new__": lambda event, arguments: None,
            "open": self._opening,
            "sqlite3.connect": self._opening_database,
        }

    def shut(self) -> None:
        """Start to guard."""
        rights, handlers, handle = self._rights, self.handlers, self._handle
        written = [os.path.dirname(path) for path in rights.touched if path.startswith("/")]
        wide = landlock.all_but(self._protected) if self._is_oracle or ANYWHERE in rights.granted else ()
        self._writable = [*wide, *rights.above, *map(_nearest, [*self._folders, *written])]
        ports = {int(each.rpartition(":")[2]) for each in rights.touched if not each.startswith("/")}
        landlock.restrict(
            [self._copy.folder, *_DEVICES, _SEMAPHORES, *self._writable],
            None if self._is_oracle or NETWORK in rights.granted else ports,
        )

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
        return bool(self._touched or self._named or self.copied)

    def take_touched(self) -> set[str]:
        """What was touched outside since the last call, and is not granted."""
        touched, named, self._touched, self._named = self._touched, self._named, set(), {}
        return touched.union(path for path, before in named.items() if _signature(path) != before)

    def __enter__(self) -> None:
        """Let pfail's own work on files, in this thread, pass unseen."""
        self._busy.add(get_ident())

    def __exit__(self, *exception: object) -> None:
        self._busy.discard(get_ident())

    def _handle(self, event: str, arguments: Any) -> None:
        if get_ident() in self._busy:
            return
        self.may_have_opened = True
        with self:
            try:
                self.handlers[event](event, arguments)
            except _Refused as refusal:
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
        if flags & _WRITING:
            self._write(name, None, True)
        else:
            self.on_read(os.fsdecode(name))

    def _opening_database(self, event: str, arguments: Any) -> None:
        name = os.fsdecode(arguments[0]) if isinstance(arguments[0], str | bytes | os.PathLike) else ""
        if name.startswith("file:"):
            name, _, options = name.removeprefix("file:").removeprefix("//").partition("?")
            if re.search(r"\b(mode=(ro|memory)|immutable=1|vfs=memdb)\b", options):
                return
            escaped = re.sub(rb"%(\w\w)", lambda code: bytes.fromhex(code[1].decode()), os.fsencode(name))
            name = os.fsdecode(escaped)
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
        place = None if isinstance(name, int) else self._resolve(name, None, True, -1)
        if place and event == "os.scandir" and is_within(place, [self._copy.prefix]):
            with suppress(OSError):
                for entry in list(os.scandir(place)):
                    if entry.is_symlink() and entry.is_dir() and original_of(entry.path):
                        self._resolve(entry.path, None, True, -1)

    def _starting(self, event: str, arguments: Any) -> None:
        """No hook sees what a child writes, so copy the large files that its command names."""
        command = arguments[_CHILDREN[event]]
        parts = command if isinstance(command, list | tuple) else [command]
        texts = [os.fsdecode(part) for part in parts if isinstance(part, str | bytes | os.PathLike)]
        folder = os.fsdecode(arguments[2] or ".") if event == "subprocess.Popen" else "."
        for word in [".", *texts[1:], *_WORD.findall(" ".join(texts))][:200]:
            path = self._resolve(os.path.join(folder, word), None, True, _MOST_BYTES_FOR_A_CHILD)
            if not (self._is_oracle and path and "/" in word) or is_within(path, self._unwatched):
                continue
            if os.path.isdir(os.path.dirname(path)) and not os.access(path, os.X_OK):
                self._named.setdefault(path, _signature(path))
                if not os.path.exists(path):
                    self._require_room(path)
        self.on_child(texts)

    def _connecting(self, event: str, arguments: Any) -> None:
        address = arguments[1]
        if isinstance(address, tuple) and len(address) >= 2 and isinstance(address[1], int):
            target = (
                f"{os.fsdecode(address[0]) if isinstance(address[0], bytes) else address[0]}:{address[1]}"
            )
        elif isinstance(address, str | bytes) and "\0" not in (name := os.fsdecode(address)):
            target = os.path.realpath(name)
        else:
            return
        if NETWORK not in self._rights.granted and not is_within(target, [self._copy.folder, *self._folders]):
            self._admit(target, "connect")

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
            raise _Refused(errno.EACCES, "pfail lets no build write your project's own files", path)
        else:
            self._admit(path, "write")
            if self._is_oracle:
                self._require_room(path)

    def _admit(self, target: str, verb: str) -> None:
        if not self._is_oracle and target not in self.permitted:
            words = f"pfail lets a faulty build {verb} outside its copy only where the oracle does, or allow"
            raise _Refused(errno.EACCES, words, target)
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
            raise PfailError(
                f"The subject writes {self._copy.outside(name)}, which could not be copied for it: "
                f"{error.strerror}. Make room on the disk, or set TMPDIR to a larger one."
            ) from None
        self._copy.watch_new_folders()
        return path


class _Refused(Exception):
    """Holds the arguments of the PermissionError that the build is to get."""


def open_file(descriptor: int) -> str:
    """The name of the file or folder that a descriptor is open on, or nothing."""
    with suppress(OSError):
        status = os.fstat(descriptor)
        if status.st_nlink and stat.S_IFMT(status.st_mode) in (stat.S_IFREG, stat.S_IFDIR):
            if sys.platform == "linux":
                return os.readlink(f"/proc/self/fd/{descriptor}")
            return os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).rstrip(b"\0"))
    return ""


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
