"""The warden: a worker's parent process, which answers the system calls that builds must ask about.

It sees what no audit hook does: the calls of C code and of child processes. It is the parent because many
systems let a process read the memory of its descendants alone. A network namespace would need rights that
containers and Ubuntu withhold, would not cover sockets in the file system, and could not name the server.
"""

import errno
import mmap
import os
import select
import signal
import socket
import sys
import traceback
from contextlib import closing, suppress
from functools import cache, partial
from typing import NoReturn

from pfail.errors import InputError, PfailError
from pfail.worker.processes.channel import Channel, Closed, own_bug
from pfail.worker.sandbox import kernel, scratch, seccomp
from pfail.worker.sandbox.file_calls import Bounds, FileCalls
from pfail.worker.sandbox.listeners import descendants
from pfail.worker.sandbox.servers import ServerRights
from pfail.worker.sandbox.socket_calls import OWN_MESSAGE, SocketCalls

_SIGNAL_AT_PARENTS_DEATH, _ADOPT_ORPHANS = 1, 36
_STATUSES = {InputError: 86, PfailError: 87}
_SLOTS, _SLOT_BYTES = 256, 512
_WRITTEN, _TAKEN = range(2)


class _Board:
    """The servers that were reached, in memory that the warden writes and builds read."""

    def __init__(self) -> None:
        self._counts = memoryview(mmap.mmap(-1, 16)).cast("q")
        self._slots = mmap.mmap(-1, _SLOTS * _SLOT_BYTES)

    def has_news(self) -> bool:
        return self._counts[_WRITTEN] != self._counts[_TAKEN]

    def add(self, owner: int, server: str) -> None:
        entry, written = os.fsencode(f"{owner} {server}")[:_SLOT_BYTES], self._counts[_WRITTEN]
        if entry not in self._entries(written):
            self._slots[self._span(written)] = entry.ljust(_SLOT_BYTES, b"\0")
            self._counts[_WRITTEN] = written + 1

    def take(self, owner: int) -> set[str]:
        written = self._counts[_WRITTEN]
        entries = [os.fsdecode(entry).partition(" ") for entry in self._entries(written)]
        self._counts[_TAKEN] = written
        return {server for whose, _, server in entries if whose == str(owner)}

    def _entries(self, written: int) -> list[bytes]:
        numbers = range(max(self._counts[_TAKEN], written - _SLOTS), written)
        return [self._slots[self._span(number)].rstrip(b"\0") for number in numbers]

    def _span(self, number: int) -> slice:
        return slice(start := number % _SLOTS * _SLOT_BYTES, start + _SLOT_BYTES)


class Watch:
    """A process's end of being watched. Its forks share what it has reached."""

    def __init__(self, board: _Board) -> None:
        self.has_news = board.has_news
        self.take_servers = partial(board.take, os.getpid())


_line: tuple[socket.socket, _Board] | None = None


