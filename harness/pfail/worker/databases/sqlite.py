"""The front for SQLite. Builds commit to a scratch file, which is put back page by page."""

import select
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from pfail.errors import PfailError
from pfail.worker.databases.records import FILE, Ended, History, Row, net_changes, quoted
from pfail.worker.processes.channel import Channel

_PAGE = 4096
_SCHEMA = "SELECT sql FROM sqlite_master WHERE sql NOT NULL AND name NOT GLOB 'sqlite_*'"
_WITHOUT_A_LOG = b"\1\1"
"""Bytes 18 and 19. An image that names a write-ahead log cannot be opened in memory."""


class SqliteFront:
    def __init__(self, home: str, folder: str) -> None:
        self._origin = f"{home}/{FILE}"
        self._history = History(f"{home}/history")
        shutil.copyfile(self._origin, f"{folder}/{FILE}")
        self._file = sqlite3.connect(f"{folder}/{FILE}", isolation_level=None, timeout=5)
        self._file.execute("PRAGMA synchronous = off")
        self._first = self._before = self._image()
        self._wanted, self._position, self._version = bytearray(self._first), 0, self._data_version()

    def begin(self, index: int | None, instant: float) -> None:
        if index is None:
            self._before = self._image()
        else:
            if index < self._position:
                self._wanted, self._position = bytearray(self._first), 0
            for size, pages in self._history.of(range(self._position, index)):
                self._wanted[size:] = bytes(max(0, size - len(self._wanted)))
                for start, page in pages:
                    self._wanted[start : start + len(page)] = page
            self._position = index
            if self._wanted != self._before or self._version != self._data_version():
                self._before = bytes(self._wanted)
                with closing(_opened(self._before)) as image:
                    image.backup(self._file, progress=_give_up_if_locked)
        self._version = self._data_version()

    def end(self, keep_as: int | None) -> Ended:
        self._file.execute("PRAGMA busy_timeout = 0")
        try:
            self._file.executescript("BEGIN EXCLUSIVE; ROLLBACK")
            is_tidy = True
        except sqlite3.OperationalError:
            is_tidy = False
        self._file.execute("PRAGMA busy_timeout = 5000")
        try:
            if self._version == self._data_version():
                return Ended({}, is_tidy)
            before, after = self._before, self._image()
        except sqlite3.OperationalError:
            return Ended({"": [("left locked", {})]}, False)
        if keep_as is not None:
            pages = ((start, after[start : start + _PAGE]) for start in range(0, len(after), _PAGE))
            self._history.add(
                keep_as, (len(after), [each for each in pages if not before.startswith(*each[::-1])])
            )
        with closing(_opened(after)) as both:
            both.execute("ATTACH ':memory:' AS before")
            both.deserialize(before, name="before")
            keys = {table: _key_of(both, table) for table in _tables(both)}
            return Ended(
                net_changes((each for table in keys for each in _changes(both, table)), keys), is_tidy
            )

    def found(self) -> None:
        self._first = self._image()
        self._wanted = bytearray(self._first)
        with open(self._origin, "wb") as file:
            file.write(self._first)

    def ask(self, query: str) -> list[list[Any]]:
        return list(map(list, self._file.execute(query)))

    def contents(self, most_rows: int) -> tuple[dict[str, Any], str]:
        """A blob is given as a list of its hexadecimal digits alone."""
        found = {}
        for table in _tables(self._file):
            rows = self._file.execute(f"SELECT * FROM {quoted(table)} LIMIT {most_rows}")
            values = [[[each.hex()] if type(each) is bytes else each for each in row] for row in rows]
            found[table] = [column[0] for column in rows.description], values
        return found, "".join(f"{sql};\n" for (sql,) in self._file.execute(_SCHEMA))

    def tables_used(self) -> list[str]:
        return _tables(self._file)

    def serve(self, controls: Sequence[Channel]) -> list[Channel]:
        return select.select(controls, [], [])[0]

    def close(self) -> None:
        self._file.close()

    def _image(self) -> bytes:
        self._file.execute("SELECT count(*) FROM sqlite_master").fetchall()
        image = self._file.serialize()
        return image[:18] + _WITHOUT_A_LOG + image[20:]

    def _data_version(self) -> int:
        """It changes whenever another connection commits."""
        return int(self._file.execute("PRAGMA data_version").fetchone()[0])


def _give_up_if_locked(status: int, *pages: int) -> None:
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise PfailError(
            "The subject keeps a transaction open on its SQLite database from one call to the next, so the "
            "database cannot be put back. Record a function that commits or rolls back before it returns."
        )


def _opened(image: bytes) -> sqlite3.Connection:
    database = sqlite3.connect(":memory:")
    database.text_factory = lambda data: data.decode(errors="backslashreplace")
    database.deserialize(image)
    return database


def _tables(database: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage AND name NOT GLOB 'sqlite_*'"
    return [name for (name,) in database.execute(query)]


def _key_of(database: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?) WHERE pk", [table])]


def _changes(both: sqlite3.Connection, table: str) -> Iterator[tuple[str, Row | None, Row | None]]:
    """Equal rows are counted, since a table without a key may gain one more."""
    names = [name for (name,) in both.execute("SELECT name FROM pragma_table_info(?)", [table])]
    columns = ", ".join(f"{quoted(name)} COLLATE BINARY" for name in names)
    count = "1" if _key_of(both, table) else f"row_number() OVER (PARTITION BY {columns})"
    old, new = (f"SELECT {columns}, {count} FROM {side}.{quoted(table)}" for side in ("before", "main"))
    lost, gained = [], None
    with suppress(sqlite3.OperationalError):  # The call made the table.
        lost, gained = (
            both.execute(f"{one} EXCEPT {other}").fetchall() for one, other in ((old, new), (new, old))
        )
    yield from ((table, dict(zip(names, row, strict=False)), None) for row in lost)
    for row in both.execute(new) if gained is None else gained:
        yield table, None, dict(zip(names, row, strict=False))
