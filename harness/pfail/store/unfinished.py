"""What a diff has counted when its time is up, for the same command to go on from."""

import marshal
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pfail.worker.sandbox.footprints import Footprint, Ground


class Unfinished:
    """`identity` is a digest of both sides and of the options."""

    def __init__(self, folder: Path, identity: str) -> None:
        self._file, self._identity = folder / "unfinished", identity
        self._footprint: Footprint = {}

    def read(self, conditions: object, ground: Ground) -> Any:
        """None unless it is whole, and still holds."""
        with suppress(OSError, zlib.error, EOFError, ValueError, TypeError):
            *key, footprint, tally = marshal.loads(zlib.decompress(self._file.read_bytes()))
            if key == [self._identity, conditions] and not ground.changes(footprint):
                self._footprint = footprint
                return tally
        return None

    def write(self, conditions: object, footprint: Footprint, tally: Any) -> None:
        content: Any = self._identity, conditions, {**self._footprint, **footprint}, tally
        self._file.write_bytes(zlib.compress(marshal.dumps(content), 1))

    def remove(self) -> None:
        self._file.unlink(missing_ok=True)
