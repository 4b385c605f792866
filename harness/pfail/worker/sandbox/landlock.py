"""Landlock, by which a Linux process gives up rights, for itself and its children, without being root.

See "Landlock: unprivileged access control" in the kernel's documentation.
"""

import os
import stat
import struct
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache

from pfail.worker.sandbox import kernel, seccomp
from pfail.worker.sandbox.project_files import is_within

_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_WRITE_FILE, _REMOVE_AND_MAKE, _REFER, _TRUNCATE = 1 << 1, 0x1FF0, 1 << 13, 1 << 14
_CONNECT_TCP = 1 << 1
_PATH_RULE, _PORT_RULE = 1, 2
_FILES_FROM, _TRUNCATE_FROM, _NETWORK_FROM = 2, 3, 4
"""Versions of the interface. The first forbids every move between folders, which ordinary programs need."""


@cache
def _version() -> int:
    return max(kernel.call(_CREATE_RULESET, None, 0, 1), 0) if sys.platform == "linux" else 0


def guards_files() -> bool:
    return _version() >= _FILES_FROM


def guards_connections() -> bool:
    return _version() >= _NETWORK_FROM


def missing_protection(*, offline: bool = False) -> str | None:
    """What this system cannot keep builds from, to be said before any of them runs."""
    gaps = []
    if not guards_files():
        gaps.append(
            "This system offers no Landlock (Linux 5.19 or later), so only what Python itself opens is kept "
            "inside the private copy. A faulty build's child processes and C code can write wherever you can."
        )
    if not seccomp.works():
        which = "Unix sockets and UDP" if guards_connections() else "any server"
        gaps.append(
            "pfail cannot use seccomp here (Linux 5.14 or later, on x86-64 or ARM64), so it does not see "
            "what child processes and C code, such as a database's client, connect to. They can reach "
            f"{which}, and change the modes and times of your files."
        )
        if offline:
            gaps.append(
                "So offline cannot be enforced, but for Python's own sockets. Keep live servers out of reach."
            )
    return " ".join(gaps) or None


def protection() -> str:
    return (
        missing_protection()
        or "Builds ran in private copies, held there by an audit hook, Landlock and seccomp."
    )


def restrict(writable: Iterable[str], ports: Collection[int] | None) -> None:
    """From now on, write only at or beneath `writable`, and connect only to `ports`; None is any."""
    if not guards_files():
        return
    on_files = _WRITE_FILE | _TRUNCATE * (_version() >= _TRUNCATE_FROM)
    on_folders = on_files | _REMOVE_AND_MAKE | _REFER
    if not guards_connections():
        ports = None
    handled = struct.pack("QQ", on_folders, 0 if ports is None else _CONNECT_TCP)
    rules = _checked(kernel.call(_CREATE_RULESET, handled, len(handled), 0))
    for path in writable:
        with suppress(OSError):  # It is not there, or is of a kind that needs no rule.
            descriptor = os.open(path, os.O_PATH | os.O_NOFOLLOW)
            rights = on_folders if stat.S_ISDIR(os.fstat(descriptor).st_mode) else on_files
            kernel.call(_ADD_RULE, rules, _PATH_RULE, struct.pack("=Qi", rights, descriptor), 0)
            os.close(descriptor)
    for port in ports or ():
        _checked(kernel.call(_ADD_RULE, rules, _PORT_RULE, struct.pack("QQ", _CONNECT_TCP, port), 0))
    kernel.give_up_privileges()
    _checked(kernel.call(_RESTRICT_SELF, rules, 0))
    os.close(rules)


def _checked(result: int) -> int:
    return kernel.checked(result, "Landlock")


def all_but(protected: Collection[str], folder: str = "/") -> Iterator[str]:
    """Rules can only grant, so list all that lies beside the way to each protected path."""
    if not any(is_within(path, [folder]) for path in protected):
        yield folder
    elif folder not in protected:
        with suppress(OSError):
            for name in os.listdir(folder):
                yield from all_but(protected, os.path.join(folder, name))
