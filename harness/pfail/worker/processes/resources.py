"""What a process holds that a fork would share or lose: open descriptors, memory maps, threads and
children."""

import os
import stat
import sys
from contextlib import suppress

_FORK_SAFE_THREADS = ("jemalloc_bg_thd",)
"""An allocator's own, which several data libraries start as they are imported."""


def descriptors() -> dict[int, int]:
    """Each open descriptor and its kind of file, but for devices such as /dev/null."""
    found = {}
    for name in os.listdir("/dev/fd"):
        with suppress(OSError):  # That of the listing itself.
            found[int(name)] = stat.S_IFMT(os.fstat(int(name)).st_mode)
    return {descriptor: kind for descriptor, kind in found.items() if kind != stat.S_IFCHR}


def shared_maps() -> set[bytes]:
    """The addresses of the memory that a fork would write for its parent too.

    Empty where that is not known.
    """
    with suppress(OSError), open("/proc/self/maps", "rb") as file:
        return {line.partition(b" ")[0] for line in file if b" rw-s " in line}
    return set()


def private_bytes() -> int | None:
    """The memory that no other process shares. None where that is not known."""
    with suppress(OSError), open("/proc/self/smaps_rollup", "rb") as file:
        return sum(int(line.split()[1]) << 10 for line in file if line.startswith(b"Private_Dirty:"))
    return None


def other_threads() -> int:
    """How many threads there are beside this one, those of C code included. Zero where that is not known."""
    names = []
    for task in os.listdir("/proc/self/task") if sys.platform == "linux" else ():
        with suppress(OSError), open(f"/proc/self/task/{task}/comm") as file:
            names.append(file.read().strip())
    return max(sum(name not in _FORK_SAFE_THREADS for name in names) - 1, 0)


def has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def unnamed_file(folder: str) -> int:
    """A file in memory, so that a full disk does not look like a fault; failing that, in `folder`."""
    if hasattr(os, "memfd_create"):  # Conda's Pythons lack it even on Linux.
        return os.memfd_create("pfail")
    path = f"{folder}/unnamed-{os.getpid()}"
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o600)
    os.unlink(path)
    return descriptor
