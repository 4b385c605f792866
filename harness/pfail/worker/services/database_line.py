"""A build's side of a front: leading its driver there, and telling the front when a call begins and ends."""

import os
import socket
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial, wraps
from typing import Any, TypeVar, TypeVarTuple, cast
from urllib.parse import unquote

from pfail.errors import PfailError
from pfail.worker.databases.clients import CLONE
from pfail.worker.databases.records import CONTROL, FILE, KEEPER, SOCKET, Front, Snapshot
from pfail.worker.processes import resources
from pfail.worker.processes.channel import Channel, Closed, own_bug
from pfail.worker.processes.stand_ins import when_imported
from pfail.worker.standalone.postgres import redirect_driver

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


def lease(home: str, *, is_founding: bool) -> tuple[Channel, str]:
    """In a worker: have the keeper start a front, which lasts as long as the channel. With its folder."""
    channel = _connected(f"{home}/{KEEPER}")
    channel.send(is_founding)
    return channel, channel.reply()


def grants(folder: str) -> tuple[str, ...]:
    return folder, *(f"unix:{folder}/{name}" for name in (CONTROL, SOCKET))


class DatabaseLine:
    """`folder` is the front's. `stop` ends the process with an error that is no outcome."""

    def __init__(self, folder: str, stop: Callable[[Exception], object]) -> None:
        self._folder, self._stop = folder, stop
        self._channel: Channel | None = None

    def redirect(self, snapshot: Snapshot, names: Sequence[str], outside: Callable[[str], str]) -> None:
        """`outside` gives the user's path for a place in the private copy."""
        if snapshot.kind == "postgresql":
            adapt = partial(redirect_driver, folder=self._folder, names=names)
            when_imported(dict.fromkeys(("psycopg", "psycopg2", "asyncpg"), adapt))
            return
        import sqlite3

        @wraps(connect := sqlite3.connect)
        def connect_moved(database: Any, *more: Any, **named: Any) -> Any:
            name = os.fsdecode(database)
            path = (
                unquote(name[5:].partition("?")[0].removeprefix("//")) if name.startswith("file:") else name
            )
            is_meant = outside(os.path.abspath(path)) in names or outside(os.path.realpath(path)) in names
            return connect(f"{self._folder}/{FILE}" if is_meant else database, *more, **named)

        vars(sqlite3)["connect"] = vars(sqlite3.dbapi2)["connect"] = connect_moved

    def call(self, method: Callable[[Front, *_Arguments], _Result], *arguments: *_Arguments) -> _Result:
        try:
            self._channel = self._channel or _connected(f"{self._folder}/{CONTROL}")
            self._channel.send((method.__name__, *arguments))
            return cast(_Result, self._channel.reply())
        except PfailError as error:
            self._stop(error)
        except (Closed, OSError):
            with suppress(OSError), open(f"{self._folder}/error") as trace:
                self._stop(own_bug(trace.read()))
            self._stop(
                PfailError("The scratch database has ended, and no fault was judged by it. Run again.")
            )
        raise AssertionError("Only the process that writes the log makes calls.")

    def enter_fork(self) -> None:
        """Put a copy in the place of each connection, so that the parent's stay as they are."""
        if self._channel:
            self._channel.close()
            self._channel = None
        for connection, peer in connections():
            if peer == f"{self._folder}/{SOCKET}":
                ours, theirs = socket.socketpair()
                _CLONES[os.fstat(ours.fileno()).st_ino] = peer
                with ours, theirs:
                    os.set_blocking(ours.fileno(), os.get_blocking(connection.fileno()))
                    socket.send_fds(connection, [CLONE], [theirs.fileno()])
                    os.dup2(ours.fileno(), connection.fileno(), inheritable=False)


_CLONES: dict[int, str] = {}
"""By inode: a socket pair does not say where it leads."""


def connections() -> Iterator[tuple[socket.socket, Any]]:
    """This process's connected sockets, each with the other end's address. That of a pair is empty."""
    for number, kind in resources.descriptors().items():
        if kind == stat.S_IFSOCK:
            is_blocking, connection = os.get_blocking(number), socket.socket(fileno=number)
            os.set_blocking(number, is_blocking)  # A default timeout would have changed it.
            try:
                with suppress(OSError):
                    yield connection, _CLONES.get(os.fstat(number).st_ino) or connection.getpeername()
            finally:
                connection.detach()


def _connected(path: str) -> Channel:
    end = socket.socket(socket.AF_UNIX)
    end.settimeout(None)
    end.connect(path)
    return Channel(end)
