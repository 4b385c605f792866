"""Notice when a call leaves something in the subject's own memory.

That is what its modules hold in plain containers, closures and objects of its own classes. What lies inside
a library's object, such as a pool of connections, is not looked at: it changes with every call.
"""

import gc
import sys
from collections import deque
from collections.abc import Callable
from itertools import count
from types import CellType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from pfail.worker.answers.parts import own_dict, slots_of
from pfail.worker.shortcuts.reachable import ATOMS
from pfail.worker.shortcuts.references import References

_PLAIN_MODULES = ("builtins", "abc", "collections", "typing", "types")


class Memory:
    """The subject's `lru_cache`s are no part of it. `empty_caches` makes each call fill them for itself."""

    def __init__(self, owns: Callable[[str], bool]) -> None:
        self._owns = owns
        self._holders: list[Any] = []
        self._counters: list[count[int]] = []
        self._caches: list[tuple[Any, int]] = []
        self._walked: dict[int, Any] = {}
        modules = [
            module for name, module in list(sys.modules.items()) if name != "__main__" and self._owns(name)
        ]
        pending = [own_dict(module) for module in modules]
        while pending:
            if type(value := pending.pop()) not in ATOMS and id(value) not in self._walked:
                self._walked[id(value)] = value
                pending += self._visit(value)
        self._references = References(self._holders, [each for each in self._holders if type(each) is dict])
        self._counts = list(map(repr, self._counters))

    def has_changed(self) -> bool:
        return list(map(repr, self._counters)) != self._counts or not self._references.unchanged()

    def empty_caches(self) -> None:
        for cache, size in self._caches:
            if cache.cache_info().currsize != size:
                cache.cache_clear()

    def _visit(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind is FunctionType:
            is_own = self._owns(str(value.__module__))
            return (
                [value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)] if is_own else []
            )
        if kind is count:
            self._counters.append(value)
        elif kind.__name__ == "_lru_cache_wrapper" and self._owns(str(value.__module__)):
            self._caches.append((value, value.cache_info().currsize))
        elif issubclass(kind, type):
            is_own = self._owns(str(value.__module__)) and self._is_plain(value)
            return gc.get_referents(vars(value)) if is_own else []
        elif self._is_plain(kind) and not issubclass(kind, ModuleType):
            return self._content(value, kind)
        return []

    def _content(self, value: Any, kind: type) -> list[Any]:
        if issubclass(kind, dict):
            if "__spec__" in value:  # A module's, to which a warning would add this.
                value.setdefault("__warningregistry__", {})
            self._holders.append(value)
            return [
                item for key, item in dict.items(value) if not (type(key) is str and key.startswith("__"))
            ]
        is_own = self._owns(str(kind.__module__)) or kind is SimpleNamespace
        fields = own_dict(value) if is_own else None
        if issubclass(kind, list | set | deque | CellType) or (is_own and slots_of(kind)):
            self._holders.append(value)
        elif not issubclass(kind, tuple | frozenset):
            return [fields]
        return [fields, *gc.get_referents(value)]

    def _is_plain(self, kind: type) -> bool:
        return all(
            base.__module__ in _PLAIN_MODULES or self._owns(str(base.__module__)) for base in kind.__mro__
        )
