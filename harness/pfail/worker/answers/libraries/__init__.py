"""Readers for the types whose fields are not what their users compare.

Each module has `READERS`, by a class's top-level package and its name. So no library is imported, and a class
may move within its library. A reader also serves the subclasses, those of the subject included.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from pfail.worker.answers.libraries import arrays, databases, documents, handles, models, responses, tables
from pfail.worker.answers.parts import Owns, Parts, Shape, fields_of, label_of
from pfail.worker.answers.subclasses import added_fields, names_used

Reader = Callable[[Any], Parts]
_Entry = TypeVar("_Entry")

_READERS: dict[str, Reader] = {
    name: reader
    for module in (arrays, databases, documents, handles, models, responses, tables)
    for name, reader in module.READERS.items()
}
_READ_ALL_FIELDS = {*models.READERS.values(), *responses.READERS.values()}
"""These readers see the fields of a subclass too, or see all that it sends."""


def reader_of(kind: type, owns: Owns) -> Reader | None:
    if databases.is_mapped(kind) and not owns("sqlalchemy"):
        return databases.mapped_instance
    reader = entry_for(kind, _READERS, owns)
    if reader is arrays.array:
        return partial(_with_fields, reader, label_of(kind), added_fields(kind, owns))
    if reader is None or reader in _READ_ALL_FIELDS or not owns(str(kind.__module__)):
        return reader
    used = names_used(base for base in kind.__mro__ if owns(str(base.__module__)))
    return partial(_with_fields, reader, kind.__qualname__, partial(_own_fields, used))


def entry_for(kind: type, table: Mapping[str, _Entry], owns: Owns) -> _Entry | None:
    """That of the nearest base. A library that is itself the subject has none: a fault may have edited it."""
    for base in kind.__mro__:
        package = str(base.__module__).partition(".")[0]
        if (name := f"{package}.{base.__name__}") in table and not owns(package):
            return table[name]
    return None


def _own_fields(used: set[str], value: Any) -> dict[str, Any]:
    """A subclass of the subject's adds its public fields, and the private ones that its own methods use."""
    return {name: field for name, field in fields_of(value).items() if name in used or name[:1] != "_"}


def _with_fields(reader: Reader, label: str, added: Callable[[Any], dict[str, Any]], value: Any) -> Parts:
    return Parts(Shape.FIELDS, label, {**added(value), "": reader(value)})
