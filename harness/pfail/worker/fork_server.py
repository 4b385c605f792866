"""A Python that never loads a subject, and forks a worker on request, at a third of the cost of a new one.

Its workers share one private copy until one of them writes to it, so that they also test how files are put
back. A copy of many files takes too long to make anew, and is put back.
"""

import os
import socket
from contextlib import closing, suppress
from typing import NoReturn

from pfail.worker.processes.channel import Channel, Closed
from pfail.worker.sandbox import warden
from pfail.worker.sandbox.private_copy import PrivateCopy
from pfail.worker.server import copy_for, detach, work

_MANY_ENTRIES = 500


def serve() -> None:
    """The engine sends a job, and then each worker's socket. Back goes each worker's exit status."""
    warden.start()
    requests = detach()
    engine = Channel(requests)
    with suppress(Closed, ConnectionError):
        job = engine.receive()
        while requests.recv(1, socket.MSG_PEEK):
            with closing(copy_for(job)) as copy:
                while received := socket.recv_fds(requests, 1, 1)[1]:
                    if not (pid := os.fork()):
                        engine.close()
                        _work(Channel(socket.socket(fileno=received[0])), copy)
                    os.close(received[0])
                    engine.send(_exit_status(pid))
                    copy.restore()
                    copy.forget(pid)
                    if copy.mirror.entries < _MANY_ENTRIES and not copy.is_as_made():
                        break
    os._exit(0)


def _work(engine: Channel, copy: PrivateCopy) -> NoReturn:
    try:
        with suppress(Closed):
            work(engine.receive(), engine, copy)
        os._exit(0)
    finally:
        os._exit(1)


def _exit_status(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # Whoever started pfail ignores SIGCHLD.
        return 0
