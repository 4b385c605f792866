"""The pinned time: it stands still, so one more reading changes nothing, and moves by what is waited.

Two rules end a loop that waits for it in some other way. After very many readings it moves a tick at each,
which is the same in every process. If the readings are slow to come, it follows the real clock, which is not.

The state is global, where the state guard does not take it for the subject's.
"""

import math
from time import monotonic_ns, sleep

TICK = 10_000
"""In nanoseconds, like every time here."""

STILL_READINGS = 20_000
_SHORTEST_GAP = 1_000_000
_LONGEST_GAP = 100_000_000  # One long gap, such as an import, is not a loop that waits.
_PATIENCE = 2_000_000_000

start = 0
"""The pinned date, since 1970."""
uptime = 0
"""What the clocks that have no date read at that time."""
elapsed = 0
_readings = _gaps = _real_start = _real_last = 0


def restart(instant: float, after_seconds: float = 0) -> None:
    global start, uptime, elapsed, _readings, _gaps, _real_start, _real_last
    start = round(instant * 1e6) * 1000
    uptime = round((1000 + after_seconds) * 1e6) * 1000
    elapsed = _readings = _gaps = 0
    _real_start = _real_last = monotonic_ns()


def read() -> int:
    """The time since the input began."""
    global elapsed, _readings, _gaps, _real_last
    real = monotonic_ns()
    gap, _real_last = real - _real_last, real
    _readings += 1
    if gap > _SHORTEST_GAP:
        _gaps += min(gap, _LONGEST_GAP)
    if _gaps > _PATIENCE:
        elapsed = max(elapsed, real - _real_start)
    elif _readings > STILL_READINGS:
        elapsed += TICK
        if (ahead := elapsed - (real - _real_start)) > _SHORTEST_GAP:
            sleep(ahead / 1e9)  # A deadline must not come early for whoever is being waited for.
            _real_last = monotonic_ns()
    return elapsed


def waited(since: int, seconds: float) -> None:
    """A wait that began when `elapsed` was `since` has run out. Waits of several threads overlap."""
    global elapsed, _real_last
    if seconds > 0:
        # Whole microseconds, rounded up, but not for the error of a float.
        elapsed = max(elapsed, since + max(1, math.ceil(seconds * 1e6 - 0.01)) * 1000)
        _real_last = monotonic_ns()
