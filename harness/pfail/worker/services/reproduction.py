"""Whether a replayed call gave its recorded answer.

The clock stands still in a replay, so times may be a few seconds off. A token that was made where pfail
cannot see, such as in the database server, has another value: later calls get that in its place.
"""

import gzip
import json
import re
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


def compare_with_recording(recorded: Any, result: Any) -> tuple[str | None, dict[str, str]]:
    """Words on the difference, if there is one, and the new value of each token.

    `result` may be an exception.
    """
    if recorded is None:
        return None, {}
    then = (
        _text(recorded)
        if type(recorded) is Response
        else json.dumps(recorded[0])
        if type(recorded) is list
        else f"raises {recorded.rpartition('.')[2]}"
    )
    now, aliases = _text(result), dict[str, str]()
    before, after = _PASSING.split(then), _PASSING.split(now)
    is_same = before[::2] == after[::2]
    for old, new in zip(before[1::2], after[1::2], strict=True) if is_same else ():
        if old != new and len(old) == len(new) and _TOKEN.fullmatch(old) and _TOKEN.fullmatch(new):
            aliases[old] = new
        elif old != new:
            is_same &= _are_near(old, new)
    if is_same:
        return None, aliases
    return (
        f"{excerpt(then, shared_length(then, now), 300)}\n{excerpt(now, shared_length(then, now), 300)}",
        aliases,
    )


def _text(result: Any) -> str:
    if isinstance(result, BaseException):
        return f"raises {type(result).__name__}"
    if type(result) is not Response:
        with suppress(Inexact, TooLarge):
            return json.dumps(to_json(result))
        return f"a {type(result).__name__}"
    body = result.body
    with suppress(OSError, EOFError):
        body = gzip.decompress(body)
    given = [*map("=".join, result.cookies.items()), result.headers.get("location", "")]
    return " ".join(" ".join([str(result.status), body.decode(errors="replace"), *given]).split())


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
