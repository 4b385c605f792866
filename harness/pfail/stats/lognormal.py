"""Are execution rates lognormal? The first assumption of Bishop and Bloomfield's model (2003)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray
from pfail.stats.kolmogorov import one_sample_distance, one_sample_p
from pfail.stats.simulation import bootstrap_interval, simulated_p
from pfail.stats.unseen_blocks import CorrectedFit

FEWEST_BLOCKS = 5
FEWEST_DISTINCT = 3


@dataclass(frozen=True)
class LognormalFit:
    """A normal fitted to ln X by maximum likelihood, with a 95% bootstrap interval for σ.

    `ks_p` takes μ and σ as known, which flatters the fit. `ks_p_fitted` allows for their being fitted
    (Lilliefors, 1967). Both take blocks as independent. `ks_p_grouped` allows also for the `groups` of blocks
    that always run together. `distinct` counts the different rates. All of that is about the blocks that
    ran, and `corrected` allows for those that a longer run would reach.
    """

    blocks: int
    mu: float
    sigma: float
    ks_d: float
    ks_p: float
    ks_p_fitted: float
    sigma_low: float
    sigma_high: float
    distinct: int
    groups: int
    ks_p_grouped: float
    corrected: CorrectedFit | None = None


def fit_lognormal(rates: FloatArray, groups: NDArray[np.intp] | None = None) -> LognormalFit | None:
    """Fit positive rates, or give None for fewer than 5 of them or fewer than 3 distinct ones.

    Blocks that always run together are one observation, not several. Give them one number in `groups`,
    counting from 0, and the bootstrap and `ks_p_grouped` draw them together.

    >>> fit = fit_lognormal(np.exp([-4.0, -3.0, -2.0, -1.0, 0.0]))
    >>> round(fit.mu, 3), round(fit.sigma, 3)
    (-2.0, 1.414)
    """
    distinct = len(set(rates.tolist()))
    if len(rates) < FEWEST_BLOCKS or distinct < FEWEST_DISTINCT:
        return None
    logs = np.log(rates)
    mu, sigma = float(logs.mean()), float(logs.std())
    normal = NormalDist(mu, sigma)
    distance = one_sample_distance(np.array([normal.cdf(value) for value in logs.tolist()]))
    groups = np.arange(len(logs)) if groups is None else groups
    low, high = _sigma_interval(logs - mu, groups)
    sizes = np.sort(np.bincount(groups))
    return LognormalFit(
        blocks=len(rates),
        mu=mu,
        sigma=sigma,
        ks_d=distance,
        ks_p=one_sample_p(distance, len(rates)),
        ks_p_fitted=_lilliefors_p(distance, np.ones(len(rates), dtype=np.intp)),
        sigma_low=low,
        sigma_high=high,
        distinct=distinct,
        groups=len(sizes),
        ks_p_grouped=_lilliefors_p(distance, sizes),
    )


def fitted_samples(rng: np.random.Generator, rounds: int, sizes: NDArray[np.intp]) -> NDArray[np.float32]:
    """Sorted normal samples, one a row, scaled by their fitted μ and σ. Draw i counts `sizes[i]` times."""
    samples = rng.standard_normal((rounds, len(sizes)), dtype=np.float32)
    if sizes.max() > 1:
        samples = samples.repeat(sizes, axis=1)
    samples -= samples.mean(axis=1, keepdims=True)
    samples /= np.sqrt(np.einsum("ij,ij->i", samples, samples) / samples.shape[1])[:, None]
    samples.sort(axis=1)
    return samples


def normal_quantiles(shares: FloatArray) -> FloatArray:
    """The standard normal's quantiles; infinite at 0 and 1 and beyond."""
    quantile = NormalDist().inv_cdf
    return np.array([-np.inf if p <= 0 else np.inf if p >= 1 else quantile(p) for p in shares.tolist()])


def new_block_chance(inputs_reached: NDArray[np.int64], first_input: NDArray[np.int64], inputs: int) -> float:
    """The chance that the next input reaches a new block: the share that alone reached some (Good, 1953)."""
    return len(set(first_input[inputs_reached == 1].tolist())) / inputs


def _lilliefors_p(distance: float, sizes: NDArray[np.intp]) -> float:
    size = int(sizes.sum())
    # A sample is as far from the normal as ours exactly when one of its values leaves this band.
    upper = normal_quantiles(np.arange(size) / size + distance).astype(np.float32)
    lower = normal_quantiles(np.arange(1, size + 1) / size - distance).astype(np.float32)

    def leaves_band(rng: np.random.Generator, rounds: int) -> FloatArray:
        samples = fitted_samples(rng, rounds, sizes)
        return np.asarray(((samples >= upper) | (samples <= lower)).any(axis=1), dtype=float)

    return simulated_p(1.0, leaves_band, size)[0]


def _sigma_interval(logs: FloatArray, groups: NDArray[np.intp]) -> tuple[float, float]:
    moments = [np.bincount(groups, weights=logs**power) for power in range(3)]
    size = len(moments[0])

    def sigmas(rng: np.random.Generator, rounds: int) -> FloatArray:
        drawn = rng.integers(size, size=(rounds, size))
        blocks, total, squares = (moment[drawn].sum(axis=1) for moment in moments)
        return np.asarray(np.sqrt(np.maximum(squares / blocks - (total / blocks) ** 2, 0)))

    return bootstrap_interval(sigmas, size)
