"""Take one value of an answer apart, without `repr`, `==` or anything else that a fault could have edited."""

import re
import sys
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from types import (
    AsyncGeneratorType,
    BuiltinFunctionType,
    CoroutineType,
    FunctionType,
    GeneratorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

_HEAP_TYPE = 1 << 9
_IMMUTABLE_TYPE = 1 << 8
_PRINTED = {"datetime", "decimal", "fractions", "ipaddress", "pathlib", "uuid", "zoneinfo"}
_SCALAR_BASES: dict[type, Callable[[Any], Any]] = {
    str: str.__str__,
    int: int.__int__,
    float: float.__float__,
    bytes: bytes.__bytes__,
    bytearray: lambda value: bytes(memoryview(value)),
}


class Shape:
    """The parts of DICT and FIELDS are a dict, and those of the others a collection."""

    WORD = "word"
    LIST = "list"
    TUPLE = "tuple"
    SET = "set"
    DICT = "dict"
    FIELDS = "fields"


Parts = tuple[str, str, Any]


class TooLarge(Exception):
    """An answer is past the limits."""


class SubjectRaised(Exception):
    """The subject's code raised `args[0]` while its answer was drained or awaited."""


def parts_of(value: Any, owns: Callable[[str], bool], limit: int) -> Parts:
    """Give a shape, a label and the parts. `limit` is how many items an iterator may yield."""
    kind: Any = type(value)
    name = kind.__qualname__
    if kind is tuple:
        return Shape.TUPLE, "", value
    if kind is set or kind is frozenset:
        return Shape.SET, "" if kind is set else name, value
    if issubclass(kind, type | FunctionType | BuiltinFunctionType | ModuleType):
        return Shape.WORD, f"<{name} {getattr(value, '__qualname__', None) or value.__name__}>", ()
    if kind in (GeneratorType, CoroutineType, AsyncGeneratorType) or (
        hasattr(kind, "__next__") and hasattr(kind, "__iter__") and not hasattr(kind, "read")
    ):
        return Shape.LIST, name, _drain(value, limit)
    module = str(kind.__module__)
    if any(base.__name__ == "Enum" and base.__module__ == "enum" for base in kind.__mro__):
        return Shape.FIELDS, name, {"name": value._name_, "value": value._value_}
    if module.partition(".")[0] in _PRINTED and not owns(module):
        with suppress(
            Exception
        ):  # These libraries cache in fields, or have none, and print all that matters.
            if kind.__repr__ is not object.__repr__:
                return Shape.WORD, repr(value), ()
    base = native_base(kind)
    label = name if module in ("builtins", "__main__") or module.startswith("pfail.") else f"{module}.{name}"
    # A library's own account of its objects leaves out their caches.
    if base is object and not owns(module) and (reduced := _reduced(value, custom_only=True)):
        return Shape.TUPLE, label, reduced
    fields = _fields(value)
    if base is tuple and len(names := getattr(kind, "_fields", ())) == tuple.__len__(value) > 0:
        fields.update(zip(names, tuple.__iter__(value), strict=True))
    elif base is not object:
        fields[""] = _content(value, base)
    return Shape.FIELDS, label, fields


def native_base(kind: type) -> type:
    """The nearest class that is written in C, and so decides what instances hold beside their fields."""
    for base in kind.__mro__:
        constructor = vars(base).get("__new__")
        if (
            not base.__flags__ & _HEAP_TYPE
            or base.__flags__ & _IMMUTABLE_TYPE
            or (type(constructor) is BuiltinFunctionType and constructor.__self__ is base)
        ) and base.__basicsize__ > object.__basicsize__:
            return base
    return object


def slots_of(kind: type) -> Iterator[tuple[str, Any]]:
    for base in kind.__mro__:
        if "__slots__" in vars(base):
            yield from (item for item in vars(base).items() if type(item[1]) is MemberDescriptorType)


def own_dict(value: Any) -> dict[str, Any] | None:
    try:
        fields = object.__getattribute__(value, "__dict__") if type(value).__dictoffset__ else None
    except AttributeError:
        return None
    return fields if type(fields) is dict else None


def wait_for(awaitable: Any) -> Any:
    import asyncio

    async def result() -> Any:
        return await awaitable

    return asyncio.run(result())


def _fields(value: Any) -> dict[str, Any]:
    fields = dict(own_dict(value) or {})
    for name, slot in slots_of(type(value)):
        with suppress(AttributeError):
            fields[name] = slot.__get__(value)
    return fields


def _content(value: Any, base: Any) -> Any:
    """What a type written in C holds, as plainer values."""
    numpy = sys.modules.get("numpy")
    if numpy and issubclass(base, numpy.ndarray | numpy.generic):
        array = numpy.asarray(value)
        wide = array.dtype.kind in "fc" and array.dtype.char in "gG"  # Python has no such number.
        return str(array.dtype), array.shape, (array.astype(complex) if wide else array).tolist()
    if base is OrderedDict:
        return list(OrderedDict.items(value))
    if issubclass(base, dict):
        return dict(dict.items(value))
    if base in (list, tuple, set, frozenset, deque):
        return (list if base is deque else base)(base.__iter__(value))
    if base in _SCALAR_BASES:
        return _SCALAR_BASES[base](value)
    if issubclass(base, BaseException):
        return value.args
    if base is complex:
        return value.real, value.imag
    if base is re.Match:
        return value.re.pattern, value.regs, value[0], value.groups()
    if base is MethodType:
        return value.__func__, value.__self__
    if base is MappingProxyType:
        return dict(value)
    if base.__name__.endswith(("dict_keys", "dict_values", "dict_items")):
        return set(value) if base.__name__ == "dict_keys" else list(value)
    if base.__name__ in ("StringIO", "BytesIO"):
        return None if value.closed else value.getvalue()
    if base is memoryview:
        return value.format, value.shape, value.tobytes()
    return _reduced(value, custom_only=False)  # Empty for such as locks and files, which only have a type.


def _reduced(value: Any, *, custom_only: bool) -> list[Any]:
    kind = type(value)
    methods = ("__reduce_ex__", "__reduce__", "__getstate__")
    if custom_only and all(getattr(kind, method) is getattr(object, method) for method in methods):
        return []
    if kind is re.Pattern:
        return [value.pattern, value.flags]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return []
    return [reduced] if isinstance(reduced, str) else list(reduced[1:5])


def _drain(value: Any, limit: int) -> list[Any]:
    async def collect() -> list[Any]:
        items = []
        async for item in value:
            items.append(item)
            if len(items) > limit:
                break
        return items

    try:
        if type(value) is CoroutineType:
            return [wait_for(value)]
        items = wait_for(collect()) if type(value) is AsyncGeneratorType else list(islice(value, limit + 1))
    except BaseException as error:
        raise SubjectRaised(error) from None
    if len(items) > limit:
        raise TooLarge
    return items
