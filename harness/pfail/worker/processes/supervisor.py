"""Run work in a forked child that may die at any moment, and keep what it had recorded by then.

The child appends records to shared memory, which costs no system call, and the parent reads them when the
child has ended. A child that records nothing for too long is killed.
"""

import mmap
import os
import pickle
import resource
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from marshal import dumps, loads
from os import _exit
from typing import Any, NamedTuple, NoReturn

from pfail.errors import PfailError
from pfail.worker.messages import MAX_ANSWER_BYTES
from pfail.worker.processes.channel import Channel, Closed, own_bug, unexpected
from pfail.worker.processes.inheritance import Inheritance

TICK = 0.1
_FULL_BYTES = 16 << 20
_STACK_DEPTH = 24
_MARSHAL_VERSION = 2  # The last without back references, so that records can simply be joined.
_COUNT, _END, _PID, _BEATS, _FILLED, _SLOTS = range(6)
_HEADER_BYTES = 8 * _SLOTS
_LIST_BYTES = 5


class End(IntEnum):
    DIED = 0
    LEFT = 1
    STEPS = 2
    CLOCK = 3
    ERROR = 4
    BUG = 5
    MEMORY = 6
    UNFORKABLE = 7


class Ending(NamedTuple):
    """How a child ended. `note` is what it left with, or words on its death."""

    end: End
    note: Any = None


class Log:
    """Shared by a worker and all that it forks, of which one at a time writes."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, _FULL_BYTES + 2 * MAX_ANSWER_BYTES)
        self._header = memoryview(self._memory)[:_HEADER_BYTES].cast("q")
        self.writer = 0
        """In a child, its own id.

        A process that the subject forks inherits that, and so is not the writer.
        """

    def clear(self) -> None:
        self._header[_COUNT] = self._header[_END] = 0
        self._memory.seek(_HEADER_BYTES + _LIST_BYTES)
        self._header[_FILLED] = self._memory.tell()

    def add(self, record: Any) -> bool:
        """Append a record, and say whether there is room for another."""
        self._memory.write(dumps(record, _MARSHAL_VERSION))
        self._header[_FILLED] = filled = self._memory.tell()
        self._header[_COUNT] += 1
        return filled < _FULL_BYTES

    def leave(self, end: End, note: Any = None) -> NoReturn:
        self._memory.seek(self._header[_FILLED])  # A child may have written since this process did.
        self.add(note)
        self._header[_END] = end
        _exit(0)

    def has_left(self) -> bool:
        return self._header[_END] != End.DIED

    def count(self) -> int:
        return self._header[_COUNT]

    def beat(self) -> None:
        """Show that the writer is at work for pfail, in time that is not the subject's."""
        self._header[_BEATS] += 1

    def progress(self) -> tuple[int, int]:
        return self._header[_COUNT], self._header[_BEATS]

    def read(self, status: int | None) -> tuple[list[Any], Ending]:
        """Read after the writer has ended with a wait status, or with None if the clock ended it."""
        self._memory[_HEADER_BYTES : _HEADER_BYTES + _LIST_BYTES] = b"[" + self.count().to_bytes(4, "little")
        # Under an audit hook `loads` copies all that it is given, however little of it is data.
        records = loads(memoryview(self._memory)[_HEADER_BYTES : self._header[_FILLED]])
        end = End(self._header[_END])
        if end is End.DIED:
            return records, Ending(End.CLOCK) if status is None else Ending(end, death(status))
        note = records.pop()
        if end is End.ERROR:
            raise pickle.loads(note)
        if end is End.BUG:
            raise own_bug(note)
        return records, Ending(end, note)

    def raise_error(self) -> None:
        """Raise the error that the last writer left with, if it did."""
        if self._header[_END] in (End.ERROR, End.BUG):
            self.read(0)

    @property
    def runner(self) -> int:
        """The child now at work, or 0: its grandparent must know it if its parent is killed."""
        return self._header[_PID]

    @runner.setter
    def runner(self, pid: int) -> None:
        self._header[_PID] = pid


