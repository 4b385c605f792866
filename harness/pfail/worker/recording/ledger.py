"""What the command and all the program's processes share: a log of entries, and a few numbers in memory.

Nothing waits in a buffer, so both outlast `os._exit` and any signal.
"""

import json
import math
import mmap
import os
from typing import Any

_SLOTS = 1 << 16
_NUMBER_BYTES = 8


class Ledger:
    """Each call draws a random key below 1, and is logged only if that is under the `threshold`.

    An increment is not atomic between processes, so each counts its calls in the slot of its process number.
    """

    def __init__(self, folder: str) -> None:
        self.log = os.path.join(folder, "log")
        with open(os.path.join(folder, "numbers"), "r+b", buffering=0) as file:
            numbers = memoryview(mmap.mmap(file.fileno(), 0))
        self.threshold = numbers[:_NUMBER_BYTES].cast("d")
        self.unwritten = numbers[_NUMBER_BYTES : 2 * _NUMBER_BYTES].cast("Q")
        self.calls = numbers[2 * _NUMBER_BYTES :].cast("Q")

    @classmethod
    def create(cls, folder: str) -> "Ledger":
        with open(os.path.join(folder, "numbers"), "xb") as file:
            file.write(bytes((2 + _SLOTS) * _NUMBER_BYTES))  # Not sparse: a full disk would be a SIGBUS.
        ledger = cls(folder)
        ledger.threshold[0] = 1.0
        open(ledger.log, "xb").close()
        return ledger

    @staticmethod
    def own_slot() -> int:
        return os.getpid() % _SLOTS

    def append(self, key: float | None, entry: dict[str, Any], limit: float = math.inf) -> bool:
        """Entries with one key are parts of one call, and one without a key is a note.

        Returns False, and writes nothing, if the entry is over `limit` bytes.
        """
        # The first line end closes an entry that a killed process left half written.
        line = f"\n{key} {json.dumps(entry)}\n".encode()
        if len(line) > limit:
            return False
        try:
            # Opened each time, since the program may close descriptors that it does not know.
            descriptor = os.open(self.log, os.O_WRONLY | os.O_APPEND)
            try:
                self.unwritten[0] += os.write(descriptor, line) < len(line)
            finally:
                os.close(descriptor)
        except OSError:
            self.unwritten[0] += 1
        return True
