"""The step budget, which finds an endless loop without a clock.

A step is one entry into the body of a function or a loop. The probe is `None in iterator`: the iterator is a
constant of the code, and the test takes one item from it without running Python code. After each lap of
`None` comes a marker whose `__eq__` starts the next lap, or gives up.
"""

import _thread
import ast
from collections.abc import Callable
from itertools import chain
from types import CodeType
from typing import Any

from pfail.blocks.constants import bind
from pfail.blocks.copies import LiveConstant
from pfail.blocks.finding import BELOW_HEADER, REPEATED, is_docstring
from pfail.worker.messages import Job

PLACEHOLDER = b"\0pfail step\0"
NO_STEPS = frozenset({PLACEHOLDER})
"""Takes the iterator's place in marshalled code."""
_LAP = 4096


def add_steps(tree: ast.Module) -> None:
    """Put a probe into each block whose `step` is set, without the cost of finding all blocks."""
    pending: list[Any] = list(tree.body)
    while pending:
        node = pending.pop()
        for field in BELOW_HEADER:
            pending += getattr(node, field, ())
        if isinstance(node, REPEATED):
            line = node.body[0].lineno
            at: Any = {"lineno": line, "end_lineno": line, "col_offset": 0, "end_col_offset": 0}
            test = ast.Compare(ast.Constant(None, **at), [ast.In()], [ast.Constant(PLACEHOLDER, **at)], **at)
            node.body.insert(is_docstring(node.body[0], node), ast.Expr(test, **at))


class _OutOfSteps(BaseException):
    pass


class StepSource(LiveConstant):
    """An iterator that step probes take items from. In a copy of their code, `NO_STEPS` takes its place."""

    def _stand_in(self) -> object:
        return NO_STEPS

    def without_probes(self, code: CodeType) -> CodeType:
        return bind(code, {self: NO_STEPS})

    def with_probes(self, code: CodeType) -> CodeType:
        return bind(code, {NO_STEPS: self})


class _Steps(StepSource, chain[object]):
    """The iterator that probes see. `chain` passes items on in C, and hides how it is wound back."""


class StepBudget:
    """Ends a build at its first step past the budget, and sets `used_up`.

    An exception saves the process. But a loop may catch every exception, so at the next step, and where the
    process could not be saved anyway, it calls `give_up`, which must end it.
    """

    def __init__(self, job: Job, give_up: Callable[[], object]) -> None:
        self._least, self._factor = job.min_steps, job.step_factor
        self.give_up = give_up
        self._laps = 0
        self._may_raise = self.used_up = False
        # At the recursion limit a marker cannot be called, and the next step meets the next marker.
        self._steps: Any = iter([None] * _LAP + [self] * _LAP)
        self._constant = _Steps(self._steps)
        self._constant.register("steps", self._constant)

    def bind(self, code: CodeType) -> CodeType:
        return bind(code, {PLACEHOLDER: self._constant})

    def allow(self, oracle_steps: int, *, may_raise: bool = False) -> None:
        self._may_raise, self.used_up = may_raise, False
        self._laps, first = divmod(self._least + self._factor * oracle_steps, _LAP)
        self._steps.__setstate__(_LAP - first)

    def __eq__(self, other: object) -> bool:
        if not self._laps:
            if self.used_up or not self._may_raise or _thread._count():
                self.give_up()
            self.used_up = True
            raise _OutOfSteps
        self._laps -= 1
        self._steps.__setstate__(1)
        return True
