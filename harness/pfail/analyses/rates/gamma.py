"""The gamma distribution fitted to values that are taken as exact."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammainc, zeta

from pfail.arrays import FloatArray
from pfail.stats.kolmogorov import one_sample_distance, one_sample_p

_REPLICATES = 999
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class GammaFit:
    """Maximum likelihood. `ks_p` takes shape and rate as known, which flatters the fit."""

    shape: float
    rate: float
    ks_d: float
    ks_p: float


def fit_gamma(values: FloatArray) -> GammaFit:
    """Fit positive values that are not all equal."""
    shape, distance = _fit_rows(values[None, :])
    d = float(distance[0])
    return GammaFit(float(shape[0]), float(shape[0] / values.mean()), d, one_sample_p(d, len(values)))


def fitted_gamma_p(fit: GammaFit, size: int) -> float:
    """The K-S test with the fitting allowed for: samples are drawn from the fit, and each is fitted again."""
    rng = np.random.default_rng(0)
    replicates = max(199, min(_REPLICATES, _BATCH_VALUES // size))
    as_far = 0
    for rows in np.array_split(np.arange(replicates), 1 + replicates * size // _BATCH_VALUES):
        samples = np.maximum(rng.standard_gamma(fit.shape, (len(rows), size)), 1e-300)
        as_far += int(np.count_nonzero(_fit_rows(samples)[1] >= fit.ks_d))
    return (1 + as_far) / (1 + replicates)


def _fit_rows(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Solve ln a − ψ(a) = ln mean − mean ln for each row's shape a, by Minka's form of Newton's method."""
    scaled = samples / samples.mean(axis=1, keepdims=True)
    s = np.maximum(-np.log(scaled).mean(axis=1), 1e-9)
    a = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    for _ in range(5):
        a = 1 / (1 / a + (np.log(a) - digamma(a) - s) / (a - a * a * zeta(2, a)))
    cumulative = gammainc(a[:, None], a[:, None] * scaled)
    return a, np.array([one_sample_distance(row) for row in cumulative])
