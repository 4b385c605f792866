"""A suite's verdicts, by fault id, each with what it rests on."""

import json
import logging
import os
import sqlite3
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pfail.errors import InputError
from pfail.store import schema
from pfail.store.database import Damaged, Database
from pfail.store.folders import CLUTTER, Claim
from pfail.worker.messages import Function
from pfail.worker.sandbox.footprints import Footprint
from pfail.worker.suite.messages import Catch, Tests

JOURNAL = "suite.jsonl"
"""Where earlier releases kept a suite's verdicts."""
_BROKEN = (sqlite3.DatabaseError, zlib.error, ValueError, TypeError, LookupError)


class Edition(NamedTuple):
    """The project's code at one time, as digests.

    `whole` is of all that every test depends on. `tests` are in pytest's order.
    """

    whole: Mapping[str, str]
    functions: Mapping[str, str]
    tests: Mapping[str, str]


class Stored(NamedTuple):
    """A fault's `catch` in an `edition`, where the fault was the edit with the digest `signature`.

    It rests on the tests of `basis`, and on the functions of `strays`, or on all if that is None. If plain
    pytest decided, nothing is known of what it read: then `everything` is a digest of the whole project.
    """

    signature: str
    edition: str
    catch: Catch
    basis: Tests = 0
    strays: tuple[Function, ...] | None = None
    is_clean: bool = False
    everything: str | None = None


class Earlier(NamedTuple):
    verdicts: dict[str, Stored]
    editions: dict[str, Edition]
    footprint: Footprint


class Verdicts:
    """In a run's database, in that of a suite's own folder, or in memory."""

    def __init__(self, database: Database | None = None) -> None:
        self._database = database or Database(None)
        self.folder = self._database.folder

    def close(self) -> None:
        self._database.close(keep=not self._database.is_blank())

    def read(self) -> Earlier:
        database = self._database
        if not database.has_table("verdicts"):
            return Earlier({}, {}, {})
        try:
            rows = database.connection.execute("SELECT * FROM verdicts")
            verdicts = {json.loads(fault): _stored(*rest) for fault, *rest in rows}
            rows = database.connection.execute("SELECT * FROM editions")
            editions = {name: Edition(*map(dict, json.loads(text))) for name, text in rows}
            return Earlier(verdicts, editions, database.footprint("suite_footprint"))
        except _BROKEN as error:
            _tell_of_damage(database.path, error)
            self.clear()
            return Earlier({}, {}, {})

    def clear(self) -> None:
        with self._database.transaction():
            self._database.create(schema.SUITE_TABLES)

    def begin(self, name: str, edition: Edition, footprint: Footprint, *, keeps_editions: bool) -> None:
        """A verdict whose edition is dropped only tells which test to try first."""
        if not self._database.has_table("verdicts"):
            self.clear()
        with self._database.transaction():
            if not keeps_editions:
                self._database.connection.execute("DELETE FROM editions")
                self._database.connection.execute("DELETE FROM suite_footprint")
                self._database.connection.execute("UPDATE verdicts SET edition = ''")
            self._database.insert("editions", [(name, json.dumps(edition))], "ON CONFLICT DO NOTHING")
            self._database.add_footprint("suite_footprint", footprint)

    def add(self, verdicts: Mapping[str, Stored], footprint: Footprint) -> None:
        rows = ((json.dumps(fault), *_row(stored)) for fault, stored in verdicts.items())
        replace = ", ".join(f"{name} = excluded.{name}" for name in ("edition", "basis", "json"))
        with self._database.transaction():
            self._database.insert("verdicts", rows, f"ON CONFLICT (id_json) DO UPDATE SET {replace}")
            self._database.add_footprint("suite_footprint", footprint)

    def drop(self, faults: Collection[str], present: str) -> None:
        """Also drop the editions that no verdict needs any more, but for the `present` one."""
        with self._database.transaction():
            connection = self._database.connection
            connection.executemany(
                "DELETE FROM verdicts WHERE id_json = ?", ([json.dumps(f)] for f in faults)
            )
            unused = "edition != ? AND edition NOT IN (SELECT edition FROM verdicts)"
            connection.execute(f"DELETE FROM editions WHERE {unused}", [present])

    def result(self) -> Any:
        """What `keep_result` was last given, or None."""
        try:
            has_one = self._database.has_table("suite_settings")
            return self._database.setting("result", "suite_settings") if has_one else None
        except _BROKEN:
            return None

    def keep_result(self, result: object) -> None:
        if not self._database.has_table("suite_settings"):
            self.clear()
        with self._database.transaction():
            self._database.set("suite_settings", result=result)


def open_verdicts(folder: Path) -> Verdicts:
    """Claim the folder of `pfail suite`. Its results replace those of an earlier suite, and nothing else."""
    try:
        database = Database(Claim(folder, "suite", _holds_a_suite))
    except Damaged as error:
        if (folder / "faults.csv").exists():  # It is a run's.
            raise
        _tell_of_damage(folder / schema.FILE_NAME, error.__context__)
        os.replace(folder / schema.FILE_NAME, folder / f"{schema.FILE_NAME}.damaged")
        database = Database(Claim(folder, "suite", lambda folder: True))
    if database.has_table("chunks"):
        database.close()
        raise InputError(
            f"{folder} holds a {schema.FILE_NAME} of `pfail run`, which is no result of `pfail suite`, so "
            "nothing was written. Give --out the name of a new or empty folder."
        )
    return Verdicts(database)


def _holds_a_suite(folder: Path) -> bool:
    names = set(os.listdir(folder)) - CLUTTER
    return JOURNAL in names or any(name.startswith(schema.FILE_NAME) for name in names)


def _tell_of_damage(path: Path, error: object) -> None:
    logging.getLogger("pfail").info(f"{path} is damaged ({error}), so nothing is kept and all starts afresh.")


def _row(stored: Stored) -> tuple[str, bytes, str]:
    basis = zlib.compress(stored.basis.to_bytes(stored.basis.bit_length() // 8 + 1), 1)
    rest = stored.signature, stored.catch, stored.strays, stored.is_clean, stored.everything
    return stored.edition, basis, json.dumps(rest)


def _stored(edition: str, basis: bytes, text: str) -> Stored:
    signature, (tests, how), strays, is_clean, everything = json.loads(text)
    functions = None if strays is None else tuple((file, name) for file, name in strays)
    catch = Catch(tuple(map(str, tests)), how)
    return Stored(
        signature, edition, catch, int.from_bytes(zlib.decompress(basis)), functions, is_clean, everything
    )
