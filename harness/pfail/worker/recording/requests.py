"""Keep the call of a web application, WSGI (PEP 3333) or ASGI, as the request that it stands for.

The body is overheard as the application reads it. To read it first would wait for a client that the
application may mean to turn away, and would take the errors of a broken connection from it.
"""

import io
import os
from collections.abc import Callable, Iterator
from typing import Any

from pfail.worker.recording.room import MAX_CALL_BYTES, TooLarge
from pfail.worker.recording.values import to_json

# Left out: what only the server knows, and the client's port, which would make all requests differ.
_WSGI_KEYS = (
    *("REQUEST_METHOD", "SCRIPT_NAME", "PATH_INFO", "QUERY_STRING", "CONTENT_TYPE", "CONTENT_LENGTH"),
    *("SERVER_NAME", "SERVER_PORT", "SERVER_PROTOCOL", "REMOTE_ADDR", "REMOTE_USER", "wsgi.url_scheme"),
)
_ASGI_KEYS = ("method", "path", "raw_path", "query_string", "root_path", "scheme", "http_version", "server")

_Add = Callable[[dict[str, Any]], object]
_Taken = tuple[dict[str, Any], tuple[Any, ...]]


def protocol_of(args: tuple[Any, ...], kwargs: dict[str, Any]) -> str | None:
    """ "wsgi", the type of an ASGI scope, or None for any other call."""
    count = len(args) + len(kwargs)
    if count not in (2, 3) or (details := _details(args, kwargs)) is None:
        return None
    if sum(map(callable, [*args, *kwargs.values()])) != count - 1:
        return None
    if count == 2:
        return "wsgi" if dict.__contains__(details, "wsgi.input") else None
    kind = dict.get(details, "type")
    return kind if type(kind) is str and kind in ("http", "websocket", "lifespan") else None


def _details(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """The environ or the scope."""
    for value in args[:1] or kwargs.values():
        if issubclass(type(value), dict):
            return value
    return None


def take_wsgi(args: tuple[Any, ...], kwargs: dict[str, Any], add: _Add) -> _Taken:
    environ = _details(args, kwargs)
    kept = {
        key: value
        for key, value in dict.items(environ)
        # wsgiref copies the process's own variables in, such as HTTP_PROXY.
        if type(value) is str
        and (key in _WSGI_KEYS or (key.startswith("HTTP_") and os.environ.get(key) != value))
    }
    size = _declared_size(kept)
    if size and size > MAX_CALL_BYTES:
        raise TooLarge
    stream, body = dict.get(environ, "wsgi.input"), _Body(add, size)
    if size is None and not dict.get(environ, "wsgi.input_terminated"):
        return {"wsgi": kept}, args
    if type(stream) is io.BytesIO:
        with stream.getbuffer() as whole:
            body.hear(bytes(whole[stream.tell() :][: MAX_CALL_BYTES + 1]))
    elif size != 0:
        dict.__setitem__(environ, "wsgi.input", Overheard(stream, body.hear))
    return {"wsgi": kept}, args


def take_asgi(args: tuple[Any, ...], kwargs: dict[str, Any], add: _Add) -> _Taken:
    scope, body = _details(args, kwargs), _Body(add, None)
    given = dict(dict.items(scope))
    kept = {key: _as_text(given[key]) for key in _ASGI_KEYS if given.get(key) is not None}
    headers = given.get("headers", [])
    if not isinstance(headers, list | tuple):
        headers = scope["headers"] = list(headers)
    kept["headers"] = [_as_text(pair) for pair in headers]
    if given.get("client"):
        kept["client"] = given["client"][0]
    receive = args[1] if len(args) > 1 else kwargs["receive"]

    async def overhear() -> Any:
        message = await receive()
        if message.get("type") == "http.request":
            body.hear(message.get("body", b""))
        return message

    if len(args) > 1:
        return {"asgi": kept}, (args[0], overhear, *args[2:])
    kwargs["receive"] = overhear
    return {"asgi": kept}, args


def with_body(entry: dict[str, Any], pieces: list[str]) -> dict[str, Any]:
    """The command's side: a request with the pieces of its body joined."""
    body = "".join(pieces).encode("latin-1")
    if (unread := (_declared_size(entry.get("wsgi", {})) or 0) - len(body)) > 0:
        entry = entry | {"unread": unread}
    try:
        return entry | {"body": body.decode()} if body else entry
    except UnicodeDecodeError:
        return entry | {"body": to_json(body)}


def _declared_size(environ: dict[str, str]) -> int | None:
    length = environ.get("CONTENT_LENGTH", "")
    return int(length) if length.isdecimal() else None


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return value.decode("latin-1") if isinstance(value, bytes) else value


class _Body:
    """Logs each piece at once, since nothing says when an application has read all that it wants."""

    def __init__(self, add: _Add, size: int | None) -> None:
        self._add = add
        self._size = size
        self._heard = 0

    def hear(self, data: Any) -> None:
        if type(data) not in (bytes, bytearray, memoryview) or self._heard >= MAX_CALL_BYTES:
            return
        if self._size is not None:
            data = data[: self._size - self._heard]
        self._heard += len(data)
        if self._heard >= MAX_CALL_BYTES - 2:  # As `to_json` counts it.
            self._add({"unstored": str(TooLarge())})
        elif data:
            self._add({"piece": bytes(data).decode("latin-1")})


class Overheard:
    """An input stream, with just the methods that it has."""

    def __init__(self, stream: Any, hear: Callable[[Any], None]) -> None:
        self._stream = stream
        self._hear = hear

    def __iter__(self) -> Iterator[bytes]:
        for line in self._stream:
            self._hear(line)
            yield line

    def __next__(self) -> Any:
        self._hear(line := next(self._stream))
        return line

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._stream, name)
        if not name.startswith("read") or name == "readable":
            return method

        def read(*args: Any, **kwargs: Any) -> Any:
            result = method(*args, **kwargs)
            if name.startswith("readinto"):
                self._hear(memoryview(args[0]).cast("B")[: result or 0])
            else:
                self._hear(b"".join(result) if name == "readlines" else result)
            return result

        return read
