"""Release faults kept in pfail's cache: working them out takes seconds, and every run needs them."""

import contextlib
import gc
import hashlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path

from pydantic import TypeAdapter

from pfail.cache_location import cache_folder
from pfail.faults.model import FaultSet

_RECORD = TypeAdapter(FaultSet)


def remembered(inputs: object, work_out: Callable[[], FaultSet]) -> FaultSet:
    """What `work_out` gave for these inputs, with this Python and this code. A damaged entry is made anew."""
    digest = hashlib.sha256(json.dumps([inputs, sys.version]).encode())
    for module in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(module.read_bytes())
    entry = cache_folder() / "faults" / f"{digest.hexdigest()[:32]}.json"
    with contextlib.suppress(OSError, ValueError):
        return _RECORD.validate_json(entry.read_bytes())
    # Syntax trees hold no cycles, and the collector would search the many that are alive again and again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        found = work_out()
    finally:
        if collecting:
            gc.enable()
    # A cache that cannot be written costs only time.
    with contextlib.suppress(OSError):
        entry.parent.mkdir(parents=True, exist_ok=True)
        partial = entry.with_suffix(f".{os.getpid()}")
        partial.write_bytes(_RECORD.dump_json(found))
        partial.replace(entry)
    return found
