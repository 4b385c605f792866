"""Samples of failure intensities b = −ln(1 − λ), as the tests of Shima, Takada, Matsumoto and Torii (1997)
take them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.analyses.rates.records import Verdict
from pfail.arrays import FloatArray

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
class Cumulative:
    """The share of the fitted faults whose measured intensity is below each value: observed, and under each
    fit.
    """

    intensities: FloatArray
    observed: FloatArray
    fitted: dict[str, FloatArray]


def verdict_of(p: float | None, level: float) -> Verdict:
    return "untested" if p is None else "rejected" if p <= level else "not rejected"
