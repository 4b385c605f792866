"""The record of a Python, and of pfail's own."""

import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Python:
    """An interpreter in its environment.

    `executable` keeps its links, since they are what ties it to a virtual environment. `path` is its
    `sys.path`. `reason` is a sentence that says which was taken and why.
    """

    executable: Path
    version: str
    path: tuple[Path, ...]
    reason: str

    @property
    def own(self) -> bool:
        """Whether it is the Python of this process."""
        return str(self.executable) == sys.executable

    @property
    def notes(self) -> tuple[str, ...]:
        """What a run says of it: the reason, unless there was nothing to choose from."""
        return () if self.reason == own_python().reason else (self.reason,)


def own_python() -> Python:
    """The first entry of `sys.path` is left out: it only tells how this process was started."""
    version = sys.version.split()[0]
    path = tuple(Path(entry) for entry in sys.path[0 if sys.flags.safe_path else 1 :] if entry)
    return Python(Path(sys.executable), version, path, f"The subject runs in pfail's own Python {version}.")
