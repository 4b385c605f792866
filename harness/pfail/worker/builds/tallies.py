"""Builds whose steps are tallied for each function.

That shows which functions a build entered, and so what its result rests on, and that a fault's own code ran.
"""

from collections.abc import Callable
from itertools import compress, repeat
from operator import length_hint, ne
from time import process_time
from types import CodeType

from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.step_budget import PLACEHOLDER, StepBudget, StepSource
from pfail.worker.messages import Function, Job

_MANY = 1 << 62


class _Tally(StepSource, compress):  # type: ignore[type-arg]
    """Passes the budget's steps on in C, and uses up one of its selectors for each."""


class TalliedBudget(StepBudget):
    """What has used up its steps may go on for a `grace` of so many seconds of the processor."""

    def __init__(self, job: Job, give_up: Callable[[], object], grace: float = 0) -> None:
        super().__init__(job, give_up)
        self._grace = grace
        self._names = {path: name for name, (path, _) in job.files.items()}
        self._tallies: dict[tuple[Function, bool], _Tally] = {}
        self._selectors: list[repeat[bool]] = []
        self._left: list[int] = []
        self._until: float | None = None

    def bind(self, code: CodeType, *, is_oracle: bool = False) -> CodeType:
        function = self._names.get(code.co_filename, ""), code.co_qualname.partition(".<locals>")[0]
        constants = (
            self.bind(constant, is_oracle=is_oracle)
            if type(constant) is CodeType
            else self._tally(function, is_oracle)
            if type(constant) is bytes and constant == PLACEHOLDER
            else constant
            for constant in code.co_consts
        )
        return code.replace(co_consts=tuple(constants))

    def take(self) -> tuple[int, list[tuple[Function, bool]]]:
        """The steps since the last call, and the functions that took them. True marks the oracle's code."""
        before, self._left = self._left, list(map(length_hint, self._selectors))
        return sum(before) - sum(self._left), list(compress(self._tallies, map(ne, before, self._left)))

    def allow(self, oracle_steps: int, *, may_raise: bool = False) -> None:
        super().allow(oracle_steps, may_raise=may_raise)
        self._until = None

    def __eq__(self, other: object) -> bool:
        if self._grace and not self._laps:
            self._until = self._until or process_time() + self._grace
            self._laps = int(process_time() < self._until)
        return super().__eq__(other)

    def _tally(self, function: Function, is_oracle: bool) -> _Tally:
        if (function, is_oracle) not in self._tallies:
            self._selectors.append(repeat(True, _MANY))
            self._left.append(_MANY)
            tally = self._tallies[function, is_oracle] = _Tally(self._steps, self._selectors[-1])
            tally._address, tally._owner = self._constant._address, tally
        return self._tallies[function, is_oracle]


class TalliedBuilds(Builds):
    budget: TalliedBudget

    def oracle(self, name: str) -> CodeType:
        if name not in self._oracle:
            self._oracle[name] = self.budget.bind(self.source[name].oracle, is_oracle=True)
        return self._oracle[name]
