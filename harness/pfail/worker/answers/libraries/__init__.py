"""Readers for the types whose fields are not what their users compare.

Each module has `READERS`, by a class's top-level package and its name. So no library is imported, and a class
may move within its library. A reader also serves the subclasses, those of the subject included.
"""

from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any

from pfail.worker.answers.libraries import arrays, databases, documents, handles, models, responses, tables
from pfail.worker.answers.parts import Owns, Parts, Shape, fields_of

Reader = Callable[[Any], Parts]

_READERS: dict[str, Reader] = {
    name: reader
    for module in (arrays, databases, documents, handles, models, responses, tables)
    for name, reader in module.READERS.items()
}
_READ_ALL_FIELDS = {*models.READERS.values(), *responses.READERS.values(), arrays.READERS["numpy.ndarray"]}
"""These readers see the fields of a subclass too, or see all that it sends."""


def reader_of(kind: type, owns: Owns) -> Reader | None:
    """A library that is itself the subject has no readers: a fault may have edited what they call."""
    if databases.is_mapped(kind) and not owns("sqlalchemy"):
        return databases.mapped_instance
    for base in kind.__mro__:
        package = str(base.__module__).partition(".")[0]
        if (reader := _READERS.get(f"{package}.{base.__name__}")) and not owns(package):
            adds_fields = owns(str(kind.__module__)) and reader not in _READ_ALL_FIELDS
            return partial(_with_own_fields, reader, _names_used(kind, owns)) if adds_fields else reader
    return None


def _names_used(kind: type, owns: Owns) -> set[str]:
    members = (
        member for base in kind.__mro__ if owns(str(base.__module__)) for member in vars(base).values()
    )
    return {name for member in members if type(member) is FunctionType for name in member.__code__.co_names}


def _with_own_fields(reader: Reader, used: set[str], value: Any) -> Parts:
    """A subclass of the subject's adds its public fields, and the private ones that its own methods use."""
    added = {name: field for name, field in fields_of(value).items() if name in used or name[:1] != "_"}
    return Parts(Shape.FIELDS, type(value).__qualname__, {**added, "": reader(value)})
