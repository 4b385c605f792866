"""Seccomp's user notification, by which a Linux process has chosen system calls wait for another's answer.

It needs no privileges, and binds all that the process starts. See seccomp(2) and seccomp_unotify(2).
"""

import ctypes
import errno
import fcntl
import os
import re
import struct
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pfail.worker.sandbox import kernel

_OLDEST_LINUX = (5, 14)
_ARCHITECTURES = {"x86_64": 0xC000003E, "aarch64": 0xC00000B7}
_SET_FILTER, _KEEP_SPECULATION, _NEW_LISTENER, _WAIT_KILLABLE = 1, 4, 8, 32
_RECEIVE, _SEND, _ADD_DESCRIPTOR, _SET_FLAGS = 0xC0502100, 0xC0182101, 0x40182103, 0x40082104
_CONTINUE, _ADD_AND_SEND, _SAME_PROCESSOR = 1, 2, 1
_NOTIFICATION = struct.Struct("QIIiIQ6Q")
_NUMBER, _ARCHITECTURE, _CALLER, _ARGUMENTS = 0, 4, 8, 16
"""Where a filter finds each."""
_LOAD, _RETURN = 0x20, 0x06
EQUALS, _AT_LEAST, HAS_BITS = 0x15, 0x35, 0x45
ALLOW, ASK, LACKING = 0x7FFF0000, 0x7FC00000, 0x50000 | errno.ENOSYS
_PAGE_BYTES = 4096
_WORKING_FOLDER = -100


class Test(NamedTuple):
    """Whether 32 bits of a call, at `offset`, compare with `value` as `holds` says."""

    offset: int
    comparison: int
    value: int
    holds: bool = True


class Rule(NamedTuple):
    """If all its tests are met, `action` is taken. Otherwise the next rule is tried."""

    tests: Sequence[Test]
    action: int


def argument(position: int, comparison: int, value: int, *, high: bool = False) -> Test:
    return Test(_ARGUMENTS + 8 * position + 4 * high, comparison, value)


@cache
def own_code() -> tuple[Test, ...]:
    """Met by calls of this process and its forks. A program that they start has its C library elsewhere."""
    address = ctypes.cast(kernel.library().open, ctypes.c_void_p).value or 0
    with open("/proc/self/maps", "rb") as maps:
        spans = ([int(end, 16) for end in line.partition(b" ")[0].split(b"-")] for line in maps)
        start, end = next(span for span in spans if span[0] <= address < span[1])
    page = address >> 32 << 32
    return (
        Test(_CALLER + 4, EQUALS, address >> 32),
        Test(_CALLER, _AT_LEAST, max(start - page, 0)),
        Test(_CALLER, _AT_LEAST, min(end - page, 0xFFFFFFFF), holds=False),
    )


def is_offered() -> bool:
    """Whether the system is of a kind that has it. `install` may still be refused."""
    if sys.platform != "linux" or sys.maxsize < 1 << 32 or os.uname().machine not in _ARCHITECTURES:
        return False
    with suppress(OSError), open("/proc/sys/kernel/yama/ptrace_scope", "rb") as scope:
        if int(scope.read()) > 1:  # Not even a parent may read a call's arguments.
            return False
    release = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    return release >= _OLDEST_LINUX and os.path.exists("/proc/self/mem")


@cache
def works() -> bool:
    """Try it in a thread, since a filter ends with that. A container may forbid it, or use it itself."""
    if not is_offered():
        return False
    from concurrent.futures import ThreadPoolExecutor  # Workers do without threads.

    with ThreadPoolExecutor(1) as thread, suppress(OSError):
        os.close(thread.submit(install, program({}, ALLOW)).result())
        return True
    return False


def number(x86_64: int | None, aarch64: int | None) -> int | None:
    """A call's number on this machine, if it has that call."""
    return x86_64 if os.uname().machine == "x86_64" else aarch64


