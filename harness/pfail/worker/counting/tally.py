"""One process's counts, in a memory-mapped file, so that they outlast `os._exit` and any signal."""

import mmap
import os
from contextlib import AbstractContextManager, nullcontext, suppress

from pfail.blocks.copies import LiveConstant, Owner, Unread
from pfail.worker.counting import COUNTS_SUFFIX

_COUNT_BYTES = 8


class Tally(LiveConstant):
    """Probes increment `counts`: the file's second half during a counted module's import, else its first."""

    def __init__(self, folder: str, size: int, owner: Owner) -> None:
        self._folder = folder
        self._size = size
        self._imports: list[None] = []
        # A map closes its descriptor when freed, and by then the program may have reused the number.
        self._maps: list[memoryview] = []
        self._open()
        os.register_at_fork(after_in_child=self._leave_parent)
        self.register(os.path.basename(folder), owner)

    def running(self, module: str) -> AbstractContextManager[None]:
        """Give the context in which a module's top level runs."""
        return nullcontext() if module in ("__main__", "<run_path>") else self

    def __enter__(self) -> None:
        self._imports.append(None)
        self._select()

    def __exit__(self, *exception: object) -> None:
        self._imports.pop()
        self._select()

    def _stand_in(self) -> object:
        return Unread(counts=[0] * self._size)

    def _select(self) -> None:
        start = self._size if self._imports else 0
        self.counts = self._maps[-1][start : start + self._size]

    def _open(self) -> None:
        path = os.path.join(self._folder, os.urandom(12).hex() + COUNTS_SUFFIX)
        with open(path, "x+b", buffering=0) as file:
            file.truncate(max(1, 2 * self._size) * _COUNT_BYTES)  # An empty file cannot be mapped.
            self._maps.append(memoryview(mmap.mmap(file.fileno(), 0)).cast("Q"))
        self._select()

    def _leave_parent(self) -> None:
        # An increment is not atomic between processes. A child that can open no file has to share.
        with suppress(OSError):
            self._open()
