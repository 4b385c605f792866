"""Whether two outcomes are the same. Every command asks here, and says how alike two failures must be."""

import re
from enum import Enum

from pfail.worker.answers.tokens import agree
from pfail.worker.messages import Kind, Outcome

_ADDRESS = re.compile(r"\b0x[0-9a-f]{6,}")
_EXCEPTION = re.compile(r"(in observe, )?[\w.<>]+(?=: | \(\S+, line \d+\)$|$)")


class Likeness(Enum):
    """What two outcomes without an answer must share."""

    ANY = "nothing"
    """For one build run twice: whether memory or time runs out first is a matter of chance."""
    BY_TYPE = "the exception's type"
    """For two revisions, in which lines and messages move."""
    BY_WORDS = "the exception's type, message and line"
    """For builds of one source, as a tester would tell them apart."""


def same_outcome(
    one: tuple[Kind, Outcome], other: tuple[Kind, Outcome], tolerance: float | None, failures: Likeness
) -> bool:
    """Two hangs are always the same, whichever limit stopped each."""
    (kind, ours), (other_kind, theirs) = one, other
    if not isinstance(ours, str) and not isinstance(theirs, str):
        return agree(ours, theirs, tolerance)
    if failures is Likeness.ANY:
        return Kind.ANSWER not in (kind, other_kind)
    if kind is not other_kind:
        return False
    return kind is Kind.HANG or _cause(str(ours), failures) == _cause(str(theirs), failures)


def _cause(words: str, failures: Likeness) -> str:
    if failures is Likeness.BY_TYPE and (found := _EXCEPTION.match(words)):
        return found[0]
    return _ADDRESS.sub("", words)
