"""A module's values, taken apart so that two runs of it can be compared, and one made like the other.

A *slot* is a name of the module, an attribute of one of its classes, or the defaults or a closure's cell of
one of its functions. A class or function is known by the slot in which it is first found.
"""

import io
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from gc import get_referents
from inspect import CO_VARARGS, CO_VARKEYWORDS
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pfail.blocks.constants import nested_code

Key = tuple[Any, ...]
"""A slot: the key of its class or function, or nothing for the module's own, and then a name or a number."""

_OF_THE_IMPORT = frozenset({"__builtins__", "__spec__", "__loader__", "__warningregistry__"})
_VALUES = frozenset({"re", "datetime", "decimal", "fractions", "collections", "builtins"})
"""The modules whose instances a graft may hold, since a copy of one is as good."""
_NAMED = (type, FunctionType, ModuleType, type(None), type(...))
_TRANSPARENT = frozenset(
    {
        *("property", "staticmethod", "classmethod", "mappingproxy"),
        *("getset_descriptor", "member_descriptor"),
        *("_abc_data", "_lru_cache_wrapper", "TypeVar", "ParamSpec", "TypeVarTuple", "ForwardRef", "object"),
    }
)


class Slots:
    """`digests` has each slot's value, pickled. The values of `opaque` slots may differ though those do not.

    `entangled` slots hold a mutable object that is held twice, so a copy would not do in its place.
    `imported` are the ids of what the module takes from elsewhere.
    """

    def __init__(self, names: dict[str, Any], imported: set[int]) -> None:
        self._names = names
        self._imported = imported
        self._keys: dict[int, Key] = {}
        self.definitions: dict[Key, Any] = {}
        self.digests: dict[Key, bytes] = {}
        self.opaque: set[Key] = set()
        self.entangled: set[Key] = set()
        self._mutables: dict[int, tuple[Key, int, object]] = {}
        self._pending: list[tuple[Key, object]] = [
            ((name,), value) for name, value in reversed(names.items()) if name not in _OF_THE_IMPORT
        ]
        while self._pending:
            key, value = self._pending.pop()
            self.digests[key] = self._digest(key, value)

    def _digest(self, key: Key, value: object) -> bytes:
        self._key, self._found, self._met = key, 0, 0
        try:  # Pickle's own memo would tell apart equal strings, which may or may not be one object.
            return _pickled(value, reducer_override=self._described, persistent_id=self._alias, fast=True)
        except (ValueError, RecursionError, pickle.PicklingError):
            self.opaque.add(key)
            return b""

    def _alias(self, value: object) -> str | None:
        """Where a mutable object was first met, if this is not the first time."""
        if type(value).__hash__ not in (None, object.__hash__) or isinstance(value, _NAMED):
            return None
        self._met += 1
        key, number, _ = self._mutables.setdefault(id(value), (self._key, self._met, value))
        if (key, number) == (self._key, self._met):
            return None
        self.entangled |= {key, self._key}
        return repr((key, number))

    def holding(self, key: Key) -> str | None:
        """What must be read for a slot's value to matter, in the survey's terms.

        None if that is not watched.
        """
        owner, name = self.definitions.get(key[:-1]), key[-1]
        if isinstance(owner, FunctionType):
            is_own = owner.__globals__ is self._names and name != "header"
            return f"@{owner.__code__.co_firstlineno}" if is_own else None
        return f"{owner.__qualname__}.{name}" if owner else str(name)

    def get(self, key: Key) -> Any:
        owner, name = self.definitions[key[:-1]] if key[:-1] else None, key[-1]
        if isinstance(owner, FunctionType):
            return (
                (owner.__closure__ or ())[name].cell_contents if type(name) is int else getattr(owner, name)
            )
        return self._names[name] if owner is None else vars(owner)[name]

    def set(self, key: Key, value: object) -> None:
        owner, name = self.definitions[key[:-1]] if key[:-1] else None, key[-1]
        if owner is None:
            self._names[name] = value
        elif type(name) is int:
            owner.__closure__[name].cell_contents = value
        else:
            setattr(owner, name, value)

    def pack(self, keys: list[Key]) -> bytes:
        """Raises PicklingError unless a copy of each value would do in its place."""

        def copied(value: Any) -> Any:
            if id(value) in self._keys:
                return _definition, (self._keys[id(value)],)
            if not callable(value) and (type(value).__module__ not in _VALUES or type(value) is object):
                raise pickle.PicklingError(type(value))
            if callable(value) and not isinstance(value, type | FunctionType | type(len)):
                raise pickle.PicklingError(type(value))
            return NotImplemented

        return _pickled({key: self.get(key) for key in keys}, reducer_override=copied)

    def unpack(self, packed: bytes) -> dict[Key, Any]:
        definitions = self.definitions

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                return definitions.__getitem__ if module == __name__ else super().find_class(module, name)

        values: dict[Key, Any] = Unpickler(io.BytesIO(packed)).load()
        return values

    def _described(self, value: Any) -> Any:
        """Only the digest matters, so anything is reduced to a tuple that tells it from others."""
        kind = type(value)
        if value is _definition:
            return NotImplemented
        if id(value) in self._keys:
            return _definition, (self._keys[id(value)],)
        if issubclass(kind, type) or kind is FunctionType:
            if id(value) in self._imported or not self._is_own(value):
                return _definition, (id(value),)
            self._found += 1
            key = self._keys[id(value)] = (*self._key, self._found, value.__qualname__)
            self.definitions[key] = value
            self._pending += (((*key, name), held) for name, held in _slots_of(value))
            return _definition, (key,)
        if id(value) in self._imported or issubclass(kind, ModuleType):
            return _definition, (id(value),)
        if kind is CodeType:
            return _definition, (_code_words(value),)
        if kind is re.Pattern:
            return _definition, (kind, value.pattern, value.flags)
        with suppress(Exception):
            if kind.__name__ not in _TRANSPARENT and type(parts := value.__reduce_ex__(4)) is not str:
                return _definition, (*parts[:3], *(list(items or ()) for items in parts[3:5]))
        if kind.__name__ not in _TRANSPARENT and kind is not type(len):
            self.opaque.add(self._key)
        return _definition, (kind, getattr(value, "__name__", None), get_referents(value))

    def _is_own(self, definition: Any) -> bool:
        """Was it made by this run of the module?"""
        if isinstance(definition, type):
            return bool(definition.__module__ == self._names["__name__"])
        home: Any = sys.modules.get(definition.__module__)
        for part in definition.__qualname__.split("."):
            home = getattr(home, part, None)
        return (
            definition.__globals__ is self._names
            or home is not definition
            or home.__module__ == self._names["__name__"]
        )


