"""Which files are the project's: the one view that copies, shipments, searches and stored results share.

A folder is left out for what it holds, or for a name that a tool reserves, and never for a name that a user
could choose. Whatever is in doubt belongs to the project: that can cost a new run, but gives no stale one.
"""

import hashlib
import os
import stat
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

Kind = Literal["environment", "version control", "cache", "results", "unreadable"]
"""What a folder is, if it is no part of the project."""

_RESERVED: dict[str, Kind] = {
    **dict.fromkeys((".git", ".hg", ".svn", ".bzr", ".jj"), "version control"),
    "node_modules": "environment",
    **dict.fromkeys(("__pycache__", ".hypothesis"), "cache"),
    "pfail-runs": "results",
}
_SIGNS: dict[str, tuple[int, bytes, Kind]] = {
    "CACHEDIR.TAG": (0, b"Signature: 8a477f597d28d172789f06886806bc55", "cache"),
    "run.sqlite": (68, b"pfal", "results"),
    "suite.jsonl": (0, b'{"pfail suite"', "results"),
    ".gitignore": (0, b"# pfail ", "results"),
}
"""A file that tells what its folder is: where in it the sign stands, the sign, and the kind."""
_MOST_READ_BYTES = 64 << 20
_MOST_READ_IN_ALL = 1 << 30
_MOST_NAMED = 3


def is_within(path: str, folders: Iterable[str]) -> bool:
    return any(path == folder or path.startswith(folder.rstrip("/") + "/") for folder in folders)


def kind_of(folder: str | os.PathLike[str]) -> Kind | None:
    """None for a folder of the project's own, and for anything that is not a folder."""
    folder = os.fspath(folder)
    if reserved := _RESERVED.get(os.path.basename(folder)):
        return reserved
    if not os.path.isdir(folder):
        return None
    if not os.access(folder, os.R_OK | os.X_OK):
        return "unreadable"
    if is_environment(folder):
        return "environment"
    if os.path.isfile(f"{folder}/campaign.json") and kind_of(f"{folder}/run") == "results":
        return "results"
    for name, (offset, sign, kind) in _SIGNS.items():
        if _has_sign(f"{folder}/{name}", offset, sign):
            return kind
    return None


def is_environment(folder: str | os.PathLike[str]) -> bool:
    """Whether it is one of Python's, virtual or conda's."""
    return os.path.isfile(f"{folder}/pyvenv.cfg") or os.path.isdir(f"{folder}/conda-meta")


def walk(folder: str | os.PathLike[str], skip: Callable[[str], bool] = lambda path: False) -> Iterator[str]:
    """The paths of the project's files and folders in `folder`, in order, each folder before what it holds.

    A link to a folder elsewhere is followed once. `skip` is asked about each path.
    """
    start = os.fspath(folder)
    entered = [os.path.realpath(start)]
    pending = _listing(start)
    while pending:
        path = pending.pop()
        if skip(path) or kind_of(path):
            continue
        yield path
        if os.path.islink(path) and os.path.isdir(path):
            real = os.path.realpath(path)
            if is_within(real, entered) or is_within(entered[0], [real]):
                continue
            entered.append(real)
        pending += _listing(path)


def python_files(folder: Path) -> Iterator[Path]:
    """Without hidden files and folders, which no import can name."""
    if is_environment(folder):
        return
    for path in walk(folder, lambda path: os.path.basename(path).startswith(".")):
        if path.endswith(".py") and os.path.isfile(path):
            yield Path(path)


class ProjectFiles(NamedTuple):
    """The project at one moment. `digests` is keyed by name, and can be stored as JSON."""

    digests: Mapping[str, str]

    @classmethod
    def of(
        cls, folders: Sequence[str], *, leave_out: Collection[str | os.PathLike[str]] = ()
    ) -> "ProjectFiles":
        """Names start at the first of `folders`, so a checkout at another path has the same ones.

        `leave_out` has the files and folders that the command itself writes.
        """
        outputs = {os.path.realpath(path) for path in leave_out}
        paths = {path for folder in folders for path in walk(folder, outputs.__contains__)}
        digests, room = {}, _MOST_READ_IN_ALL
        for size, path in sorted((_size(path), path) for path in paths):
            is_plain_folder = os.path.isdir(path) and not os.path.islink(path)
            if is_plain_folder and (_listing(path) or any(is_within(each, [path]) for each in outputs)):
                continue  # What it holds stands for it.
            room -= size
            digests[os.path.relpath(path, folders[0])] = digest_of(path, may_read=room >= 0)
        return cls(dict(sorted(digests.items())))

    @property
    def digest(self) -> str:
        return hashlib.sha256(ascii(sorted(self.digests.items())).encode()).hexdigest()

    def changed_since(self, earlier: "ProjectFiles") -> list[str]:
        """The names that were edited, added or removed."""
        names = self.digests.keys() | earlier.digests.keys()
        return sorted(name for name in names if self.digests.get(name) != earlier.digests.get(name))

    def change_since(self, earlier: "ProjectFiles") -> str | None:
        """Words for a message, such as "rates.json has changed, notes.txt is new"."""
        names, parts = self.changed_since(earlier), []
        for name in names[:_MOST_NAMED]:
            if name not in earlier.digests:
                parts.append(f"{name} is new")
            else:
                parts.append(f"{name} has changed" if name in self.digests else f"{name} is gone")
        if len(names) > _MOST_NAMED:
            parts.append(f"and {len(names) - _MOST_NAMED:,} more")
        return ", ".join(parts) or None


def _listing(folder: str) -> list[str]:
    """Last name first. Empty for a file."""
    try:
        return [os.path.join(folder, name) for name in sorted(os.listdir(folder), reverse=True)]
    except OSError:
        return []


def _has_sign(path: str, offset: int, sign: bytes) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb", buffering=0) as file:
        return file.read(offset + len(sign))[offset:] == sign


def _size(path: str) -> int:
    try:
        return os.path.getsize(path) if os.path.isfile(path) else 0
    except OSError:
        return 0


def digest_of(path: str, *, may_read: bool = True) -> str:
    """A file too large to read goes by its size and times. No program can set the time of its last change."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return (
                f"link to {os.readlink(path)}" if os.path.islink(path) else stat.filemode(status.st_mode)[0]
            )
        if not may_read or status.st_size > _MOST_READ_BYTES:
            return f"{status.st_size} bytes, {status.st_mtime_ns} {status.st_ctime_ns}"
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return "unreadable"
    return f"{digest} executable" if status.st_mode & stat.S_IXUSR else digest
