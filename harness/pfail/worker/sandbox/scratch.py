"""Scratch folders. Each is locked while in use, so that a later run can tell one that `kill -9` left."""

import fcntl
import os
import stat
from contextlib import suppress

from pfail.errors import PfailError

NAME = "pfail-copy-"


class Scratch:
    """A new, empty folder. All have paths of one length, which an answer could otherwise tell apart."""

    def __init__(self) -> None:
        parent = _parent()
        while True:
            self.path = os.path.join(parent, NAME + os.urandom(5).hex())
            os.mkdir(self.path, 0o700)
            lock = _lock(self.path)
            if lock is not None:  # Else another run has just cleared it.
                self._lock = lock
                break

    def close(self) -> None:
        remove(self.path)
        os.close(self._lock)


def clear_abandoned() -> None:
    parent = _parent()
    for path in (os.path.join(parent, name) for name in os.listdir(parent) if name.startswith(NAME)):
        if (lock := _lock(path)) is not None:
            remove(path)
            os.close(lock)


def remove(path: str) -> None:
    """Remove whatever is there, of any depth and with any permissions. No link is followed."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if not stat.S_ISDIR(os.lstat(path).st_mode):
            os.unlink(path)
            return
        os.chmod(path, 0o700)
        pending = [path]
        while pending:
            folder = pending.pop()
            for entry in list(os.scandir(folder)):
                if entry.is_dir(follow_symlinks=False):
                    # Moved up, since a runaway build can nest folders past the longest path.
                    os.chmod(entry.path, 0o700)
                    pending.append(os.path.join(path, f".{entry.inode()}.removed"))
                    os.rename(entry.path, pending[-1])
                else:
                    os.unlink(entry.path)
            if folder != path:
                os.rmdir(folder)
        os.rmdir(path)


def _lock(path: str) -> int | None:
    """Lock a folder of this user's, unless it is in use or gone."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return None
    with suppress(OSError):
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if os.lstat(path).st_uid == os.geteuid():
            return descriptor
    os.close(descriptor)
    return None


def _parent() -> str:
    """The temporary folder, unless the project's own programs could not be run from there."""
    for folder in filter(None, (os.environ.get("TMPDIR"), "/tmp", "/var/tmp", os.path.expanduser("~"))):
        if os.access(folder, os.W_OK | os.X_OK) and not os.statvfs(folder).f_flag & getattr(
            os, "ST_NOEXEC", 0
        ):
            return os.path.realpath(folder)
    raise PfailError("There is no folder for a private copy of the project. Set TMPDIR to a writable one.")
