"""Run the same inputs on the base and on the working tree, each in a pool of the engine's workers.

Both are oracles to the engine, so each has a private copy, and both have the same conditions. Inputs are
drawn once, by the working tree's generator.
"""

import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from pfail.analyses.diff.outcomes import Comparison
from pfail.analyses.diff.tally import Chunk, Tally, Witness
from pfail.engine import audits, units
from pfail.engine.conditions import Conditions, review_chunk, review_pilots, until_settled
from pfail.engine.experiment import Experiment
from pfail.engine.pools.local import LocalPool
from pfail.engine.pools.slot import Slot
from pfail.engine.profile_run import PILOT_INPUTS
from pfail.errors import InputError, InputWarning
from pfail.study.model import Subject
from pfail.worker.messages import Inputs, Kind, Observation
from pfail.worker.sandbox.mirror import Mirror

_CHUNK_SECONDS = 1.0
_MOST_INPUTS, _MOST_BYTES = 2048, 16 << 20


@dataclass(frozen=True)
class Side:
    """`title` begins its errors. `alter` changes the snapshot that its private copies are made from."""

    title: str
    experiment: Experiment
    alter: Callable[[Mirror], None] | None = None


@dataclass(frozen=True)
class Plan:
    """`inputs` has each profile's number of inputs. `new_tally` makes an empty tally."""

    base: Side
    today: Side
    subject: Subject
    comparison: Comparison
    inputs: Mapping[str, int]
    jobs: int
    new_tally: Callable[[], Tally]
    progress: Callable[[float, float], None]


def run_sides(plan: Plan) -> tuple[Tally, Conditions]:
    def attempt(conditions: Conditions) -> tuple[Tally, Conditions]:
        with ExitStack() as stack:
            pools = [
                stack.enter_context(closing(LocalPool(conditions.applied(side.experiment), size, side.alter)))
                for side, size in ((plan.base, max(1, plan.jobs // 2)), (plan.today, (plan.jobs + 1) // 2))
            ]
            return _Attempt(plan, conditions, *pools).run(), conditions

    return until_settled(Conditions.stated(plan.subject), attempt)


@contextmanager
def errors_of(title: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"On {title}: {error}") from None


class _Attempt:
    def __init__(self, plan: Plan, conditions: Conditions, base: LocalPool, today: LocalPool) -> None:
        self._plan = plan
        self._conditions = conditions
        self._pools = base, today
        self._tally = plan.new_tally()
        self._imports: list[tuple[str, ...]] = [(), ()]
        self._sizes: dict[str, int] = {}

    def run(self) -> Tally:
        plan, waiting = self._plan, deque[Callable[[], Chunk]]()
        checked = self._submit(1, units.check)  # The base need not have an exception that `rejects` names.
        started = [self._start(name, 0, min(PILOT_INPUTS, size)) for name, size in plan.inputs.items()]
        checked()
        first = [finish() for finish in started]
        pilots = [chunk.observed[0] for chunk in first if chunk.observed]
        review_pilots(self._conditions, plan.subject, pilots)

        def take(chunk: Chunk) -> None:
            if chunk.observed:
                review_chunk(self._conditions, plan.subject, pilots, chunk.observed[0])
                self._learn(chunk)
            self._tally.add(chunk)
            plan.progress(self._tally.size, sum(plan.inputs.values()))

        for chunk in first:
            take(chunk)
        # A clock or a random id changes most answers, and is best found before the long part.
        if self._tally.size < min(2 * self._tally.changed, sum(plan.inputs.values()) / 10):
            self._audit()
        for name, size in plan.inputs.items():
            start = PILOT_INPUTS
            while start < size:
                stop = min(size, start + min(self._sizes[name], 8 * start))
                waiting.append(self._start(name, start, stop))
                start = stop
                if len(waiting) > self._pools[1].size:
                    take(waiting.popleft()())
        for finish in waiting:
            take(finish())
        self._audit()
        return self._tally

    def _start(self, profile: str, start: int, stop: int) -> Callable[[], Chunk]:
        """Set both sides to work. The function returned waits for them."""
        drawn, *_ = self._submit(1, units.draw, profile, start, stop)()
        firsts = self._tally.first_draws(profile, start, drawn)
        new = drawn.pick([at for at, first in enumerate(firsts) if first == start + at])
        observe = partial(units.observe, keep=range(len(new.texts)), given=new)
        waits = [
            self._submit(side, observe, profile, start, start + len(new.texts), self._imports[side])
            for side in (0, 1)
            if new.texts
        ]
        return lambda: Chunk(profile, start, firsts, new, [wait() for wait in waits])

    def _learn(self, chunk: Chunk) -> None:
        size = len(chunk.inputs.texts)
        seconds = max(side.seconds for side in chunk.observed) / size
        memory = max(side.size_bytes for side in chunk.observed) / size
        self._sizes[chunk.profile] = max(
            8, int(min(_CHUNK_SECONDS / seconds, _MOST_BYTES / (1 + memory), _MOST_INPUTS))
        )
        self._imports = [side.shared.batch.inputs.imports for side in chunk.observed]
        if any(cell.kind is Kind.HANG for side in chunk.observed for cell in side.kept.values()):
            limit = self._plan.today.experiment.job.seconds
            words = (
                f"Some inputs hang, and each takes {limit:g} seconds. Lower seconds under [limits] "
                "to wait less."
            )
            warnings.warn(words, InputWarning, stacklevel=1)

    def _audit(self) -> None:
        witnesses, comparison = self._tally.witnesses, self._plan.comparison
        for wait in [self._submit(side, _audit, witnesses, side, comparison) for side in (0, 1) if witnesses]:
            wait()

    def _submit(self, side: int, unit: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
        future: Future[Any] = self._pools[side].submit(unit, *arguments)
        if self._plan.jobs == 1:
            future.exception()  # The two pools take turns.

        def wait() -> Any:
            with errors_of((self._plan.base, self._plan.today)[side].title):
                return future.result()

        return wait


def _audit(slot: Slot, witnesses: list[Witness], side: int, comparison: Comparison) -> None:
    """Hold one side's outcomes to a fresh process, so that no noise of its own passes for a change."""
    inputs = Inputs(*([each.inputs[part][0] for each in witnesses] for part in range(3)))  # type: ignore[arg-type]
    fresh: list[Observation] = units.observe_fresh(slot, inputs, forked=True).cells
    for witness, cell in zip(witnesses, fresh, strict=True):
        if not comparison.is_same(recorded := witness.cells[side], cell):
            audits.audit_oracle(slot, witness.label, witness.inputs, recorded)
            audits.require_one_answer(slot, witness.label, witness.inputs, [recorded, cell])
