"""Rows, queries and connections of SQLite and SQLAlchemy, and SQLAlchemy's mapped instances."""

import gc
import sys
import weakref
from contextlib import nullcontext
from typing import Any

from pfail.worker.answers.parts import (
    Opaque,
    Parts,
    Shape,
    drain,
    label_of,
    looking_into,
    public_fields_of,
    readable_fields,
    record,
)

_QUERIES = ("dynamic", "write_only")
"""Such a relationship holds no rows, but a way to ask for them."""
_kept_sessions: weakref.WeakSet[Any] = weakref.WeakSet()


def _row(row: Any, names: Any) -> Parts:
    return Parts(Shape.RECORD, label_of(type(row)), list(zip(names, row, strict=True)))


def _query(query: Any) -> Parts:
    return Parts(Shape.LIST, label_of(type(query)), drain(query))


def _is_closed(error: Exception) -> bool:
    return "closed" in str(error)


def _cursor(cursor: Any) -> Parts:
    try:
        first = cursor.fetchmany(1)
    except sys.modules["sqlite3"].ProgrammingError as error:
        if not _is_closed(error):
            raise Opaque(cursor, str(error)) from None
        return record(cursor, closed=True)
    if cursor.description is None:
        return record(cursor, rowcount=cursor.rowcount, lastrowid=cursor.lastrowid)
    return record(cursor, columns=[column[0] for column in cursor.description], rows=first + drain(cursor))


def _connection(connection: Any) -> Parts:
    factories = connection.row_factory, connection.text_factory
    connection.row_factory, connection.text_factory = None, str
    try:
        return record(connection, dump=list(connection.iterdump()))
    except sys.modules["sqlite3"].Error as error:
        if not _is_closed(error):
            raise Opaque(connection, str(error)) from None
        return record(connection, closed=True)
    finally:
        connection.row_factory, connection.text_factory = factories


def _result(result: Any) -> Parts:
    return _query(result) if result.returns_rows else record(result, rowcount=result.rowcount)


def _statement(statement: Any) -> Parts:
    with looking_into(statement):
        compiled = statement.compile()
        return record(statement, sql=str(compiled), parameters=compiled.params)


def is_mapped(kind: type) -> bool:
    """SQLAlchemy can map any class, so there is no base class to go by."""
    return "_sa_class_manager" in vars(kind)


def mapped_instance(instance: Any) -> Parts:
    """The columns and relationships that its user could read, loaded or not. Looking flushes nothing."""
    state = instance._sa_instance_state
    if state.session is not None and state.session not in _kept_sessions:
        gc.collect()  # A session that the subject has dropped would last until some collection or other.
        if state.session is not None:
            _kept_sessions.add(state.session)
    mapper = state.mapper
    related = (each for each in mapper.relationships if each.lazy not in _QUERIES)
    with state.session.no_autoflush if state.session is not None else nullcontext():
        fields = readable_fields(instance, [each.key for each in (*mapper.column_attrs, *related)])
    if any(mapper.get_property_by_column(column).key not in fields for column in mapper.primary_key):
        raise Opaque(instance, "a commit expired its fields, and they cannot be loaded again")
    return Parts(Shape.FIELDS, label_of(type(instance)), {**public_fields_of(instance), **fields})


READERS = {
    "sqlite3.Row": lambda row: _row(row, row.keys()),
    "sqlite3.Cursor": _cursor,
    "sqlite3.Connection": _connection,
    "sqlalchemy.Row": lambda row: _row(row, row._fields),
    "sqlalchemy.RowMapping": lambda row: Parts(Shape.DICT, "RowMapping", dict(row)),
    "sqlalchemy.CursorResult": _result,
    "sqlalchemy.Query": _query,
    "sqlalchemy.ClauseElement": _statement,
    "sqlalchemy.InstrumentedList": lambda items: Parts(Shape.LIST, "", list(items)),
    "sqlalchemy.InstrumentedSet": lambda items: Parts(Shape.SET, "", list(items)),
    "sqlalchemy.KeyFuncDict": lambda items: Parts(Shape.DICT, "", dict(items)),
    "django.QuerySet": _query,
    "django.RawQuerySet": _query,
    "peewee.SelectBase": _query,
    "peewee.CursorWrapper": _query,
}
