"""Copy the results of an earlier run of the same code into a new store. The earlier one is only read."""

import glob
import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.store import schema
from pfail.store.chunks import Header
from pfail.store.connection import connect_to_read
from pfail.store.folders import DEFAULT_PARENT
from pfail.store.writing import Store
from pfail.text import listed
from pfail.worker.sandbox.footprints import Ground, in_words

_AS_THEY_ARE = (
    "chunks",
    "counts",
    "checkpoints",
    "exclusions",
    "notes",
    "alerts",
    "protection",
    "answers",
    "footprint",
)
_BY_FAULT = ("results", "shortest", "failures")


def earlier_run(name: str, store: Store, given: Path | None) -> Path | None:
    """The one that is `given`, or else the study's newest in pfail-runs."""
    folders = (DEFAULT_PARENT / name, *DEFAULT_PARENT.glob(f"{glob.escape(name)}-[0-9]*"))
    paths = [folder / schema.FILE_NAME for folder in ([given] if given else folders)]
    others = [path for path in paths if path.is_file() and path.parent.resolve() != store.folder.resolve()]
    return max(others, key=lambda path: path.stat().st_mtime_ns).parent if others else None


def copy_verdicts(folder: Path, store: Store) -> None:
    """Those of its suite, if it has any that can be read. Each says for itself what it rests on."""
    path = folder / schema.FILE_NAME
    with suppress(InputError, OSError, sqlite3.DatabaseError), closing(connect_to_read(path)) as earlier:
        schema.check_format(earlier, path)
        with store.database.transaction():
            tables = {
                table: earlier.execute(f"SELECT * FROM {table}").fetchall()
                for table in schema.SUITE_TABLES
                if schema.has_table(earlier, table)
            }
            if tables:
                store.database.create(schema.SUITE_TABLES)
            for table, rows in tables.items():
                store.database.insert(table, rows)


def copy_results(folder: Path, store: Store, header: Header, ground: Ground) -> str | None:
    """Give the reason if they do not hold for the run of `header`, and then copy nothing."""
    path = folder / schema.FILE_NAME
    try:
        with closing(connect_to_read(path)) as earlier:
            schema.check_format(earlier, path)
            schema.add_missing_tables(earlier)
            settings = {key: json.loads(value) for key, value in earlier.execute("SELECT * FROM settings")}
            if obstacle := _obstacle(earlier, settings, header, ground):
                return obstacle
            _copy(earlier, store, settings["signatures"], header.signatures)
    except (InputError, OSError, sqlite3.DatabaseError, ValueError, TypeError, LookupError) as error:
        return f"it cannot be read ({error})"
    return None


def _obstacle(
    earlier: sqlite3.Connection, settings: dict[str, Any], header: Header, ground: Ground
) -> str | None:
    stored = settings["identity"]
    parts = {**stored, **header.identity}.keys() - {"source", "faults"}
    if changed := sorted(part for part in parts if stored.get(part) != header.identity.get(part)):
        return f"it differs in its {listed(changed)}"
    if settings.get("meaning") != header.meaning:
        return "the code has changed"
    if (
        earlier.execute("SELECT count(*) FROM unseen").fetchone()[0]
        and stored["source"] != header.identity["source"]
    ):
        return "the source has changed, and some of it is read as text"
    if not set(header.signatures) <= set(settings["signatures"]):
        return "it lacks some of the faults"
    rows = earlier.execute("SELECT * FROM footprint")
    if stale := ground.changes({(kind, json.loads(name)): digest for kind, name, digest in rows}):
        return in_words(stale)
    prints = dict(earlier.execute("SELECT profile, fingerprints_json FROM profiles"))
    for profile in header.profiles:
        pairs = zip(json.loads(prints[profile.name]), profile.fingerprints, strict=False)
        if settings["conditions"] != header.conditions or any(tuple(old) != new for old, new in pairs):
            return "its first inputs had other answers"
    most = earlier.execute("SELECT ifnull(max(start + size), 0) FROM chunks").fetchone()[0]
    return f"it has more inputs ({most:,})" if most > header.inputs else None


def _copy(earlier: sqlite3.Connection, store: Store, old: Sequence[str], new: Sequence[str]) -> None:
    places: dict[str, list[int]] = {}
    for number, signature in enumerate(new):
        places.setdefault(signature, []).append(number)
    numbers = {number: places.pop(signature, []) for number, signature in enumerate(old)}
    with store.database.transaction():
        for table in (*_AS_THEY_ARE, "unseen"):
            store.database.insert(table, earlier.execute(f"SELECT * FROM {table}"))
        for table in _BY_FAULT:
            rows = earlier.execute(f"SELECT * FROM {table}")
            store.database.insert(
                table, ((name, at, *rest) for name, fault, *rest in rows for at in numbers[fault])
            )
