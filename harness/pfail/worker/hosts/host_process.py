"""A worker's handle on one of its hosts."""

import socket
import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar, TypeVarTuple, cast

from pfail.errors import PfailError
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes.channel import Channel, Closed
from pfail.worker.processes.supervisor import End, Ending, Supervisor, kill, reap

_Server = TypeVar("_Server")
_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class HostLost(PfailError):
    """A host ended, or went quiet, while it had work."""


def start_host(
    setting: Setting, make: Callable[[Setting], _Server], seconds: float
) -> "HostProcess[_Server]":
    began = time.monotonic()
    host = HostProcess(setting, make, seconds)
    if host.failure and host.failure.end is End.UNFORKABLE:
        late = setting._replace(imports_late=host.failure.note, late_seconds=time.monotonic() - began)
        return HostProcess(late, make, seconds)
    return host


class HostProcess(Generic[_Server]):
    """Forks a host that serves `make(setting)`. If it does not live to, `failure` says how it ended."""

    def __init__(self, setting: Setting, make: Callable[[Setting], _Server], seconds: float) -> None:
        self._supervisor = supervisor = setting.supervisor
        self._copy = setting.copy
        ours, theirs = socket.socketpair()

        def serve() -> None:
            ours.close()
            channel = Channel(theirs)
            server = make(
                setting._replace(supervisor=Supervisor(supervisor.log, channel, setting.job.memory_mb))
            )
            channel.send(None)
            channel.serve(server)

        self._pid = supervisor.fork(serve)
        theirs.close()
        self._channel = Channel(ours)
        self.failure: Ending | None = None
        try:
            in_time = supervisor.wait(self._pid, ours.fileno(), seconds)
        except Closed:
            self.close()
            raise
        if not (in_time and self._is_ready()):
            status = self.close()
            self.failure = supervisor.log.read(status if in_time else None)[1]

    def call(self, method: Callable[[_Server, *_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        return cast(_Result, self.exchange((method.__name__, *arguments)))

    def exchange(self, message: object, seconds: float = float("inf")) -> Any:
        """A host keeps the clock for its runners. One that itself runs the subject is given `seconds`."""
        try:
            self._channel.send(message)
            self._supervisor.wait(self._pid, self._channel.fileno(), seconds)
            if self._channel.has_message():
                return self._channel.reply()
        except Closed:
            pass
        raise HostLost(
            "A process that holds the subject was killed from outside, perhaps for lack of memory, and no "
            "fault was judged by it. Run the same command again to resume, with fewer --jobs if memory is "
            "short."
        )

    def close(self) -> int:
        """End the host and its runner, and return its wait status."""
        log = self._supervisor.log
        status = reap(self._pid) if self._pid else 0
        if log.runner:
            kill(log.runner)
        if self._pid:
            self._copy.forget(self._pid)
        self._pid = log.runner = 0
        self._channel.close()
        return status

    def _is_ready(self) -> bool:
        try:
            return self._channel.has_message() and self._channel.receive() is None
        except Closed:
            return False
