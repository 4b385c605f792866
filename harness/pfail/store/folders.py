"""Claim a folder for a run: never one that holds something else, nor one that another run is writing."""

import fcntl
import os
import sqlite3
import warnings
from contextlib import closing
from itertools import count
from pathlib import Path

from pfail.errors import InputError, InputWarning
from pfail.store import schema
from pfail.store.chunks import Header
from pfail.store.writing import Store

DEFAULT_PARENT = Path("pfail-runs")


class _Occupied(InputError):
    """A folder holds another run, or something else."""


def claim(out: Path | None, header: Header) -> Store:
    """Lock `out`, and start or resume the run there.

    Without `out`, take the first of pfail-runs/NAME, NAME-2, ... that is free or holds this very run.
    """
    if out:
        return _claim(out, header, is_named=True)
    for number in count(1):
        try:
            return _claim(
                DEFAULT_PARENT / (header.name if number == 1 else f"{header.name}-{number}"), header
            )
        except _Occupied:
            continue
    raise AssertionError


def mixing_refused(folder: Path, conflict: str) -> str:
    return (
        f"{folder} holds a run {conflict}, and results are never mixed. "
        "Choose another --out, or delete that folder."
    )


def _claim(folder: Path, header: Header, *, is_named: bool = False) -> Store:
    path, is_new = folder / schema.FILE_NAME, not folder.exists()
    if not is_new and not folder.is_dir():
        raise _Occupied(f"{folder} is a file. Give --out the name of a new or empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another --out.") from None
    try:
        _lock(lock, folder)
        database = _connect(folder, path)
    except BaseException:
        os.close(lock)
        raise

    def release(has_results: bool) -> None:
        if not has_results:
            path.unlink(missing_ok=True)
            if is_new and not any(folder.iterdir()):
                folder.rmdir()
        os.close(lock)

    store = Store(folder, database, release)
    try:
        if not store.has_results():
            store.begin(header)
        elif is_named and store.is_from_earlier_release(header):
            _keep_earlier(folder, database)
            store.begin(header)
        elif conflict := store.conflict(header):
            raise _Occupied(mixing_refused(folder, conflict))
        else:
            store.resume(header)
    except BaseException as error:
        store.close()
        if isinstance(error, sqlite3.DatabaseError):
            raise _damaged(path, error) from None
        raise
    return store


def _keep_earlier(folder: Path, database: sqlite3.Connection) -> None:
    """An earlier release's results cannot be continued, since it measured some subjects wrongly."""
    kept = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    kept.mkdir()
    with closing(sqlite3.connect(kept / schema.FILE_NAME)) as copy:
        database.backup(copy)
    warnings.warn(
        f"{folder} holds this run as an earlier pfail measured it, and results are never mixed. It is "
        f"measured anew. The earlier run is kept, whole, in {kept}.",
        InputWarning,
        stacklevel=1,
    )


def _lock(descriptor: int, folder: Path) -> None:
    """The system lifts this lock when the process ends, however it ends."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"Another run is writing {folder}. Wait for it to end, or choose another --out."
        ) from None


def _connect(folder: Path, path: Path) -> sqlite3.Connection:
    others = sorted(
        {entry.name for entry in folder.iterdir()} - schema.CLUTTER - {path.name, f"{path.name}-journal"}
    )
    occupied = _Occupied(
        f"{folder} holds {others[:1] and others[0]} and no run of pfail's, so nothing was written. "
        "Give --out the name of a new or empty folder."
    )
    if others and not path.exists():
        raise occupied
    try:
        database = sqlite3.connect(path, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"{path} cannot be written: {error}. Choose another --out.") from None
    try:
        if not schema.is_blank(database):
            schema.check_format(database, path)
        elif others:
            raise occupied
    except (InputError, sqlite3.DatabaseError) as error:
        database.close()
        raise (_Occupied(str(error)) if isinstance(error, InputError) else _damaged(path, error)) from None
    return database


def _damaged(path: Path, error: Exception) -> InputError:
    return _Occupied(
        f"{path} is damaged, or is not pfail's: {error}. Choose another --out, or delete that folder."
    )
