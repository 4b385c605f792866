"""Linux's system calls, where Python has no function for them."""

import ctypes
import os
from functools import cache
from typing import Any

_NO_NEW_PRIVILEGES = 38


@cache
def library() -> Any:
    return ctypes.CDLL(None, use_errno=True)


def call(*arguments: int | bytes | None) -> int:
    return int(library().syscall(*(ctypes.c_long(a) if isinstance(a, int) else a for a in arguments)))


def checked(result: int, what: str) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), f"{what}: {os.strerror(ctypes.get_errno())}")
    return result


def set_option(option: int, value: int) -> None:
    checked(library().prctl(option, *map(ctypes.c_long, (value, 0, 0, 0))), "prctl")


def give_up_privileges() -> None:
    """No program started from here gains any. Landlock and seccomp ask for this of an ordinary user."""
    set_option(_NO_NEW_PRIVILEGES, 1)
