"""How failure intensities b = −ln(1 − λ) are distributed (Shima, Takada, Matsumoto and Torii, 1997): what the
tests take, and what they give.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

Verdict = Literal["rejected", "not rejected", "untested"]

# What Shima et al. put for the infinite intensity of a fault that always fails.
ALWAYS_FAILING = 10_000.0


def intensities_of(rates: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-rates))


@dataclass(frozen=True)
class FailureCounts:
    """Each fault's failures among its inputs. `failing` numbers those inputs from 0, where they are known."""

    failures: NDArray[np.int64]
    inputs: NDArray[np.int64]
    stop_after: int | None = None
    failing: Sequence[NDArray[np.int64]] | None = None

    @property
    def one_design(self) -> bool:
        """Whether every fault was offered the same number of inputs."""
        return self.stop_after is not None or len(np.unique(self.inputs)) == 1


@dataclass(frozen=True)
class FaultSample:
    """One intensity for each fault: 0 if it never failed, and infinite if it always did."""

    name: str
    intensities: FloatArray
    modules: Sequence[str] | None = None
    counts: FailureCounts | None = None


@dataclass(frozen=True)
class GroupedSample:
    """The amount of faults at each of some rising intensities. `total` is None if only their shares are
    known.
    """

    name: str
    intensities: FloatArray
    amounts: FloatArray
    total: int | None


@dataclass(frozen=True)
class Finding:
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
class FamilyFinding(Finding):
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
class Cumulative:
    """The share of the fitted faults whose measured intensity is below each value: observed, and under each
    fit.
    """

    intensities: FloatArray
    observed: FloatArray
    fitted: dict[str, FloatArray]


@dataclass(frozen=True)
class Findings:
    """One sample's tests. Intensities look discrete when `continuous` is rejected.

    `tied` counts the faults, of those that failed on some inputs but not all, whose intensity is another's.
    """

    name: str
    faults: int | None
    never_failed: int
    always_failed: int
    tied: int | None
    equal: Finding
    equal_in_module: Finding
    gamma: FamilyFinding
    lognormal: FamilyFinding
    continuous: Finding


def verdict_of(p: float | None, level: float) -> Verdict:
    return "untested" if p is None else "rejected" if p <= level else "not rejected"
