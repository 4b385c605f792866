"""A mirror holds a project under a prefix: /home/ann/shop lies at PREFIX/home/ann/shop.

Small things are copied. Everything else, such as a virtual environment, a large data file or a folder beside
the project, is a *stand-in*: a symbolic link to the original, replaced by a copy before it is written.
"""

import errno
import os
import shutil
import stat
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import islice

from pfail.worker.sandbox import scratch
from pfail.worker.sandbox.project_files import is_within, kind_of, walk

MOST_FILE_BYTES = 16 << 20
MOST_BYTES_UNASKED = 256 << 20
"""The largest file that is copied for C code or a child process, which cannot show that time is passing."""
_MOST_BYTES = 64 << 20
_MOST_ENTRIES = 5000
_MOST_NEIGHBOURS = 1000
_MOST_FAR_NEIGHBOURS = 100
"""In one folder above the project's parent. Each worker would pay for all of a cluttered /tmp."""
_PIECE_BYTES = 16 << 20
_MARK = "/."
"""Begins the target of a stand-in, which tells it from a link of the user's."""
_MOST_CACHE_ENTRIES = 50
_SQLITE_SIGNS = (b"SQLite format 3\0", b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")
"""The first bytes of a database, and of its write-ahead log."""


def original_of(place: str) -> str | None:
    """What a stand-in stands for, or None for anything else."""
    try:
        target = os.readlink(place)
    except OSError:
        return None
    return target.removeprefix(_MARK) if target.startswith(_MARK + "/") else None


class Mirror:
    """Mirrors `project`, a list of folders, from under the prefix `source`; that is empty for real files.

    A *path* is the user's name for something, and a *place* is where it lies in a mirror.
    """

    def __init__(self, prefix: str, source: str, project: Sequence[str]) -> None:
        self.prefix = prefix
        self.project = project
        self.source = source
        self.stand_ins: list[str] = []
        """The paths within the project that were too large to copy at the start."""
        self.folders: list[str] = []
        """The places of the folders made so far."""
        self.files: list[str] = []
        """The paths of the files that were copied at the start."""
        self.entries = 0
        """About how many files and folders it was filled with."""
        self._crowded: set[str] = set()
        self.working: Callable[[], None] = lambda: None
        """Called again and again during a long copy."""

    def fill(self, needed: Iterable[str]) -> None:
        """Copy what the limits allow, nearest first. The files at the `needed` paths are always copied."""
        entries, size = _MOST_ENTRIES, _MOST_BYTES
        self._make_folder("/")
        for path in self.project:
            self._make_folder(path)
        pending = deque(self.project)
        while pending:
            folder = pending.popleft()
            for path in self.listing(folder):
                if os.path.lexists(self.prefix + path):
                    if path not in self.project:  # It lies on the way to another of the project's folders.
                        pending.append(path)
                    continue
                original = self.original(path)
                with suppress(FileNotFoundError):  # The user has just deleted it.
                    status = os.lstat(original)
                    is_folder = stat.S_ISDIR(status.st_mode)
                    if original_of(self.source + path):
                        self._stand_in(path)
                    elif (
                        is_folder and _is_worth_copying(original) and (count := _size_of(original)) <= entries
                    ):
                        entries -= count
                        self._make_folder(path)
                        pending.append(path)
                    elif not is_folder and (
                        status.st_size <= min(size, MOST_FILE_BYTES) or _is_database(original, status)
                    ):
                        size -= min(status.st_size, size, MOST_FILE_BYTES)
                        self.copy(original, self.prefix + path)
                        self.files += [path] if stat.S_ISREG(status.st_mode) else []
                    else:
                        self._stand_in(path)
        self.entries = _MOST_ENTRIES - entries
        self._link_neighbours()
        for path in needed:
            if is_within(path, self.project):
                self.make_real(self.prefix + path)

    def original(self, path: str) -> str:
        """Where the untouched content of a path can be read."""
        return original_of(self.source + path) or self.source + path

    def was_linked(self, path: str) -> bool:
        """Whether a path had a stand-in at the start, or lies behind one."""
        on_the_way = any(is_within(folder, [path]) for folder in self.project)
        return is_within(path, self.stand_ins) or not (on_the_way or is_within(path, self.project))

    def listing(self, folder: str) -> list[str]:
        """The paths in an untouched folder, without pfail's own and those that would hide a fault.

        A resumed run must see what its first part saw, so no folder of results is among them.
        """
        try:
            names = [] if folder in self._crowded else sorted(os.listdir(self.source + folder))
        except OSError:
            return []
        if folder.endswith("/__pycache__"):  # Other tools' compiled files hold the original's path.
            names = [name for name in names if name.endswith(".pyc") and "-pytest" not in name]
        paths = [os.path.join(folder, name) for name in names if not name.startswith(scratch.NAME)]
        return [path for path in paths if kind_of(self.source + path) != "results"]

    def copy(self, original: str, place: str) -> None:
        """Copy a small file or a link. Anything else gets a stand-in."""
        status = os.lstat(original)
        if stat.S_ISLNK(status.st_mode):
            os.symlink(self.link_target(original), place)
        elif _can_copy(original, status) and (
            status.st_size <= MOST_FILE_BYTES or _is_database(original, status)
        ):
            self._copy_file(original, place, status)
        else:
            os.symlink(_MARK + original, place)

    def link_target(self, original: str) -> str:
        """Where the copy of one of the user's links leads."""
        target = os.readlink(original).removeprefix(self.source)
        return self.prefix + target if is_within(target, self.project) else target

    def folder_mode(self, path: str) -> int:
        try:
            return stat.S_IMODE(os.stat(self.original(path)).st_mode) | 0o700
        except OSError:
            return 0o700

    def make_real(self, name: str, *, follow: bool = True, most_bytes: float = float("inf")) -> str:
        """Resolve a file name as the system would, and replace each stand-in on the way.

        Without `follow`, a file or link at the very end is left as it is.
        """
        pending = os.path.join("" if name.startswith("/") else os.getcwd(), name).split("/")[::-1]
        reached, links = "", 0
        while pending:
            part = pending.pop()
            if part in ("", ".", ".."):
                reached = reached.rpartition("/")[0] if part == ".." else reached
                continue
            step = f"{reached}/{part}"
            try:
                target = os.readlink(step)
            except OSError:
                reached = step
                continue
            wanted = follow or bool(pending)
            original = original_of(step) if step.startswith(self.prefix) else None
            links += 1
            if (original and self._replace(step, original, most_bytes if wanted else -1)) or not wanted:
                reached = step
            elif links > 40:
                return step
            else:
                pending += target.split("/")[::-1]
                reached = "" if target.startswith("/") else reached
        return reached or "/"

    def _replace(self, place: str, original: str, most_bytes: float) -> bool:
        """Put a copy in a stand-in's place, in one step. A folder is filled with stand-ins."""
        try:
            status = os.lstat(original)
        except OSError:
            return False
        partial = f"{self.prefix}.partial-{os.getpid()}-{id(status)}"
        if stat.S_ISDIR(status.st_mode) and os.access(original, os.R_OK | os.X_OK):
            os.mkdir(partial)
            os.chmod(partial, stat.S_IMODE(status.st_mode) | 0o700)
            for entry in os.scandir(original):
                self.working()
                if entry.is_symlink():
                    self.copy(entry.path, f"{partial}/{entry.name}")
                else:
                    os.symlink(_MARK + entry.path, f"{partial}/{entry.name}")
            os.unlink(place)
            self.folders.append(place)
        elif _can_copy(original, status) and status.st_size <= most_bytes:
            if 2 * 512 * status.st_blocks > shutil.disk_usage(self.prefix).free:
                raise OSError(errno.ENOSPC, "a copy would take over half of the free space", original)
            self._copy_file(original, partial, status)
        else:
            return False
        os.rename(partial, place)
        return True

    def _copy_file(self, original: str, place: str, status: os.stat_result) -> None:
        with open(original, "rb", buffering=0) as source, open(place, "xb") as target:
            while piece := source.read(min(status.st_size + 1, _PIECE_BYTES)):
                self.working()
                if len(piece) == _PIECE_BYTES and piece == bytes(_PIECE_BYTES):
                    target.truncate(target.seek(_PIECE_BYTES, os.SEEK_CUR))
                else:
                    target.write(piece)
        os.chmod(place, stat.S_IMODE(status.st_mode))
        os.utime(place, ns=(status.st_atime_ns, status.st_mtime_ns))

    def _stand_in(self, path: str) -> None:
        os.symlink(_MARK + self.original(path), self.prefix + path)
        self.stand_ins.append(path)

    def _make_folder(self, path: str) -> None:
        place = (self.prefix + path).rstrip("/")
        if not os.path.isdir(place):
            if path != "/":
                self._make_folder(os.path.dirname(path))
            os.mkdir(place)
            os.chmod(place, self.folder_mode(path))
            self.folders.append(place)

    def _link_neighbours(self) -> None:
        """Let `../data` and a search upwards for a settings file find what they would have found."""
        above = {place.removeprefix(self.prefix) or "/" for place in self.folders}
        room = _MOST_NEIGHBOURS
        for folder in sorted(above, key=lambda folder: (-len(folder), folder)):
            if is_within(folder, self.project):
                continue
            is_parent = folder in map(os.path.dirname, self.project)
            count = _size_of(self.source + folder)
            if count > (room if is_parent else min(room, _MOST_FAR_NEIGHBOURS)):
                self._crowded.add(folder)
                continue
            room -= count
            for path in self.listing(folder):
                if not os.path.lexists(self.prefix + path):
                    os.symlink(_MARK + self.original(path), self.prefix + path)


def _can_copy(original: str, status: os.stat_result) -> bool:
    return stat.S_ISREG(status.st_mode) and os.access(original, os.R_OK)


def _is_database(original: str, status: os.stat_result) -> bool:
    """SQLite follows a link by itself, and then locks and writes beside the original. So it gets a copy."""
    if not _can_copy(original, status) or status.st_size > MOST_BYTES_UNASKED:
        return False
    with open(original, "rb", buffering=0) as file:
        return file.read(16).startswith(_SQLITE_SIGNS)


def _is_worth_copying(folder: str) -> bool:
    """The project's own folders are, and so are Python's cache and small ones that a child may write."""
    kind = kind_of(folder)
    if kind == "cache":
        return folder.endswith("/__pycache__") or not any(islice(walk(folder), _MOST_CACHE_ENTRIES, None))
    return kind is None


def _size_of(folder: str) -> int:
    """How many entries a folder has. One that cannot be read counts as too large."""
    try:
        return len(os.listdir(folder))
    except OSError:
        return _MOST_ENTRIES + 1
