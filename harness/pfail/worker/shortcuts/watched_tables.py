"""Stand-ins for tables that faults change, which tell what an input has read of them.

To look up a key that a fault leaves alone is no difference. Any other use is one, for every fault in that
table. A stand-in is no subclass, since C code would read a subclass unseen: such code must ask it, or raise.
"""

from collections.abc import Callable, Iterable, Mapping, MutableMapping, MutableSequence
from itertools import chain
from typing import Any

from pfail.worker.shortcuts.safe_operations import SCALARS, SafeOperations

_Keys = dict[Any, tuple[int, ...]]
"""The scouts that watch each key. All of a table's are under `_ANY_USE`."""
_ANY_USE = object()
_LOOKUPS = ("__contains__", "__getitem__", "get")
_BY_KEY = ("__or__", "__and__", "__sub__", "__xor__")
"""Operators on sets and dicts, whose result under a key depends on that key alone."""
_REFLECTED = ("__ror__", "__rand__", "__rsub__", "__rxor__", "__radd__")
_OWN = ("__class__", "__new__", "__init__", "__getattribute__", "__init_subclass__", "__subclasshook__")


class _StandIn:
    __slots__ = ("_watched",)
    _watched: tuple[Any, _Keys]


_set_watched = vars(_StandIn)["_watched"].__set__


class TableLookout(SafeOperations):
    """`misused` has the scouts whose tables were used for more than looking up."""

    def __init__(self) -> None:
        super().__init__()
        self.misused: set[int] = set()
        self._classes = {kind: self._class_for(kind) for kind in (dict, list, set, frozenset)}
        MutableMapping.register(self._classes[dict])  # For `match`, which asks the class alone.
        MutableSequence.register(self._classes[list])

    def keys(self, scouts: Mapping[int, Callable[[], Any]]) -> _Keys:
        found: _Keys = {_ANY_USE: tuple(scouts)}
        for number, values in scouts.items():
            try:
                for key in values()[0]:
                    found[key] = (*found.get(key, ()), number)
            except Exception:  # A refusal, or an error that the faulty import would raise.
                self.watching[number] = False
        return found

    def watch(self, keys: _Keys, table: Any) -> Any:
        if type(table) not in self._classes:
            self._misuse(keys)
            return table
        stand_in = self._classes[type(table)]()
        _set_watched(stand_in, (table, keys))
        return stand_in

    @staticmethod
    def set_maker(function: Any) -> None:
        if function is not set and function is not frozenset:
            raise TypeError

    def _see(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self.watching[number] = False

    def _misuse(self, keys: _Keys) -> None:
        self.misused.update(keys[_ANY_USE])
        self._see(keys[_ANY_USE])

    def opened(self, value: Any) -> Any:
        """The table behind a stand-in, to be used in any way."""
        if not issubclass(type(value), _StandIn):
            return value
        table, keys = value._watched
        self._misuse(keys)
        return table

    def _class_for(self, kind: type) -> type:
        def any_use(name: str) -> Callable[..., Any]:
            def method(stand_in: _StandIn, /, *arguments: Any, **options: Any) -> Any:
                table = self.opened(stand_in)
                result = getattr(table, name)(*map(self.opened, arguments), **options)
                return stand_in if result is table else result

            return method

        def lookup(name: str) -> Callable[..., Any]:
            def method(stand_in: _StandIn, key: Any, /, *more: Any) -> Any:
                table, keys = stand_in._watched
                if _is_plain(key):
                    self._see(keys.get(key, ()))
                else:  # It may be equal to anything.
                    self._misuse(keys)
                return getattr(table, name)(key, *more)

            return method

        def operator(name: str) -> Callable[..., Any]:
            return lambda stand_in, other: self._combine(name, stand_in, other)

        members: dict[str, Any] = {"__slots__": ()}
        members["__class__"] = property(lambda stand_in: type(self.opened(stand_in)))
        for name in (*dir(kind), *(["__radd__"] if kind is list else [])):
            make = lookup if name in _LOOKUPS else operator if name in _BY_KEY + _REFLECTED else any_use
            if name not in _OWN:
                member = getattr(kind, name, make)
                members[name] = make(name) if callable(member) else member
        return type(kind.__name__, (_StandIn,), members)

    def _combine(self, name: str, stand_in: _StandIn, other: Any) -> Any:
        table, keys = stand_in._watched
        if name in _REFLECTED and type(other) is not frozenset:
            # This may be `other |= table`, which would have changed `other` itself. Nothing more is proven.
            self._misuse(keys)
            self._see(range(len(self.watching)))
            return other + table if name == "__radd__" else getattr(table, name)(other)
        other, more = other._watched if issubclass(type(other), _StandIn) else (other, {})
        both = {key: keys.get(key, ()) + more.get(key, ()) for key in chain(keys, more)}
        if type(other) in self._classes and all(map(_is_plain, chain(table, other))):
            return self.watch(both, getattr(table, name)(other))
        self._misuse(both)
        return getattr(table, name)(other)


def _is_plain(key: Any) -> bool:
    """Whether it is compared without any of the subject's code."""
    return type(key) in SCALARS or (type(key) is tuple and SCALARS.issuperset(map(type, key)))
