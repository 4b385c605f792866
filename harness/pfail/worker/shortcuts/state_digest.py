"""A number for the state that `state_guard` watches, which other processes can compare theirs with.

It is a sum over objects, so the difference of two such numbers stands for what happened in between.
"""

import gc
import os
import sys
from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any

from pfail.worker.answers.parts import own_dict
from pfail.worker.shortcuts.process_settings import ProcessSettings
from pfail.worker.shortcuts.reachable import ATOMS, Reachable

_WARNED = "__warningregistry__"


def state_digest(owns: Callable[[str], bool], reword: Callable[[str], str], *unwatched: object) -> int | None:
    """None if some state cannot be read. `reword` takes out of a text what differs between workers."""
    warned = [(own_dict(module) or {}).get(_WARNED) for module in list(sys.modules.values())]
    found = Reachable(owns, *unwatched, *warned)
    if found.opaque:
        return None
    parts = [_contents(holder) for holder in found.holders]
    parts += (_shown(read(value)) for value, read in found.readable)
    return _summed(map(reword, parts)) + process_digest(reword)


def process_digest(reword: Callable[[str], str]) -> int:
    """The part of the state that belongs to no module of the subject's."""
    parts = [*ProcessSettings().comparable(), *getattr(os.environ, "_data", {}).items(), *sys.path, *sys.argv]
    return _summed(reword(_shown(part)) for part in parts)


def _summed(parts: Iterable[str]) -> int:
    return sum(
        int.from_bytes(blake2b(part.encode(errors="replace"), digest_size=8).digest()) for part in parts
    )


def _contents(holder: Any) -> str:
    if issubclass(type(holder), dict):
        items = [_shown(item) for item in dict.items(holder) if item[0] is not _WARNED]
    else:
        items = list(map(_shown, gc.get_referents(holder)))
    return f"{type(holder).__qualname__} {sorted(items) if issubclass(type(holder), set) else items}"


def _shown(value: Any, depth: int = 8) -> str:
    """An object that can change is a holder itself, so here its kind is enough."""
    kind = type(value)
    if kind in ATOMS:
        return hex(value) if kind is int else ascii(value)
    if issubclass(kind, tuple) and depth:
        return str([_shown(item, depth - 1) for item in tuple.__iter__(value)])
    if kind is frozenset and depth:
        return str(sorted(_shown(item, depth - 1) for item in value))
    return str(value.__qualname__ if kind in (type, type(_shown)) else kind.__qualname__)
