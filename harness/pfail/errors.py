"""The errors that pfail raises on purpose. The command line prints them without a traceback."""

import errno
import os

_SQLITE_FULL = 13
_LEAST_FREE_BYTES = 64 << 10


class PfailError(Exception):
    """Work that could not be done. The message gives the cause and the remedy. Exit status 1."""


class InputError(PfailError):
    """A mistake in what the user gave. The message names file, place, cause and remedy. Exit status 2."""


class InputWarning(UserWarning):
    """A guess about what the user gave. The message names file, place, guess and remedy."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, after what was known by then has been written. `args[0]` is that result."""


class DiskFull(PfailError):
    """There is no room to write."""

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> "DiskFull":
        return cls(
            f"The disk is full: there is no room to write {os.fspath(path)}. Make room, or choose a folder "
            "on another disk (TMPDIR for temporary files), and run the same command again."
        )


def full_disk(error: BaseException, *paths: str | os.PathLike[str]) -> DiskFull | None:
    """The error to show, if this one comes of a full disk or quota.

    A failed write does not name its file. `paths` are where it may have been, the likeliest first.
    """
    is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if not is_full and getattr(error, "sqlite_errorcode", None) != _SQLITE_FULL:
        return None
    named = getattr(error, "filename2", None) or getattr(error, "filename", None)
    if isinstance(named, str | bytes | os.PathLike):
        return DiskFull.at(os.fsdecode(named))
    found = [*filter(has_no_room, paths), *paths[:1]]
    return DiskFull.at(found[0] if found else "a file")


def has_no_room(path: str | os.PathLike[str]) -> bool:
    try:
        disk = os.statvfs(path)
    except OSError:
        return False
    blocks = disk.f_bavail if os.geteuid() else disk.f_bfree
    return bool(disk.f_blocks and blocks * disk.f_frsize < _LEAST_FREE_BYTES) or bool(
        disk.f_files and not disk.f_favail
    )
