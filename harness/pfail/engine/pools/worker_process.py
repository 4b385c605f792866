"""Start worker processes, and call them."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple, cast

from pfail.errors import PfailError
from pfail.study.pythons.launch import start_python
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Job
from pfail.worker.processes.channel import Channel, Closed
from pfail.worker.sandbox.warden import reason_for
from pfail.worker.server import Part, Worker

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")
_Part = TypeVar("_Part", bound=Part)

_FIXED = {"PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8", "PYTHONBREAKPOINT": "0"}
_REMOVED = (
    "PYTHONOPTIMIZE",
    "PYTHONINSPECT",
    "PYTHONWARNINGS",
    "COVERAGE_PROCESS_START",
    "COVERAGE_PROCESS_CONFIG",
)
# Workers already fill the cores, and a thread pool does not survive a fork.
_DEFAULTS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE_SECONDS = 5


class WorkerLost(PfailError):
    """A worker process ended while it had work."""


class _Python:
    """A new Python at one of the worker's entry points, with a socket as its standard input."""

    def __init__(self, job: Job, entry: str, theirs: socket.socket) -> None:
        environment = {**_DEFAULTS, **os.environ, **_FIXED, "PYTHONHASHSEED": str(job.hash_seed)}
        for name in _REMOVED:
            environment.pop(name, None)
        self._process = start_python(
            job.python[0] if job.python else sys.executable,
            entry,
            stdin=theirs.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            environment=environment,
            process_group=0,  # Ctrl-C is for the engine alone.
        )
        self._ending: tuple[int, str] | None = None

    def end(self) -> tuple[int, str]:
        """Wait for it to end, and soon make it. Return its exit status and what it printed."""
        if self._ending is None:
            try:
                trace = self._process.communicate(timeout=_GRACE_SECONDS)[1]
            except subprocess.TimeoutExpired:
                os.killpg(self._process.pid, signal.SIGKILL)
                trace = self._process.communicate()[1]
            self._ending = self._process.wait(), trace.decode(errors="replace")
        return self._ending


class ForkServer:
    """Forks workers, one at a time, from a Python that never loads the subject. `job` is for its project."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._socket: socket.socket | None = None
        self._python: _Python | None = None
        self._status: int | None = None

    def fork(self, theirs: socket.socket) -> "ForkServer":
        self._status = None
        with suppress(Closed, OSError):  # The worker's first call then finds it lost.
            if self._socket is None:
                self._socket, its = socket.socketpair()
                with its:
                    self._python = _Python(self._job, "pfail.worker.fork_server:serve", its)
                Channel(self._socket).send(self._job)
            socket.send_fds(self._socket, [b"w"], [theirs.fileno()])
        return self

    def end(self) -> tuple[int, str]:
        """Wait for the latest worker to end, as for a Python of its own."""
        if self._status is None and self._socket:
            self._socket.settimeout(_GRACE_SECONDS)
            with suppress(Closed):
                self._status = Channel(self._socket).receive()
        return self.close() if self._status is None else (self._status, "")

    def close(self) -> tuple[int, str]:
        if self._socket:
            self._socket.close()
            self._socket = None
        return self._python.end() if self._python else (0, "")


class WorkerProcess:
    """A worker ends, with all that it started, when its socket closes: so also when the engine is killed."""

    def __init__(self, job: Job, fork_server: ForkServer | None = None) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = (
                fork_server.fork(theirs) if fork_server else _Python(job, "pfail.worker.server:serve", theirs)
            )
        self._channel = Channel(ours)
        self._job: Job | None = job

    def call(self, method: Callable[[Worker, *_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        """Have the worker do `method`, such as `Worker.observe`."""
        return cast(_Result, self._request(method.__name__, *arguments))

    def call_part(
        self,
        part: Callable[[Setting], _Part],
        method: Callable[[_Part, *_Arguments], _Result],
        *arguments: *_Arguments,
    ) -> _Result:
        """The same for the worker's one instance of the class `part`, which is loaded on first use."""
        return cast(_Result, self._request(Worker.use.__name__, part, method.__name__, *arguments))

    def _request(self, method: str, *arguments: object) -> Any:
        try:
            if self._job:
                self._channel.send(self._job)
                self._job = None
            self._channel.send((method, *arguments))
            return self._channel.reply()
        except Closed:
            status, trace = self._process.end()
            raise reason_for(status, trace) or WorkerLost(
                f"A worker ended with status {status}, and no fault was judged by it. Run the same command "
                f"again to resume, with fewer --jobs if memory is short.\n{trace}".strip()
            ) from None

    def hang_up(self) -> None:
        """Make the worker end. Any thread may call this."""
        self._channel.hang_up()

    def close(self) -> None:
        self.hang_up()
        self._process.end()
        self._channel.close()
