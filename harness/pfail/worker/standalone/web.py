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

    @property
    def cookies(self) -> dict[str, str]:
        lines = self.headers.get("set-cookie", "").splitlines()
        return dict(line.partition(";")[0].partition("=")[::2] for line in lines)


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


async def start_asgi(app: typing.Any) -> tuple[dict[str, typing.Any], typing.Any]:
    """Start an ASGI application. Give the state that its requests share, and an async function to stop it."""
    import asyncio

    state: dict[str, typing.Any] = {}
    scope = {"type": "lifespan", "asgi": {"version": "3.0", "spec_version": "2.3"}, "state": state}
    orders, news = (asyncio.Queue[typing.Any]() for _ in range(2))
    life = asyncio.ensure_future(app(scope, orders.get, news.put))
    life.add_done_callback(
        lambda _: news.put_nowait({"type": "", "why": life.cancelled() or life.exception()})
    )
    await orders.put({"type": "lifespan.startup"})
    if (started := await news.get())["type"] == "lifespan.startup.failed":
        raise RuntimeError(f"The application did not start: {started.get('message')}")

    async def stop() -> None:
        await orders.put({"type": "lifespan.shutdown"})
        if not life.done():
            await news.get()

    return state, stop


async def call_asgi(
    app: typing.Any, method: str, url: str, *, body: bytes = b"", **more: typing.Any
) -> Response:
    """Call an ASGI application. `more` may hold headers, scheme, root, client and state."""
    import asyncio

    path, _, query = url.partition("?")
    headers = {"host": "localhost", **more.get("headers", {})}
    headers |= {"content-length": str(len(body))} if body else {}
    server = urllib.parse.urlsplit(f"//{headers['host']}")
    scope = {
        "type": "http",
        "asgi": {"version": "3.0", "spec_version": "2.3"},
        "state": dict(more.get("state", {})),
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
    asked, sent = (asyncio.Queue[typing.Any]() for _ in range(2))
    await asked.put({"type": "http.request", "body": body})
    await app(scope, asked.get, sent.put)
    head, *rest = (sent.get_nowait() for _ in range(sent.qsize()))
    pairs = [(name.decode("latin-1"), value.decode("latin-1")) for name, value in head.get("headers", [])]
    return response_of(head["status"], pairs, b"".join(part.get("body", b"") for part in rest))


async def send_asgi(app: typing.Any, method: str, url: str, **more: typing.Any) -> Response:
    """Start an ASGI application, call it and stop it."""
    state, stop = await start_asgi(app)
    try:
        return await call_asgi(app, method, url, state=state, **more)
    finally:
        await stop()


class Server:
    """Serves an application in this process. An ASGI application is started on the event `loop`."""

    def __init__(self, app: typing.Any, loop: typing.Any = None) -> None:
        self.app, self.loop = app, loop
        started: typing.Any = loop.run_until_complete(start_asgi(app)) if loop else ({}, None)
        self.state, self.stop = started

    def send(self, method: str, url: str, **more: typing.Any) -> Response:
        """`more` may hold headers, and one of json, form and body."""
        for form, media, write in (
            ("json", "application/json", json.dumps),
            ("form", "application/x-www-form-urlencoded", urllib.parse.urlencode),
        ):
            if form in more:
                more["body"] = write(more.pop(form)).encode()
                more["headers"] = {"content-type": media, **more.get("headers", {})}
        if not self.loop:
            return send_wsgi(self.app, method, url, **more)
        response: Response = self.loop.run_until_complete(
            call_asgi(self.app, method, url, state=self.state, **more)
        )
        return response

    def close(self) -> None:
        if self.loop:
            self.loop.run_until_complete(self.stop())
