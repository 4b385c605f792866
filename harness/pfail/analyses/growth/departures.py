"""Two signs that a log breaks the assumptions of a limit: a rate that rose, and failures in bursts.

Both tests are one-sided, so a rate that falls, however fast or unevenly, sets off neither.
"""

import itertools

import numpy as np
from scipy.special import bdtrc, betainc, xlogy

from pfail.arrays import FloatArray
from pfail.stats.simulation import simulated_p
from pfail.tables.failures import Failures

LEVEL = 0.02
# Shares of the log's length. They crowd towards the end, where a rise matters most.
_CUTS = np.append(np.arange(1, 12) / 12, 1 - 1 / np.array([24, 48, 96]))
_ROWS_BEFORE = 4
_SURPRISES = np.array([0.0001, 0.005, 0.05])


def find_rise(failures: Failures) -> float | None:
    """The time at which the rate rose most clearly, if it did.

    The statistic is the greatest likelihood ratio between any stretch and a denser one that follows it. It is
    set against simulated logs of a constant rate, the nearest that a rate which never rises can come.
    """
    edges = _edges(failures)
    if edges.size < 3:
        return None
    first, middle, last = np.array(list(itertools.combinations(range(edges.size), 3))).T
    share = (edges[last] - edges[middle]) / (edges[last] - edges[first])

    def ratios(counts: FloatArray) -> FloatArray:
        seen = np.cumsum(np.insert(counts, 0, 0, axis=-1), axis=-1)
        early, late = seen[..., middle] - seen[..., first], seen[..., last] - seen[..., middle]
        both = np.maximum(early + late, 1)
        logs = xlogy(late, late / (both * share)) + xlogy(early, early / (both * (1 - share)))
        return np.where(late > both * share, logs, 0)

    found = failures.counts + failures.timed
    found[-1] -= min(failures.timed[-1], 1)  # A failure that ends the log was not free to fall anywhere.
    counts = np.bincount(np.searchsorted(edges[1:], failures.ends), found, edges.size - 1).astype(float)
    observed = ratios(counts)
    if observed.max() < -np.log(LEVEL) / 2:  # Too low even for a single comparison.
        return None

    def draw(rng: np.random.Generator, rounds: int) -> FloatArray:
        steady = rng.multinomial(int(counts.sum()), np.diff(edges) / failures.end, rounds)
        return np.asarray(ratios(steady.astype(float)).max(axis=1))

    p, _ = simulated_p(float(observed.max()), draw, share.size)
    return float(edges[middle[observed.argmax()]]) if p <= LEVEL else None


def _edges(failures: Failures) -> FloatArray:
    """None splits a counted period, or a tick of a coarse clock."""
    wanted, tick = _CUTS * failures.end, _tick(failures)
    period = np.searchsorted(failures.ends, wanted)
    counted = failures.is_counts | (failures.counts[period] > 0)
    cuts = np.where(counted, failures.ends[period], np.ceil(wanted / tick) * tick * (1 + 1e-12))
    return np.unique([0, *cuts[cuts < failures.end * (1 - 1e-9)], failures.end])


def _tick(failures: Failures) -> float:
    return max(float(failures.lengths[failures.lengths > 0].min()), 1e-9 * failures.end)


def has_bursts(failures: Failures) -> bool:
    """Whether too many periods, or gaps, are far denser in failures than the few just before them."""
    chances = _chances_of_periods(failures) if failures.counts.any() else _chances_of_gaps(failures)
    surprising = (chances[:, None] <= _SURPRISES).sum(axis=0)
    return bool(bdtrc(surprising - 1, chances.size, _SURPRISES).min() <= LEVEL / _SURPRISES.size)


def _chances_of_periods(failures: Failures) -> FloatArray:
    """For each period with a failure, the chance of so many, given those in it and just before it.

    That is the chance given that it had one, so a long quiet stretch does not drown a few bursts.
    """
    found, lengths = failures.counts + failures.timed, failures.lengths
    total, span = found + _before(found), lengths + _before(lengths)
    tested = (found > 0) & (lengths > 0) & (span > lengths)
    found, total, share = found[tested], total[tested], lengths[tested] / span[tested]
    return np.asarray(betainc(found, total - found + 1, share) / betainc(1, total, share))


def _chances_of_gaps(failures: Failures) -> FloatArray:
    """For each gap, the chance of one so short beside those just before it.

    A tie may hide a whole tick. But a clock coarse enough to make ties also makes many gaps of one tick, so
    a shortest gap that comes only once is no tick.
    """
    times = np.repeat(failures.ends, failures.timed.astype(np.intp))
    if times.size < 2:
        return np.empty(0)
    gaps, tick = np.diff(times, prepend=0.0), _tick(failures)
    is_coarse = np.isclose(gaps, tick, rtol=0.02, atol=0).sum() > 1
    gaps = np.maximum(gaps, tick if is_coarse else tick / 10)
    earlier = np.minimum(np.arange(gaps.size), _ROWS_BEFORE)
    return np.asarray(1 - (1 - gaps / (gaps + _before(gaps))) ** earlier)[1:]


def _before(values: FloatArray) -> FloatArray:
    """The sum of the few values before each."""
    return np.convolve(values, np.append(0, np.ones(_ROWS_BEFORE)))[: values.size]
