"""Overhear the replies to a program's outbound HTTP requests, above TLS, and as the program reads them."""

from collections.abc import AsyncIterator, Callable, Iterator
from functools import partial, wraps
from typing import Any

from pfail.worker.processes.stand_ins import when_imported
from pfail.worker.recording.requests import Overheard

Hear = Callable[[Any], None]
Note = Callable[[dict[str, Any]], Hear]
"""Is given a request with the head of its reply, and returns what hears the body."""


def overhear_replies(note: Note) -> None:
    adapters = {"http.client": _http_client, "httpx": _httpx, "aiohttp": _aiohttp}
    when_imported({name: partial(adapt, note) for name, adapt in adapters.items()})


def _failure(error: BaseException) -> dict[str, str]:
    is_timeout = any("Timeout" in kind.__name__ for kind in type(error).__mro__)
    return {"error": "timeout" if is_timeout else "refused"}


def _http_client(note: Note, module: Any) -> None:
    kind = module.HTTPConnection
    put, get, end = kind.putrequest, kind.getresponse, kind.endheaders

    @wraps(put)
    def putrequest(self: Any, method: str, url: str, *more: Any, **named: Any) -> Any:
        port = "" if self.port == self.default_port else f":{self.port}"
        origin = f"{'https' if self.default_port == 443 else 'http'}://{self._tunnel_host or self.host}{port}"
        self._recorded = {"method": method, "url": origin + url if url.startswith("/") else url}
        return put(self, method, url, *more, **named)

    @wraps(end)
    def endheaders(self: Any, *more: Any, **named: Any) -> Any:
        try:
            return end(self, *more, **named)
        except OSError as error:
            note(self._recorded | _failure(error))
            raise

    @wraps(get)
    def getresponse(self: Any) -> Any:
        try:
            response = get(self)
        except OSError as error:
            note(self._recorded | _failure(error))
            raise
        head = {"status": response.status, "headers": response.headers.items(), "chunked": response.chunked}
        response.fp = response.fp and Overheard(response.fp, note(self._recorded | head))
        return response

    kind.putrequest, kind.getresponse, kind.endheaders = putrequest, getresponse, endheaders


def _httpx(note: Note, module: Any) -> None:
    handle, handle_async = module.HTTPTransport.handle_request, module.AsyncHTTPTransport.handle_async_request

    class Stream(module.SyncByteStream, module.AsyncByteStream):  # type: ignore[misc]
        def __init__(self, stream: Any, hear: Hear) -> None:
            self._stream, self._hear = stream, hear
            self.close, self.aclose = getattr(stream, "close", None), getattr(stream, "aclose", None)

        def __iter__(self) -> Iterator[bytes]:
            return iter(Overheard(self._stream, self._hear))

        async def __aiter__(self) -> AsyncIterator[bytes]:
            async for piece in self._stream:
                self._hear(piece)
                yield piece

    def noted(request: Any, more: dict[str, Any]) -> Hear:
        return note({"method": request.method, "url": str(request.url), **more})

    def overheard(request: Any, response: Any) -> Any:
        head = {"status": response.status_code, "headers": response.headers.multi_items()}
        response.stream = Stream(response.stream, noted(request, head))
        return response

    @wraps(handle)
    def handle_request(self: Any, request: Any) -> Any:
        try:
            return overheard(request, handle(self, request))
        except module.TransportError as error:
            noted(request, _failure(error))
            raise

    @wraps(handle_async)
    async def handle_async_request(self: Any, request: Any) -> Any:
        try:
            return overheard(request, await handle_async(self, request))
        except module.TransportError as error:
            noted(request, _failure(error))
            raise

    module.HTTPTransport.handle_request = handle_request
    module.AsyncHTTPTransport.handle_async_request = handle_async_request


def _aiohttp(note: Note, module: Any) -> None:
    """It has decompressed a body before anyone can read it."""
    start, feed, listeners = module.ClientResponse.start, module.StreamReader.feed_data, dict[Any, Hear]()

    @wraps(start)
    async def start_overheard(self: Any, *more: Any) -> Any:
        request = {"method": self.method, "url": str(self.url)}
        try:
            result = await start(self, *more)
        except Exception as error:
            note(request | _failure(error))
            raise
        headers = [
            [str(name), value] for name, value in self.headers.items() if name.lower() != "content-encoding"
        ]
        hear, reader = note(request | {"status": self.status, "headers": headers}), self.content
        hear(b"".join(getattr(reader, "_buffer", ())))
        if not reader.is_eof():
            listeners[reader] = hear
            reader.on_eof(partial(listeners.pop, reader, None))
        return result

    @wraps(feed)
    def feed_data(self: Any, data: bytes, *more: Any) -> Any:
        if self in listeners:
            listeners[self](data)
        return feed(self, data, *more)

    module.ClientResponse.start, module.StreamReader.feed_data = start_overheard, feed_data
