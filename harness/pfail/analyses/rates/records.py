"""What `pfail rates` finds, as records."""

from dataclasses import dataclass, field
from typing import Literal

ASSUMPTIONS = (
    "The gamma, lognormal and continuity tests take the faults as independent draws from one distribution. "
    "Copies of one fault, or several mutations of one statement, count against it.",
    "Not rejected is not shown true: few faults reject little.",
)


Verdict = Literal["rejected", "not rejected", "untested"]


@dataclass(frozen=True)
class HypothesisTest:
    """The test of one hypothesis. `method` says how it was made, or why it could not be."""

    verdict: Verdict
    method: str
    faults: int | None = None
    statistic: float | None = None
    p: float | None = None


@dataclass(frozen=True)
class PlainFit:
    """The published test: the intensities taken as exact, and the fitted parameters as known."""

    faults: int
    parameters: dict[str, float]
    ks_d: float
    ks_p: float


@dataclass(frozen=True)
class FamilyFinding(HypothesisTest):
    """`statistic` is the K-S distance. `limit` names the boundary at which the fit is best; it then has no
    parameters.

    `plain_capped` sets the intensity of a fault that always failed to 10,000, and `plain_dropped` leaves it
    out.
    """

    parameters: dict[str, float] = field(default_factory=dict)
    limit: str | None = None
    plain_capped: PlainFit | None = None
    plain_dropped: PlainFit | None = None


@dataclass(frozen=True)
class HypothesisTests:
    """One sample's tests. Intensities look discrete when `continuous` is rejected.

    `tied` counts the faults, of those that failed on some inputs but not all, whose intensity is another's.
    """

    name: str
    faults: int | None
    never_failed: int
    always_failed: int
    tied: int | None
    equal: HypothesisTest
    equal_in_module: HypothesisTest
    gamma: FamilyFinding
    lognormal: FamilyFinding
    continuous: HypothesisTest


@dataclass(frozen=True)
class Rates:
    """A sample is a profile of a run, or a column of grouped data. A hypothesis is rejected when
    p ≤ `level`.
    """

    samples: tuple[HypothesisTests, ...]
    level: float
    source: str
    unit: str
    notes: tuple[str, ...]
    assumptions: tuple[str, ...] = ASSUMPTIONS
