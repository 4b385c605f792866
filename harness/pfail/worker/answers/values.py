"""Take one value of an answer apart, without `repr`, `==` or anything else that a fault could have edited."""

import copyreg
import re
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from functools import lru_cache, partial
from types import (
    AsyncGeneratorType,
    BuiltinFunctionType,
    CoroutineType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
)
from typing import Any

from pfail.worker.answers.libraries import reader_of
from pfail.worker.answers.parts import (
    MAX_TOKENS,
    PRINTED,
    Opaque,
    Owns,
    Parts,
    Shape,
    TooLarge,
    drain,
    fields_of,
    is_generated,
    label_of,
    looking_into,
    native_base,
    public_fields_of,
    record,
    subjects_work,
    wait_for,
    word,
)
from pfail.worker.answers.subclasses import added_fields, without_workings

_SCALAR_BASES: dict[type, Callable[[Any], Any]] = {
    str: str.__str__,
    int: int.__int__,
    float: float.__float__,
    bytes: bytes.__bytes__,
    bytearray: lambda value: bytes(memoryview(value)),
}
_CONTAINERS = (dict, list, tuple, set, frozenset, deque, *_SCALAR_BASES)
_PICKLING = ("__reduce_ex__", "__reduce__", "__getstate__")
_CACHE = re.compile(r"_(.*_)?(cached?|memo|hash)(_.*)?")


def parts_of(value: Any, owns: Owns) -> tuple[str, str, Any]:
    """The shape, label and items of anything but a list, dict or tuple. Raises `Opaque` if it hides them."""
    kind: Any = type(value)
    if kind is set or kind is frozenset:
        return Shape.SET, "" if kind is set else "frozenset", value
    return _way_to_read(kind, owns)(value)


def is_nameless(function: FunctionType) -> bool:
    """Whether this is a lambda or an inner function, which its name does not identify."""
    return "<" in function.__qualname__


@lru_cache(1024)
def _way_to_read(kind: Any, owns: Owns) -> Callable[[Any], Parts]:
    module = str(kind.__module__)
    foreign, base = not owns(module), native_base(kind)
    if kind is Parts:
        return lambda parts: parts
    if issubclass(kind, type | FunctionType | BuiltinFunctionType | ModuleType):
        return partial(_named, owns)
    if any(parent.__name__ == "Enum" and parent.__module__ == "enum" for parent in kind.__mro__):
        return lambda member: Parts(
            Shape.FIELDS, kind.__qualname__, {"name": member._name_, "value": member._value_}
        )
    if reader := reader_of(kind, owns):
        return reader
    if kind is CoroutineType:
        return _awaited
    if kind is AsyncGeneratorType or (
        hasattr(kind, "__next__") and hasattr(kind, "__iter__") and not hasattr(kind, "read")
    ):
        return partial(_drained, foreign)
    if foreign and module.partition(".")[0] in PRINTED and kind.__repr__ is not object.__repr__:
        return partial(_moment, owns) if hasattr(kind, "tzinfo") else lambda value: word(repr(value))
    if base is not object:
        return partial(
            _native, base, added_fields(kind, owns) if issubclass(base, _CONTAINERS) else fields_of
        )
    if declared := _declared_fields(kind):
        return partial(_declared, label_of(kind), *declared)
    if foreign:
        return partial(_foreign, owns)
    return lambda value: Parts(Shape.FIELDS, label_of(kind), fields_of(value))


def _named(owns: Owns, value: Any) -> Parts:
    kind = type(value)
    name = f"<{kind.__qualname__} {value.__name__ if isinstance(value, ModuleType) else label_of(value)}>"
    if kind is FunctionType and (
        is_generated(value.__code__) or (is_nameless(value) and owns(str(value.__module__)))
    ):
        code = value.__code__
        held = {"defaults": (value.__defaults__, value.__kwdefaults__)}
        if is_generated(code):
            held["__code__"] = code
        for variable, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # It has no value yet.
                held[variable] = cell.cell_contents
        # A faulty build keeps the oracle's line numbers.
        line = f" at line {code.co_firstlineno}" if code.co_name == "<lambda>" else ""
        return Parts(Shape.FIELDS, name + line, held)
    if isinstance(value, BuiltinFunctionType) and not isinstance(value.__self__, ModuleType | type | None):
        return Parts(Shape.FIELDS, name, {"__self__": value.__self__})
    return word(name)


def _moment(owns: Owns, value: Any) -> Parts:
    """A time zone of another library may print as its address, or without its offset."""
    zone = value.tzinfo
    kind: Any = type(zone)
    module = str(kind.__module__)
    if zone is None or module in PRINTED:
        return word(repr(value))
    local = {"": value.replace(tzinfo=None)}
    if owns(module):
        return record(value, **local, tzinfo=zone)
    name = label_of(kind) if kind.__repr__ is object.__repr__ else repr(zone)
    with looking_into(value):
        return record(value, **local, tzinfo=word(name), offset=value.utcoffset())


def _drained(foreign: bool, iterator: Any) -> Parts:
    if foreign and type(iterator) is not AsyncGeneratorType:
        with looking_into(iterator):  # A proxy has every method, whatever it stands for.
            iter(iterator)
    return Parts(Shape.LIST, type(iterator).__qualname__, drain(iterator))


def _awaited(coroutine: Any) -> Parts:
    with subjects_work():
        return Parts(Shape.LIST, "coroutine", [wait_for(coroutine)])


