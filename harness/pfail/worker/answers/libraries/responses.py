"""HTTP responses: the status, the headers that are not dates or timings, and the body."""

import re
from collections.abc import Iterable
from contextlib import suppress
from operator import itemgetter
from typing import Any

from pfail.worker.answers.parts import Parts, Shape, drain, looking_into, record, subjects_work

OF_THE_MOMENT = re.compile(
    r"date|expires|last-modified|age|server-timing|x-runtime|x-(.*-)?(time|timing|duration|elapsed|latency)(-ms)?"
)
_COOKIE_EXPIRY = re.compile(r"(?<=; expires=)\w+, [^;]*GMT", re.IGNORECASE)


def _response(response: Any, status: Any, headers: Iterable[tuple[Any, Any]], body: Any) -> Parts:
    pairs = [(_text(name).lower(), _text(content)) for name, content in headers]
    # The length of the body adds nothing to the body, and would defeat a tolerance.
    redundant = ("content-length", str(len(body)) if type(body) is bytes else "")
    is_file = any(name == "last-modified" for name, _ in pairs)  # Then its tag is made from that date.
    kept = [
        (name, _COOKIE_EXPIRY.sub(_expiry, content) if name == "set-cookie" else content)
        for name, content in sorted(pairs, key=itemgetter(0))
        if not (OF_THE_MOMENT.fullmatch(name) or (name, content) == redundant or (is_file and name == "etag"))
    ]
    media_type = dict(pairs).get("content-type", "").partition(";")[0].strip()
    return record(response, status=status, headers=Parts(Shape.PAIRS, "", kept), **_body(body, media_type))


def _expiry(date: re.Match[str]) -> str:
    """The first day of 1970 is the usual way to delete a cookie."""
    return date[0] if "1970" in date[0] else "..."


def _text(content: Any) -> str:
    return content.decode("latin-1") if type(content) is bytes else str(content)


def _body(body: Any, media_type: str) -> dict[str, Any]:
    if type(body) is bytes:
        with suppress(ValueError):
            body = body.decode()
            if media_type.endswith("json"):
                import json

                return {"json": json.loads(body)}
    return {"body": body}


def _joined(chunks: Any) -> bytes:
    pieces = drain(chunks)
    with subjects_work():  # No server could send anything else.
        return b"".join(piece.encode() if isinstance(piece, str) else piece for piece in pieces)


def _werkzeug(response: Any) -> Parts:
    return _response(
        response, response.status_code, response.headers.items(), _joined(iter(response.response))
    )


def _django(response: Any) -> Parts:
    if hasattr(type(response), "status_text") and not hasattr(response, "accepted_renderer"):
        # REST framework chooses how to write it only after the view has returned.
        return _response(response, response.status_code, response.items(), response.data)
    with subjects_work():
        if not getattr(response, "is_rendered", True):
            response.render()
    cookies = [("set-cookie", cookie.OutputString()) for cookie in response.cookies.values()]
    body = _joined(response.streaming_content) if response.streaming else response.content
    return _response(response, response.status_code, [*response.items(), *cookies], body)


def _starlette(response: Any) -> Parts:
    if hasattr(response, "body_iterator"):
        body = _joined(response.body_iterator)
    elif hasattr(response, "body"):
        body = bytes(response.body)
    else:
        with subjects_work(), open(response.path, "rb") as file:
            body = file.read()
    return _response(response, response.status_code, response.raw_headers, body)


def _requests(response: Any) -> Parts:
    body = None
    with subjects_work(), suppress(RuntimeError):  # The subject has used up the stream.
        body = response.content
    return _response(response, response.status_code, response.headers.items(), body)


def _httpx(response: Any) -> Parts:
    body = None
    with subjects_work(), suppress(RuntimeError):
        body = response.read()
    return _response(response, response.status_code, response.headers.multi_items(), body)


def _urllib(response: Any) -> Parts:
    with looking_into(response):
        body = None if getattr(response, "closed", True) else response.read()
    return _response(response, response.status, (response.headers or {}).items(), body)


def _urllib3(response: Any) -> Parts:
    with looking_into(response):
        body = response.data
    return _response(response, response.status, response.headers.items(), body)


def _replayed(response: Any) -> Parts:
    headers = [(name, line) for name, lines in response.headers.items() for line in lines.split("\n")]
    return _response(response, response.status, headers, response.body)


READERS = {
    "pfail.Response": _replayed,
    "werkzeug.Response": _werkzeug,
    "django.HttpResponseBase": _django,
    "starlette.Response": _starlette,
    "requests.Response": _requests,
    "httpx.Response": _httpx,
    "httpx2.Response": _httpx,
    "http.HTTPResponse": _urllib,
    "urllib.addinfourl": _urllib,
    "urllib3.HTTPResponse": _urllib3,
}
