"""Run builds that hold several faults, on the inputs of a run that tried each alone."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pfail.engine import audits, units
from pfail.engine.bench import Bench, Progress, Workers
from pfail.engine.combined.combinations import Assembler
from pfail.engine.combined.single_faults import Trials
from pfail.engine.experiment import Blocks, make_experiment
from pfail.engine.fault_schedule import Target
from pfail.engine.lab import Lab
from pfail.engine.observed import Observed
from pfail.engine.pools.shared_batch import SharedBatch
from pfail.engine.workload import Lanes, Task, Workload, in_any_order
from pfail.errors import InputError
from pfail.worker.answers.outcomes import Likeness, same_outcome
from pfail.worker.messages import NO_LIMIT, Build, Inputs, Kind, Outcome

Result = tuple[Kind, Outcome]
"""How a build failed on an input."""

_Item = TypeVar("_Item")
_Made = TypeVar("_Made")

_CHUNK = 1000
_KEPT_BUILDS = 512
_NOT_PYTHON: Result = Kind.CRASH, "its faults do not compile together"


class CombinedBuilds:
    """The oracle has been run once on all the inputs, and any set of faults can be held to its answers."""

    def __init__(self, trials: Trials, bench: Bench, blocks: Blocks) -> None:
        self.trials = trials
        self._job = bench.experiment.job
        self._pool = pool = bench.pool
        drawn = trials.run.profiles[trials.profile].inputs
        chunks = [
            pool.submit(units.observe, trials.profile, start, min(start + _CHUNK, drawn))
            for start in range(0, drawn, _CHUNK)
        ]
        self._observed = [chunk.result() for chunk in chunks]
        self._shared = _joined(self._observed)
        if np.flatnonzero(self._reaching(None)).tolist() != trials.inputs:
            raise InputError(
                f"{trials.study.file}: the oracle crashed or hung on other inputs when it ran again. "
                "If some of them take nearly all the time allowed, raise seconds under [limits]."
            )
        self._assembler = Assembler(trials.combinations, bench, blocks, self._observed[0].imported)
        self._prepared = lru_cache(_KEPT_BUILDS)(self._prepare)

    def failures(self, build: frozenset[int], inputs: Sequence[int], most: int) -> dict[int, Result]:
        """The first `most` of `inputs` that fail, in order, or all of them if that is `NO_LIMIT`."""
        made, reached = self._prepared(build)
        chosen = np.array(inputs, np.intp)
        chosen = chosen[reached[chosen]]
        if made is None:
            return dict.fromkeys(chosen[: None if most == NO_LIMIT else most].tolist(), _NOT_PYTHON)
        if not len(chosen):
            return {}
        trying = [(made._replace(verbose=True), chosen, most)]
        ((trial, _),) = self._pool.submit(units.attempt, self._shared, trying).result()
        return {failure.position: (failure.kind, failure.outcome or "") for failure in trial.failures}

    def result(self, build: frozenset[int], index: int) -> Result | None:
        """None for a pass."""
        return self.failures(build, [index], 1).get(index)

    def alike(self, one: Result | None, other: Result | None) -> bool:
        """Whether a tester sees the same: two passes, two hangs, one answer, or one crash at one line."""
        if one is None or other is None:
            return one is other
        return same_outcome(one, other, self._job.tolerance, Likeness.BY_WORDS)

    def audit(self, build: frozenset[int], index: int, result: Result | None) -> None:
        """Hold a result to a fresh process, which compiles whole files. Raises `Reconsider`."""
        if made := self._prepared(build)[0]:
            batch, kind = self._shared.batch.pick(index), result[0] if result else None
            names = "+".join(self.trials.run.faults[fault].id for fault in sorted(build))
            self._pool.submit(audits.audit_fault, f"input {index}", batch, names, made, kind).result()

    def _prepare(self, build: frozenset[int]) -> tuple[Build | None, NDArray[np.bool_]]:
        combinations = self.trials.combinations
        made, gates = (
            Target(Build(combinations.changes(build)), None)
            if self._job.careful
            else self._assembler.target(build)
        )
        # A fix can leave two faults that compiled only beside a third.
        unproven = len(build) > 1 and any(change.functions is None for change in made.changes)
        if unproven and not combinations.compiles(build):
            return None, self._reaching(None)
        return made, self._reaching(gates)

    def _reaching(self, gates: Sequence[int] | None) -> NDArray[np.bool_]:
        return np.concatenate([observed.reaching(gates) for observed in self._observed])


def with_real_builds(
    trials: Trials,
    work: Callable[[CombinedBuilds, _Item], _Made],
    items: Sequence[_Item],
    jobs: int | None,
    progress: Progress,
) -> list[_Made]:
    """Do the work for each item, several at once. If an audit fails, do all of it again without shortcuts."""
    blocks = Blocks(trials.sources)
    experiment = make_experiment(trials.study, trials.sources, blocks, [trials.profile], trials.run.seed)
    lab = Lab(trials.study.subject, experiment, Workers(jobs), progress, trials.conditions)
    return lab.run(_Combining(trials, blocks, work, items))


class _Combining(Workload[list[_Made]], Generic[_Item, _Made]):
    """The work asks for one build after another, so each item has a thread, and audits what it relies on."""

    def __init__(
        self,
        trials: Trials,
        blocks: Blocks,
        work: Callable[[CombinedBuilds, _Item], _Made],
        items: Sequence[_Item],
    ) -> None:
        self._trials, self._blocks, self._work, self._items = trials, blocks, work, items

    def survey(self, bench: Bench) -> None:
        self._builds = CombinedBuilds(self._trials, bench, self._blocks)

    def plan(self, bench: Bench) -> Iterator[Lanes]:
        bench.expect(len(self._items))
        threads = bench.closing.enter_context(ThreadPoolExecutor(bench.pool.size, thread_name_prefix="pfail"))
        self._tasks = [Task(partial(threads.submit, self._work, self._builds, item)) for item in self._items]
        yield in_any_order(self._tasks, bench)

    def finish(self, bench: Bench) -> list[_Made]:
        return [task.result for task in self._tasks]


def _joined(chunks: Sequence[Observed]) -> SharedBatch:
    """One batch for all the inputs, so that a worker is sent them once."""
    batches = [chunk.shared.batch for chunk in chunks]
    inputs = Inputs.joined([batch.inputs for batch in batches])
    whole = batches[0]._replace(
        inputs=inputs,
        answers=[answer for batch in batches for answer in batch.answers],
        steps=[steps for batch in batches for steps in batch.steps],
        touched={
            chunk.indexes[at]: each for chunk in chunks for at, each in chunk.shared.batch.touched.items()
        },
    )
    return SharedBatch(("all", 0, len(inputs.texts)), whole)
