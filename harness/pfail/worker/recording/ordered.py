"""For an ordered recording, also log what happens during each call, as *events*: a word and its details."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from itertools import count
from time import time
from types import CoroutineType
from typing import Any

from pfail.worker.processes.stand_ins import asking_package, caller, replace
from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.outbound import Hear, overhear_replies
from pfail.worker.recording.pickles import SCRIPT_NAMES
from pfail.worker.recording.recorder import Recorder
from pfail.worker.recording.requests import protocol_of
from pfail.worker.recording.room import MAX_CALL_BYTES, TooLarge
from pfail.worker.recording.values import Inexact, to_json

_MOST_DRAWS, _MOST_DRAWN_BYTES = 1000, 4096
_urandom = os.urandom


class _Call:
    def __init__(self, ledger: Ledger, key: float) -> None:
        self._append = partial(ledger.append, key)
        self.numbers = count(1)
        self.draws = 0
        self.is_wsgi = self.has_answered = False

    def log(self, *event: object) -> None:
        self.has_answered |= event[0] in ("answered", "returned")
        self._append({"event": event})

    def listener(self, number: int) -> Hear:
        """For the body of the call's answer, which is number 0, or of the reply to a request."""
        heard = 0

        def hear(data: Any) -> None:
            nonlocal heard
            if type(data) in (bytes, bytearray, memoryview) and data and heard <= MAX_CALL_BYTES:
                heard += len(data)
                self.log("body", number, bytes(data).decode("latin-1") if heard <= MAX_CALL_BYTES else None)

        return hear


class OrderedRecorder(Recorder):
    """An event belongs to the call whose context it has, or else to the process's latest."""

    def __init__(self, ledger: Ledger, module: str) -> None:
        super().__init__(ledger, module)
        self._current: ContextVar[_Call | None] = ContextVar("pfail")
        self._latest: _Call | None = None
        self._early_draws: list[tuple[str, str]] | None = []
        self._generator: object = None
        replace({_urandom: lambda size, /: self._drawn(asking_package(caller()), _urandom(size))})
        overhear_replies(self._sent)

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any
    ) -> tuple[tuple[Any, ...], float | None]:
        protocol = protocol_of(args, kwargs)
        args, key = super().called(args, kwargs, subclass)
        self._latest = call = None if key is None else _Call(self._ledger, key)
        self._current.set(call)
        if call:
            self._log_start(call)
            if protocol in ("wsgi", "http"):
                call.is_wsgi = protocol == "wsgi"
                wrap = partial(_starting if call.is_wsgi else _sending, call)
                if len(args) == 3 - call.is_wsgi:
                    args = (*args[:-1], wrap(args[-1]))
                elif (name := "start_response" if call.is_wsgi else "send") in kwargs:
                    kwargs[name] = wrap(kwargs[name])
        return args, key

    def returned(self, ticket: float, result: Any) -> Any:
        if not (call := self._current.get(None)) or type(result) is CoroutineType:
            return result
        if not call.is_wsgi:
            shown = []
            with suppress(Inexact, TooLarge):
                shown.append(to_json(result))
            call.log("returned", *shown)
        elif type(result) in (list, tuple):
            list(map(call.listener(0), result))
        else:
            return _Content(result, call.listener(0))
        return result

    def raised(self, ticket: float, error: BaseException) -> None:
        super().raised(ticket, error)
        self._ledger.append(ticket, {"event": ["returned"]})

    def _log_start(self, call: _Call) -> None:
        """The state of `random` is logged only when it has moved on."""
        state: Any = getattr(sys.modules.get("random"), "getstate", tuple)()
        call.log("began", time(), os.getpid(), state[1] if state and state != self._generator else None)
        if self._early_draws is not None:
            call.log("started", self._early_draws)
        self._generator, self._early_draws = state, None

    def _drawn(self, package: str, data: bytes) -> bytes:
        package = self._module.partition(".")[0] if package in SCRIPT_NAMES else package
        if len(data) <= _MOST_DRAWN_BYTES:
            if (call := self._current.get(self._latest)) and call.draws < _MOST_DRAWS:
                call.draws += 1
                call.log("drew", package, data.hex())
            elif self._early_draws is not None and len(self._early_draws) < _MOST_DRAWS:
                self._early_draws.append((package, data.hex()))
        return data

    def _sent(self, exchange: dict[str, Any]) -> Hear:
        under_way = self._latest if self._latest and not self._latest.has_answered else None
        if not (call := self._current.get(under_way)):
            return id  # type: ignore[return-value]
        call.log("sent", number := next(call.numbers), exchange)
        return call.listener(number)


def _starting(call: _Call, start_response: Callable[..., Any]) -> Callable[..., Any]:
    def start(status: Any, headers: Any, *more: Any, **named: Any) -> Any:
        write = start_response(status, headers, *more, **named)
        call.log("answered", int(status[:3]), [list(map(str, pair)) for pair in headers])
        return write

    return start


def _sending(call: _Call, send: Callable[[Any], Any]) -> Callable[[Any], Any]:
    hear = call.listener(0)

    async def overhear(message: Any) -> Any:
        if message.get("type") == "http.response.start":
            headers = message.get("headers", ())
            pairs = headers if isinstance(headers, list | tuple) else ()
            call.log(
                "answered",
                int(message["status"]),
                [[bytes(part).decode("latin-1") for part in pair] for pair in pairs],
            )
        hear(message.get("body"))
        return await send(message)

    return overhear


class _Content:
    """What a WSGI application has returned."""

    def __init__(self, content: Any, hear: Hear) -> None:
        self._content, self._hear = content, hear

    def __iter__(self) -> Iterator[bytes]:
        for piece in self._content:
            self._hear(piece)
            yield piece

    def __getattr__(self, name: str) -> Any:
        return getattr(self._content, name)
