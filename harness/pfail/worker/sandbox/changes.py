"""Which places of a mirror may have changed. A worker and all that it forks share what is known.

On Linux the kernel says so, through inotify, and a subject that writes nothing pays one system call an input.
Elsewhere the mirror is searched for recent changes.
"""

import ctypes
import mmap
import os
import select
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

_MODIFY, _ATTRIBUTES, _CLOSE_WRITE, _OPEN, _MOVED, _CREATE, _DELETE = 2, 4, 8, 0x20, 0xC0, 0x100, 0x200
_WRITES = _MODIFY | _ATTRIBUTES | _CLOSE_WRITE | _MOVED | _CREATE | _DELETE
_OVERFLOW, _NOT_UNLINKED, _ONCE = 0x4000, 0x4000000, 0x80000000
_EVENT = struct.Struct("iIII")
_JOURNAL_BYTES = 1 << 20
_MOST_WATCHED = 2000
_LENGTH, _LOST, _STIRRED, _SLOTS = range(4)
_START = 8 * _SLOTS


class Changes:
    """`folder` is for its own files. `is_instant` is false where changes must be searched for."""

    def __init__(self, prefix: str, folder: str) -> None:
        self._prefix = prefix
        self._names = os.path.join(folder, "watched")
        self._clock = os.path.join(folder, "cleared")
        self._places: dict[int, str] = {}
        self._unopened: dict[int, str] = {}
        self._forgotten = 0
        # Events are read straight into shared memory, so that none is lost with a process that dies.
        self._journal = mmap.mmap(-1, _JOURNAL_BYTES)
        self._header = memoryview(self._journal)[:_START].cast("q")
        self._library: Any = ctypes.CDLL(None)
        self._descriptor = -1
        if sys.platform == "linux":
            self._descriptor = self._library.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        self._poll = select.poll()
        if self._descriptor >= 0:
            self._poll.register(self._descriptor, select.POLLIN)
        for path in (self._names, self._clock):
            open(path, "xb").close()
        self._blind = os.path.join(folder, "blind")
        self.is_instant = self._descriptor >= 0

    def watch(self, folders: Iterable[str] = (), *, reads_of: Iterable[str] = ()) -> None:
        """Watch folders for writes, and files for being opened."""
        lines = []
        for places, events in ((folders, _WRITES | _NOT_UNLINKED), (reads_of, _OPEN)):
            for place in places if self.is_instant else ():
                number = self._library.inotify_add_watch(self._descriptor, os.fsencode(place), events)
                if number < 0 and os.path.exists(place):  # The system's limit on watches.
                    self.is_instant = False
                    open(self._blind, "wb").close()
                elif self._places.get(number) != place:
                    self._places[number] = place
                    lines.append(b"%d %s\0" % (number, os.fsencode(place)))
        if lines:
            with open(self._names, "ab") as file:
                file.write(b"".join(lines))

    def watch_for_use(self, places: Iterable[str]) -> None:
        """Have `take_used` tell when anything first opens these files, be it C code or another program."""
        for number, place in enumerate(places, 1):
            flags = ctypes.c_uint32(_OPEN | _ONCE)
            is_watched = self.is_instant and len(self._unopened) < _MOST_WATCHED
            watch = (
                self._library.inotify_add_watch(self._descriptor, os.fsencode(place), flags)
                if is_watched
                else -1
            )
            self._unopened[watch if watch >= 0 else -number] = place
        self._header[_STIRRED] = True

    def take_used(self) -> list[str]:
        """Each file is given once. Its watch has ended, or the system had none for it."""
        if not (self._unopened and (self._header[_STIRRED] or self.any())):
            return []
        self._header[_STIRRED], watches = False, set()
        with suppress(OSError), open(f"/proc/self/fdinfo/{self._descriptor}") as file:
            watches = {int(line.split()[1][3:], 16) for line in file if line.startswith("inotify wd:")}
        return [self._unopened.pop(watch) for watch in self._unopened.keys() - watches]

    def any(self) -> bool:
        """False only if nothing has been written or opened since `clear`."""
        return bool(self._poll.poll(0) or self._header[_LENGTH] or not self.is_instant)

    def read(self) -> tuple[set[str], set[str]]:
        """The places that may have been written, and the watched files that were opened."""
        self._collect()
        written, opened = set(), set()
        at, end = _START, _START + self._header[_LENGTH]
        while at < end:
            number, events, _, length = _EVENT.unpack_from(self._journal, at)
            at += _EVENT.size + length
            if events & _OVERFLOW:
                self._header[_LOST] = True
            elif events & _OPEN:
                if at > self._forgotten:
                    opened.add(self._place(number))
            elif length:
                name = os.fsdecode(self._journal[at - length : at].rstrip(b"\0"))
                written.add(f"{self._place(number)}/{name}")
        if self._header[_LOST] or not self.is_instant:
            written |= self._search()
        return written, opened

    def forget_opened(self) -> None:
        """From now on, `read` gives this process only the files that are opened later."""
        self._collect()
        self._forgotten = _START + self._header[_LENGTH]

    def clear(self) -> None:
        self._forgotten = 0
        self._header[_STIRRED] = True
        if self._descriptor >= 0:
            with suppress(BlockingIOError):
                while os.read(self._descriptor, 1 << 16):
                    pass
        self._header[_LENGTH] = self._header[_LOST] = 0
        os.utime(self._clock)

    def _collect(self) -> None:
        self.is_instant = self.is_instant and not os.path.exists(self._blind)
        was_lost, self._header[_LOST] = self._header[_LOST], True  # Should this process die in between.
        with suppress(OSError):  # There are no more events, or no room for them, or no inotify.
            while True:
                room = memoryview(self._journal)[_START + self._header[_LENGTH] :]
                self._header[_LENGTH] += os.readv(self._descriptor, [room]) or 0
                if len(room) < 4096:
                    break
        self._header[_LOST] = was_lost or bool(self._poll.poll(0))

    def _place(self, number: int) -> str:
        if number not in self._places:  # Another process added it.
            with open(self._names, "rb") as file:
                lines = [line.partition(b" ") for line in file.read().split(b"\0")[:-1]]
            self._places.update((int(key), os.fsdecode(place)) for key, _, place in lines)
        return self._places.get(number, self._prefix)

    def _search(self) -> set[str]:
        """A folder that is found stands for all that it holds, or held."""
        since, found, pending = os.stat(self._clock).st_ctime_ns, set(), [self._prefix]
        while pending:
            folder = pending.pop()
            if os.lstat(folder).st_ctime_ns >= since:
                found.add(folder)
                continue
            for entry in os.scandir(folder):
                if entry.is_dir(follow_symlinks=False):
                    pending.append(entry.path)
                elif entry.stat(follow_symlinks=False).st_ctime_ns >= since:
                    found.add(entry.path)
        return found
