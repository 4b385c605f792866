"""suite.jsonl: what a suite has decided so far, from which a run that was cut off goes on.

Each line is one JSON object. The first has the run's identity. Lines are only ever added, so a crash can
spoil none but the last.
"""

import fcntl
import json
import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pfail.errors import InputError
from pfail.store.folders import CLUTTER
from pfail.store.schema import FILE_NAME as RUN_FILE
from pfail.store.suite_records import SuiteRecord, Verdict
from pfail.worker.testing.messages import Catch

FILE_NAME = "suite.jsonl"


def require_own_folder(folder: Path) -> None:
    """A suite's results replace those of an earlier suite, and nothing else."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out the name of a new or empty folder.")
    names = set(os.listdir(folder)) - CLUTTER if folder.exists() else set()
    if names and (FILE_NAME not in names or RUN_FILE in names):
        raise InputError(
            f"{folder} holds {RUN_FILE if RUN_FILE in names else min(names)}, which is no result of `pfail "
            "suite`, so nothing was written. Give --out the name of a new or empty folder."
        )


class Journal:
    """Holds `catches` by fault id, `flaky` tests, and the `record` of a finished run.

    With no folder it is kept in memory. What a run with another identity left is dropped at the first write.
    """

    def __init__(self, folder: Path | None, identity: str) -> None:
        self.catches: dict[str, Catch] = {}
        self.flaky: set[str] = set()
        self.record: SuiteRecord | None = None
        self._header = {"pfail suite": identity}
        self._length = 0
        self._descriptor: int | None = None
        if folder:
            self._path = folder / FILE_NAME
            self._descriptor = _locked(self._path)
            self._read()

    def add(self, catches: Mapping[str, Catch]) -> None:
        self._write({"catches": catches})

    def add_flaky(self, tests: set[str]) -> None:
        self._write({"flaky": sorted(tests)})

    def forget(self, faults: list[str]) -> None:
        self._write({"forget": faults})

    def finish(self, record: SuiteRecord) -> None:
        self._write({"record": asdict(record)})

    def close(self) -> None:
        if self._descriptor is not None:
            if not os.fstat(self._descriptor).st_size:
                self._path.unlink()
            os.close(self._descriptor)

    def _read(self) -> None:
        for line in self._path.read_bytes().split(b"\n")[:-1]:
            try:
                entry = json.loads(line)
                if self._length:
                    self._take(entry)
                elif entry != self._header:
                    return
            except (ValueError, TypeError, LookupError, AttributeError):
                return
            self._length += len(line) + 1

    def _write(self, entry: dict[str, Any]) -> None:
        self._take(entry)
        if self._descriptor is not None:
            data = "".join(
                f"{json.dumps(line)}\n" for line in [self._header, entry][bool(self._length) :]
            ).encode()
            os.ftruncate(self._descriptor, self._length)
            while data:
                written = os.pwrite(self._descriptor, data, self._length)
                data, self._length = data[written:], self._length + written

    def _take(self, entry: dict[str, Any]) -> None:
        for fault, (tests, how) in entry.get("catches", {}).items():
            self.catches[fault] = Catch(tuple(tests), how)
        self.flaky.update(entry.get("flaky", ()))
        for fault in entry.get("forget", ()):
            del self.catches[fault]
        if fields := entry.get("record"):
            verdicts = {fault: Verdict(**_frozen(one)) for fault, one in fields["verdicts"].items()}
            self.record = SuiteRecord(**{**_frozen(fields), "verdicts": verdicts})


def _frozen(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}


def _locked(path: Path) -> int:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(
            f"{path.parent} cannot be written: {error.strerror}. Choose another --out."
        ) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"Another run is writing {path.parent}. Wait for it to end, or choose another --out."
        ) from None
    return descriptor
