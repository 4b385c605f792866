"""The connective model (Nakagawa, 1994): a second wave of faults becomes findable at time t0.

H(t) = a1(1 − e^−bt) + a2(1 − e^−b(t−t0)⁺). The likelihood jumps whenever t0 passes a timed failure and
bends at the end of each period, so every such place is tried as a start, and searched only up to the next.
"""

import numpy as np
from scipy.special import xlogy

from pfail.analyses.growth.models.classic import GOEL_OKUMOTO
from pfail.analyses.growth.models.curve import Axis, Curve, Edge, Limit, Parameters, rate_axis
from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

# A wave that starts at the very last failure would make the likelihood infinite.
_FAILURE_TIMES_AFTER_T0 = 3
_RATES = np.concatenate([[0.01], np.geomspace(0.2, 30, 50), np.geomspace(35, 1e6, 40)])
_STARTS_KEPT = 100
_PLACES_SAMPLED = 2000


def _sizes(b: FloatArray, share: FloatArray, t0: FloatArray) -> tuple[FloatArray, FloatArray]:
    """a1 and a2, when the second wave has this share of the one failure expected by T."""
    return (1 - share) / -np.expm1(-b), share / -np.expm1(-b * (1 - t0))


def _mean(s: FloatArray, b: FloatArray, share: FloatArray, t0: FloatArray) -> FloatArray:
    first, second = _sizes(b, share, t0)
    return -first * np.expm1(-b * s) - second * np.expm1(-b * np.maximum(s - t0, 0))


def _rest(s: FloatArray, b: FloatArray, share: FloatArray, t0: FloatArray) -> FloatArray:
    first, second = _sizes(b, share, t0)
    return first * np.exp(-b * s) + second * np.exp(-b * np.maximum(s - t0, 0))


def _log_rate(s: FloatArray, b: FloatArray, share: FloatArray, t0: FloatArray) -> FloatArray:
    first, second = _sizes(b, share, t0)
    later = np.where(s >= t0, np.log(b * second) - b * (s - t0), -np.inf)
    return np.logaddexp(np.log(b * first) - b * s, later)


def _parameters(a: float, span: float, b: FloatArray, share: FloatArray, t0: FloatArray) -> Parameters:
    first, second = _sizes(b, share, t0)
    return {"a1": a * float(first), "a2": a * float(second), "b": float(b) / span, "t0": float(t0) * span}


def _starts(failures: Failures, places: FloatArray) -> FloatArray:
    """The best b and share for each t0. Given b, the heights before and after t0 have a closed form."""
    s, lengths = failures.moments / failures.end, failures.lengths / failures.end
    counts, timed, total = failures.counts, failures.timed, failures.total
    before = np.append(0, np.cumsum(counts))[np.searchsorted(s, places, side="right")]
    before += np.append(0, np.cumsum(timed))[np.searchsorted(s, places, side="left")]
    counted, spent = counts > 0, timed @ s

    def best_at(at: np.ndarray, rates: FloatArray) -> FloatArray:
        """Rows of the log-likelihood, b and the share, with a column for each of those places."""
        t0, early, late = places[at], before[at], total - before[at]
        best = np.full((3, t0.size), -np.inf)
        for b in rates:
            shape = counts[counted] @ (np.log(-np.expm1(-b * lengths[counted])) - b * (s - lengths)[counted])
            shape += timed.sum() * np.log(b) - b * spent
            first, second = early / -np.expm1(-b * t0), late / -np.expm1(-b * (1 - t0))
            share = (late + first * np.exp(-b * t0) * np.expm1(-b * (1 - t0))) / total
            two_waves = xlogy(early, first) + xlogy(late, second) + late * b * t0
            loglik = shape + np.where(share > 0, two_waves, total * np.log(total / -np.expm1(-b)))
            best = np.where(loglik > best[0], [loglik, np.full_like(t0, b), share.clip(1e-3, 1)], best)
        return best

    # Neighbouring places want the same b, so a long log tries at every place only those that a sample chose.
    sample = np.unique(np.linspace(0, places.size - 1, _PLACES_SAMPLED).astype(int))
    best = best_at(sample, _RATES)
    if sample.size < places.size:
        best = best_at(np.arange(places.size), np.unique(best[1, np.isfinite(best[0])]))
    # The likeliest are for the fit, and an even spread of the others for its intervals.
    spread = np.linspace(0, places.size - 1, _STARTS_KEPT).astype(int)
    kept = np.union1d(np.argsort(-best[0])[:_STARTS_KEPT], spread)
    return np.column_stack([best[1], best[2], places])[kept]


def connective_curve(failures: Failures) -> Curve:
    ends = np.unique(failures.moments / failures.end)
    marks = np.unique(failures.moments[failures.counts + failures.timed > 0] / failures.end)
    if failures.is_counts:
        latest = ends[max(ends.size - 2, 0)]
    else:
        latest = marks[max(marks.size - _FAILURE_TIMES_AFTER_T0, 0)]
    latest = min(latest, 1 - 1e-9)
    places = np.append(ends[ends < latest], latest)
    rate = rate_axis(
        at_low=Edge("a1, a2 → ∞ and b → 0: a constant rate that steps up at t0", lost=("a1", "a2", "b")),
        at_high=Edge("b → ∞: each wave is found at once", lost=("b", "t0")),
    )

    def starts() -> FloatArray:
        rows = _starts(failures, places)
        # Each end of a period starts two searches: one into that period, and one into the next.
        return np.vstack([rows, rows[:-1] * [1, 1, 1 + 1e-9]]) if failures.counts.any() else rows

    def cell(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        at = int(np.searchsorted(places, values[2]))
        earliest = places[at - 1] * (1 + 1e-12) if at else 0.0
        return np.array([rate.low, 0, earliest]), np.array([rate.high, 1, places[at]])

    s = failures.moments / failures.end
    timed_before, spent = np.append(0, np.cumsum(failures.timed)), failures.timed @ s

    def summed_log_rate(b: FloatArray, share: FloatArray, t0: FloatArray) -> FloatArray:
        """On each side of t0, the logarithm of the rate is a constant less b·s."""
        first, second = _sizes(b, share, t0)
        early = timed_before[np.searchsorted(s, t0)]
        later = np.logaddexp(np.log(b * first), np.log(b * second) + b * t0)
        return np.ravel(xlogy(early, b * first) + (timed_before[-1] - early) * later - b * spent)

    return Curve(
        "connective",
        axes=(
            rate,
            Axis(0, 1, (), at_high=Edge("a1 = 0: nothing can be found before t0")),
            Axis(0, latest, (), at_high=Edge("t0 is as late as the data allow")),
        ),
        mean=_mean,
        log_rate=_log_rate,
        rest=_rest,
        parameters=_parameters,
        limits=(Limit("a2 → 0", GOEL_OKUMOTO, lambda go: {"a1": go["a"], "a2": 0.0, "b": go["b"]}),),
        starts=starts,
        cell=cell,
        summed_log_rate=summed_log_rate,
    )
