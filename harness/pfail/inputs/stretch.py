"""Make an ordered recording's lines out of the logged calls and their events.

Calls are put in the order in which their answers began, since a service commits before it answers.
"""

import struct
from base64 import b64encode
from collections.abc import Iterable, Iterator
from typing import Any

from pfail.worker.standalone.provider import joined_chunks

Entry = dict[str, Any]


def in_order(calls: Iterable[tuple[int, Entry]]) -> Iterator[tuple[int, Entry]]:
    """Each with its place in the order, and its events made into a `turn`.

    An unanswered request is left out.
    """
    ordered = []
    latest: dict[int, tuple[Entry, str | None]] = {}
    for began, entry in sorted(calls, key=lambda call: call[0]):
        events = entry.pop("events", [])
        ends = [place for place, word, *_ in events if word in ("answered", "returned")]
        entry["turn"] = turn = _turn(events)
        for _, _, _, process, state in (event for event in events if event[1] == "began"):
            earlier, known = latest.get(process, ({}, None))
            if not state:  # So the call before it drew nothing.
                earlier.pop("generator", None)
            known = b64encode(struct.pack(f"<{len(state)}I", *state)).decode() if state else known
            latest[process] = turn, known
            turn |= {"generator": known} if known else {}
        if "at" in turn and (ends or not entry.keys() & {"wsgi", "asgi"}):
            ordered.append((ends[0] if ends else began, began, entry))
    previous = -1
    for ended, began, entry in sorted(ordered, key=lambda call: call[0]):
        if began < previous:
            entry["turn"]["overlaps"] = True
        previous = ended
        yield ended, entry


def _turn(events: list[Any]) -> Entry:
    turn: Entry = {}
    messages: dict[int, Entry] = {}
    for _, word, *details in events:
        if word == "began":
            turn["at"] = details[0]
        elif word == "started":
            turn["drew_at_start"] = details[0]
        elif word == "drew":
            turn.setdefault("drew", []).append(details)
        elif word == "returned" and details:
            turn["returned"] = details[0]
        elif word == "answered":
            turn["answer"] = messages[0] = {"status": details[0], "headers": details[1], "body": ""}
        elif word == "sent":
            messages[details[0]] = {**details[1], "body": ""}
            turn.setdefault("replies", []).append(messages[details[0]])
        elif word == "body" and details[0] in messages:
            message = messages[details[0]]
            message |= {"is_cut": True} if details[1] is None else {"body": message["body"] + details[1]}
    for reply in turn.get("replies", ()):
        if reply.pop("chunked", False):
            reply["body"] = joined_chunks(reply["body"].encode("latin-1")).decode("latin-1")
    return turn
