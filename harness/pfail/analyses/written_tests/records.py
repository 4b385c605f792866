"""What `pfail write-tests` made."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class WrittenTest:
    """`faults` are the ids of those that the test was written for, and was seen to catch."""

    name: str
    faults: tuple[str, ...]


@dataclass(frozen=True)
class WrittenTests:
    """Of the faults that fail in use and that the suite lets through, the tests in `file` catch `caught`.

    `uncaught` gives the reason for each of the others. With no test to write there is no `file`.
    """

    file: Path | None
    tests: tuple[WrittenTest, ...]
    caught: tuple[str, ...]
    uncaught: Mapping[str, str]
    notes: tuple[str, ...]
