"""Make a recorded call again. A line of a recording becomes a `Call` or a `Request` only inside a build."""

import io
import json
import math
import pickle
from binascii import a2b_base64
from typing import Any, NamedTuple
from urllib.parse import quote

from pfail.worker.recording.outlines import outline_arguments
from pfail.worker.recording.pickles import BUILDERS, SCRIPT_NAMES
from pfail.worker.recording.room import MAX_CALL_BYTES
from pfail.worker.recording.scripts import load_script
from pfail.worker.recording.values import from_json

_SECRET_HEADERS = ("cookie", "authorization")
_OF_THE_CONNECTION = ("content-length", "transfer-encoding", "connection")
_USUAL = {"scheme": "http", "client": "127.0.0.1"}


class Call(NamedTuple):
    """A method's first argument is its instance. `subclass` is what else the name was looked up on.

    That is the class of a class method, or the instance for a descriptor such as `singledispatchmethod`.
    """

    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    subclass: type | None = None


class Request(NamedTuple):
    """`options` are the keyword arguments of `send_wsgi` or `send_asgi`, whichever `protocol` names."""

    protocol: str
    method: str
    url: str
    options: dict[str, Any]


class StoredCall(NamedTuple):
    """A line of a recording of `function`. Unpickling this makes the call's arguments, anew each time.

    A call of an ordered recording is known to builds by its `place` alone.
    """

    line: str
    function: str
    place: int | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return (load_call, self[:2]) if self.place is None else (int, (self.place,))

    def text(self) -> str:
        """The call for people to read. It loads no pickle, and shows no cookie."""
        entry, name = json.loads(self.line), self.function.partition(":")[2]
        if "pickle" in entry:
            return f"{name}({entry.get('text', '...')})"
        call = load_call(self.line, self.function)
        if isinstance(call, Call):
            return f"{name}({outline_arguments(call.args, call.kwargs, math.inf)})"
        secrets = [f"{name}: ..." for name in _SECRET_HEADERS if name in call.options.get("headers", ())]
        body = call.options.get("body", b"").decode(errors="backslashreplace").rstrip(" ")
        return "\n".join([f"{call.method} {call.url}", *secrets, *([body] if body else [])])


def load_call(line: str, function: str) -> Call | Request:
    entry = json.loads(line)
    if "pickle" in entry:
        script = load_script(entry["script"]) if "script" in entry else function.partition(":")[0]
        return Call(*_Unpickler(a2b_base64(entry["pickle"]), script).load())
    if "wsgi" in entry or "asgi" in entry:
        return _request(entry)
    named = {name: from_json(value) for name, value in entry.get("kwargs", {}).items()}
    return Call(tuple(from_json(entry.get("args", []))), named)


class _Unpickler(pickle.Unpickler):
    """What a script defined is now in the module of that name."""

    def __init__(self, data: bytes, module: str) -> None:
        super().__init__(io.BytesIO(data))
        self._module = module

    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(self._module if module in SCRIPT_NAMES else module, name)

    def persistent_load(self, name: Any) -> Any:
        return BUILDERS[name]


def _request(entry: dict[str, Any]) -> Request:
    protocol = "wsgi" if "wsgi" in entry else "asgi"
    method, path, query, pairs, more = (_from_wsgi if protocol == "wsgi" else _from_asgi)(entry[protocol])
    headers: dict[str, str] = {}
    for name, value in pairs:
        if name not in _OF_THE_CONNECTION:
            separator = "; " if name == "cookie" else ", "
            headers[name] = headers[name] + separator + value if name in headers else value
    body = from_json(entry.get("body", ""))
    body = body if type(body) is bytes else body.encode()
    unread = min(entry.get("unread", 0), MAX_CALL_BYTES)  # The application may go by the length alone.
    options = {"headers": headers, "body": body + b" " * unread, **more}
    given = {name: value for name, value in options.items() if value and value != _USUAL.get(name)}
    return Request(protocol, method, path + (f"?{query}" if query else ""), given)


_Parts = tuple[str, str, str, list[tuple[str, str]], dict[str, Any]]


def _from_wsgi(environ: dict[str, str]) -> _Parts:
    pairs = [
        (key.removeprefix("HTTP_").lower().replace("_", "-"), value)
        for key, value in environ.items()
        if (key.startswith("HTTP_") and key != "HTTP_CONTENT_TYPE") or (key == "CONTENT_TYPE" and value)
    ]
    keys = {
        "scheme": "wsgi.url_scheme",
        "root": "SCRIPT_NAME",
        "client": "REMOTE_ADDR",
        "user": "REMOTE_USER",
    }
    path = quote(environ.get("PATH_INFO", ""), "/:@,;=+", "latin-1")
    more = {name: environ.get(key) for name, key in keys.items()}
    return environ["REQUEST_METHOD"], path, environ.get("QUERY_STRING", ""), pairs, more


def _from_asgi(scope: dict[str, Any]) -> _Parts:
    path = scope.get("raw_path", "").partition("?")[0] or quote(scope["path"])
    more = {"scheme": scope.get("scheme"), "root": scope.get("root_path"), "client": scope.get("client")}
    pairs = [(name.lower(), value) for name, value in scope.get("headers", [])]
    return scope["method"], path, scope.get("query_string", ""), pairs, more
