"""The program's side of the sample: count every call, and log those whose random key is low enough."""

import _signal  # type: ignore[import-not-found]
import os
from _random import Random  # Our own stream: the program's `random` stays as it would have been.
from binascii import b2a_base64
from collections.abc import Callable
from functools import partial
from time import gmtime, strftime, time
from typing import Any

from pfail.worker.recording.failures import Unstorable, is_ours, reason_for
from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.outlines import outline_arguments
from pfail.worker.recording.pickles import SCRIPT_NAMES, Pickling
from pfail.worker.recording.requests import protocol_of, take_asgi, take_wsgi
from pfail.worker.recording.room import MAX_CALL_BYTES, TooLarge
from pfail.worker.recording.scripts import script_name
from pfail.worker.recording.values import Inexact, to_json

_SIGNALS = range(1, 32)
_OUTLINED_VALUES = 200
_OUTLINED_CHARACTERS = 2000


class Recorder:
    def __init__(self, ledger: Ledger, module: str) -> None:
        self._ledger = ledger
        self._module = module
        self._folder = os.getcwd()
        self._begin()
        os.register_at_fork(after_in_child=self._begin)

    def _begin(self) -> None:
        self._slot = self._ledger.own_slot()
        self._draw = Random().random

    def _count(self) -> float | None:
        """The call's key, if it is in the sample."""
        self._ledger.calls[self._slot] += 1
        key = self._draw()
        return key if key < self._ledger.threshold[0] else None

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any
    ) -> tuple[tuple[Any, ...], float | None]:
        protocol = protocol_of(args, kwargs)
        if protocol == "lifespan":  # The server's start and end are no request.
            return args, None
        if (key := self._count()) is None:
            return args, None
        add = partial(self._ledger.append, key)
        try:
            if protocol:
                entry, args = _request(protocol, args, kwargs, add)
            else:
                entry = _without_signals(partial(self._stored, args, kwargs, subclass))
            if not add(entry, 2 * MAX_CALL_BYTES):  # Twice, for base 64 and escapes.
                raise TooLarge
        except Exception as error:
            try:
                if not is_ours(error):
                    raise
                add({"unstored": reason_for(error)})
            except RecursionError:  # The program is at the very end of its stack.
                self._ledger.unwritten[0] += 1
        return args, key

    def missed(self, reason: str) -> None:
        if (key := self._count()) is not None:
            self._ledger.append(key, {"unstored": reason})

    def returned(self, ticket: float, result: Any) -> Any:
        """A study takes its answers from the oracle, so none is kept."""
        return result

    def raised(self, ticket: float, error: BaseException) -> None:
        kind = type(error)
        module = self._module if kind.__module__ in SCRIPT_NAMES else kind.__module__
        name = kind.__qualname__ if module == "builtins" else f"{module}.{kind.__qualname__}"
        self._ledger.append(ticket, {"raised": name})

    def _stored(self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: Any) -> dict[str, Any]:
        if subclass is None:
            try:
                values = to_json([*args, *kwargs.values()])
            except (Inexact, TooLarge):  # A pickle holds a repeated value once.
                pass
            else:
                named = {"kwargs": dict(zip(kwargs, values[len(args) :], strict=True))} if kwargs else {}
                return {"args": values[: len(args)], **named}
        pickling = Pickling()
        try:
            pickled = pickling.dumps((args, kwargs, subclass))  # As one, to keep what the arguments share.
        except Exception as error:
            if is_ours(error) and not isinstance(error, TooLarge):
                _blame_argument(args, kwargs)
            raise
        text = outline_arguments(args if subclass is None else [subclass, *args], kwargs, _OUTLINED_VALUES)
        if len(text) > _OUTLINED_CHARACTERS:
            text = text[:_OUTLINED_CHARACTERS] + "..."
        entry = {"text": text, "pickle": b2a_base64(pickled, newline=False).decode()}
        if pickling.needs_script and not self._is_the_script():
            entry["script"] = script_name(self._folder)
        return entry

    def _is_the_script(self) -> bool:
        return f".{script_name(self._folder)}".endswith(f".{self._module}")


def _without_signals(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Handlers wait until the work is done. The pickler itself would swallow some of what they raise."""
    blocked = _signal.pthread_sigmask(_signal.SIG_BLOCK, ())
    try:
        _signal.pthread_sigmask(_signal.SIG_BLOCK, _SIGNALS)
        return work()
    finally:
        _signal.pthread_sigmask(_signal.SIG_SETMASK, blocked)


def _request(
    protocol: str, args: tuple[Any, ...], kwargs: dict[str, Any], add: Callable[[dict[str, Any]], object]
) -> tuple[dict[str, Any], tuple[Any, ...]]:
    if protocol == "websocket":
        raise Unstorable("it opens a WebSocket")
    entry, args = (take_wsgi if protocol == "wsgi" else take_asgi)(args, kwargs, add)
    # Its cookies may be good only at about this time.
    return entry | {"time": strftime("%Y-%m-%dT%H:%M:%SZ", gmtime(time() + 1))}, args


def _blame_argument(args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
    for name, value in [*enumerate(args, 1), *kwargs.items()]:
        try:
            Pickling().dumps(value)
        except Exception as error:
            if not is_ours(error):
                raise
            raise Unstorable(f"argument {name} ({type(value).__qualname__}): {error}") from None