class Supervisor:
    """Forks children. `parent` is silent while we work, so if it becomes readable our parent has gone."""

    def __init__(self, log: Log, parent: Channel, memory_mb: int) -> None:
        self.log = log
        self.parent = parent
        self._memory_bytes = memory_mb << 20
        self._inheritance: Inheritance | None = None

    def fork(self, work: Callable[[], object]) -> int:
        """Start `work` in a process group of its own, so that a signal to its group reaches nobody else."""
        if pid := self._split():
            return pid
        try:
            self._take_over()
            self.log.leave(End.LEFT, _at_fixed_depth(work))
        except Closed:
            pass
        except MemoryError:  # The subject left none for pfail.
            self.log.leave(End.MEMORY, "MemoryError")
        except (PfailError, OSError) as error:
            self.stop(error)
        except BaseException:
            self.log.leave(End.BUG, traceback.format_exc())
        finally:
            _exit(1)

    def _split(self) -> int:
        self.log.clear()
        self._inheritance = self._inheritance or Inheritance()
        return os.fork()

    def _take_over(self) -> None:
        assert self._inheritance
        os.setpgid(0, 0)
        self.log.writer = os.getpid()
        self.parent.close()
        self._inheritance.take_up()

    def stop(self, error: Exception) -> None:
        """In a child, end at once, and have the parent raise an error that the subject must not catch."""
        if os.getpid() == self.log.writer:
            known = error if isinstance(error, PfailError) else unexpected(error)
            self.log.leave(End.ERROR, pickle.dumps(known))

    def run(self, work: Callable[[], object], seconds: float) -> tuple[list[Any], Ending]:
        """Fork `work`, allow it `seconds` for each record, and return the records with how it ended."""
        ended, alive = os.pipe()
        return self._outcome(self.fork(work), ended, alive, seconds)

    def branch(self, seconds: float) -> tuple[list[Any], Ending] | None:
        """Like `run`, but the child returns, with None, and goes on with what the caller was doing."""
        ended, alive = os.pipe()
        if pid := self._split():
            return self._outcome(pid, ended, alive, seconds)
        self._take_over()
        return None

    def _outcome(self, pid: int, ended: int, alive: int, seconds: float) -> tuple[list[Any], Ending]:
        self.log.runner = pid
        os.close(alive)
        try:
            # The pipe closes when the child ends, but also if the subject closes it.
            in_time = self.wait(pid, ended, seconds) and (
                self.log.has_left() or self.wait(pid, None, seconds)
            )
        finally:
            os.close(ended)
            status = reap(pid)
            self.log.runner = 0
        return self.log.read(status if in_time else None)

    def wait(self, pid: int, descriptor: int | None, seconds: float) -> bool:
        """Wait until `descriptor` can be read or the child has ended.

        False if it went quiet for `seconds`.
        """
        progress, quiet, then = self.log.progress(), 0.0, time.monotonic()
        watched = [self.parent.fileno(), *filter(None, [descriptor])]
        while quiet < seconds:
            ready = select.select(watched, [], [], TICK if descriptor else min(TICK, quiet + 1e-4))[0]
            if watched[0] in ready:
                raise Closed
            if ready or _has_ended(pid):
                return True
            if sys.platform != "linux" and _resident_bytes(pid) > self._memory_bytes:
                return True  # Only Linux enforces the limit; the caller kills the child.
            now = time.monotonic()
            # A long gap means that the machine slept, which is not the subject's doing.
            quiet = quiet + min(now - then, 5 * TICK) if progress == self.log.progress() else 0.0
            progress, then = self.log.progress(), now
        return False

    def limit_resources(self) -> None:
        """Limit this process and its children. What pfail has allocated is not charged to the subject."""
        _lower_limit(resource.RLIMIT_CORE, 0)
        if sys.platform == "linux":
            with open("/proc/self/statm", "rb") as statm:
                in_use = int(statm.read().split()[5]) * mmap.PAGESIZE
            _lower_limit(resource.RLIMIT_DATA, in_use + self._memory_bytes)
        _lower_limit(resource.RLIMIT_FSIZE, max(self._memory_bytes, 2 * MAX_ANSWER_BYTES))


def kill(pid: int) -> None:
    """Kill a child and whatever it started. It may not yet have made its own group."""
    for send in (os.kill, os.killpg):
        with suppress(ProcessLookupError, PermissionError):
            send(pid, signal.SIGKILL)


def reap(pid: int) -> int:
    kill(pid)
    return os.waitpid(pid, 0)[1]


def _has_ended(pid: int) -> bool:
    """A child's own children can hold its pipe open after it has ended."""
    if sys.platform == "linux":
        return os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    return _resident_bytes(pid) == 0


def _resident_bytes(pid: int) -> int:
    import subprocess

    listing = subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=False)
    return int(listing.stdout.strip() or 0) << 10


def _lower_limit(which: int, value: int) -> None:
    hard = resource.getrlimit(which)[1]
    resource.setrlimit(which, (value if hard == resource.RLIM_INFINITY else min(value, hard), hard))


def death(status: int) -> str:
    code = os.waitstatus_to_exitcode(status)
    if code >= 0:
        return f"the process ended with exit status {code}"
    return f"the process died of signal {-code} ({signal.strsignal(-code)})"


def _at_fixed_depth(work: Callable[[], object]) -> object:
    """Call `work` from the next multiple of a fixed depth, so that the subject always has the same stack."""
    depth, frame = 1, sys._getframe()
    while frame.f_back:
        depth, frame = depth + 1, frame.f_back
    return _descend(-depth % _STACK_DEPTH, work)


def _descend(frames: int, work: Callable[[], object]) -> object:
    return _descend(frames - 1, work) if frames else work()
