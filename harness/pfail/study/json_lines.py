"""Reads JSON Lines, the form of a corpus and of a recording: one JSON value on each line."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.text import MIB, read_text

MAX_SAMPLE_BYTES = 16 * MIB
MAX_TOTAL_BYTES = 256 * MIB
MAX_JSON_NESTING = 200


def read_json_lines(path: Path, *, what: str) -> Iterator[tuple[int, Any]]:
    """Each value, after the number of its line. `what` names the kind of file in errors."""
    text = read_text(path, what=what, limit=MAX_TOTAL_BYTES)
    # Not splitlines(): a JSON string may hold U+2028 and the like as they are.
    for number, line in enumerate(text.split("\n"), 1):
        # Files that were joined keep their byte-order marks; DOS tools end a file with Ctrl-Z.
        if line := line.lstrip("\ufeff").rstrip("\x1a").strip():
            yield number, _read_value(line, f"{path}, line {number}")


def _read_value(line: str, place: str) -> Any:
    too_deep = f"{place}: the value is nested over {MAX_JSON_NESTING} levels deep. Remove or flatten it."
    if len(line) > MAX_SAMPLE_BYTES:
        raise InputError(
            f"{place}: the sample is over the limit of {MAX_SAMPLE_BYTES // MIB} MiB. Remove it."
        )
    try:
        value = json.loads(line)
    except RecursionError:
        raise InputError(too_deep) from None
    except ValueError as error:
        cause = f"{error.msg}, column {error.colno}" if isinstance(error, json.JSONDecodeError) else error
        raise InputError(
            f"{place}: this is not JSON ({cause}). Put one whole JSON value on each line; "
            "text needs double quotes."
        ) from None
    if line.count("[") + line.count("{") > MAX_JSON_NESTING and _nesting(value) > MAX_JSON_NESTING:
        raise InputError(too_deep)
    return value


def _nesting(value: Any) -> int:
    depth, level = 0, [value]
    while level := [each for each in level if isinstance(each, list | dict)]:
        depth += 1
        level = [item for each in level for item in (each.values() if isinstance(each, dict) else each)]
    return depth
