"""How widely Pfail varies among faults, and whether that outweighs the spread of execution rates."""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.stats.simulation import bootstrap_interval
from pfail.stats.typicality import FEWEST_FAULTS


@dataclass(frozen=True)
class PfailSpread:
    """Pfail over the faults that failed. Those that never did would widen it.

    `var_ln` divides by the number of faults, as σ does by the number of blocks. `decades` is log10 of the
    highest over the lowest. `dominance` is var ln Pfail / (var ln X + var ln Pfail), with a 95% interval from
    a bootstrap of the faults; it is None without a lognormal fit.
    """

    var_ln: float
    faults: int
    geometric_mean: float
    decades: float
    dominance: float | None
    dominance_low: float | None
    dominance_high: float | None


def measure_spread(pfail: FloatArray, sigma: float | None) -> PfailSpread | None:
    """`pfail` is positive, and `sigma` is that of ln X. None for fewer than 3 faults."""
    size = len(pfail)
    if size < FEWEST_FAULTS:
        return None
    logs = np.log(pfail / pfail[0])  # Equal values then have a variance of exactly 0.

    def variances(rng: np.random.Generator, rounds: int) -> FloatArray:
        return np.asarray(logs[rng.integers(size, size=(rounds, size))].var(axis=1))

    variance = float(logs.var())
    dominance, low, high = (
        None if sigma is None else each / (each + sigma**2)
        for each in (variance, *bootstrap_interval(variances, size))
    )
    return PfailSpread(
        var_ln=variance,
        faults=size,
        geometric_mean=float(pfail[0] * np.exp(logs.mean())),
        decades=float(np.ptp(logs) / np.log(10)),
        dominance=dominance,
        dominance_low=low,
        dominance_high=high,
    )
