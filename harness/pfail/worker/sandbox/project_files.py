"""Which files are the project's: the one view that copies, shipments, searches and stored results share.

A folder is left out for what it holds, or for a name that a tool reserves, and never for a name that a user
could choose. Whatever is in doubt belongs to the project: that can cost a new run, but gives no stale one.
"""

import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Literal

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


def digest_of(path: str) -> str:
    """A file too large to read goes by its size and times. No program can set the time of its last change."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return (
                f"link to {os.readlink(path)}" if os.path.islink(path) else stat.filemode(status.st_mode)[0]
            )
        if status.st_size > _MOST_READ_BYTES:
            return f"{status.st_size} bytes, {status.st_mtime_ns} {status.st_ctime_ns}"
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return "unreadable"
    return f"{digest} executable" if status.st_mode & stat.S_IXUSR else digest
