"""The command's side of the sample: run the program, and keep the calls with the lowest keys.

Keys are independent and uniform, so the lowest `size` of them are a uniform sample of all the calls,
whichever processes made them. Once the sample is full, its highest key becomes the threshold for every
process. Of n calls, about size × (1 + ln(n / size)) are then ever logged.
"""

import heapq
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from pfail.errors import InputError
from pfail.worker.injection.launch import descendants, launched
from pfail.worker.recording.ledger import Ledger
from pfail.worker.recording.requests import with_body
from pfail.worker.recording.start import ORDERED, TARGET

_PAUSE_SECONDS = 0.02
_GRACE_SECONDS = 3


class KeptCalls:
    """`notes` holds, by kind, the last thing that a process said about its search for the function.

    `survivors` are the program's processes that still ran when the sample of its `calls` was closed.
    """

    def __init__(self, ledger: Ledger, log: BinaryIO, size: int, *, is_ordered: bool) -> None:
        self.ledger = ledger
        self._is_ordered = is_ordered
        self.notes: dict[str, dict[str, Any]] = {}
        self.calls = 0
        self.survivors: list[int] = []
        self._log = log
        self._size = size
        self._position = 0
        self._places: dict[float, list[int]] = {}  # Where each kept call's entries are in the log.
        self._highest: list[float] = []  # A heap of the keys, negated.

    def catch_up(self) -> None:
        self._log.seek(self._position)
        for line in self._log:
            if not line.endswith(b"\n"):
                break  # It is being written.
            if line.endswith(b"}\n"):
                with suppress(ValueError):  # Its process was killed halfway through.
                    self._take(line)
            self._position += len(line)

    def _take(self, line: bytes) -> None:
        word, _, text = line.partition(b" ")
        if word == b"None":
            note = json.loads(text)
            self.notes[note["note"]] = note
        elif (key := float(word)) in self._places:
            self._places[key].append(self._position)
        elif key < self.ledger.threshold[0]:
            self._places[key] = [self._position]
            heapq.heappush(self._highest, -key)
            if self._is_ordered and len(self._highest) == self._size:
                self.ledger.threshold[0] = 0.0
            elif len(self._highest) > self._size:
                del self._places[-heapq.heappop(self._highest)]
                self.ledger.threshold[0] = -self._highest[0]

    def entries(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each kept call with its place in time, by key: so any first part is a uniform sample too."""
        for _, places in sorted(self._places.items()):
            entry: dict[str, Any] = {}
            pieces = []
            for place in places:
                self._log.seek(place)
                with suppress(ValueError):
                    entry |= json.loads(self._log.readline().partition(b" ")[2])
                if "piece" in entry:
                    pieces.append(entry.pop("piece"))
                if "event" in entry:
                    entry.setdefault("events", []).append((place, *entry.pop("event")))
            if entry.keys() - {"raised", "events"}:
                yield places[0], entry if "unstored" in entry else with_body(entry, pieces)


@contextmanager
def sampled(
    command: Sequence[str], target: str, size: int, *, is_ordered: bool
) -> Iterator[tuple[int, KeptCalls]]:
    """Run `command` to its end, and give its exit status and the sample. Signals wait until that is saved.

    If it `is_ordered`, the sample is the first calls.
    """
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="pfail-record-", ignore_cleanup_errors=True)
            )
            Path(folder, TARGET).write_text(target, encoding="utf-8")
            if is_ordered:
                Path(folder, ORDERED).touch()
            ledger, log = stack.enter_context(Ledger.created(folder))
            program = stack.enter_context(launched(command, Path(folder), "pfail.worker.recording.start"))
        except OSError as error:
            raise InputError(
                f"Cannot write in {tempfile.tempdir or 'any temporary folder'}: {error.strerror}. "
                "Make room there, or set TMPDIR to another folder."
            ) from None
        sample = KeptCalls(ledger, log, size, is_ordered=is_ordered)
        while program.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                program.wait(_PAUSE_SECONDS)
            sample.catch_up()
        deadline = time.monotonic() + _GRACE_SECONDS
        while (running := descendants(folder)) and time.monotonic() < deadline:
            time.sleep(_PAUSE_SECONDS)
            sample.catch_up()
        sample.survivors = running
        sample.catch_up()
        sample.calls = sum(ledger.calls)
        yield program.returncode, sample
