"""What a fault in a block would do, going by nothing but the block's reach R.

A fault fails on a share P of the inputs that reach it, so λ = R·P. P is drawn from one beta distribution,
whatever the block. That is U-shaped: most faults fail on nearly every such input, or on nearly none.
`benchmarks/fault_rates.py` fits it, and finds that nothing more elaborate does better on other programs.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

ALPHA, BETA = 0.15, 0.06
"""Fitted to the automatic faults of the survey's programs."""

MEAN_SHARE = ALPHA / (ALPHA + BETA)


@dataclass(frozen=True)
class RiskCheck:
    """The prediction against a run's own `faults` in blocks that ran.

    The rates are means over those faults. The `silent` ones never failed.
    """

    faults: int
    predicted_rate: float
    observed_rate: float
    predicted_silent: float
    observed_silent: int


def risk(reach: FloatArray) -> FloatArray:
    """The expected failure rate of a fault in each block."""
    return MEAN_SHARE * reach


def silent_chance(inputs_reached: int) -> float:
    """The chance that a fault fails on none of so many inputs that reach it: E[(1 − P)ⁿ]."""
    return math.exp(
        math.lgamma(BETA + inputs_reached)
        - math.lgamma(ALPHA + BETA + inputs_reached)
        + math.lgamma(ALPHA + BETA)
        - math.lgamma(BETA)
    )


def check_risk(rates: FloatArray, inputs_reached: NDArray[np.int64], inputs: int) -> RiskCheck | None:
    """Give each fault's measured rate, and how many of the `inputs` reached its block. None without any."""
    if not len(rates):
        return None
    return RiskCheck(
        faults=len(rates),
        predicted_rate=float(risk(inputs_reached / inputs).mean()),
        observed_rate=float(rates.mean()),
        predicted_silent=sum(map(silent_chance, inputs_reached.tolist())),
        observed_silent=int((rates == 0).sum()),
    )
