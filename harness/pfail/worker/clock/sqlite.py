"""Pin SQLite's CURRENT_TIMESTAMP, 'now' and random(), which ask its "VFS" and not Python.

Where Python's SQLite does not export its C interface, they stay real.
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from pfail.worker.clock import entropy, timeline

_JULIAN_MILLISECONDS_IN_1970 = 210_866_760_000_000
_RANDOMNESS, _CURRENT_TIME = 8, 12  # Places among the methods of `struct sqlite3_vfs`.

_callbacks: list[Any] = []  # C holds their addresses.
_reseed: Callable[[int, None], None] | None = None


def install() -> None:
    global _reseed
    try:
        import ctypes

        spec = find_spec("_sqlite3")
        library = ctypes.CDLL(spec.origin if spec and spec.has_location else None)
        find, _reseed = library.sqlite3_vfs_find, library.sqlite3_randomness
    except (ImportError, OSError, AttributeError):
        return
    number, address = ctypes.c_int, ctypes.c_void_p

    class Vfs(ctypes.Structure):
        _fields_ = (("numbers", number * 3), ("addresses", address * 3), ("methods", address * 13))

    def randomness(vfs: int, size: int, out: int) -> int:
        ctypes.memmove(out, entropy.draw("SQLite", size), size)
        return size

    def current_time(vfs: int, out: int) -> int:
        now = (timeline.start + timeline.read()) // 10**6
        ctypes.c_int64.from_address(out).value = _JULIAN_MILLISECONDS_IN_1970 + now
        return 0

    find.restype = ctypes.POINTER(Vfs)
    methods = find(None).contents.methods
    for place, callback in (
        (_RANDOMNESS, ctypes.CFUNCTYPE(number, address, number, address)(randomness)),
        (_CURRENT_TIME, ctypes.CFUNCTYPE(number, address, address)(current_time)),
    ):
        _callbacks.append(callback)
        methods[place] = ctypes.cast(callback, address)


def restart() -> None:
    if _reseed:
        _reseed(0, None)
