"""Give one request to a web application, as a server would."""

import io
import json
import sys
import typing
import urllib.parse


class Response(typing.NamedTuple):
    """Headers have names in lower case. One that was sent twice has a line for each value."""

    status: int
    headers: dict[str, str]
    body: bytes

    @property
    def text(self) -> str:
        return self.body.decode(errors="replace")

    @property
    def json(self) -> typing.Any:
        return json.loads(self.body)


def response_of(status: int, headers: list[tuple[str, str]], body: bytes) -> Response:
    joined: dict[str, list[str]] = {}
    for name, value in headers:
        joined.setdefault(name.lower(), []).append(value)
    return Response(status, {name: "\n".join(values) for name, values in joined.items()}, body)


def send_wsgi(app: typing.Any, method: str, url: str, *, body: bytes = b"", **more: typing.Any) -> Response:
    """Call a WSGI application. `more` may hold headers, scheme, root, client and user."""
    path, _, query = url.partition("?")
    headers = {"host": "localhost", **more.get("headers", {})}
    server = urllib.parse.urlsplit(f"//{headers['host']}")
    environ = {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in headers.items()}
    environ |= {
        "REQUEST_METHOD": method,
        "SCRIPT_NAME": more.get("root", ""),
        "PATH_INFO": urllib.parse.unquote(path, "latin-1"),
        "QUERY_STRING": query,
        "CONTENT_TYPE": environ.pop("HTTP_CONTENT_TYPE", ""),
        "CONTENT_LENGTH": str(len(body) or ""),
        "SERVER_NAME": server.hostname,
        "SERVER_PORT": str(server.port or 80),
        "SERVER_PROTOCOL": "HTTP/1.1",
        "REMOTE_ADDR": more.get("client", "127.0.0.1"),
        **({"REMOTE_USER": more["user"]} if "user" in more else {}),
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": more.get("scheme", "http"),
        "wsgi.input": io.BytesIO(body),
        "wsgi.errors": sys.stderr,
        **dict.fromkeys(["wsgi.multithread", "wsgi.multiprocess", "wsgi.run_once"], False),
    }
    head: list[typing.Any] = []
    chunks: list[bytes] = []

    def start_response(status: str, headers: object, exc_info: object = None) -> object:
        head[:] = int(status[:3]), headers
        return chunks.append

    content = app(environ, start_response)
    try:
        chunks.extend(content)
    finally:
        getattr(content, "close", lambda: None)()
    return response_of(head[0], head[1], b"".join(chunks))


async def send_asgi(
    app: typing.Any, method: str, url: str, *, body: bytes = b"", **more: typing.Any
) -> Response:
    """Start an ASGI application, call it and stop it. `more` may hold headers, scheme, root and client."""
    import asyncio

    path, _, query = url.partition("?")
    headers = {"host": "localhost", **more.get("headers", {})}
    headers |= {"content-length": str(len(body))} if body else {}
    server = urllib.parse.urlsplit(f"//{headers['host']}")
    shared = {"asgi": {"version": "3.0", "spec_version": "2.3"}, "state": {}}
    scope = shared | {
        "type": "http",
        "http_version": "1.1",
        "method": method,
        "scheme": more.get("scheme", "http"),
        "root_path": more.get("root", ""),
        "path": urllib.parse.unquote(path),
        "raw_path": path.encode("latin-1"),
        "query_string": query.encode("latin-1"),
        "headers": [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers.items()],
        "client": (more.get("client", "127.0.0.1"), 50000),
        "server": (server.hostname, server.port or 80),
    }
    orders, news, asked, sent = (asyncio.Queue[typing.Any]() for _ in range(4))
    life = asyncio.ensure_future(app(shared | {"type": "lifespan"}, orders.get, news.put))
    life.add_done_callback(
        lambda _: news.put_nowait({"type": "", "why": life.cancelled() or life.exception()})
    )
    await orders.put({"type": "lifespan.startup"})
    if (started := await news.get())["type"] == "lifespan.startup.failed":
        raise RuntimeError(f"The application did not start: {started.get('message')}")
    try:
        await asked.put({"type": "http.request", "body": body})
        await app(scope, asked.get, sent.put)
    finally:
        await orders.put({"type": "lifespan.shutdown"})
        if not life.done():
            await news.get()
    head, *rest = (sent.get_nowait() for _ in range(sent.qsize()))
    pairs = [(name.decode("latin-1"), value.decode("latin-1")) for name, value in head.get("headers", [])]
    return response_of(head["status"], pairs, b"".join(part.get("body", b"") for part in rest))
