"""Reads and checks the file that `pfail record` writes. No pickle in it is loaded here."""

import json
import struct
from binascii import a2b_base64
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.study.json_lines import read_json_lines
from pfail.worker.databases.records import Snapshot
from pfail.worker.recording.replay import load_call
from pfail.worker.services.script import Turn, turn_of

_FORMS = {"args": list, "kwargs": dict, "pickle": str, "wsgi": dict, "asgi": dict}
_WORDS = ("function", "text", "raised", "time", "script")
_OF_THE_OCCASION = ("function", "raised", "time", "turn", "database")


@dataclass(frozen=True)
class RecordedCalls:
    """`entries` holds each call as JSON, such that equal calls have equal text.

    `function` is what was recorded, if the file says. `raised` counts exceptions by name. A recording that
    `is_web` holds requests, the last of which came at the time `ended`. An ordered one has a turn for each
    call, and may have a `snapshot`, which was taken for a recording in the folder `home`.
    """

    function: str | None
    entries: tuple[str, ...]
    pickled: int
    raised: Counter[str]
    is_web: bool
    ended: str | None
    turns: tuple[Turn, ...] = ()
    snapshot: Snapshot | None = None
    home: str = ""


def read_recording(path: Path) -> RecordedCalls:
    lines = [
        _checked(entry, f"{path}, line {number}") for number, entry in read_json_lines(path, what="recording")
    ]
    if not lines:
        raise InputError(f"{path}: there are no calls in it. Make a recording with `pfail record`.")
    functions = sorted({entry["function"] for entry in lines if "function" in entry})
    if len(functions) > 1:
        raise InputError(
            f"{path} holds calls of both {functions[0]} and {functions[1]}. Keep one function's in each file."
        )
    if (
        len({"turn" in entry for entry in lines}) > 1
        or len({str(entry.get("database")) for entry in lines}) > 1
    ):
        raise InputError(f"{path} joins an ordered recording with another. Keep each in a file of its own.")
    database = lines[0].get("database", {})
    if database and not path.with_name(database["snapshot"]).is_file():
        raise InputError(
            f"{path} needs its snapshot of the database, {database['snapshot']}. Put that beside it."
        )
    return RecordedCalls(
        function=functions[0] if functions else None,
        entries=tuple(
            json.dumps({key: value for key, value in entry.items() if key not in _OF_THE_OCCASION})
            for entry in lines
        ),
        pickled=sum("pickle" in entry for entry in lines),
        raised=Counter(entry["raised"] for entry in lines if "raised" in entry),
        is_web=any("wsgi" in entry or "asgi" in entry for entry in lines),
        ended=max((entry["time"] for entry in lines if "time" in entry), default=None),
        turns=tuple(turn_of(entry["turn"], entry.get("raised")) for entry in lines if "turn" in entry),
        snapshot=Snapshot(database["kind"], database["name"], str(path.with_name(database["snapshot"])))
        if database
        else None,
        home=database.get("folder", ""),
    )


def _checked(entry: Any, place: str) -> dict[str, Any]:
    if not isinstance(entry, dict) or not entry.keys() & _FORMS:
        raise InputError(
            f'{place}: this is not a recorded call, such as {{"args": [1, 2], "kwargs": {{}}}}. '
            "For a file that holds one input on each line, write corpus in place of calls."
        )
    kinds = _FORMS | dict.fromkeys(_WORDS, str) | {"unread": int, "turn": dict, "database": dict}
    try:
        for key, value in entry.items():
            if key != "body" and type(value) is not kinds.get(key):
                raise ValueError(
                    f'"{key}" {"holds the wrong kind of value" if key in kinds else "is unknown"}'
                )
        if "turn" in entry:
            turn_of(entry["turn"], None)
        if database := entry.get("database"):
            Path("calls").with_name(database["snapshot"])
            if database["kind"] not in ("postgresql", "sqlite") or type(database["name"]) is not str:
                raise ValueError("its database is of no known kind")
        if "pickle" in entry:
            a2b_base64(entry["pickle"], strict_mode=True)
        else:
            load_call(json.dumps(entry), "")
    except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{place}: this call is damaged: {cause}. Mend the line, or remove it.") from None
    return entry
