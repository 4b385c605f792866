"""Upper confidence limits on the failure rate that is left, which need no number of faults.

**From a log.** Assume only that the failure rate never rises. Window 0 runs from the start of testing to now,
and window k from the k-th failure. With K windows, each of length T_k and holding n_k failures,

    E(θ) = 1/(K + 1) + Σ_k 1/((k + 1)(k + 2)) · mean over a of (1 − a)^n_k · exp(a·θ·T_k)

Each term is a bet that failures come more slowly than θ, which stakes a share a of its winnings on there
being no failure next. The first is the stake kept for windows yet to open. At the true present rate no bet is
better than fair, so by Ville's inequality E stays below 1/α at all times at once, with chance 1 − α. The
limit is the θ at which E = 1/α.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfail.arrays import FloatArray

CONFIDENCE = 0.95
SHARES = np.array([0.3, 0.5, 0.7, 0.85, 0.95, 0.999])
_REPEAT_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Windows:
    """The length of each window and the failures in it, oldest first."""

    lengths: FloatArray
    failures: FloatArray

    @classmethod
    def of(cls, ends: FloatArray, counts: FloatArray, timed: FloatArray) -> "Windows":
        """From periods that hold `counts` failures at unknown times, and `timed` ones at their `ends`.

        A period's counted failures open one window, at its end. A quiet period opens none, which would only
        thin the stakes, so the limit does not depend on how finely quiet time is divided.
        """
        opened = np.maximum(timed, counts > 0).astype(np.intp)
        period = np.repeat(np.arange(ends.size), opened)
        still_tied = np.cumsum(opened)[period] - np.arange(1, period.size + 1)
        seen = np.cumsum(counts + timed)
        return cls(ends[-1] - np.append(0, ends[period]), seen[-1] - np.append(0, seen[period] - still_tied))

    def limit(self, confidence: float = CONFIDENCE) -> float:
        """The failure rate now is below this.

        >>> round(Windows(np.array([1000.0]), np.array([0.0])).limit(), 7)
        0.0044533
        """
        return _solve(self._log_stakes(), np.outer(self.lengths, SHARES), self._goal(confidence))

    def quiet_use_needed(self, rate: float, confidence: float = CONFIDENCE) -> float:
        """The further use without a failure that would bring the limit down to `rate`."""
        if self.shows(rate, confidence):
            return 0.0
        logs = self._log_winnings(rate)
        return max(_solve(logs, np.broadcast_to(SHARES, logs.shape), self._goal(confidence)), 0.0) / rate

    def shows(self, rate: float, confidence: float = CONFIDENCE) -> bool:
        """Whether the limit is at or below `rate`."""
        excess = self._log_winnings(rate) - self._goal(confidence)
        return bool(np.exp(np.minimum(excess, 1)).sum() >= 1)

    def _log_stakes(self) -> FloatArray:
        """What the failures have left of each stake: a row for each window, and a column for each share."""
        k = np.arange(self.lengths.size)[:, None]
        stakes: FloatArray = -np.log((k + 1.0) * (k + 2) * SHARES.size)
        left: FloatArray = np.outer(self.failures, np.log1p(-SHARES))
        return stakes + left

    def _log_winnings(self, rate: float) -> FloatArray:
        won: FloatArray = np.outer(rate * self.lengths, SHARES)
        return self._log_stakes() + won

    def _goal(self, confidence: float) -> float:
        return math.log(1 / (1 - confidence) - 1 / (self.lengths.size + 1))


def _solve(logs: FloatArray, slopes: FloatArray, goal: float) -> float:
    """The x at which ln Σ exp(logs + slopes·x) = goal.

    That is convex and rising, so Newton's method closes in from above, from where one term alone suffices.
    """
    rising = slopes > 0
    x = float(((goal - logs[rising]) / slopes[rising]).min())
    for _ in range(100):
        terms = np.exp(logs + slopes * x - goal)
        total = float(terms.sum())
        step = math.log(total) * total / float((terms * slopes).sum())
        x -= step
        if step <= 1e-13 * abs(x):
            break
    return x


def usual_limit(quiet: float, confidence: float = CONFIDENCE) -> float:
    """The usual rule, from the use since the last failure alone. It holds for one try, not after each fix."""
    return -math.log1p(-confidence) / quiet if quiet else math.inf


def limit_after_fixes(failures: NDArray[np.int64], inputs: int, confidence: float = CONFIDENCE) -> float:
    """A limit on the summed rate R of the faults that never failed, from how often each of the others did.

    The faults are independent, and the number of inputs T was fixed in advance. Then
    exp(a·T·R)·Π(1 − a^k), over the counts k of those that failed, has a mean of at most 1, and Markov's
    inequality gives R < [ln(1/α) − Σ ln(1 − a^k)] / (a·T).
    """
    repeats = float(np.log1p(-(_REPEAT_SHARE ** failures[failures > 0])).sum())
    return -(math.log1p(-confidence) + repeats) / (_REPEAT_SHARE * inputs)
