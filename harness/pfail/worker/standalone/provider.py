"""Stand in for the servers that a program asks over HTTP."""

import asyncio
import contextlib
import http.client
import io
import json
import socket
import typing
import urllib.parse


class Provider:
    """Gives each outbound request one of its `replies`, and lists the `requests`. Nothing is sent.

    A reply has a method and a url, and then a status, headers and a body, or else an error.
    """

    def __init__(self) -> None:
        self.replies: list[dict[str, typing.Any]] = []
        self.requests: list[dict[str, typing.Any]] = []

    def reply(self, method: str, url: str, status: int, **more: typing.Any) -> None:
        """Answer one request so. `more` may hold headers, and json or body."""
        headers = more.get("headers", {"content-type": "application/json"} if "json" in more else {})
        body = json.dumps(more["json"]).encode() if "json" in more else more.get("body", b"")
        self.replies.append(
            {"method": method, "url": url, "status": status, "headers": [*headers.items()], "body": body}
        )

    def answer(
        self, method: str, url: str, headers: typing.Any, body: bytes
    ) -> tuple[int, list[tuple[str, str]], bytes]:
        """The reply for the same address comes first, then one for the same path, then any for the method."""
        parts = urllib.parse.urlsplit(url)
        plain = ("host", "content-length", "transfer-encoding", "connection", "accept-encoding", "user-agent")
        request = {"method": method, "url": url, "path": parts.path}
        request["headers"] = {key.lower(): value for key, value in headers if key.lower() not in plain}  # type: ignore[assignment]
        try:
            request["json"] = json.loads(body)
        except ValueError:
            request["body"] = body.decode(errors="backslashreplace")
        self.requests.append(request)

        def distance(reply: dict[str, typing.Any]) -> tuple[bool, ...]:
            other = urllib.parse.urlsplit(reply["url"])
            return other.path != parts.path, other.query != parts.query, other.netloc != parts.netloc

        reply = min((each for each in self.replies if each["method"] == method), key=distance, default=None)
        if reply:
            self.replies.remove(reply)
        if not reply or reply.get("error") == "refused":
            raise ConnectionRefusedError(111, "Connection refused")
        if reply.get("error"):
            raise TimeoutError("timed out")
        kept = [
            (key, value) for key, value in reply["headers"] if key.lower() not in (*plain[1:4], "keep-alive")
        ]
        return reply["status"], [*kept, ("Content-Length", str(len(reply["body"])))], reply["body"]

    def answer_bytes(self, scheme: str, data: bytes) -> bytes | None:
        """The same as it would go over a socket. None until the request is whole."""
        if b"\r\n\r\n" not in data:
            return None
        stream = io.BytesIO(data)
        method, url, _ = stream.readline().decode("latin-1").split(" ")
        headers, body = http.client.parse_headers(stream), stream.read()
        if headers.get("transfer-encoding") == "chunked":
            if not body.endswith(b"0\r\n\r\n"):
                return None
            body = joined_chunks(body)
        if len(body) < int(headers.get("content-length", 0)):
            return None
        url = f"{scheme}://{headers['host']}{url}" if url.startswith("/") else url
        status, pairs, body = self.answer(method, url, headers.items(), body)
        lines = [f"HTTP/1.0 {status} {http.client.responses.get(status, '')}", *map(": ".join, pairs), "", ""]
        return "\r\n".join(lines).encode("latin-1") + body


def joined_chunks(data: bytes) -> bytes:
    stream, pieces = io.BytesIO(data), []
    with contextlib.suppress(ValueError):  # The rest was never read.
        while size := int(stream.readline().partition(b";")[0], 16):
            pieces.append(stream.read(size))
            stream.readline()
    return b"".join(pieces)


def stub_http_client(module: typing.Any, provider: Provider, patch: typing.Any = setattr) -> None:
    """For urllib, urllib3 and requests."""
    begin = module.HTTPConnection.__init__

    class Socket(io.BytesIO):
        scheme = "http"
        sendall = io.BytesIO.write

        def makefile(self, *arguments: object) -> io.BufferedReader:
            return io.BufferedReader(io.BytesIO(provider.answer_bytes(self.scheme, self.getvalue()) or b""))

        def settimeout(self, *arguments: object) -> None:
            """It never waits."""

        setsockopt = shutdown = settimeout

    def begin_stubbed(connection: typing.Any, *arguments: object, **options: object) -> None:
        def connect() -> None:
            connection.sock, connection.is_verified = Socket(), True
            connection.sock.scheme = "https" if connection.default_port == 443 else "http"

        begin(connection, *arguments, **options)
        connection.connect = connect

    patch(module.HTTPConnection, "__init__", begin_stubbed)


def stub_httpx(module: typing.Any, provider: Provider, patch: typing.Any = setattr) -> None:
    def handle(transport: object, request: typing.Any) -> typing.Any:
        try:
            status, headers, body = provider.answer(
                request.method, str(request.url), request.headers.items(), request.read()
            )
        except OSError as error:
            kind = module.ReadTimeout if isinstance(error, TimeoutError) else module.ConnectError
            raise kind(str(error), request=request) from None
        return module.Response(status, headers=headers, stream=module.ByteStream(body))

    async def handle_async(transport: object, request: typing.Any) -> typing.Any:
        await request.aread()
        return handle(transport, request)

    patch(module.HTTPTransport, "handle_request", handle)
    patch(module.AsyncHTTPTransport, "handle_async_request", handle_async)


def stub_aiohttp(module: typing.Any, provider: Provider, patch: typing.Any = setattr) -> None:
    serving = set()

    async def serve(end: socket.socket, scheme: str, protocol: typing.Any) -> None:
        loop, data = asyncio.get_running_loop(), b""
        with end:
            try:
                while (reply := provider.answer_bytes(scheme, data)) is None:
                    if not (more := await loop.sock_recv(end, 1 << 16)):
                        return
                    data += more
                await loop.sock_sendall(end, reply)
            except OSError as error:
                kind = module.ServerTimeoutError if isinstance(error, TimeoutError) else module.ClientOSError
                protocol.set_exception(kind(*error.args))

    async def connect(connector: typing.Any, request: typing.Any, *arguments: object) -> typing.Any:
        ours, theirs = socket.socketpair()
        ours.setblocking(False)
        protocol = (await asyncio.get_running_loop().create_connection(connector._factory, sock=theirs))[1]
        serving.add(task := asyncio.ensure_future(serve(ours, request.url.scheme, protocol)))
        task.add_done_callback(serving.discard)
        return protocol

    patch(module.TCPConnector, "_create_connection", connect)
