"""Is Pfail independent of X? If it is, a fault's failure rate is proportional to its block's execution rate.

A block that ran e times cannot show a Pfail below 1/e. Among the faults that failed, those in rare blocks
therefore have high Pfail even if the two are independent, and the textbook p-value of their rank correlation
rejects far too often. Ours comes from runs simulated with that blind spot.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray
from pfail.stats.simulation import simulated_p

FEWEST_CORRELATED = 5
_GRID = 48
_ITERATIONS = 200


@dataclass(frozen=True)
class Independence:
    """Spearman's rank correlation of Pfail with X, over the faults that failed.

    `expected` is the median correlation of simulated runs in which the two are independent, and `p_simulated`
    the chance of one as far out as ours, on either side.
    """

    correlation: float
    expected: float
    p_simulated: float
    faults: int


def measure_independence(
    pfail: FloatArray,
    failures: NDArray[np.int64],
    executions: NDArray[np.int64],
    stop_after: int | None = None,
) -> Independence | None:
    """Give every fault whose block ran, with that block's executions; `pfail` is 0 if it never failed.

    None if fewer than 5 failed, or if they all share one Pfail or one X.
    """
    failed = pfail > 0
    if failed.sum() < FEWEST_CORRELATED or np.ptp(pfail[failed]) == 0 or np.ptp(executions[failed]) == 0:
        return None
    order = np.argsort(executions, kind="stable")
    pfail, failures, executions = pfail[order], failures[order], executions[order]
    trials = executions.astype(float)
    if stop_after is not None:
        stopped = failures >= stop_after
        trials[stopped] = (stop_after - 1) / pfail[stopped] + 1
    chances, weights = _pfail_distribution(np.minimum(failures, trials), trials)

    def correlations(rng: np.random.Generator, rounds: int) -> FloatArray:
        counts = rng.binomial(executions, rng.choice(chances, size=(rounds, len(pfail)), p=weights))
        seen = counts / executions
        if stop_after is not None:
            ended = counts >= stop_after
            # The K-th of c failures comes after a Beta(K, c − K + 1) share of the run.
            share = rng.beta(stop_after, counts[ended] - stop_after + 1)
            seen[ended] *= (stop_after - 1) / (counts[ended] * share)
        return _rank_correlations(seen, executions)

    correlation = float(_rank_correlations(pfail[None, :], executions)[0])
    p, expected = simulated_p(correlation, correlations, 4 * len(pfail), two_sided=True)
    return Independence(correlation, expected, p, int(failed.sum()))


def _pfail_distribution(failures: FloatArray, trials: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distribution of true Pfail that best explains the counts, zeros included (Laird, 1978), by EM."""
    from scipy.special import xlog1py, xlogy

    chances = np.append(0.0, np.geomspace(0.1 / trials.max(), 1, _GRID))
    chances = np.append(chances, 1 - np.geomspace(0.001, 0.3, _GRID // 4))
    likelihood = xlogy(failures[:, None], chances) + xlog1py((trials - failures)[:, None], -chances)
    likelihood = np.exp(likelihood - likelihood.max(axis=1, keepdims=True))
    weights = np.full(len(chances), 1 / len(chances))
    for _ in range(_ITERATIONS):
        weights *= (1 / (likelihood @ weights)) @ likelihood / len(failures)
    return chances, weights / weights.sum()


def _rank_correlations(pfail: FloatArray, executions: NDArray[np.int64]) -> FloatArray:
    """Spearman's correlation over each row's positive values; 0 without variance. `executions` ascends."""
    failed = pfail > 0
    size = failed.sum(axis=1, keepdims=True)
    before = np.pad(failed.cumsum(axis=1), ((0, 0), (1, 0)))
    left, right = (np.searchsorted(executions, executions, side=side) for side in ("left", "right"))
    x = (before[:, left] + before[:, right] - size) * failed
    y = (_doubled_ranks(pfail) - 2 * (len(executions) - size) - size) * failed
    xy, xx, yy = (np.einsum("ij,ij->i", a, b).astype(float) for a, b in ((x, y), (x, x), (y, y)))
    return np.asarray(xy / np.sqrt(np.maximum(xx * yy, 1)))


def _doubled_ranks(rows: FloatArray) -> NDArray[np.intp]:
    """For each value, how many of its row are below it plus how many are not above it."""
    order = np.argsort(rows, axis=1)
    ordered = np.take_along_axis(rows, order, axis=1)
    starts = np.ones(rows.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.flatnonzero(starts)
    tied = np.diff(first, append=rows.size)
    ranks = np.empty(rows.shape, dtype=np.intp)
    np.put_along_axis(
        ranks, order, np.repeat(2 * (first % rows.shape[1]) + tied, tied).reshape(rows.shape), axis=1
    )
    return ranks
