"""The program's side of the sample: count every call, and log those whose random key is low enough."""

import os
from _random import Random  # Our own stream: the program's `random` stays as it would have been.
from binascii import b2a_base64
from functools import partial
from time import gmtime, strftime, time
from typing import Any

from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.outlines import outline_arguments
from pfail.worker.recording.requests import (
    Unstorable,
    asgi_type,
    is_wsgi,
    overhearing,
    take_asgi,
    take_wsgi,
    too_large,
)
from pfail.worker.recording.values import Inexact, to_json

MAX_CALL_BYTES = 2 << 20
_OUTLINED_VALUES = 200
_OUTLINED_CHARACTERS = 2000


class Recorder:
    def __init__(self, ledger: Ledger, module: str) -> None:
        self._ledger = ledger
        self._module = module
        self._begin()
        os.register_at_fork(after_in_child=self._begin)

    def _begin(self) -> None:
        self._slot = self._ledger.own_slot()
        self._draw = Random().random

    def called(
        self, args: tuple[Any, ...], kwargs: dict[str, Any], subclass: type | None
    ) -> tuple[tuple[Any, ...], float | None]:
        protocol = asgi_type(args)
        if protocol == "lifespan":  # The server's start and end are no request.
            return args, None
        ledger = self._ledger
        ledger.calls[self._slot] += 1
        key = self._draw()
        if key >= ledger.threshold[0]:
            return args, None
        try:
            if protocol == "websocket":
                raise Unstorable("it opens a WebSocket")
            if protocol:
                entry = take_asgi(args[0])
                args = args[0], overhearing(args[1], MAX_CALL_BYTES, partial(ledger.append, key)), args[2]
            elif is_wsgi(args):
                entry = take_wsgi(args[0], MAX_CALL_BYTES)
            else:
                entry = _stored(args, kwargs, subclass)
            if "wsgi" in entry or "asgi" in entry:  # Its cookies may be good only at about this time.
                entry["time"] = strftime("%Y-%m-%dT%H:%M:%SZ", gmtime(time() + 1))
            if not ledger.append(key, entry, 2 * MAX_CALL_BYTES):  # Twice, for base 64 and escapes.
                raise Unstorable(too_large(MAX_CALL_BYTES))
        except Exception as error:  # Whatever went wrong, the program must not notice.
            reason = str(error) if type(error) is Unstorable else f"{type(error).__name__}: {error}"
            ledger.append(key, {"unstored": reason[:300]})
        return args, key

    def returned(self, result: Any) -> None:
        """A study takes its answers from the oracle, so none is kept."""

    def raised(self, ticket: float, error: BaseException) -> None:
        kind = type(error)
        module = self._module if kind.__module__ in ("__main__", "__mp_main__") else kind.__module__
        name = kind.__qualname__ if module == "builtins" else f"{module}.{kind.__qualname__}"
        self._ledger.append(ticket, {"raised": name})


def _stored(args: tuple[Any, ...], kwargs: dict[str, Any], subclass: type | None) -> dict[str, Any]:
    if subclass is None:
        try:
            values = to_json([*args, *kwargs.values()])
        except Inexact:
            pass
        else:
            named = {"kwargs": dict(zip(kwargs, values[len(args) :], strict=True))} if kwargs else {}
            return {"args": values[: len(args)], **named}
    pickled = _pickled(args, kwargs, subclass)
    if len(pickled) > MAX_CALL_BYTES:
        raise Unstorable(too_large(MAX_CALL_BYTES))
    text = outline_arguments([subclass, *args] if subclass else args, kwargs, _OUTLINED_VALUES)
    return {
        "text": text[:_OUTLINED_CHARACTERS] + "..." * (len(text) > _OUTLINED_CHARACTERS),
        "pickle": b2a_base64(pickled, newline=False).decode(),
    }


def _pickled(args: tuple[Any, ...], kwargs: dict[str, Any], subclass: type | None) -> bytes:
    """One pickle for the whole call keeps what its arguments share."""
    from _pickle import dumps  # Only now, so that it works with the program's own `copyreg`.

    try:
        return dumps((args, kwargs, subclass), 5)
    except Exception:
        for name, value in [*enumerate(args, 1), *kwargs.items()]:
            try:
                dumps(value, 5)
            except Exception as error:
                cause = str(error).partition(" at 0x")[0]  # An address would make each reason differ.
                raise Unstorable(f"argument {name} ({type(value).__qualname__}): {cause}") from None
        raise
