"""The keeper: a process that holds a run's scratch databases, and removes them when the engine has gone.

It has a process group of its own, so it outlives even `kill -9` of the engine's.
"""

import os
import select
import shutil
import signal
import socket
import stat
import tempfile
import traceback
from contextlib import ExitStack, closing, suppress
from itertools import count
from pathlib import Path
from typing import NoReturn

from pfail.errors import InputError, PfailError
from pfail.worker.databases.postgres import PostgresFront
from pfail.worker.databases.records import CONTROL, FILE, KEEPER, SOCKET, Front, Snapshot
from pfail.worker.databases.restoring import ORIGIN, SETTINGS, restore
from pfail.worker.databases.sqlite import SqliteFront
from pfail.worker.databases.wire import Backend, SqlError
from pfail.worker.processes.channel import Channel, Closed, own_bug, unexpected
from pfail.worker.sandbox.scratch import Scratch
from pfail.worker.standalone.postgres import throwaway_postgres

_LONGEST_FOLDER = 50
"""A socket's path has room for about a hundred bytes."""


def serve() -> None:
    """The engine sends a snapshot, or None, and a limit in seconds.

    Back goes the folder for private files.
    """
    engine = Channel(socket.socket(fileno=os.dup(0)))
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, frame: engine.hang_up())
    with suppress(Closed), ExitStack() as stack:
        snapshot, seconds = engine.receive()
        try:
            keeper = _Keeper(snapshot, seconds, stack)
        except (PfailError, OSError) as error:
            engine.send((error if isinstance(error, PfailError) else unexpected(error), None))
        else:
            engine.send((None, keeper.home))
            keeper.serve(engine)


class _Keeper:
    def __init__(self, snapshot: Snapshot | None, seconds: float, stack: ExitStack) -> None:
        if not _is_fit(Path(tempfile.gettempdir()).resolve()):
            os.environ["TMPDIR"] = "/tmp"
        folder = stack.enter_context(closing(Scratch())).path
        os.chmod(folder, 0o711)  # The server may run as another user.
        self.home, self._server = f"{folder}/home", f"{folder}/server"
        os.mkdir(self.home, 0o700)
        self._is_sqlite = not snapshot or snapshot.kind == "sqlite"
        self._fronts: dict[int, str] = {}
        self._idle: list[str] = []
        if snapshot and self._is_sqlite:
            shutil.copyfile(snapshot.file, f"{self.home}/{FILE}")
        elif snapshot:
            os.mkdir(self._server, 0o700)
            try:
                stack.enter_context(throwaway_postgres(self._server, *SETTINGS))
            except RuntimeError as error:
                raise InputError(
                    f"The recording needs a scratch PostgreSQL server, and {error}. Install PostgreSQL's "
                    "server programs on this machine, such as the package postgresql. No server need be "
                    "running."
                ) from None
            restore(self._server, snapshot.file)
            self._ask(f"ALTER ROLE postgres SET statement_timeout = {round(1000 * (seconds + 1))}")
        self._listener = socket.create_server(f"{self.home}/{KEEPER}", family=socket.AF_UNIX)
        stack.callback(self._end_fronts)

    def serve(self, engine: Channel) -> None:
        """A worker that connects says whether it is to found the state that all others start from."""
        for number in count():
            if engine in select.select([engine, Channel(self._listener)], [], [])[0]:
                return
            with suppress(Closed), closing(Channel(self._listener.accept()[0])) as lease:
                is_founding = lease.receive()
                self._take_back()
                name = ORIGIN if is_founding else self._idle.pop() if self._idle else f"copy_{number}"
                if not (pid := os.fork()):
                    engine.close()
                    self._front(lease, f"{self.home}/{number}", name, is_new=name == f"copy_{number}")
                self._fronts[pid] = name

    def _front(self, lease: Channel, folder: str, name: str, *, is_new: bool) -> NoReturn:
        try:
            os.mkdir(folder)
            front: Front
            if self._is_sqlite:
                front = SqliteFront(self.home, folder)
            else:
                if is_new:
                    self._ask("SELECT pg_advisory_lock(1)", f"CREATE DATABASE {name} TEMPLATE {ORIGIN}")
                front = PostgresFront(self.home, folder, Backend(f"{self._server}/{SOCKET}", name))
            _answer(front, lease, folder)
            front.close()
            shutil.rmtree(folder)
            os._exit(0)
        except (Exception, Closed):
            Path(folder, "error").write_text(trace := traceback.format_exc())
            lease.send((own_bug(trace), None))
        finally:
            os._exit(1)

    def _ask(self, *queries: str) -> None:
        with closing(Backend(f"{self._server}/{SOCKET}", "postgres")) as backend:
            for query in ("SET statement_timeout = 0", *queries):
                backend.query(query)

    def _take_back(self) -> None:
        """The database of a front that ended well is as good as new."""
        while self._fronts and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if (name := self._fronts.pop(ended[0], ORIGIN)) != ORIGIN and not ended[1]:
                self._idle.append(name)

    def _end_fronts(self) -> None:
        for pid in self._fronts:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


def _answer(front: Front, lease: Channel, folder: str) -> None:
    """Until the worker has gone. Each of its processes has a line of its own, as any may die in mid-call."""
    listener = socket.create_server(f"{folder}/{CONTROL}", family=socket.AF_UNIX)
    door, lines = Channel(listener), list[Channel]()
    lease.send((None, folder))
    while lease not in (ready := front.serve([lease, door, *lines])):
        if (line := ready[0]) is door:
            lines.append(Channel(listener.accept()[0]))
            continue
        try:
            method, *arguments = line.receive()
            try:
                line.send((None, getattr(front, method)(*arguments)))
            except PfailError as error:
                line.send((error, None))
            except SqlError as error:
                line.send((PfailError(f"The scratch database could not be put back: {error.args[0]}."), None))
        except Closed:
            lines.remove(line)
            line.close()


def _is_fit(folder: Path) -> bool:
    is_open = os.geteuid() or all(each.stat().st_mode & stat.S_IXOTH for each in (folder, *folder.parents))
    return bool(is_open) and len(os.fsencode(folder)) <= _LONGEST_FOLDER and "'" not in str(folder)
