"""A pinned clock and pinned randomness, so that a program which stamps a time or makes a UUID repeats itself.

Pinning is for the whole process and for good. pfail's own modules go on reading the real clock.
"""

from pfail.worker.clock import entropy, readers, sqlite, timeline, waits


class Clock:
    """What `pin` returns."""

    def __init__(self, instant: float) -> None:
        self._instant = instant

    def begin(self, seed: int) -> None:
        """Put the date back, and start every source of randomness but `random`'s own stream from `seed`."""
        timeline.restart(self._instant)
        entropy.restart(seed)
        sqlite.restart()


def pin(instant: float) -> Clock:
    """Pin this process to `instant`, in seconds since 1970. Call it once, before the subject is imported."""
    for part in (readers, waits, entropy, sqlite):
        part.install()
    clock = Clock(instant)
    clock.begin(0)
    return clock
