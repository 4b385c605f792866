"""Keep the call of a web application, WSGI (PEP 3333) or ASGI, as the request that it stands for."""

import io
import os
from collections.abc import Awaitable, Callable
from typing import Any

from pfail.worker.recording.values import to_json

# Left out: what only the server knows, and the client's port, which would make all requests differ.
_WSGI_KEYS = (
    *("REQUEST_METHOD", "SCRIPT_NAME", "PATH_INFO", "QUERY_STRING", "CONTENT_TYPE", "CONTENT_LENGTH"),
    *("SERVER_NAME", "SERVER_PORT", "SERVER_PROTOCOL", "REMOTE_ADDR", "REMOTE_USER", "wsgi.url_scheme"),
)
_ASGI_KEYS = ("method", "path", "raw_path", "query_string", "root_path", "scheme", "http_version", "server")


class Unstorable(Exception):
    """`args[0]` says why a call cannot be kept."""


def is_wsgi(args: tuple[Any, ...]) -> bool:
    return len(args) == 2 and type(args[0]) is dict and "wsgi.input" in args[0] and callable(args[1])


def asgi_type(args: tuple[Any, ...]) -> str | None:
    is_asgi = len(args) == 3 and type(args[0]) is dict and callable(args[1]) and callable(args[2])
    return args[0]["type"] if is_asgi and args[0].get("type") in ("http", "websocket", "lifespan") else None


def take_wsgi(environ: dict[str, Any], limit: int) -> dict[str, Any]:
    """Reads the body, and leaves the application a stream that gives the same bytes."""
    kept = {
        key: value
        for key, value in environ.items()
        # wsgiref copies the process's own variables in, such as HTTP_PROXY.
        if type(value) is str
        and (key in _WSGI_KEYS or (key.startswith("HTTP_") and os.environ.get(key) != value))
    }
    length = kept.get("CONTENT_LENGTH", "")
    size = int(length) if length.isdecimal() else limit + 1 if environ.get("wsgi.input_terminated") else 0
    if length.isdecimal() and size > limit:
        raise Unstorable(too_large(limit))
    body = b""
    if size:
        stream = environ["wsgi.input"]
        try:
            while len(body) < size and (more := stream.read(size - len(body))):
                body += more
        finally:
            whole = len(body) == size <= limit
            environ["wsgi.input"] = io.BytesIO(body) if whole else io.BufferedReader(_Rejoined(body, stream))
        if len(body) > limit:
            raise Unstorable(too_large(limit))
    return {"wsgi": kept, **body_entry(body)}


def take_asgi(scope: dict[str, Any]) -> dict[str, Any]:
    """The body comes later: see `overhearing`."""
    kept = {key: _as_text(scope[key]) for key in _ASGI_KEYS if scope.get(key) is not None}
    headers = scope.get("headers", [])
    if not isinstance(headers, list | tuple):
        headers = scope["headers"] = list(headers)
    kept["headers"] = [_as_text(pair) for pair in headers]
    if scope.get("client"):
        kept["client"] = scope["client"][0]
    return {"asgi": kept}


def overhearing(
    receive: Callable[[], Awaitable[dict[str, Any]]], limit: int, add: Callable[[dict[str, Any]], object]
) -> Callable[[], Awaitable[dict[str, Any]]]:
    """A `receive` that hands the body to `add` once the application has read it."""
    body = bytearray()

    async def overhear() -> dict[str, Any]:
        message = await receive()
        if message.get("type") == "http.request" and len(body) <= limit:
            body.extend(message.get("body", b""))
            if len(body) > limit:
                add({"unstored": too_large(limit)})
            elif body and not message.get("more_body"):
                add(body_entry(bytes(body)))
        return message

    return overhear


def body_entry(body: bytes) -> dict[str, Any]:
    try:
        return {"body": body.decode()} if body else {}
    except UnicodeDecodeError:
        return {"body": to_json(body)}


def too_large(limit: int) -> str:
    return f"it is over the limit of {limit >> 20} MiB"


def _as_text(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return value.decode("latin-1") if isinstance(value, bytes) else value


class _Rejoined(io.RawIOBase):
    """The bytes that were taken from a stream, and then the rest of it."""

    def __init__(self, taken: bytes, rest: Any) -> None:
        self._taken = io.BytesIO(taken)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._taken.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)
