"""Which fields count beside the content of a container, such as a subclass of `dict` or of an array.

Libraries hang their own workings on containers: the serializer that made a dict, the file behind an array.
Comparing those would find faults that no user of the answer can see.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from types import FunctionType
from typing import Any

from pfail.worker.answers.parts import PRINTED, Owns, fields_of, native_base

_DEFINING_CONTENT = {"__eq__", "__iter__", "__len__"}
_SCALARS = (str, bytes, int, float, complex, type(None))
_DATA_DEPTH = 8


def added_fields(kind: Any, owns: Owns) -> Callable[[Any], dict[str, Any]]:
    """For a subclass of a container that is written in C.

    If the library says anew what its content is, that may lie in any field. An array's other fields tell of
    its storage, and NumPy itself does not pickle them.
    """
    base = native_base(kind)
    libraries = [each for each in _libraries(kind, owns) if each not in base.__mro__]
    if any(_DEFINING_CONTENT.intersection(vars(each)) for each in libraries):
        return fields_of
    is_array = hasattr(base, "__array_interface__")
    return lambda value: without_workings(fields_of(value), kind, owns, keep_data=not is_array)


def without_workings(
    fields: dict[str, Any], kind: Any, owns: Owns, *, keep_data: bool = True
) -> dict[str, Any]:
    """Leave out the fields that a library's classes use, but for plain data such as a total."""
    theirs = _library_names(kind, owns)
    return {
        name: field for name, field in fields.items() if name not in theirs or (keep_data and _is_data(field))
    }


def names_used(classes: Iterable[type]) -> set[str]:
    """The attributes and globals that their methods name."""
    members = (member for each in classes for member in vars(each).values())
    functions = (member.__func__ if type(member) is staticmethod else member for member in members)
    return {name for each in functions if type(each) is FunctionType for name in each.__code__.co_names}


def _libraries(kind: type, owns: Owns) -> list[type]:
    return [each for each in kind.__mro__ if not owns(str(each.__module__))]


@lru_cache(1024)
def _library_names(kind: type, owns: Owns) -> set[str]:
    return names_used(_libraries(kind, owns))


def _is_data(value: Any, depth: int = _DATA_DEPTH) -> bool:
    kind = type(value)
    if kind in (list, tuple, set, frozenset, dict):
        items = value.items() if kind is dict else value
        return depth > 0 and all(_is_data(item, depth - 1) for item in items)
    packages = {str(each.__module__).partition(".")[0] for each in kind.__mro__}
    return issubclass(kind, _SCALARS) or not packages.isdisjoint({"enum", *PRINTED})
