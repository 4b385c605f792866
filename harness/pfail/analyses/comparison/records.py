"""What `pfail compare` finds, as records."""

from dataclasses import dataclass

from pfail.analyses.comparison.transfer import TransferScore
from pfail.stats.likeness import Likeness


@dataclass(frozen=True)
class Rate:
    """A rate or a ratio of rates, with its 95% interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Move:
    """A block's execution rate or a `fault`'s failure rate under both. `ratio` is second / first."""

    fault: str | None
    file: str
    line: int
    first: Rate
    second: Rate
    ratio: Rate


@dataclass(frozen=True)
class BlockRate:
    file: str
    first_line: int
    last_line: int
    rate: float


@dataclass(frozen=True)
class PredictedRate:
    """A fault's failure rate in use. `unchanged` is its rate in test."""

    fault: str
    predicted: float
    unchanged: float
    measured: float


@dataclass(frozen=True)
class ProfileShift:
    """Testing under one profile, and using under the other.

    `factor` is S, the mean of X in use / X in test over the blocks that the test reached; the bound grows by
    it. `largest_term` is the block with most of that sum, and `largest_share` its share. S is unbounded if
    there are `untested` blocks, which use reaches and the test does not; they come with their rates in use.
    There are `predictions` for the faults that failed in test and have a Pfail; the `unforeseen` failed in
    use alone.
    """

    tested: str
    used: str
    factor: float | None
    largest_term: BlockRate | None
    largest_share: float | None
    untested: tuple[BlockRate, ...]
    score: TransferScore | None
    predictions: tuple[PredictedRate, ...]
    unforeseen: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """`blocks` has each block that both profiles reach, and `faults` each fault that failed under either.

    Both start with the surest large move: the ratio whose interval lies farthest from 1. `changes` has both
    directions, testing under `first` before testing under `second`.
    """

    first: str
    second: str
    execution_rates: Likeness | None
    pfail: Likeness | None
    changes: tuple[ProfileShift, ProfileShift]
    blocks: tuple[Move, ...]
    faults: tuple[Move, ...]
    notes: tuple[str, ...]