def _declared_fields(kind: Any) -> tuple[dict[str, bool], bool] | None:
    """Whether a dataclass or attrs class compares each of its fields, and whether those are all it does."""
    if fields := getattr(kind, "__dataclass_fields__", None):
        whole = "__dataclass_fields__" in vars(kind) and "__eq__" in vars(kind)
        return {name: bool(field.compare) for name, field in fields.items()}, whole
    if fields := getattr(kind, "__attrs_attrs__", None):
        whole = "__attrs_attrs__" in vars(kind) and "__eq__" in vars(kind)
        return {field.name: bool(field.eq) for field in fields}, whole
    return None


def _declared(label: str, compared: dict[str, bool], whole: bool, value: Any) -> Parts:
    fields = fields_of(value)
    for name in fields.keys() - compared.keys() if whole else ():
        # A slotted attrs class keeps its cached properties in slots.
        if name.startswith("_") or (hasattr(value, "__attrs_attrs__") and name in vars(type(value))):
            del fields[name]
    return Parts(
        Shape.FIELDS, label, {name: field for name, field in fields.items() if compared.get(name, True)}
    )


def _foreign(owns: Owns, value: Any) -> Parts:
    """An object of a library that is written in Python. Its own account of itself leaves out its layout."""
    kind = type(value)
    if (items := _collection(value)) is not None:
        others = (
            {} if kind.__module__ == "collections" else without_workings(public_fields_of(value), kind, owns)
        )
        return Parts(Shape.FIELDS, label_of(kind), {**others, "": items})
    if any(getattr(kind, method) is not getattr(object, method) for method in _PICKLING):
        with suppress(Opaque):
            return Parts(Shape.TUPLE, label_of(kind), _reduced(value))
    fields = {name: field for name, field in fields_of(value).items() if not _CACHE.fullmatch(name)}
    return Parts(Shape.FIELDS, label_of(kind), fields)


def _collection(value: Any) -> Any:
    """The items of a mapping, set or sequence, or None for anything else."""
    kind = type(value)
    if issubclass(kind, Mapping):
        pairs = _listed(value, lambda: value.multi_items() if hasattr(kind, "multi_items") else value.items())
        with suppress(TypeError):  # A key that cannot be hashed.
            if len(unique := dict(pairs)) == len(pairs):
                return unique
        return Parts(Shape.PAIRS, "", pairs)
    if issubclass(kind, Sequence):
        return _listed(value, value.__iter__)
    return Parts(Shape.SET, "", _listed(value, value.__iter__)) if issubclass(kind, Set) else None


def _listed(collection: Any, items: Callable[[], Any]) -> list[Any]:
    with looking_into(collection):
        if len(collection) > MAX_TOKENS:
            raise TooLarge
        return list(items())


def _native(base: type, added: Callable[[Any], dict[str, Any]], value: Any) -> Parts:
    fields = added(value)
    if base is tuple and len(names := getattr(type(value), "_fields", ())) == tuple.__len__(value) > 0:
        fields.update(zip(names, tuple.__iter__(value), strict=True))
    else:
        fields[""] = _content(value, base)
    return Parts(Shape.FIELDS, label_of(type(value)), fields)


def _content(value: Any, base: Any) -> Any:
    """What a type written in C holds, as plainer values."""
    if base is OrderedDict:
        return list(OrderedDict.items(value))
    if issubclass(base, dict):
        return dict(dict.items(value))
    if base in (list, tuple, set, frozenset, deque):
        return (list if base is deque else base)(base.__iter__(value))
    if base in _SCALAR_BASES:
        return _SCALAR_BASES[base](value)
    if issubclass(base, OSError) and value.filename is not None:
        return *value.args, value.filename, value.filename2
    if base is range:
        return _steps(value)
    if issubclass(base, BaseException) and (value.args or base.__module__ == "builtins"):
        return value.args
    if base is complex:
        return value.real, value.imag
    if base is re.Match:
        return value.re.pattern, value.regs, value[0], value.groups()
    if base is re.Pattern:
        return [value.pattern, value.flags]
    if base is MethodType:
        return value.__func__, value.__self__
    if base is MappingProxyType:
        return dict(value)
    if base.__name__ == "dict_items":
        return dict(value)
    if base.__name__.endswith(("dict_keys", "dict_values", "dict_items")):
        return set(value) if base.__name__ == "dict_keys" else list(value)
    return _by_protocol(value, base)


def _steps(numbers: range) -> list[int]:
    """Ranges are equal if they hold the same numbers."""
    if not numbers:
        return []
    return [numbers[0], numbers[-1], numbers.step] if numbers[1:] else [numbers[0]]


def _by_protocol(value: Any, base: type) -> Any:
    with suppress(TypeError, ValueError, BufferError), memoryview(value) as view:
        if view.format.lstrip("@") in ("f", "d"):  # As numbers, which a tolerance can reach.
            return view.format, view.shape, view.tolist()
        if "O" not in view.format and base.__module__ in ("builtins", "array", "mmap", "_ctypes"):
            return view.format, view.shape, view.tobytes()
    if hasattr(type(value), "__array__"):
        with suppress(Opaque), looking_into(value):
            if not (array := value.__array__()).dtype.hasobject:
                return array
    with suppress(Opaque):
        return _reduced(value)
    if (items := _collection(value)) is not None:
        return items
    if hasattr(base, "hexdigest"):
        return record(value, hexdigest=value.hexdigest() if value.digest_size else value.hexdigest(32))
    with suppress(TypeError, ValueError, BufferError), memoryview(value) as view:
        return view.format, view.shape, view.tobytes()
    raise Opaque(value)


def _reduced(value: Any) -> list[Any]:
    registered = copyreg.dispatch_table.get(type(value))
    try:
        reduced: Any = registered(value) if registered else value.__reduce_ex__(4)
    except Exception:
        raise Opaque(value) from None
    return [reduced] if isinstance(reduced, str) else list(reduced[1:5])
