"""Start worker processes, and call them."""

import os
import socket
import subprocess
import sys
from typing import Any

from pfail.errors import PfailError
from pfail.study.pythons.launch import start_python
from pfail.worker.messages import Job
from pfail.worker.processes.channel import Channel, Closed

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


class WorkerProcess:
    """A worker ends, with all that it started, when its socket closes: so also when the engine is killed."""

    def __init__(self, job: Job) -> None:
        ours, theirs = socket.socketpair()
        environment = {**_DEFAULTS, **os.environ, **_FIXED, "PYTHONHASHSEED": str(job.hash_seed)}
        for name in _REMOVED:
            environment.pop(name, None)
        with theirs:
            self._process = start_python(
                job.python[0] if job.python else sys.executable,
                "pfail.worker.server:serve",
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                environment=environment,
                process_group=0,  # Ctrl-C is for the engine alone.
            )
        self._channel = Channel(ours)
        self._job: Job | None = job

    def call(self, method: str, *arguments: object) -> Any:
        try:
            if self._job:
                self._channel.send(self._job)
                self._job = None
            self._channel.send((method, *arguments))
            return self._channel.reply()
        except Closed:
            assert self._process.stderr
            self._process.wait()
            trace = (
                "" if self._process.stderr.closed else self._process.stderr.read().decode(errors="replace")
            )
            raise WorkerLost(
                f"A worker ended with status {self._process.returncode}, and no fault was judged by it. Run "
                "the "
                f"same command again to resume, with fewer --jobs if memory is short.\n{trace}".strip()
            ) from None

    def hang_up(self) -> None:
        """Make the worker end. Any thread may call this."""
        self._channel.hang_up()

    def close(self) -> None:
        self.hang_up()
        try:
            self._process.communicate(timeout=_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()
        self._channel.close()
