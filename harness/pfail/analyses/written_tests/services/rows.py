"""The rows that scenarios start from, with stand-ins for their secrets."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pfail.analyses.written_tests.services.stand_ins import StandIns
from pfail.worker.databases.records import quoted

MOST_ROWS = 1000
"""In one table that a scenario uses."""


class Rows:
    """`tables` has each one's columns and rows. `rest` is what else the front's `contents` gave."""

    def __init__(self, tables: Mapping[str, Any], rest: str, stand_ins: StandIns) -> None:
        self._tables, self.rest, self._stand_ins = tables, rest, stand_ins

    def are_too_many(self, tables: Collection[str]) -> bool:
        return any(len(self._tables[table][1]) > MOST_ROWS for table in self._tables.keys() & tables)

    def updates(self, source: str) -> list[str]:
        """Statements that put the stand-ins which a scenario sends into the snapshot too."""
        sent = {secret: own for secret, own in list(self._stand_ins.given.items()) if own in source}
        return [
            f"UPDATE {_name(table)} SET {quoted(column)} = {_literal(sent[value])} WHERE {quoted(column)} = "
            f"{_literal(value)}"
            for table, (columns, rows) in self._tables.items()
            for column, value in {
                pair
                for row in rows
                for pair in zip(columns, row, strict=True)
                if type(pair[1]) is str and pair[1] in sent
            }
        ]

    def statements(self, tables: Collection[str], *, is_postgres: bool) -> Iterator[str]:
        for table in sorted(self._tables.keys() & tables):
            columns, rows = self._tables[table]
            if rows:
                how = " OVERRIDING SYSTEM VALUE" if is_postgres else ""
                values = ",\n".join(f"  ({self._row(columns, row)})" for row in rows)
                yield f"DELETE FROM {_name(table)};"
                yield f"INSERT INTO {_name(table)} ({', '.join(map(quoted, columns))}){how} VALUES\n{values};"

    def _row(self, columns: Sequence[str], row: Sequence[Any]) -> str:
        pairs = zip(columns, row, strict=True)
        return ", ".join(
            _literal(
                self._stand_ins.of(name, value)
                if type(value) is str and value not in ("t", "f") and not _is_a_time(value)
                else value
            )
            for name, value in pairs
        )


def _is_a_time(text: str) -> bool:
    """A column such as password_changed holds no secret."""
    return len(text) >= 10 and text[:4].isdigit() and text[4] == text[7] == "-"


def _name(table: str) -> str:
    return ".".join(map(quoted, table.split(".")))


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return "'{}'".format(value.replace("'", "''"))
    return "NULL" if value is None else f"X'{value[0]}'" if isinstance(value, list) else repr(value)
