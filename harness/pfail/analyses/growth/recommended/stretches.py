"""Any failure log as counts in a few stretches, on the clock by which failure rates tend to move.

Scaled time s runs from 0 to 1 at the end of the log. The *age* is ln((s + 0.1) / 1.1): negative in the past,
0 now, and positive in the future. A rate that falls as a power of time is a straight line against it.
"""

from dataclasses import dataclass

import numpy as np

from pfail.arrays import FloatArray
from pfail.tables.failures import Failures

_MOST_STRETCHES = 24
HEAD_START = 0.1
# Whatever wait came before the first failure, it is at most this share of the time since.
_LONGEST_WAIT = 0.25


def age_at(s: FloatArray) -> FloatArray:
    return np.log((s + HEAD_START) / (1 + HEAD_START))


def time_at(age: FloatArray) -> FloatArray:
    return (1 + HEAD_START) * np.exp(age) - HEAD_START


@dataclass(frozen=True, eq=False)
class Stretches:
    """`span` is the user's time from s = 0 to s = 1. `edges` are in s, and are one more than the `counts`."""

    span: float
    edges: FloatArray
    counts: FloatArray

    @property
    def lengths(self) -> FloatArray:
        return np.diff(self.edges)

    @property
    def ages(self) -> FloatArray:
        return age_at(self.edges[1:] - self.lengths / 2)


def cut(failures: Failures) -> Stretches:
    """Stretches of about equal age. None splits a counted period, or a tick of a coarse clock."""
    first = np.flatnonzero(failures.counts + failures.timed)[0]
    opens = failures.ends[first] - failures.lengths[first] * bool(failures.counts[first])
    origin = max(0.0, opens - _LONGEST_WAIT * (failures.end - opens)) if opens < failures.end else 0.0
    span = failures.end - origin
    wanted = origin + span * time_at(np.linspace(age_at(np.zeros(1))[0], 0, _MOST_STRETCHES + 1)[1:-1])
    tick = max(failures.lengths[failures.lengths > 0].min(), 1e-9 * span)
    period = np.searchsorted(failures.ends, wanted)
    counted = failures.is_counts | (failures.counts[period] > 0)
    ends = np.where(counted, failures.ends[period], np.ceil(wanted / tick) * tick)
    ends = np.append(np.unique(ends[ends < failures.end - 1e-6 * span]), failures.end)
    seen = np.append(0, failures.cumulative)[np.searchsorted(failures.ends, ends + 1e-9 * span, side="right")]
    return Stretches(span, np.append(0, (ends - origin) / span), np.diff(seen, prepend=0.0))
