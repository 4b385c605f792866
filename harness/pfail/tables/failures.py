"""Failure data: a run of periods, each with failures counted inside it, or timed at its end, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pfail.arrays import FloatArray
from pfail.errors import InputError


@dataclass(frozen=True, eq=False)
class Failures:
    """Period i ends at `ends[i]`. It holds `counts[i]` failures at unknown times and `timed[i]` at its end.

    Testing starts at time 0. `modules` splits the same failures by the module that held the fault.
    """

    ends: FloatArray
    counts: FloatArray
    timed: FloatArray
    modules: Mapping[str, "Failures"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (self.ends.ndim == 1 and self.ends.shape == self.counts.shape == self.timed.shape):
            raise InputError("Failure data need one count for each period.")
        if not (
            self.ends.size and np.isfinite(self.ends).all() and (self.lengths >= 0).all() and self.end > 0
        ):
            raise InputError("Times must be finite, must never fall, and must end after 0.")
        both = np.concatenate([self.counts, self.timed])
        if not (np.isfinite(both) & (both >= 0) & (both == np.round(both))).all():
            raise InputError("Counts of failures must be whole numbers, 0 or more.")
        if self.counts[self.lengths == 0].any():
            raise InputError("A period that holds a count of failures must have a length.")

    @classmethod
    def from_times(cls, times: ArrayLike, *, end: float | None = None) -> "Failures":
        """Failures at known times. `end` is when testing stopped, if that was after the last."""
        ends = np.asarray(times, dtype=float)
        timed = np.ones_like(ends)
        if end is not None and not (ends.size and end == ends[-1]):
            ends, timed = np.append(ends, end), np.append(timed, 0.0)
        return cls(ends, np.zeros_like(ends), timed)

    @classmethod
    def from_counts(cls, counts: ArrayLike, *, ends: ArrayLike | None = None) -> "Failures":
        """Failures counted in periods that end at `ends`: by default 1, 2, 3 and so on."""
        found = np.asarray(counts, dtype=float)
        times = np.arange(1.0, found.size + 1) if ends is None else np.asarray(ends, dtype=float)
        return cls(times, found, np.zeros_like(found))

    @property
    def end(self) -> float:
        return float(self.ends[-1])

    @property
    def lengths(self) -> FloatArray:
        return np.diff(self.ends, prepend=0.0)

    @property
    def cumulative(self) -> FloatArray:
        return np.cumsum(self.counts + self.timed)

    @property
    def total(self) -> int:
        return int(self.counts.sum() + self.timed.sum())

    @property
    def is_counts(self) -> bool:
        """Whether these are counts per period, with no failure's own time known."""
        return not self.timed.any()

    @property
    def usual_length(self) -> float:
        """The median period, which is one test instance to the hyper-geometric models."""
        return float(np.median(self.lengths[self.lengths > 0]))

    @property
    def moments(self) -> FloatArray:
        """`ends`, with time 0 moved to half the shortest period, since several models cannot fail at 0."""
        return np.where(self.ends > 0, self.ends, self.lengths[self.lengths > 0].min() / 2)

    def until(self, time: float) -> "Failures":
        """What was known at a time. A counted period that the time would split is left out whole."""
        kept = int(np.searchsorted(self.ends, time * (1 + 1e-12), side="right"))
        ends, counts, timed = self.ends[:kept], self.counts[:kept], self.timed[:kept]
        splits = kept < self.ends.size and not self.is_counts and not self.counts[kept]
        if splits and not (kept and ends[-1] >= time):
            ends, counts, timed = np.append(ends, time), np.append(counts, 0.0), np.append(timed, 0.0)
        modules = {name: part.until(time) for name, part in self.modules.items()}
        return Failures(ends, counts, timed, modules)

    def grouped(self, length: float) -> "Failures":
        """The same failures counted in periods of one length. The last period may be shorter."""
        ends = np.minimum(length * np.arange(1, np.ceil(self.end / length * (1 - 1e-12)) + 1), self.end)
        ends[-1] = self.end
        period = np.searchsorted(ends, self.ends * (1 - 1e-12))
        first = np.searchsorted(ends, self.ends - self.lengths * (1 - 1e-6), side="right")
        if self.counts[first < period].any():
            raise InputError(
                f"Periods of {length:g} would split a period whose failures are only counted. "
                "Give a multiple of the log's own period."
            )
        counts = np.bincount(period, self.counts + self.timed, ends.size).astype(float)
        modules = {name: part.grouped(length) for name, part in self.modules.items()}
        return Failures(ends, counts, np.zeros_like(ends), modules)
