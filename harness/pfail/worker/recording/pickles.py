"""Pickle a call without running the program's code.

`pickle` asks each object how to store it, and a lazy one answers by evaluating itself. Here only C code and
known libraries are asked. For any other class that has a say in its pickling, a simple method is rehearsed.
Failing that, the object is stored as it is, field by field, and later put together without its methods.
"""

import sys
from functools import cache
from types import FunctionType
from typing import Any

from pfail.worker.answers.parts import native_base, slots_of
from pfail.worker.recording.failures import Unstorable, is_known
from pfail.worker.recording.rehearsal import NotSimple, Prop, real, rehearse
from pfail.worker.recording.room import Room
from pfail.worker.recording.targets import declared, dict_of, slot_values

SCRIPT_NAMES = ("__main__", "__mp_main__")
_PROTOCOL = 5
_REDUCERS = ("__reduce_ex__", "__reduce__")
_HOOKS = (*_REDUCERS, "__getstate__", "__getnewargs__", "__getnewargs_ex__")
_LOOKUPS = ("__getattribute__", "__getattr__", "__class__", "__dict__")
_READERS = ("__iter__", "__len__", "__getitem__", "items", "keys")
_NATIVE = (
    *("builtin_function_or_method", "cython_function_or_method", "instancemethod"),
    *("getset_descriptor", "member_descriptor", "method_descriptor", "wrapper_descriptor"),
)
_DEEPEST_IN_C = 2000
_CONTENTS: dict[type, Any] = {
    **{base: vars(base)["__getnewargs__"] for base in (int, float, complex, str, bytes, tuple)},
    **{base: lambda value, base=base: (list(base.__iter__(value)),) for base in (list, set, frozenset)},
    dict: lambda value: (list(dict.items(value)),),
    object: lambda value: (),
}


def make(kind: type, base: Any, content: tuple[Any, ...]) -> Any:
    value = base.__new__(kind, *content)
    if base is not object and base.__init__ is not object.__init__:
        base.__init__(value, *content)
    return value


def fill(value: Any, state: tuple[dict[str, Any], dict[str, Any], Any, tuple[Any, ...]]) -> None:
    """A mutable container gets its `content` only now, since that may refer back to it."""
    fields, slots, base, content = state
    if content:
        base.__init__(value, *content)
    if fields:
        dict_of(value).update(fields)
    for slot in slots_of(type(value)):
        if slot.__name__ in slots:
            slot.__set__(value, slots[slot.__name__])


def same(value: Any) -> Any:
    return value


def new_lock(name: str) -> Any:
    return getattr(__import__("threading"), name)()


BUILDERS = {builder.__name__: builder for builder in (make, fill, same, new_lock)}
"""A pickle refers to these by persistent id, so that it names no module of pfail's."""


class Pickling:
    """One pickle. `needs_script` says afterwards whether it names something that the script defines."""

    def __init__(self) -> None:
        self.needs_script = False
        self._room = Room()
        self._pieces: list[bytes] = []

    def dumps(self, value: Any) -> bytes:
        # In Python 3.11 only the recursion limit keeps C code from overflowing the stack.
        in_c = sys.version_info >= (3, 12) or sys.getrecursionlimit() <= _DEEPEST_IN_C
        try:
            _pickler_class(in_c)(self, _PROTOCOL).dump(value)
        except NotSimple:
            raise Unstorable("only its own code can pickle it") from None
        return b"".join(self._pieces)

    def write(self, data: Any) -> None:
        self._room.take(memoryview(data).nbytes)
        self._pieces.append(bytes(data))

    def persistent_id(self, value: Any) -> str | None:
        """The pickler shows every value here first."""
        if type(value) is FunctionType and BUILDERS.get(value.__name__) is value:
            return value.__name__
        self._room.check(value)
        return None

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is Prop:
            return same, (real(value),)
        if kind is FunctionType or issubclass(kind, type):
            if value.__module__ not in sys.modules:  # The pickler would import it.
                raise Unstorable(f"{value.__qualname__} is in no module")
            self.needs_script |= value.__module__ in SCRIPT_NAMES
            return NotImplemented
        base = native_base(kind)
        if base.__module__ == "_thread" and repr(value).startswith("<unlocked"):
            return new_lock, ("RLock" if base.__name__ == "RLock" else "Lock",)
        _refuse_lazy(base)
        self._room.check_size(_size_of(value, base))
        own = _own_methods(kind, base)
        if not own:
            return NotImplemented
        if any(each.__module__ == "enum" for each in kind.__mro__):
            return kind, (dict_of(value)["_value_"],)
        try:
            recipe = _rehearsed(value, base, own)
        except NotSimple:
            return _as_it_is(value, base)
        if type(recipe) is str:  # It is a global of that name.
            self.needs_script |= kind.__module__ in SCRIPT_NAMES
        return recipe


