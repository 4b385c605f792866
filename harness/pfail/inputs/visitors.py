"""Sort the calls of an ordered recording by endpoint, and into groups that are nearly independent."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from urllib.parse import unquote

from pfail.study.recordings import RecordedCalls
from pfail.worker.recording.replay import Request, load_call
from pfail.worker.standalone.web import Response

_FEWEST_VISITORS = 8
_NAMES = re.compile(r'\b(?:email|username)(?:": *"|=)([^"&]+)')
_ID = re.compile(r"(?<=/)(?![vV]\d+(?:/|$))[^/]*[\d@][^/]*")


def requests_of(recording: RecordedCalls) -> list[Request | None]:
    calls = (None if "pickle" in json.loads(entry) else load_call(entry, "") for entry in recording.entries)
    return [call if isinstance(call, Request) else None for call in calls]


def endpoints(requests: Sequence[Request | None], function: str) -> list[str]:
    """A segment with a digit or an address in it is taken for an id."""
    return [
        f"{each.method} {_ID.sub('{id}', each.url.partition('?')[0])}" if each else function
        for each in requests
    ]


def visitors(requests: Sequence[Request | None], answers: Sequence[object]) -> list[int]:
    """Calls that share a credential, a cookie or a name, or of which one was given it, are one visitor's."""
    leaders = list(range(len(requests)))

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = index = leaders[leaders[index]]
        return index

    holders: dict[str, int] = {}
    for index, request in enumerate(requests):
        headers = request.options.get("headers", {}) if request else {}
        body = request.options.get("body", b"")[:4096].decode(errors="replace") if request else ""
        for value in (*_marks(headers), *_NAMES.findall(unquote(body))):
            leaders[leader(index)] = leader(holders.setdefault(value, index))
    for index, answer in enumerate(answers):
        text = (
            f"{answer.headers.get('set-cookie')} {answer.text[:4096]}" if isinstance(answer, Response) else ""
        )
        for value in re.findall(r"[\w.~+/-]{8,}", text):
            if holders.get(value, -1) > index:
                leaders[leader(index)] = leader(holders[value])
    return [leader(index) for index in range(len(requests))]


def groups(requests: Sequence[Request | None], answers: Sequence[object]) -> tuple[str, list[int]]:
    """By visitors, if enough of them can be told apart, or else by about √n stretches. With the word for one.

    A call that belongs to no known visitor goes with the next that does.
    """
    found = visitors(requests, answers)
    known = {visitor for visitor, size in Counter(found).items() if size > 1}
    if len(known) < _FEWEST_VISITORS or 2 * sum(each in known for each in found) < len(found):
        length = math.isqrt(len(found))
        return "stretch", [index // length for index in range(len(found))]
    following = next(each for each in reversed(found) if each in known)
    return "visitor", [following := each if each in known else following for each in reversed(found)][::-1]


def _marks(headers: dict[str, str]) -> list[str]:
    cookies = [part.partition("=")[2] for part in headers.get("cookie", "").split("; ")]
    keys = (
        value.rpartition(" ")[2]
        for name, value in headers.items()
        if re.search("authorization|key|token", name)
    )
    return [value for value in (*cookies, *keys) if len(value) >= 8]
