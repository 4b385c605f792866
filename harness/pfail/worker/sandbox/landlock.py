"""Landlock, by which a Linux process gives up rights, for itself and its children, without being root.

See "Landlock: unprivileged access control" in the kernel's documentation.
"""

import ctypes
import os
import stat
import struct
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from pfail.worker.sandbox.project_files import is_within

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_WRITE_FILE, _REMOVE_AND_MAKE, _REFER, _TRUNCATE = 1 << 1, 0x1FF0, 1 << 13, 1 << 14
_CONNECT_TCP = 1 << 1
_PATH_RULE, _PORT_RULE = 1, 2
_NO_NEW_PRIVILEGES = 38
_FILES_FROM, _TRUNCATE_FROM, _NETWORK_FROM = 2, 3, 4
"""Versions of the interface. The first forbids every move between folders, which ordinary programs need."""


@cache
def _version() -> int:
    return max(_call(_CREATE_RULESET, None, 0, 1), 0) if sys.platform == "linux" else 0


def guards_files() -> bool:
    return _version() >= _FILES_FROM


def guards_connections() -> bool:
    return _version() >= _NETWORK_FROM


def missing_protection() -> str | None:
    if not guards_files():
        return (
            "This system offers no Landlock (Linux 5.19 or later), so only what Python itself opens is kept "
            "inside the private copy. A faulty build's child processes and C code can write and connect "
            "wherever you can."
        )
    if not guards_connections():
        return (
            "This system's Landlock does not cover connections (Linux 6.7 or later does), so a faulty "
            "build's child processes and C code can open them."
        )
    return None


def protection() -> str:
    return missing_protection() or "Builds ran in private copies, held there by an audit hook and Landlock."


def restrict(writable: Iterable[str], ports: Collection[int] | None) -> None:
    """From now on, write only at or beneath `writable`, and connect only to `ports`; None is any."""
    if not guards_files():
        return
    on_files = _WRITE_FILE | _TRUNCATE * (_version() >= _TRUNCATE_FROM)
    on_folders = on_files | _REMOVE_AND_MAKE | _REFER
    if not guards_connections():
        ports = None
    handled = struct.pack("QQ", on_folders, 0 if ports is None else _CONNECT_TCP)
    rules = _checked(_call(_CREATE_RULESET, handled, len(handled), 0))
    for path in writable:
        with suppress(OSError):  # It is not there, or is of a kind that needs no rule.
            descriptor = os.open(path, os.O_PATH | os.O_NOFOLLOW)
            rights = on_folders if stat.S_ISDIR(os.fstat(descriptor).st_mode) else on_files
            _call(_ADD_RULE, rules, _PATH_RULE, struct.pack("=Qi", rights, descriptor), 0)
            os.close(descriptor)
    for port in ports or ():
        _checked(_call(_ADD_RULE, rules, _PORT_RULE, struct.pack("QQ", _CONNECT_TCP, port), 0))
    _checked(_library().prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_long, (1, 0, 0, 0))))
    _checked(_call(_RESTRICT_SELF, rules, 0))
    os.close(rules)


def all_but(protected: Collection[str], folder: str = "/") -> Iterator[str]:
    """Rules can only grant, so list all that lies beside the way to each protected path."""
    if not any(is_within(path, [folder]) for path in protected):
        yield folder
    elif folder not in protected:
        with suppress(OSError):
            for name in os.listdir(folder):
                yield from all_but(protected, os.path.join(folder, name))


@cache
def _library() -> Any:
    return ctypes.CDLL(None, use_errno=True)


def _call(*arguments: int | bytes | None) -> int:
    return int(_library().syscall(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)))


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), f"Landlock: {os.strerror(ctypes.get_errno())}")
    return result
