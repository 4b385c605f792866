"""Whether a replayed call gave its recorded answer.

The clock stands still in a replay, so times may be a few seconds off. A token that was made where pfail
cannot see, such as in the database server, has another value: later calls get that in its place. Rows that a
query does not sort may come in another order.
"""

import gzip
import json
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from pfail.text import excerpt, shared_length
from pfail.worker.recording.room import TooLarge
from pfail.worker.recording.values import Inexact, to_json
from pfail.worker.standalone.web import Response

_SECONDS = 5
_PASSING = re.compile(
    r"(\d\d:\d\d:\d\d(?:\.\d+)?|(?<![\w.])[12]\d{9}(?:\d{3}|\.\d+)?(?!\w)|[\w-][\w.-]{14,}[\w-])"
)
_TOKEN = re.compile(r"(?=.*\d)(?=.*[A-Za-z-])[\w.-]{16,}")


def as_recorded(result: Any) -> Any:
    """In the form of a turn's answer. `result` may be an exception."""
    if isinstance(result, BaseException):
        return type(result).__name__
    if type(result) is Response:
        return result
    with suppress(Inexact, TooLarge):
        return [to_json(result)]
    return [f"a {type(result).__name__}"]


def aliases(recorded: Any, replayed: Any) -> dict[str, str]:
    """The new value of each token that has one."""
    then, now = _text(recorded, ()), _text(replayed, ())
    old, new = _PASSING.findall(then), _PASSING.findall(now)
    pairs = zip(old, new, strict=True) if len(old) == len(new) else ()
    return {
        one: other for one, other in pairs if _are_tokens(one, other) and one not in now and other not in then
    }


def difference(recorded: Any, replayed: Any, left_out: Collection[str]) -> tuple[str, str] | None:
    """Both answers near where they part, if they do."""
    for is_sorted in (True, False):
        then, now = (_text(each, left_out, is_sorted=is_sorted) for each in (recorded, replayed))
        before, after = _PASSING.split(then), _PASSING.split(now)
        pairs = zip(before[1::2], after[1::2], strict=False)
        if before[::2] == after[::2] and all(
            a == b or _are_tokens(a, b) or _are_near(a, b) for a, b in pairs
        ):
            return None
    parting = shared_length(*(_PASSING.sub(lambda found: "?" * len(found[0]), each) for each in (then, now)))
    return excerpt(then, parting, 160), excerpt(now, parting, 160)


def _text(answer: Any, left_out: Collection[str], *, is_sorted: bool = False) -> str:
    def arranged(value: Any, path: str) -> Any:
        if isinstance(value, dict):
            paths = {key: f"{path}.{key}".lstrip(".") for key in value}
            return {
                key: arranged(item, paths[key]) for key, item in value.items() if paths[key] not in left_out
            }
        if not isinstance(value, list):
            return value
        items = [arranged(item, path) for item in value]
        return sorted(items, key=lambda item: _PASSING.sub("", json.dumps(item))) if is_sorted else items

    if type(answer) is not Response:
        return (
            f"raises {answer.rpartition('.')[2]}"
            if type(answer) is str
            else json.dumps(arranged(answer, ""))[1:-1]
        )
    body = answer.body
    with suppress(OSError, EOFError):
        body = gzip.decompress(body)
    text = body.decode(errors="replace")
    with suppress(ValueError):
        text = json.dumps(arranged(json.loads(text), "json"))
    given = [*map("=".join, answer.cookies.items()), answer.headers.get("location", "")]
    return " ".join(" ".join([str(answer.status), text, *given]).split())


def _are_tokens(old: str, new: str) -> bool:
    return len(old) == len(new) and bool(_TOKEN.fullmatch(old) and _TOKEN.fullmatch(new))


def _are_near(old: str, new: str) -> bool:
    with suppress(ValueError):
        if ":" in old:
            one, other = (
                sum(float(part) * 60**at for at, part in enumerate(each.split(":")[::-1]))
                for each in (old, new)
            )
        else:
            one, other = (float(each) / (1000 if float(each) > 1e12 else 1) for each in (old, new))
        return min(gap := abs(one - other), abs(gap - 86_400)) <= _SECONDS
    return False
