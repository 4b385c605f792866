"""The file of a recording: claimed before the program runs, so that no run is wasted, and written whole.

The claim is a lock on the empty file. It ends with the process, so a killed command blocks no later one.
"""

import fcntl
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pfail.errors import InputError


class Claim:
    def __init__(self, file: Path, descriptor: int) -> None:
        self.file = file
        self._real = Path(os.path.realpath(file))
        self._descriptor = descriptor

    def is_held(self) -> bool:
        """Whether the name still leads to the empty file that was locked."""
        with suppress(OSError):
            found = self._real.stat()
            return os.path.samestat(found, os.fstat(self._descriptor)) and not found.st_size
        return False

    def write(self, lines: Iterable[bytes]) -> None:
        """All or nothing, and for the owner alone. If another file has taken the name, `file` changes."""
        folder = self._real.parent
        folder.mkdir(parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(self._real.suffix, f"{self._real.stem[:40]}-", folder)
        try:
            with open(descriptor, "wb") as stream:
                stream.writelines(lines)
                stream.flush()
                os.fsync(descriptor)
            if self.is_held() or not os.path.lexists(self._real):
                os.replace(draft, self._real)
            else:
                self.file = Path(draft)
        except BaseException:
            os.unlink(draft)
            raise

    def release(self) -> None:
        if self.is_held():
            self._real.unlink()


@contextmanager
def claimed(file: Path) -> Iterator[Claim]:
    """Leaves no empty file behind."""
    taken = InputError(f"--out: {file} exists, and pfail overwrites no recording. Name a new file.")
    with ExitStack() as stack:
        try:
            if file.exists() and (not file.is_file() or file.stat().st_size):
                raise taken
            file.parent.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(file))).close()  # As `write` will.
            descriptor = os.open(file, os.O_WRONLY | os.O_CREAT, 0o600)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"--out: another `pfail record` is writing {file}. Name another file.") from None
        except OSError as error:
            raise InputError(f"--out: cannot write {file}: {error.strerror}. Name another file.") from None
        claim = Claim(file, descriptor)
        if not claim.is_held():
            raise taken
        stack.callback(claim.release)
        yield claim
