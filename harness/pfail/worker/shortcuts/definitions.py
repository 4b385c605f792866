"""Watch what functions, classes and modules hold outside their namespaces, such as `__code__` or `__bases__`.

Reading all those attributes after each input would cost more than a small input does. So the objects' own
bytes are compared first, and only one whose bytes differ is looked at. Python changes some of the bytes for
its own ends, so a difference is only a hint.
"""

import gc
import sys
from collections.abc import Iterable
from contextlib import suppress
from types import FunctionType
from typing import Any

from pfail.worker.shortcuts.references import Memory, identical

_POINTER_BYTES = tuple.__itemsize__
_TYPE_OFFSET = object.__basicsize__ - _POINTER_BYTES
"""The count of references comes before it."""
_OF_FUNCTIONS = (
    *("__code__", "__defaults__", "__kwdefaults__", "__dict__"),
    *("__doc__", "__name__", "__qualname__", "__module__"),
    "__annotate__" if sys.version_info >= (3, 14) else "__annotations__",
)
_OF_CLASSES = tuple(vars(type)[name] for name in ("__name__", "__qualname__", "__bases__"))


class Definitions:
    def __init__(self, things: Iterable[Any]) -> None:
        self._things = list(things)
        self._saved = {id(thing): _save(thing) for thing in self._things}
        self._memory = Memory((id(thing) + _TYPE_OFFSET, _size(thing)) for thing in self._things)

    def accept(self, function: FunctionType) -> None:
        """Take a function as it is now for the one that every input must meet."""
        if id(function) in self._saved:
            self._saved[id(function)] = _save(function)

    def restore(self) -> Any:
        """Put back what changed. Return an object that could not be put back, or None."""
        if self._memory.unchanged():
            return None
        for number in self._memory.changed():
            thing = self._things[number]
            attributes, state = self._saved[id(thing)]
            if type(thing) is FunctionType and not identical(_state(thing), state):
                _put_back(thing, attributes)
            if not identical(_state(thing), state):
                return thing
        self._memory.stamp()
        return None


def _size(thing: Any) -> int:
    if type(thing) is FunctionType:
        return FunctionType.__basicsize__ - _TYPE_OFFSET
    return type.__basicsize__ - _TYPE_OFFSET if issubclass(type(thing), type) else _POINTER_BYTES


def _save(thing: Any) -> tuple[dict[str, Any], list[Any]]:
    names = _OF_FUNCTIONS if type(thing) is FunctionType else ()
    return {name: getattr(thing, name) for name in names}, _state(thing)  # Asking can create an attribute.


def _state(thing: Any) -> list[Any]:
    kind = type(thing)
    if kind is FunctionType:
        return gc.get_referents(thing)
    return [kind, *(field.__get__(thing) for field in _OF_CLASSES if issubclass(kind, type))]


def _put_back(function: FunctionType, attributes: dict[str, Any]) -> None:
    if "__annotate__" in attributes:  # Forget the annotations that were worked out from it.
        function.__annotations__ = None  # type: ignore[assignment]
    for name, value in attributes.items():
        if getattr(function, name) is not value:
            with suppress(TypeError, ValueError):
                setattr(function, name, value)
