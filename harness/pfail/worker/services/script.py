"""An ordered recording as builds get it."""

import struct
from base64 import b64decode
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pfail.worker.databases.records import Snapshot
from pfail.worker.standalone.web import Response, response_of

Draws = Sequence[tuple[str, bytes]]


class Turn(NamedTuple):
    """A call's circumstances: its time, the random bytes and the `replies` that it got, and `random`'s state.

    `answer` is what it gave: a response, a list of the JSON of its result, an exception's name, or None.
    """

    at: float
    draws: Draws = ()
    replies: Sequence[dict[str, Any]] = ()
    generator: tuple[int, ...] | None = None
    answer: Response | list[Any] | str | None = None
    overlaps: bool = False
    draws_at_start: Draws = ()


class Script(NamedTuple):
    """`calls`, `turns` and `endpoints` go together. `databases` are the names by which builds ask for theirs.

    The first replay finds the rest: the `modules` that calls load, and by endpoint the parts that `vary`.
    """

    function: str
    calls: Sequence[str]
    turns: Sequence[Turn]
    endpoints: Sequence[str]
    snapshot: Snapshot | None
    databases: Sequence[str]
    modules: Sequence[str] = ()
    vary: Mapping[str, frozenset[str]] = {}


def turn_of(stored: dict[str, Any], raised: str | None) -> Turn:
    answer: Any = raised or ([stored["returned"]] if "returned" in stored else None)
    if (head := stored.get("answer")) and not head.get("is_cut"):
        answer = response_of(int(head["status"]), head["headers"], head["body"].encode("latin-1"))
    replies = [
        {**each, "method": each["method"], "url": each["url"], "body": each["body"].encode("latin-1")}
        for each in stored.get("replies", ())
    ]
    return Turn(
        float(stored["at"]),
        _draws(stored.get("drew", ())),
        replies,
        struct.unpack("<625I", b64decode(stored["generator"])) if "generator" in stored else None,
        answer,
        bool(stored.get("overlaps")),
        _draws(stored.get("drew_at_start", ())),
    )


def _draws(stored: Any) -> Draws:
    return [(str(package), bytes.fromhex(data)) for package, data in stored]
