"""A fault: a named edit of the subject's source."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

Kind = Literal["", "logging", "messages", "stubs", "generated"]
"""What sort of noise a fault is, if it is any."""
Origin = Literal["catalogue", "mutation", "git", "release"]


@dataclass(frozen=True)
class Edit:
    """Replace the characters `start:end` of a source file's text."""

    file: str
    start: int
    end: int
    text: str


@dataclass(frozen=True)
class Region:
    """Some of the source: for a file's name, stretches `start:end` of its text."""

    spans: Mapping[str, tuple[tuple[int, int], ...]]

    def touches(self, file: str, start: int, end: int) -> bool:
        return any(start < stop and first < max(end, start + 1) for first, stop in self.spans.get(file, ()))


@dataclass(frozen=True)
class Fault:
    """Edits that do not overlap, and leave every file compiling.

    `file`, `line` and `column` (UTF-8 bytes, as in `ast`) place the first change in the oracle's source,
    inside the first changed statement. `provenance` names the mutation operator, the commit or the releases.
    """

    id: str
    summary: str
    origin: Origin
    provenance: str
    edits: tuple[Edit, ...]
    file: str
    line: int
    column: int
    kind: Kind = ""
    is_ignored: bool = False
    """A comment in the source says so."""
    statement: int = 0
    """The first line of the statement that holds it."""
    key: str = ""
    """Unlike an automatic fault's id, this stays the same when the file is reformatted."""


@dataclass(frozen=True)
class FaultSet:
    """`left_out` has a sentence for what did not become a fault, with the reason."""

    faults: tuple[Fault, ...]
    left_out: tuple[str, ...]