@cache
def _pickler_class(in_c: bool) -> Any:
    """Imported only now, so that it works with the program's own `copyreg`."""
    base = __import__("_pickle").Pickler if in_c else __import__("pickle")._Pickler

    class Careful(base):  # type: ignore[misc, valid-type]
        def __init__(self, pickling: Pickling, protocol: int) -> None:
            self._pickling = pickling
            super().__init__(pickling, protocol)

        def persistent_id(self, value: Any) -> str | None:
            return self._pickling.persistent_id(value)

        def reducer_override(self, value: Any) -> Any:
            return self._pickling.reducer_override(value)

    return Careful


def _refuse_lazy(base: type) -> None:
    """A proxy in C passes the pickler's questions on. Python 3.12 warns of pickling `itertools`."""
    is_proxy = "__getattr__" in vars(base) or base.__module__ == "weakref"
    if (is_proxy and base.__module__ != "builtins") or (base is not object and "__class__" in vars(base)):
        raise Unstorable(f"a {base.__name__} stands for another object")
    if base.__module__ == "itertools":
        raise Unstorable(f"cannot pickle 'itertools.{base.__name__}' object")


def _size_of(value: Any, base: Any) -> int:
    """About the bytes that C code would copy before the pickler saw any of them."""
    if base is object:
        is_table = type(value).__module__.startswith("polars.") and hasattr(type(value), "estimated_size")
        return int(value.estimated_size()) if is_table else 0
    if is_known(base.__module__) and hasattr(base, "nbytes"):
        return int(base.nbytes.__get__(value))
    if issubclass(base, dict | set | frozenset | list | tuple):
        return int(base.__len__(value))
    return int(base.__sizeof__(value)) // 8


def _own_methods(kind: type, base: type) -> dict[str, Any]:
    """The code that pickling an instance could run, and that is neither C nor from a known library."""
    names = (*_HOOKS, *_LOOKUPS) if base is object else (*_HOOKS, *_LOOKUPS, *_READERS)
    members: dict[str, Any] = {}
    for each in kind.__mro__[-2::-1]:
        space = vars(each)
        members.update((name, space[name]) for name in names if name in space)
    if registered := sys.modules["copyreg"].dispatch_table.get(kind):
        members.pop("__reduce_ex__", None)
        members["__reduce__"] = registered
    return {name: member for name, member in members.items() if not _is_harmless(member)}


def _is_harmless(member: Any) -> bool:
    if type(member) is FunctionType:
        return is_known(member.__globals__.get("__name__"))
    if issubclass(type(member), property):
        return _is_harmless(member.fget)
    return member is None or type(member).__name__ in _NATIVE


def _rehearsed(value: Any, base: type, own: dict[str, Any]) -> Any:
    kind = type(value)
    fields, slots = _state_of(value)
    for name in _REDUCERS:
        if name in own:
            arguments = (_PROTOCOL,) if name == "__reduce_ex__" else ()
            recipe = rehearse(own[name], kind, fields | slots, *arguments)
            if type(recipe) is str:
                return recipe
            if type(recipe) is not tuple or base is not object:
                raise NotSimple
            return tuple(map(real, recipe))
    if base is not object or own.keys() & _HOOKS != {"__getstate__"}:
        raise NotSimple
    if any(declared(kind, name) is not vars(object)[name] for name in _REDUCERS):
        raise NotSimple
    state = real(rehearse(own["__getstate__"], kind, fields | slots))
    return make, (kind, object, ()), state


def _as_it_is(value: Any, base: Any) -> tuple[Any, ...]:
    kind = type(value)
    if base in _CONTENTS:
        content = _CONTENTS[base](value)
    elif issubclass(base, dict):  # An OrderedDict, or a defaultdict.
        factory = [base.default_factory.__get__(value)] if hasattr(base, "default_factory") else []
        content = (*factory, list(base.items(value)))
    elif issubclass(base, BaseException):
        content = BaseException.args.__get__(value)  # type: ignore[attr-defined]
    elif base.__module__ == "datetime":
        content = base.__reduce__(value)[1]
    else:
        raise Unstorable(f"only its own code can pickle a {kind.__qualname__}")
    early, late = ((), content) if issubclass(base, list | set | dict) else (content, ())
    return make, (kind, base, early), (*_state_of(value), base, late), None, None, fill


def _state_of(value: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    return dict(dict_of(value)), slot_values(value)
