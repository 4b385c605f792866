"""Start a run in a folder, or go on with the one that is there if it is this very run."""

import os
import sqlite3
import warnings
from contextlib import closing
from itertools import count
from pathlib import Path

from pfail.errors import InputWarning
from pfail.store import schema
from pfail.store.chunks import Header
from pfail.store.database import Database
from pfail.store.folders import CLUTTER, Claim, Occupied, first_free
from pfail.store.writing import Store
from pfail.worker.sandbox.footprints import Ground


def open_store(out: Path | None, header: Header, ground: Ground, *, fresh: bool = False) -> Store:
    """Without `out`, take the first of pfail-runs/NAME, NAME-2, ... that is free or holds this very run."""
    if out:
        return _open(out, header, ground, is_named=True, fresh=fresh)
    return first_free(header.name, lambda folder: _open(folder, header, ground, is_named=False, fresh=fresh))


def mixing_refused(folder: Path, conflict: str) -> str:
    return (
        f"{folder} holds a run {conflict}, and results are never mixed. "
        "Choose another --out, or delete that folder, as --fresh would."
    )


def _open(folder: Path, header: Header, ground: Ground, *, is_named: bool, fresh: bool) -> Store:
    database = Database(Claim(folder, "run", _holds_a_run))
    store = Store(database)
    try:
        if not (database.is_blank() or database.has_table("chunks")):
            raise Occupied(f"{folder} holds a suite's results. Give --out the name of a new or empty folder.")
        if not store.has_results():
            store.begin(header)
        elif is_named and store.is_from_earlier_release(header):
            _keep_earlier(database)
            store.begin(header)
        elif not (fresh and is_named) and (conflict := store.conflict(header, ground)):
            raise Occupied(mixing_refused(folder, conflict))
        elif fresh:
            store.begin(header)
        else:
            store.resume(header)
    except BaseException as error:
        store.close()
        if isinstance(error, sqlite3.DatabaseError):
            raise database.damaged(error) from None
        raise
    return store


def _holds_a_run(folder: Path) -> bool:
    """An empty database, as a run leaves that is killed as it begins, makes no other file pfail's."""
    path = folder / schema.FILE_NAME
    others = set(os.listdir(folder)) - CLUTTER - {path.name, f"{path.name}-journal"}
    return not others or (path.exists() and path.stat().st_size > 0)


def _keep_earlier(database: Database) -> None:
    """An earlier release's results cannot be continued, since it is not known what they depended on."""
    folder = database.folder
    kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    kept.mkdir()
    with closing(sqlite3.connect(kept / schema.FILE_NAME)) as copy:
        database.connection.backup(copy)
    warnings.warn(
        f"{folder} holds this run as an earlier pfail measured it, and results are never mixed. It is "
        f"measured anew. The earlier run is kept, whole, in {kept}.",
        InputWarning,
        stacklevel=1,
    )