def _slots_of(definition: Any) -> Iterator[tuple[object, object]]:
    if isinstance(definition, type):
        yield "__bases__", (definition.__qualname__, type(definition), definition.__bases__)
        yield from ((name, held) for name, held in vars(definition).items() if name != "__slotnames__")
        return
    code = definition.__code__
    starred = (code.co_flags & (CO_VARARGS | CO_VARKEYWORDS)).bit_count()
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + starred]
    # The code of a `def` is swapped apart from this. Its annotations may be lazy, and are then left so.
    body = code if code.co_name == "<lambda>" else (code.co_name, code.co_argcount, code.co_posonlyargcount)
    hints = getattr(definition, "__annotate__", None) or definition.__annotations__
    names = (definition.__name__, definition.__qualname__, definition.__doc__, arguments)
    yield "header", (body, code.co_flags, names, vars(definition), hints)
    yield "__defaults__", definition.__defaults__
    yield "__kwdefaults__", definition.__kwdefaults__
    for number, cell in enumerate(definition.__closure__ or ()):
        if code.co_freevars[number] != "__classdict__":  # That holds the class's slots once more.
            with suppress(ValueError):  # It is empty.
                yield number, cell.cell_contents


def _code_words(code: CodeType) -> str:
    parts = [(inner.co_code, inner.co_names, inner.co_consts) for inner in nested_code(code)]
    return re.sub(r" at 0x\w+", "", repr(parts))


def _definition(*description: object) -> None:
    """Stands for a class or a function in a pickle."""


def _pickled(value: object, **settings: object) -> bytes:
    stream = io.BytesIO()
    pickler = _Pickler(stream, 4)
    for name, setting in settings.items():
        setattr(pickler, name, setting)
    pickler.dump(value)
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    """Unlike its base, it can be given attributes."""
