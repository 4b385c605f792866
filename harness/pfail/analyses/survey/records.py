"""What `pfail survey` finds, as records."""

from dataclasses import dataclass

from pfail.analyses.bounds.records import BoundCheck
from pfail.analyses.measures.statistics import FaultCounts
from pfail.analyses.measures.verdicts import Result
from pfail.analyses.structure.records import SigmaRange
from pfail.stats.lognormal import LognormalFit
from pfail.stats.spread import PfailSpread
from pfail.stats.typicality import Typicality

HISTORICAL = ("git", "release")


@dataclass(frozen=True)
class SurveyRow:
    """One profile of one run. The statistics and `verdicts` are those of its summary, and `bounds` those of
    `bound`.

    `origins` counts the faults by where they came from. `historical` is the typicality of those from git or
    releases.
    """

    program: str
    profile: str
    inputs: int
    independent_inputs: bool
    lognormal: LognormalFit | None
    branches: int
    published_range: SigmaRange | None
    exact_range: SigmaRange | None
    faults: FaultCounts
    origins: dict[str, int]
    typicality: Typicality | None
    historical: Typicality | None
    pfail: PfailSpread | None
    bounds: dict[str, BoundCheck]
    verdicts: dict[str, Result]


@dataclass(frozen=True)
class Survey:
    """`follows` and `does_not_follow` are sentences on what the rows show, and on what they cannot."""

    rows: tuple[SurveyRow, ...]
    follows: tuple[str, ...]
    does_not_follow: tuple[str, ...]
