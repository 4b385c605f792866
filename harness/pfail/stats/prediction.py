"""Does the model predict the failure rates? It draws X from the fitted lognormal and multiplies by Pfail.

Two things would mislead a textbook K-S test. The prediction takes Pfail from the very faults that it is
tested on, which brings the two closer. And a fault that never fails, or always does, shows only a bound on X
times Pfail, so both ends are censored. The prediction is therefore for faults that fail on some inputs and
not on all, and its p-value is simulated with each fault keeping its own Pfail.
"""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.stats.lognormal import LognormalFit, fitted_samples
from pfail.stats.simulation import simulated_p

FEWEST_PREDICTED = 5
_GRID = 400


@dataclass(frozen=True)
class Prediction:
    """Predicted against observed failure rates, over the faults that failed on some inputs but not all.

    `predicted_always` is the share of them for which X times Pfail would reach 1, which the test leaves out.
    """

    ks_d: float
    ks_p_simulated: float
    faults: int
    predicted_median: float
    observed_median: float
    predicted_always: float


def predicted_distribution(
    pfail: FloatArray, fit: LognormalFit, inputs: int
) -> tuple[FloatArray, FloatArray]:
    """Rates across the range that a run can see, and the share of faults predicted to have a lower one."""
    from scipy.special import log_ndtr

    rates = np.geomspace(0.5 / inputs, 1 - 0.5 / inputs, _GRID)
    above = log_ndtr((fit.mu + np.log(pfail)[:, None] - np.log(rates)) / fit.sigma)
    within = -np.expm1(above - above[:, :1])
    return rates, (within / np.maximum(within[:, -1:], np.finfo(float).tiny)).mean(axis=0)


def measure_prediction(
    rates: FloatArray, pfail: FloatArray, fit: LognormalFit, inputs: int
) -> Prediction | None:
    """`rates` and `pfail` are those of faults with a rate above 0 and below 1. None for fewer than 5."""
    size = len(rates)
    if size < FEWEST_PREDICTED:
        return None

    from scipy.special import log_ndtr  # A run without failure rates never waits for SciPy.

    grid, shares = predicted_distribution(pfail, fit, inputs)
    log_counts = np.log(grid * inputs)
    steps = np.arange(size + 1) / size

    def distances(rows: FloatArray) -> FloatArray:
        counts = np.sort(np.clip(np.rint(rows * inputs), 1, inputs - 1), axis=1)
        below, up_to = (np.interp(np.log(counts + half), log_counts, shares) for half in (-0.5, 0.5))
        return np.asarray(np.maximum(steps[1:] - up_to, below - steps[:-1]).max(axis=1))

    centres = fit.mu + np.log(np.sort(pfail)[::-1])
    window = ((np.log(grid[[0, -1], None]) - centres) / fit.sigma).astype(np.float32)

    def simulated(rng: np.random.Generator, rounds: int) -> FloatArray:
        # Faults sit in a finite set of blocks, which itself strays from the normal that is fitted to it.
        blocks = fitted_samples(rng, rounds, np.ones(fit.blocks, dtype=np.intp))
        first, end = np.stack([row.searchsorted(window) for row in blocks], axis=1)
        drawn = np.minimum(first + (rng.random(first.shape) * (end - first)).astype(np.intp), fit.blocks - 1)
        return distances(np.exp(centres + fit.sigma * np.take_along_axis(blocks, drawn, axis=1)))

    distance = float(distances(rates[None, :])[0])
    return Prediction(
        ks_d=distance,
        ks_p_simulated=simulated_p(distance, simulated, fit.blocks + 4 * size)[0],
        faults=size,
        predicted_median=float(np.exp(np.interp(0.5, shares, np.log(grid)))),
        observed_median=float(np.median(rates)),
        predicted_always=float(np.exp(log_ndtr(-window[1]) - log_ndtr(-window[0])).mean()),
    )
