"""How a search has inputs tried, without knowing how a subject is run.

A *target* is a block or a fault, and an input *hits* it by entering the block or by failing. Targets are
numbered from 0: first the blocks, then the faults.
"""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Question:
    """Which of these inputs hit each target, among its positions? A fault's hits may stop at `enough`."""

    texts: Sequence[str]
    positions: Mapping[int, Sequence[int]]
    enough: int


Hits = Mapping[int, Sequence[int]]
Inquiry = Generator[Question, Hits, _Result]
"""Yields questions, and is sent the hits."""
