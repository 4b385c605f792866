"""A Python that never loads a subject, and forks a worker on request, at a third of the cost of a new one.

Its workers share one private copy for as long as none of them writes to it.
"""

import os
import socket
from contextlib import closing, suppress

from pfail.worker.processes.channel import Channel, Closed
from pfail.worker.server import copy_for, detach, work


def breed() -> None:
    """The engine sends a job, and then each worker's socket. Back goes each worker's exit status."""
    requests = detach()
    engine = Channel(requests)
    with suppress(Closed, ConnectionError):
        job = engine.receive()
        while requests.recv(1, socket.MSG_PEEK):
            with closing(copy_for(job)) as copy:
                while copy.is_as_made() and (received := socket.recv_fds(requests, 1, 1)[1]):
                    if not (pid := os.fork()):
                        status = 1
                        try:
                            engine.close()
                            with suppress(Closed):
                                own = Channel(socket.socket(fileno=received[0]))
                                work(own.receive(), own, copy)
                            status = 0
                        finally:
                            os._exit(status)
                    os.close(received[0])
                    engine.send(_exit_status(pid))
    os._exit(0)


def _exit_status(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # Whoever started pfail ignores SIGCHLD.
        return 0
