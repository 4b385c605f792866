"""What `pfail bound` finds, as records."""

from dataclasses import dataclass, field

from pfail.analyses.growth.claim import Claim

CURVES = ("worst_case", "holder", "combined", "lognormal", "measured", "measured_high")
BOUNDS = ("worst_case", "holder", "combined")
LOGNORMAL_CURVES = ("holder", "combined", "lognormal")

# Faults of one rate touch the worst case, give or take rounding.
TOUCHING = 1 + 1e-9


@dataclass(frozen=True)
class ByCurve:
    """One figure for each curve; None where there is no such curve.

    `measured_high` is `measured` plus the most that the faults that never failed could add.
    """

    worst_case: float | None
    holder: float | None
    combined: float | None
    lognormal: float | None
    measured: float | None
    measured_high: float | None


@dataclass(frozen=True)
class BoundRow(ByCurve):
    """Failure rates after `time` tests, and their reciprocals."""

    time: float
    mttf: ByCurve


@dataclass(frozen=True)
class TimeNeeded(ByCurve):
    """The tests after which each curve is at or below the `target` failure rate."""

    target: float


@dataclass(frozen=True)
class BoundCheck:
    """A bound against the measured curve over all t. `ratio` is the greatest measured / bound, reached at
    `time`.

    Faults that never failed raise the bound and not the curve, which flatters it. So `ratio_failed_only`
    leaves them out of N, and `ratio_high` gives them the worst rates that they could have.
    """

    held: bool
    ratio: float
    time: float
    ratio_failed_only: float
    ratio_high: float

    @property
    def beyond_doubt(self) -> bool:
        """Whether it held however the faults that never failed are treated."""
        return max(self.ratio_failed_only, self.ratio_high) <= TOUCHING


@dataclass(frozen=True)
class AfterFixes:
    """The summed rate of a run's other faults, once the `seen` ones that failed on its `inputs` are fixed.

    `seen_once` of those failed just once. `rate` is the estimate, and `limit` holds with the `confidence`.
    """

    inputs: int
    seen: int
    seen_once: int
    rate: float
    confidence: float
    limit: float


@dataclass(frozen=True)
class Bounds:
    """`sources` say where N, μ and σ came from. `checks` has a key for each bound, if a run's faults failed.

    A log gives the `claim`; without `faults` there are then no rows. A run gives `after_fixes`, and the
    `least_rate` that it can speak for. `lognormal_rejected`: σ is the run's, and its test rejects that fit.
    """

    faults: int | None = None
    mu: float | None = None
    sigma: float | None = None
    profile: str | None = None
    rows: tuple[BoundRow, ...] = ()
    targets: tuple[TimeNeeded, ...] = ()
    checks: dict[str, BoundCheck] = field(default_factory=dict)
    unit: str = ""
    sources: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    claim: Claim | None = None
    after_fixes: AfterFixes | None = None
    least_rate: float | None = None
    lognormal_rejected: bool = False
