"""A store: run.sqlite in a claimed folder.

It is written in transactions, so work can be cut off at any time.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pfail.errors import DiskFull, InputError, PfailError, full_disk, has_no_room
from pfail.store import schema
from pfail.store.folders import Claim, Occupied
from pfail.worker.sandbox.footprints import Footprint


class Database:
    """Without a `claim` it is kept in memory."""

    def __init__(self, claim: Claim | None) -> None:
        self._claim = claim
        self.folder = claim.folder if claim else Path()
        self.path = self.folder / schema.FILE_NAME
        try:
            self.connection = sqlite3.connect(self.path if claim else ":memory:", isolation_level=None)
        except sqlite3.Error as error:
            self._release()
            raise InputError(f"{self.path} cannot be written: {error}. Choose another --out.") from None
        try:
            if not self.is_blank():
                schema.check_format(self.connection, self.path)
        except (InputError, sqlite3.DatabaseError) as error:
            self.close()
            raise (Occupied(str(error)) if isinstance(error, InputError) else self.damaged(error)) from None

    def close(self, *, keep: bool = True) -> None:
        self.connection.close()
        if self._claim and not keep:
            self.path.unlink(missing_ok=True)
        self._release()

    def damaged(self, error: Exception) -> "Damaged":
        return Damaged(
            f"{self.path} is damaged, or is not pfail's: {error}. Choose another --out, or delete that "
            "folder."
        )

    def is_blank(self) -> bool:
        return schema.is_blank(self.connection)

    def has_table(self, name: str) -> bool:
        return schema.has_table(self.connection, name)

    def create(self, tables: dict[str, str]) -> None:
        """Make these tables anew, and empty."""
        for table, columns in tables.items():
            self.connection.execute(f"DROP TABLE IF EXISTS {table}")
            self.connection.execute(f"CREATE TABLE {table} ({columns})")
        self.connection.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        self.connection.execute(f"PRAGMA user_version = {schema.FORMAT}")

    def one(self, query: str, *parameters: object) -> Any:
        return self.connection.execute(query, parameters).fetchone()[0]

    def insert(self, table: str, rows: Iterable[Sequence[object]], on_conflict: str = "") -> None:
        if cleaned := clean(rows):
            marks = ", ".join("?" * len(cleaned[0]))
            self.connection.executemany(f"INSERT INTO {table} VALUES ({marks}) {on_conflict}", cleaned)

    def setting(self, key: str, table: str = "settings") -> Any:
        """None if it is not set."""
        return json.loads(self.one(f"SELECT ifnull(max(json), 'null') FROM {table} WHERE key = ?", key))

    def set(self, table: str = "settings", /, **settings: object) -> None:
        rows = ((key, json.dumps(value)) for key, value in settings.items())
        self.insert(table, rows, "ON CONFLICT (key) DO UPDATE SET json = excluded.json")

    def footprint(self, table: str) -> Footprint:
        rows = self.connection.execute(f"SELECT * FROM {table}")
        return {(kind, json.loads(name)): digest for kind, name, digest in rows}

    def add_footprint(self, table: str, footprint: Footprint) -> None:
        rows = ((kind, json.dumps(name), digest) for (kind, name), digest in list(footprint.items()))
        self.insert(table, rows, "ON CONFLICT DO NOTHING")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self.connection:
                self.connection.execute("BEGIN IMMEDIATE")
                yield
        except sqlite3.OperationalError as error:
            if full_disk(error) or has_no_room(self.folder):
                raise DiskFull.at(self.path) from None
            raise PfailError(
                f"{self.path} could not be written: {error}. What was stored before is safe. Make room on "
                "the disk, then run the same command again to resume."
            ) from None

    def _release(self) -> None:
        if self._claim:
            self._claim.close()


class Damaged(Occupied):
    """A folder's database cannot be read."""


def clean(rows: Iterable[Sequence[object]]) -> list[list[object]]:
    """Spell out lone surrogates, which users' text may hold and SQLite cannot."""
    return [
        [cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell for cell in row]
        for row in rows
    ]
