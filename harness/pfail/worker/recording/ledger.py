"""What the command and all the program's processes share: a log of entries, and a few numbers in memory.

Nothing waits in a buffer, so both outlast `os._exit` and any signal. The log holds users' data, so on Linux
it has no name: the program reaches it through the command's descriptor, and it ends with the command.
"""

import json
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager
from os import close, getpid, stat, write  # Bound now, since a program's tests may patch `os`.
from os import open as open_descriptor
from typing import Any, BinaryIO

from pfail.worker.recording.failures import is_ours

_SLOTS = 1 << 16
_NUMBER_BYTES = 8
_HEAD = 3 * _NUMBER_BYTES


class Ledger:
    """Each call draws a random key below 1, and is logged only if that is under the `threshold`.

    An increment is not atomic between processes, so each counts its calls in the slot of its process number.
    """

    def __init__(self, folder: str) -> None:
        self._log = os.path.join(folder, "log")
        with open(os.path.join(folder, "numbers"), "r+b", buffering=0) as file:
            numbers = memoryview(mmap.mmap(file.fileno(), 0))
        self.threshold = numbers[:_NUMBER_BYTES].cast("d")
        self.unwritten = numbers[_NUMBER_BYTES : 2 * _NUMBER_BYTES].cast("Q")
        self._inode = numbers[2 * _NUMBER_BYTES : _HEAD].cast("Q")
        self.calls = numbers[_HEAD:].cast("Q")

    @classmethod
    @contextmanager
    def created(cls, folder: str) -> Iterator[tuple["Ledger", BinaryIO]]:
        """A new ledger, and its log to read."""
        with open(os.path.join(folder, "numbers"), "xb") as file:
            file.write(bytes(_HEAD + _SLOTS * _NUMBER_BYTES))  # Not sparse: a full disk would be a SIGBUS.
        ledger = cls(folder)
        with open(ledger._log, "x+b") as log:
            if os.path.exists(through_us := f"/proc/{getpid()}/fd/{log.fileno()}"):
                os.unlink(ledger._log)
                os.symlink(through_us, ledger._log)
            ledger._inode[0] = os.fstat(log.fileno()).st_ino
            ledger.threshold[0] = 1.0
            try:
                yield ledger, log
            finally:
                ledger.threshold[0] = 0.0

    @staticmethod
    def own_slot() -> int:
        return getpid() % _SLOTS

    def append(self, key: float | None, entry: dict[str, Any], limit: float = math.inf) -> bool:
        """Entries with one key are parts of one call, and one without a key is a note.

        Returns False, and writes nothing, if the entry is over `limit` bytes.
        """
        # The first line end closes an entry that a killed process left half written.
        line = f"\n{key} {json.dumps(entry)}\n".encode()
        if len(line) > limit:
            return False
        try:
            is_written = self._write(line)
        except OSError as error:
            if not is_ours(error):
                raise
            is_written = False
        if not is_written:
            self.unwritten[0] += 1
        return True

    def _write(self, line: bytes) -> bool:
        if stat(self._log).st_ino != self._inode[0]:  # The command was killed, and another has its number.
            return False
        # Opened each time, since the program may close descriptors that it does not know.
        descriptor = open_descriptor(self._log, os.O_WRONLY | os.O_APPEND)
        try:
            return write(descriptor, line) == len(line)
        finally:
            close(descriptor)
