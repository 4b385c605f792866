"""A process that calls pfail's functions for the engine, in another Python than the engine's."""

import io
import os
import pickle
import socket
from contextlib import suppress
from typing import Any

from pfail.worker.processes.channel import Channel, Closed


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        """Python 3.13 alone keeps its paths in a private module."""
        return super().find_class("pathlib" if module == "pathlib._local" else module, name)


def unpickle(data: bytes) -> Any:
    """Load what any version of Python pickled."""
    return _Unpickler(io.BytesIO(data)).load()


class _Caller:
    def call(self, request: bytes) -> bytes:
        folder, function, arguments, options = unpickle(request)
        os.chdir(folder)
        return pickle.dumps(function(*arguments, **options))


def serve() -> None:
    """Answer the engine, whose socket is standard input, until it hangs up or dies."""
    with suppress(Closed):
        Channel(socket.socket(fileno=os.dup(0))).serve(_Caller())
    os._exit(0)
