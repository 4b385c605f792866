"""The results of `pfail campaign`, as records."""

from dataclasses import dataclass
from pathlib import Path

from pfail.analyses.campaign.scores import RecommendedScore, Score
from pfail.analyses.campaign.truth import Gap, Moment


@dataclass(frozen=True)
class FaultCounts:
    """Of the study's `total`, those in `always_failing` are never switched on, and `never_failed` are.

    `switched_on` is the mean number in a campaign's first build, which is below `wanted` where faults
    conflict.
    """

    total: int
    always_failing: tuple[str, ...]
    never_failed: int
    wanted: int
    switched_on: float


@dataclass(frozen=True)
class FixCounts:
    """All logged fixes by cause; those that `introduced` a fault; those due to, when none was left."""

    alone: int
    joint: int
    interaction: int
    introduced: int
    unreplaced: int

    @property
    def total(self) -> int:
        return self.alone + self.joint + self.interaction


@dataclass(frozen=True)
class Campaign:
    """`seeds` campaigns of `tests` logged tests each. `to_come` is the mean of failures in as many again.

    `scores` are best first, and leave out the campaigns with too few failures to fit. `replay` sets the quick
    mode beside real builds, and is empty in the quick mode. `sigma` is that of the Hölder bound.
    """

    name: str
    folder: Path
    command: tuple[str, ...]
    profile: str
    seeds: int
    tests: int
    inputs: int
    excluded: int
    imperfect: float
    quick: bool
    faults: FaultCounts
    fixes: FixCounts
    to_come: float
    sigma: float | None
    truth: tuple[Moment, ...]
    scores: tuple[Score, ...]
    replay: tuple[Gap, ...]
    warnings: tuple[str, ...]
    recommended: RecommendedScore | None
