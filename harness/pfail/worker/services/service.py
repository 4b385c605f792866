"""A subject that has been started once, and is given one call after another in its recorded circumstances."""

import asyncio
import importlib
import selectors
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from time import monotonic
from types import CoroutineType
from typing import Any

from pfail.worker.clock import entropy, timeline
from pfail.worker.databases.records import Ended, Front
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.processes.stand_ins import when_imported
from pfail.worker.recording.replay import Request, load_call
from pfail.worker.services.database_line import DatabaseLine
from pfail.worker.services.script import Script, Turn
from pfail.worker.standalone.provider import Provider, stub_aiohttp, stub_http_client, stub_httpx
from pfail.worker.standalone.web import Response, Server
from pfail.worker.subjects.functions import Function


class Service:
    """`reseed` starts a call's own randomness.

    `lingers` is how long work that a call leaves is waited for.
    """

    def __init__(
        self, setting: Setting, script: Script, reseed: Callable[[int], None], lingers: float
    ) -> None:
        assert setting.job.replay
        self._job, self._replay, self._script = setting.job, setting.job.replay, script
        self._reseed, self._lingers = reseed, lingers
        self.provider = Provider()
        self.database: DatabaseLine | None = None
        self.function: Function | None = None
        self.ended = Ended({})
        if script.snapshot:
            self.database = DatabaseLine(self._replay.front, setting.supervisor.stop)
            self.database.redirect(script.snapshot, script.databases, setting.copy.outside)
        stubs = {"http.client": stub_http_client, "httpx": stub_httpx, "aiohttp": stub_aiohttp}
        when_imported({name: partial(stub, provider=self.provider) for name, stub in stubs.items()})

    def start(self) -> None:
        """Import the subject and start it. A selector with no state in the kernel lets its loop be forked."""
        first = self._script.turns[0]
        self._loop = asyncio.SelectorEventLoop(selectors.PollSelector())
        asyncio.set_event_loop(self._loop)
        with self.call_at(0, Turn(first.at, first.draws_at_start), seed=0):
            function, is_asgi = Function(self._job), '"asgi": {' in self._script.calls[0]
            self._server = Server(function.function, self._loop if is_asgi else None)
            for name in self._script.modules:
                with suppress(Exception):  # The call that needs it will fail.
                    importlib.import_module(name)
        self.function = function
        if self.database and self._replay.stage == "first":
            self.database.call(Front.found)

    def replay(self, index: int) -> Any:
        with self.call_at(index, self._script.turns[index], seed=index, keeps=self._replay.stage == "first"):
            return self.answer(load_call(self._script.calls[index], self._script.function))

    def answer(self, call: Any) -> Any:
        assert self.function
        if type(call) is not Request:
            result = self.function.call(call)
            return self._loop.run_until_complete(result) if type(result) is CoroutineType else result
        return self.send(call.method, call.url, call.options)

    def send(self, method: str, url: str, options: dict[str, Any]) -> Response:
        """A server answers an application's exception with 500."""
        try:
            return self._server.send(method, url, **options)
        except Exception as error:
            return Response(500, {}, type(error).__qualname__.encode())

    @contextmanager
    def call_at(self, index: int | None, turn: Turn, *, seed: int, keeps: bool = False) -> Iterator[None]:
        """In the state before call `index`, or with None in the present one. What it `keeps` is history."""
        self._reseed(seed)
        since = turn.at - self._script.turns[0].at
        timeline.restart(turn.at, 0 if self._replay.stage == "apart" else max(since, 0))
        entropy.recorded[:] = turn.draws
        if turn.generator and (random := sys.modules.get("random")):
            random.setstate((3, turn.generator, None))
        self.provider.replies, self.provider.requests = list(turn.replies), []
        if self.database:
            self.database.call(Front.begin, index, turn.at)
        tasks, threads = asyncio.all_tasks(self._loop), set(threading.enumerate())
        try:
            yield
        finally:
            self._wait_for(asyncio.all_tasks(self._loop) - tasks if self.function else set(), threads)
            if self.database:
                self.ended = self.database.call(Front.end, index if keeps else None)

    def _wait_for(self, tasks: set[asyncio.Task[Any]], older: set[threading.Thread]) -> None:
        if tasks:
            self._loop.run_until_complete(asyncio.wait(tasks, timeout=self._lingers))
        if executor := vars(self._loop)["_default_executor"]:
            executor.shutdown(wait=False)
            vars(self._loop)["_default_executor"] = None
        until = monotonic() + self._lingers
        for thread in set(threading.enumerate()) - older:
            with suppress(RuntimeError, AssertionError):  # One that C code started.
                thread.join(max(0, until - monotonic()))
