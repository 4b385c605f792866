"""Claim a folder for a command's results: never one that holds something else, nor one that is in use."""

import fcntl
import os
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from pfail.errors import InputError, full_disk

DEFAULT_PARENT = Path("pfail-runs")
CLUTTER = {".DS_Store", ".directory", ".gitignore", ".gitkeep", "Thumbs.db", "desktop.ini", "lost+found"}
"""What a folder may hold and still count as empty."""
_IGNORED = "# pfail keeps its results here.\n*\n"
_Result = TypeVar("_Result")


class Occupied(InputError):
    """A folder holds other results, or something else."""


class Claim:
    """Holds a lock on `folder`, which must be new, empty, or one that `is_own` knows for this `kind`'s.

    `close` removes the folders that it made, if they are still empty.
    """

    def __init__(self, folder: Path, kind: str, is_own: Callable[[Path], bool]) -> None:
        self.folder = folder
        if folder.exists() and not folder.is_dir():
            raise Occupied(f"{folder} is a file. Give --out the name of a new or empty folder.")
        self._made = [place for place in (folder, *folder.parents) if not place.exists()]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY)
        except OSError as error:
            refusal = InputError(f"{folder} cannot be written: {error.strerror}. Choose another --out.")
            raise full_disk(error, folder) or refusal from None
        try:
            self._take(kind, is_own)
        except BaseException:
            os.close(self._lock)
            raise

    def close(self) -> None:
        for place in self._made:
            with suppress(OSError):
                place.rmdir()
        if self.folder.parent == DEFAULT_PARENT and self.folder.exists():
            with suppress(OSError), open(DEFAULT_PARENT / ".gitignore", "x") as file:
                file.write(_IGNORED)
        os.close(self._lock)

    def _take(self, kind: str, is_own: Callable[[Path], bool]) -> None:
        folder = self.folder
        try:  # The system lifts this lock when the process ends, however it ends.
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing {folder}. Wait for it to end, or choose another --out."
            ) from None
        if (others := sorted(set(os.listdir(folder)) - CLUTTER)) and not is_own(folder):
            raise Occupied(
                f"{folder} holds {others[0]} and no {kind} of pfail's, so nothing was written. "
                "Give --out the name of a new or empty folder."
            )


def first_free(name: str, take: Callable[[Path], _Result]) -> _Result:
    """Take the first of pfail-runs/NAME, NAME-2, ... for which `take` does not raise `Occupied`."""
    for number in count(1):
        with suppress(Occupied):
            return take(DEFAULT_PARENT / (name if number == 1 else f"{name}-{number}"))
    raise AssertionError
