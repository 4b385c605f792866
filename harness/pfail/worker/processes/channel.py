"""Method calls between two of pfail's own processes, over a socket pair."""

import os
import pickle
import select
import socket
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pfail.errors import PfailError, full_disk

_LENGTH_BYTES = 8


class Closed(BaseException):
    """The process at the other end has gone. Not an Exception, so that nothing on the way handles it."""


class Channel:
    def __init__(self, end: socket.socket) -> None:
        self._socket = end

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()

    def hang_up(self) -> None:
        """End the conversation, also for a thread that is waiting on it."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def send(self, message: object) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        try:
            self._socket.sendall(len(data).to_bytes(_LENGTH_BYTES) + data)
        except OSError:
            raise Closed from None

    def receive(self) -> Any:
        return pickle.loads(self._read(int.from_bytes(self._read(_LENGTH_BYTES))))

    def has_message(self) -> bool:
        """Is there something to receive now, if only the end?"""
        return bool(select.select([self], [], [], 0)[0])

    def reply(self) -> Any:
        """Receive what a call returned, or raise what it raised."""
        error, value = self.receive()
        if error:
            raise error
        return value

    def serve(self, server: object, reword: Callable[[str], str] = str) -> None:
        """Answer calls, which are a method's name and its arguments, until the other end closes.

        `reword` is applied to the text of errors.
        """
        while True:
            method, *arguments = self.receive()
            try:
                self.send((None, getattr(server, method)(*arguments)))
            except PfailError as error:
                error.args = tuple(reword(part) if isinstance(part, str) else part for part in error.args)
                self.send((error, None))
            except Exception as error:
                self.send((unexpected(error), None))

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        rest = memoryview(data)
        while rest:
            try:
                received = self._socket.recv_into(rest)
            except OSError:
                received = 0
            if not received:
                raise Closed
            rest = rest[received:]
        return data


def own_bug(trace: str) -> PfailError:
    return PfailError(
        f"pfail's own code failed in a worker, and no fault was judged by it. Please report this.\n{trace}"
    )


def unexpected(error: BaseException) -> PfailError:
    """For an error in pfail's own work, which is a bug unless the disk of the private copies is full."""
    temporary = os.environ.get("TMPDIR", "/tmp").partition("/pfail-copy-")[0]
    return full_disk(error, temporary) or own_bug("".join(traceback.format_exception(error)))
