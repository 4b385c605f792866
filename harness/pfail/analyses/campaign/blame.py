"""Test real builds for a campaign, and decide which fault is responsible for a failure."""

from collections.abc import Callable, Sequence

from pfail.analyses.campaign.debugging import FirstFailure
from pfail.analyses.campaign.history import Cause
from pfail.engine.combined.builds import CombinedBuilds, Result

_INPUTS_TO_AN_AUDIT = 64


class RealBuilds:
    def __init__(self, combined: CombinedBuilds) -> None:
        self._combined = combined

    def failing(self, build: frozenset[int], inputs: Sequence[int], most: int) -> list[int]:
        failed = self._combined.failures(build, inputs, most)
        return [place for place, index in enumerate(inputs) if index in failed]

    def find(
        self, build: frozenset[int], inputs: Sequence[int], suspects: Callable[[int], list[int]]
    ) -> FirstFailure | None:
        for index, seen in self._combined.failures(build, inputs, 1).items():
            place = inputs.index(index)
            if index % _INPUTS_TO_AN_AUDIT == 0:
                self._combined.audit(build, index, seen)
                if place:
                    self._combined.audit(build, inputs[place - 1], None)
            return FirstFailure(place, *self._blame(suspects(index), index, seen))
        return None

    def _blame(self, suspects: list[int], index: int, seen: Result) -> tuple[int, Cause]:
        """The first suspect that alone gives the outcome seen, or else one that is needed to give it.

        Those that fail alone are switched on last, so that one of them is blamed if it is needed.
        """
        combined, failing = self._combined, []
        for fault in suspects:
            if combined.trials.singles.passes(fault, index):
                continue
            if result := combined.result(frozenset({fault}), index):
                if combined.alike(result, seen):
                    return fault, "alone"
                failing.append(fault)
        quiet = [fault for fault in suspects if fault not in failing]
        fault = self._completing(quiet + failing, len(quiet), index, seen)
        return fault, "joint" if fault in failing else "interaction"

    def _completing(self, order: list[int], guess: int, index: int, seen: Result) -> int:
        """Bisect for a fault whose arrival makes those before it give the outcome."""
        combined = self._combined

        def bisect(shows: Callable[[Result | None], bool]) -> int:
            low, high = 0, len(order)
            middle = guess if 0 < guess < high else high // 2
            while high - low > 1:
                if shows(combined.result(frozenset(order[:middle]), index)):
                    high = middle
                else:
                    low = middle
                middle = (low + high) // 2
            return high

        needed = bisect(lambda result: combined.alike(result, seen))
        if needed == len(order) and not combined.alike(combined.result(frozenset(order), index), seen):
            needed = bisect(bool)  # The outcome does not repeat, so any failure must do.
        return order[needed - 1]