def start() -> None:
    """Fork, and return in the child. The parent becomes the warden, and ends as the child does.

    Where the system has no seccomp, nothing happens.
    """
    global _line
    if not seccomp.is_offered():
        return
    board, (ours, theirs) = _Board(), socket.socketpair(type=socket.SOCK_SEQPACKET)
    kernel.set_option(_ADOPT_ORPHANS, 1)
    inherited = signal.signal(signal.SIGCHLD, lambda number, frame: None)
    if child := os.fork():
        theirs.close()
        _Warden(child, ours, board).serve()
    ours.close()
    signal.signal(signal.SIGCHLD, inherited)
    kernel.set_option(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
    _line = theirs, board
    _filter(False, True, False)  # Made once here, and not in every fork.


def watch(reach: ServerRights, bounds: Bounds | None = None, *, has_stand_ins: bool = False) -> Watch | None:
    """Put this process, and all that it starts, under the warden for good. None if that cannot be done."""
    if not _line:
        return None
    line, board = _line
    try:
        listener = seccomp.install(_filter(reach.offline, bool(bounds), has_stand_ins))
    except OSError:
        return None
    ours, theirs = socket.socketpair()
    with closing(Channel(ours)) as channel, theirs:
        descriptors = b"".join(each.to_bytes(4, sys.byteorder) for each in (listener, theirs.fileno()))
        line.sendmsg([b"w"], [(socket.SOL_SOCKET, socket.SCM_RIGHTS, descriptors)], OWN_MESSAGE)
        os.close(listener)
        channel.send((os.getpid(), reach, bounds))
    return Watch(board)


def reason_for(status: int, printed: str) -> PfailError | None:
    """The error with which a warden stopped its worker, from its exit status and its standard error."""
    kinds = [kind for kind, own in _STATUSES.items() if own == status]
    return kinds[0](printed.rpartition("\0")[2]) if kinds else None


@cache
def _filter(offline: bool, has_files: bool, has_stand_ins: bool) -> bytes:
    rules = SocketCalls.rules() | (FileCalls.rules(has_stand_ins=has_stand_ins) if has_files else {})
    known = {call: own for call, own in rules.items() if call is not None}
    return seccomp.program(known, seccomp.LACKING if offline else seccomp.ALLOW)


class _Warden:
    def __init__(self, child: int, line: socket.socket, board: _Board) -> None:
        self._child = child
        self._line = line
        self._board = board
        self._poll = select.poll()
        self._watched: dict[int, tuple[SocketCalls, FileCalls | None]] = {}

    def serve(self) -> NoReturn:
        """An error ends every process at once, so that no build can catch it and no outcome comes of it."""
        try:
            code = self._answer_calls()
        except BaseException as error:
            known = error if isinstance(error, PfailError) else own_bug(traceback.format_exc())
            code = _STATUSES[InputError if isinstance(known, InputError) else PfailError]
            with suppress(OSError):
                os.write(2, f"\0{known}".encode(errors="backslashreplace"))
        try:
            _end_descendants()
            if code:
                scratch.clear_abandoned()
            if code < 0:
                with suppress(OSError):  # SIGKILL has no handler.
                    signal.signal(-code, signal.SIG_DFL)
                os.kill(os.getpid(), -code)
        finally:
            os._exit(code)

    def _answer_calls(self) -> int:
        """Return the child's exit code."""
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # The engine's socket must close with the worker.
        woken, waking = os.pipe()
        os.set_blocking(waking, False)
        signal.set_wakeup_fd(waking, warn_on_full_buffer=False)
        os.write(waking, b"w")  # The child may have ended already.
        for descriptor in (woken, self._line.fileno()):
            self._poll.register(descriptor, select.POLLIN)
        while True:
            for descriptor, events in self._poll.poll():
                if descriptor == woken:
                    os.read(woken, 4096)
                    while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                        if ended[0] == self._child:
                            return os.waitstatus_to_exitcode(ended[1])
                elif descriptor not in self._watched:
                    self._take_on()
                elif events & select.POLLIN:
                    self._answer(descriptor)
                elif events & select.POLLHUP:
                    self._poll.unregister(descriptor)
                    del self._watched[descriptor]
                    os.close(descriptor)

    def _take_on(self) -> None:
        descriptors = socket.recv_fds(self._line, 1, 2)[1]
        if not descriptors:
            self._poll.unregister(self._line)
            return
        listener, orders = descriptors
        try:
            with closing(Channel(socket.socket(fileno=orders))) as channel:
                owner, reach, bounds = channel.receive()
        except Closed:
            os.close(listener)
            return
        sockets = SocketCalls(reach, partial(self._board.add, owner))
        self._watched[listener] = sockets, FileCalls(bounds) if bounds else None
        self._poll.register(listener, select.POLLIN)

    def _answer(self, listener: int) -> None:
        sockets, files = self._watched[listener]
        try:
            call = seccomp.SystemCall(listener)
        except OSError:  # The caller has gone.
            return
        try:
            (files if files and call.number not in sockets.numbers else sockets).answer(call)
        except OSError as error:
            with suppress(OSError):
                call.fail(error.errno or errno.EACCES)


def _end_descendants() -> None:
    """Without the warden their calls would fail."""
    with suppress(ChildProcessError):
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                for pid in descendants():
                    with suppress(ProcessLookupError, PermissionError):
                        os.kill(pid, signal.SIGKILL)
                os.waitpid(-1, 0)
