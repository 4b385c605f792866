"""Copy the results of an earlier run into a new store. The earlier one is only read."""

import glob
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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
_STRETCH = 1 << 16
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


class Keepable(NamedTuple):
    """Some functions have `changed`, by position. `faults` gives the earlier number of each that entered
    none.

    `rests` has, as bits, the functions that each of those did enter.
    """

    changed: int
    faults: dict[int, int]
    rests: dict[int, int]


def copy_results(folder: Path, store: Store, header: Header, ground: Ground) -> Keepable | str | None:
    """Copy all of them if they hold for the run of `header`.

    Else give those that may, or the reason for none.
    """
    try:
        with _opened(folder) as (earlier, settings):
            if obstacle := _obstacle(earlier, settings, header, ground):
                return obstacle
            if settings["meaning"] != header.meaning or not set(header.signatures) <= set(
                settings["signatures"]
            ):
                return _keepable(settings, header)
            _copy(earlier, store, settings, header.signatures)
    except (InputError, OSError, sqlite3.DatabaseError, ValueError, TypeError, LookupError) as error:
        return f"it cannot be read ({error})"
    return None


def add_kept(folder: Path, store: Store, faults: Mapping[int, int]) -> None:
    """Join the earlier failures of some faults with those that they now have on other inputs."""
    database, numbers = store.database, {old: new for new, old in faults.items()}
    with _opened(folder) as (earlier, _), database.transaction():
        rows = earlier.execute("SELECT * FROM results").fetchall()
        for profile, old, *counts in (row for row in rows if row[1] in numbers):
            key = profile, numbers[old]
            failing = np.union1d(schema.failing_inputs(earlier, profile, old), store.failing_inputs(*key))
            database.connection.execute("DELETE FROM failures WHERE profile = ? AND fault = ?", key)
            starts = np.unique(failing // _STRETCH * _STRETCH).tolist()
            parts = (
                (start, failing[(failing >= start) & (failing < start + _STRETCH)] - start)
                for start in starts
            )
            database.insert("failures", ((*key, start, schema.pack(part.tolist())) for start, part in parts))
            database.insert(
                "results",
                [(*key, *counts)],
                "ON CONFLICT (profile, fault) DO UPDATE SET wrong = wrong + excluded.wrong, crashed = "
                f"crashed + excluded.crashed, hung = hung + excluded.hung, last_failure = {failing[-1]}",
            )
            query = "SELECT * FROM shortest WHERE profile = ? AND fault = ?"
            both = [*earlier.execute(query, (profile, old)), *database.connection.execute(query, key)]
            database.connection.execute(query.replace("SELECT *", "DELETE"), key)
            database.insert("shortest", [(*key, *min(row[2:] for row in both))])
        for table in ("footprint", "notes"):
            database.insert(table, earlier.execute(f"SELECT * FROM {table}"), "ON CONFLICT DO NOTHING")
        database.set(awaits_kept=False)


@contextmanager
def _opened(folder: Path) -> Iterator[tuple[sqlite3.Connection, dict[str, Any]]]:
    with closing(connect_to_read(path := folder / schema.FILE_NAME)) as earlier:
        schema.check_format(earlier, path)
        schema.add_missing_tables(earlier)
        yield earlier, {key: json.loads(value) for key, value in earlier.execute("SELECT * FROM settings")}


def _keepable(settings: dict[str, Any], header: Header) -> Keepable | str:
    if settings["frames"] != header.frames:
        return "the code has changed outside the bodies of functions"
    if (
        settings.get("rests_inputs") != header.inputs
        or settings["finished"] != header.inputs
        or header.stop_after
        or header.ordered
    ):
        return "the code or the faults have changed"
    pairs = zip(settings["functions"], header.functions, strict=True)
    changed = sum(1 << at for at, (old, new) in enumerate(pairs) if old != new)
    earlier = {signature: at for at, signature in enumerate(settings["signatures"])}
    faults, rests = {}, {}
    for number, signature in enumerate(header.signatures):
        own = settings["rests"].get(signature)
        if own and signature in earlier and not int(own, 16) & changed:  # An edit made twice is kept once.
            faults[number], rests[number] = earlier.pop(signature), int(own, 16)
    return Keepable(changed, faults, rests)


def _obstacle(
    earlier: sqlite3.Connection, settings: dict[str, Any], header: Header, ground: Ground
) -> str | None:
    stored = settings["identity"]
    parts = {**stored, **header.identity}.keys() - {"source", "faults"}
    if changed := sorted(part for part in parts if stored.get(part) != header.identity.get(part)):
        return f"it differs in its {listed(changed)}"
    if settings.get("behind") or settings.get("awaits_kept"):
        return "it is unfinished"
    if (
        earlier.execute("SELECT count(*) FROM unseen").fetchone()[0]
        and stored["source"] != header.identity["source"]
    ):
        return "the source has changed, and some of it is read as text"
    rows = earlier.execute("SELECT * FROM footprint")
    if stale := ground.changes({(kind, json.loads(name)): digest for kind, name, digest in rows}):
        return in_words(stale)
    prints = dict(earlier.execute("SELECT profile, fingerprints_json FROM profiles"))
    for profile in header.profiles:
        pairs = zip(json.loads(prints[profile.name]), profile.fingerprints, strict=False)
        size = 2 if settings["meaning"] == header.meaning else 1  # The input, and then the answer.
        if settings["conditions"] != header.conditions or any(
            tuple(old[:size]) != new[:size] for old, new in pairs
        ):
            return "its first inputs, or their answers, were others"
    most = earlier.execute("SELECT ifnull(max(start + size), 0) FROM chunks").fetchone()[0]
    return f"it has more inputs ({most:,})" if most > header.inputs else None


def _copy(earlier: sqlite3.Connection, store: Store, settings: dict[str, Any], new: Sequence[str]) -> None:
    places: dict[str, list[int]] = {}
    for number, signature in enumerate(new):
        places.setdefault(signature, []).append(number)
    numbers = {number: places.pop(signature, []) for number, signature in enumerate(settings["signatures"])}
    with store.database.transaction():
        store.database.set(**{key: settings.get(key) for key in ("rests", "rests_inputs")})
        for table in (*_AS_THEY_ARE, "unseen"):
            store.database.insert(table, earlier.execute(f"SELECT * FROM {table}"))
        for table in _BY_FAULT:
            rows = earlier.execute(f"SELECT * FROM {table}")
            store.database.insert(
                table, ((name, at, *rest) for name, fault, *rest in rows for at in numbers[fault])
            )