def program(rules: Mapping[int, Iterable[Rule]], foreign: int) -> bytes:
    """A filter of each call's rules. What meets none is allowed. `foreign` is for 32-bit programs."""
    is_foreign = Test(_ARCHITECTURE, EQUALS, _ARCHITECTURES[os.uname().machine], holds=False)
    steps = [*_steps(Rule([is_foreign], foreign)), (_LOAD, 0, 0, _NUMBER)]
    for call, own in rules.items():
        block = [step for rule in (*own, Rule((), ALLOW)) for step in _steps(rule)]
        steps += [(EQUALS, 0, len(block), call), *block]
    return b"".join(struct.pack("HBBI", *step) for step in (*steps, (_RETURN, 0, 0, ALLOW)))


def _steps(rule: Rule) -> list[tuple[int, int, int, int]]:
    steps = [(_RETURN, 0, 0, rule.action)]
    for test in reversed(rule.tests):
        if_true, if_false = (0, len(steps)) if test.holds else (len(steps), 0)
        steps[:0] = [(_LOAD, 0, 0, test.offset), (test.comparison, if_true, if_false, test.value)]
    return steps


def install(steps: bytes) -> int:
    """Bind this thread for good, and return the descriptor at which its calls arrive."""
    kernel.give_up_privileges()
    kept = ctypes.create_string_buffer(steps)
    header = struct.pack("HP", len(steps) // 8, ctypes.addressof(kept))
    call, flags = number(317, 277), _NEW_LISTENER | _KEEP_SPECULATION
    listener = kernel.call(call, _SET_FILTER, flags | _WAIT_KILLABLE, header)
    if listener < 0:  # Before Linux 5.19 a signal can interrupt a call that is being answered.
        listener = kernel.checked(kernel.call(call, _SET_FILTER, flags, header), "seccomp")
    with suppress(OSError):  # From Linux 6.6. It makes an answer several times quicker.
        fcntl.ioctl(listener, _SET_FLAGS, _SAME_PROCESSOR)
    return listener


class SystemCall:
    """A system call that waits at `listener`. Each method raises OSError if the caller has gone."""

    def __init__(self, listener: int) -> None:
        self._listener = listener
        fields = _NOTIFICATION.unpack(fcntl.ioctl(listener, _RECEIVE, bytes(_NOTIFICATION.size)))
        self._id, self.pid, _, self.number = fields[:4]
        self.arguments: tuple[int, ...] = fields[6:]

    def descriptor(self, position: int) -> int:
        return ctypes.c_int(self.arguments[position]).value

    def read(self, address: int, size: int) -> bytes:
        """Less than `size` where the caller's memory ends."""
        memory = os.open(f"/proc/{self.pid}/mem", os.O_RDONLY)
        try:
            return os.pread(memory, size, address)
        except OverflowError:
            raise OSError(errno.EFAULT, os.strerror(errno.EFAULT)) from None
        finally:
            os.close(memory)

    def text(self, position: int) -> str:
        address = self.arguments[position]
        return os.fsdecode(self.read(address, _PAGE_BYTES).partition(b"\0")[0]) if address else ""

    def path(self, name: str, folder: int | None = None) -> str:
        """A file's full name, fit for use here.

        A relative one starts at the descriptor in position `folder`.
        """
        own = f"/proc/{self.pid}"
        if name.startswith("/"):
            return re.sub(r"^/(proc/(thread-)?self|dev(?=/fd/))(?=/)", own, name)
        is_here = folder is None or self.descriptor(folder) == _WORKING_FOLDER
        start = os.readlink(f"{own}/cwd" if is_here else f"{own}/fd/{self.descriptor(folder or 0)}")
        return os.path.join(own, start, name).removesuffix("/") or "/"

    def proceed(self) -> None:
        fcntl.ioctl(self._listener, _SEND, struct.pack("QqiI", self._id, 0, 0, _CONTINUE))

    def fail(self, code: int) -> None:
        fcntl.ioctl(self._listener, _SEND, struct.pack("QqiI", self._id, 0, -code, 0))

    def give(self, descriptor: int, flags: int) -> None:
        """Have the call return a duplicate of one of our descriptors."""
        request = struct.pack("QIIII", self._id, _ADD_AND_SEND, descriptor, 0, flags & os.O_CLOEXEC)
        fcntl.ioctl(self._listener, _ADD_DESCRIPTOR, request)
