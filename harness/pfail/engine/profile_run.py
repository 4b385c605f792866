"""Measure one profile, chunk by chunk.

A chunk's inputs are drawn and observed, and then the faults are tried on them. Several chunks are under way
at once, but their verdicts are settled, audited and stored in the order of the inputs. So what is stored is
always a whole run of fewer inputs, and nothing depends on the number of workers or the size of the chunks.
"""

import random
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfail.engine import audits, remarks, units
from pfail.engine.audit_sample import AuditBudget, sample_cells
from pfail.engine.experiment import Experiment
from pfail.engine.fault_schedule import FaultSchedule, Target
from pfail.engine.pools.local import Flow, Flows, Pool
from pfail.engine.repeats import Repeats, first_draws
from pfail.store.chunks import Chunk, FaultFailures
from pfail.store.records import Exclusion, FailingInput
from pfail.store.writing import Store
from pfail.worker.answers.descriptions import contrast, shorten
from pfail.worker.messages import Batch, Build, Failures, Kind, Reconsider, Trial

PILOT_INPUTS = 48
"""The first chunk. It is small, so that mistakes show at once, and its counts are audited."""
_CHUNK_SECONDS = 2.0
_LONGEST_CHUNK_SECONDS = 60.0
_SETUP_SHARE = 0.03
_UNITS_TO_A_CHUNK = 10
_MOST_INPUTS = 4096
_MOST_BYTES = 32 << 20
_MOST_SCALED_COUNTS = 4
_CONTROLLED_INPUTS = 1000
_KEPT_INPUTS = 8
_LEAST_AUDITS = 4
_CLOCK_AUDIT_SECONDS = 0.25
_BY_CHANCE = ("RecursionError", "MemoryError")


@dataclass(frozen=True)
class Work:
    """What the profiles of a run share. `inputs` is the number for each.

    `advance` is told how many more inputs are stored. `review` is shown the oracle's results on each chunk,
    and gives alerts and notes.
    """

    experiment: Experiment
    pool: Pool
    flows: Flows
    store: Store
    ids: Sequence[str]
    targets: Sequence[Target]
    inputs: Mapping[str, int]
    stop_after: int | None
    advance: Callable[[int], None]
    review: Callable[[units.Observed], tuple[list[str], list[str]]]
    budget: AuditBudget = field(default_factory=AuditBudget)


class ProfileRun:
    def __init__(self, work: Work, profile: str) -> None:
        self._work = work
        self._profile = profile
        self._schedule = FaultSchedule(work.pool, work.targets)
        self._failures = work.store.failure_counts(profile)
        self._imports: tuple[str, ...] = ()
        self._size = self._share = PILOT_INPUTS
        self._rng = random.Random(f"audit {work.experiment.seed} {profile}")
        self._draws = range(work.store.drawn(profile), work.inputs[profile])
        firsts = first_draws(work.experiment, profile, self._draws)
        self._repeats = None if firsts is None else Repeats(firsts, self._failures, work.stop_after)
        self._indexes = self._repeats.indexes if self._repeats else self._draws
        # However short a run is, this input's chunk is audited. Under --stop-after most failures come early.
        self._audited = 0 if work.stop_after else self._rng.choice(self._indexes or [0])

    def run(self, pilot: units.Observed) -> Flow[None]:
        work, start, total = self._work, 0, len(self._indexes)
        self._imports = pilot.shared.batch.inputs.imports
        at_once = 1 + -(-work.pool.size // len(work.experiment.recipes))
        self._share = max(256, -(-total // (at_once - 1)))
        settled: deque[Future[None]] = deque()
        stored: deque[Future[None]] = deque()
        while start < total:
            indexes = self._indexes[start : start + self._size]
            before = [*list(settled)[-1:], *list(stored)[-1:]]
            settled.append(Future())
            flow = self._chunk(indexes, pilot if indexes[0] == 0 else None, before, settled[-1])
            stored.append(work.flows.start(flow))
            if not before:
                yield [settled[0]]  # The first chunk sizes the rest.
            elif len(stored) > at_once:
                yield [settled.popleft(), stored.popleft(), settled[0]]
            start += len(indexes)
        yield list(stored)

    def _chunk(
        self,
        indexes: Sequence[int],
        observed: units.Observed | None,
        before: list[Future[None]],
        settled: Future[None],
    ) -> Flow[None]:
        """`before` are the previous chunk's being settled and being stored."""
        work, pool, repeats = self._work, self._work.pool, self._repeats
        start, only = indexes[0], indexes if repeats else ()
        if observed is None:
            keep = self._rng.sample(range(len(indexes)), min(_KEPT_INPUTS, len(indexes)))
            span = self._profile, start, indexes[-1] + 1
            (observed,) = yield [pool.submit(units.observe, *span, self._imports, keep, None, only)]
            assert observed
        if repeats and ("random",) in observed.remarks:
            raise Reconsider({"draws_at_random": True})
        alerts, notes = work.review(observed)
        first_checks = self._check_first_inputs(observed) if start == 0 else []
        batch = observed.shared.batch
        self._imports = tuple(dict.fromkeys((*self._imports, *batch.inputs.imports)))
        shared = pool.share(observed.shared)
        allowed = self._allowed()
        if allowed or start < _CONTROLLED_INPUTS:
            control = work.flows.start(self._control(observed, shared))
        else:
            control = None
        later = len(self._indexes) - bisect_right(self._indexes, indexes[-1]) if before else 0
        trials = yield from self._schedule.run(observed, shared, allowed, later=later)
        yield before[:1]
        live = self._allowed()
        failures = self._settle(trials)
        counting = repeats.settle(observed, failures) if repeats else failures
        self._resize(observed)
        settled.set_result(None)

        audit = work.flows.start(self._audit(observed, live, failures, trials.values()))
        counted = 0
        if first_checks:
            (counted, found), *_ = yield first_checks
            notes += found
        ((fresh, found),) = yield [audit]
        notes += (*found, *remarks.on_trials(trials.values(), observed, work.experiment.job.seconds))
        yield [*before, *filter(None, [control])]
        results = [
            self._result(observed, number, found, trials[number]) for number, found in counting.items()
        ]
        record = self._record(observed, results, counted, fresh, notes, alerts)
        for chunk in repeats.spread(observed, record) if repeats else [record]:
            work.store.add(self._profile, chunk)
            work.advance(chunk.size)

    def _check_first_inputs(self, observed: units.Observed) -> list[Future[Any]]:
        """The audit of the counts, and then those that only raise."""
        pool, inputs, kept = self._work.pool, observed.shared.batch.inputs, list(observed.kept.values())
        checks: list[Future[Any]] = [pool.submit(audits.audit_counts, self._profile, inputs, kept)]
        if self._work.experiment.job.clock is None:
            affordable = len(kept) * min(1, _CLOCK_AUDIT_SECONDS / observed.seconds)
            positions = np.flatnonzero(observed.included)[: max(4, int(affordable))].tolist()
            if positions:
                checks.append(
                    pool.submit(audits.audit_clock, inputs.pick(positions), [kept[at] for at in positions])
                )
        crashes = [
            at
            for at, cell in enumerate(kept)
            if cell.kind is Kind.CRASH and not str(cell.outcome).startswith(_BY_CHANCE)
        ]
        for at in crashes[:1]:
            checks.append(
                pool.submit(audits.audit_exclusion, self._label(observed, at), inputs.pick([at]), kept[at])
            )
        return checks

    def _allowed(self) -> dict[int, int]:
        """For each fault that is still being tried, how many more failures will end it."""
        limit = self._work.stop_after
        return {
            number: limit - failures if limit else units.NO_LIMIT
            for number, failures in enumerate(self._failures)
            if failures != limit and not (self._repeats and self._repeats.has_ended(number))
        }

    def _control(self, observed: units.Observed, shared: Any) -> Flow[None]:
        """Try the oracle against itself, built as faults are, in another process and in the reverse order."""
        pool, careful = self._work.pool, self._work.experiment.job.careful
        positions = np.flatnonzero(observed.included)[::-1]
        (((trial, _),),) = yield [
            pool.submit(units.attempt, shared, [(Build(swap=not careful), positions, 1)])
        ]
        for failure in trial.failures:
            label, batch = (
                self._label(observed, failure.position),
                observed.shared.batch.pick(failure.position),
            )
            yield [pool.submit(audits.explain_control, label, batch, failure)]

    def _settle(self, trials: dict[int, Trial]) -> dict[int, Failures]:
        """Drop failures past a fault's last: earlier chunks may have added some since this one began."""
        limit, failures = self._work.stop_after, {}
        for number, trial in sorted(trials.items()):
            if found := trial.failures.first(limit - self._failures[number]) if limit else trial.failures:
                failures[number] = found
                self._failures[number] += len(found)
        return failures

    def _resize(self, observed: units.Observed) -> None:
        """Small chunks lose little to an interruption; large ones spend little on forks and imports."""
        count = len(observed.included)
        setup, each = self._schedule.cost(list(self._allowed()))
        seconds = max(_CHUNK_SECONDS, min(setup / _SETUP_SHARE, _LONGEST_CHUNK_SECONDS), 2 * setup)
        seconds = max(seconds, _UNITS_TO_A_CHUNK * self._work.pool.unit_seconds)
        timely = seconds / (each + observed.seconds / count)
        # A cluster's client pays for each chunk, and is never sent each input's counts.
        scale = max(1, self._work.pool.unit_seconds)
        counts = 8 * self._work.experiment.block_count / min(scale, _MOST_SCALED_COUNTS)
        memory = observed.size_bytes / count + counts
        # Observing chunks side by side pays only if it saves more than another round of imports costs.
        shared = max(self._share, setup * count / observed.seconds)
        self._size = int(np.clip(min(timely, shared, _MOST_BYTES / max(memory, 1)), 8, _MOST_INPUTS * scale))

    def _audit(
        self,
        observed: units.Observed,
        live: dict[int, int],
        failures: dict[int, Failures],
        trials: Iterable[Trial],
    ) -> Flow[tuple[int, list[str]]]:
        """Hold a sample of the chunk's cells to fresh processes. Return their number, and any notes."""
        work, size = self._work, len(observed.included)
        if work.experiment.exhaustive:
            return 0, []
        least = _LEAST_AUDITS * (self._audited in observed.indexes)
        taken = work.budget.take(observed, sum(trial.seconds for trial in trials), least)
        tried = {
            number: failures[number][-1].position if len(failures.get(number, ())) == allowed else size
            for number, allowed in live.items()
        }
        checks = []
        for number, position, kind in sample_cells(self._rng, observed, work.targets, tried, failures, taken):
            label, batch = self._label(observed, position), observed.shared.batch.pick(position)
            audit = (
                (audits.audit_oracle, label, batch.inputs, observed.kept[position])
                if number is None
                else (audits.audit_fault, label, batch, work.ids[number], work.targets[number].build, kind)
            )
            checks.append(audit)
        step = max(1, int(work.pool.unit_seconds / work.budget.each))
        groups = yield [
            work.pool.submit(audits.timed, checks[at : at + step]) for at in range(0, len(checks), step)
        ]
        results = [result for group in groups for result in group]
        work.budget.settle(taken, [seconds for _, seconds in results])
        return len(results), [note for notes, _ in results for note in notes]

    def _label(self, observed: units.Observed, position: int) -> str:
        return f"input {observed.indexes[position]} of profile {self._profile}"

    def _result(self, observed: units.Observed, number: int, found: Failures, trial: Trial) -> FaultFailures:
        batch = observed.shared.batch
        size, position = min((len(batch.inputs.texts[position]), position) for position in found.outcomes)
        shortest, kinds = found[bisect_left(found.positions, position)], found.kinds
        expected = batch.answers[position]
        assert expected and shortest.outcome is not None
        return FaultFailures(
            fault=number,
            positions=found.positions,
            wrong=kinds.count(Kind.ANSWER),
            crashed=kinds.count(Kind.CRASH),
            hung=kinds.count(Kind.HANG),
            imports=trial.imports,
            size=size,
            shortest=FailingInput(
                observed.indexes[shortest.position],
                _text(batch, shortest.position),
                *contrast(expected, shortest.kind, shortest.outcome, self._work.experiment.job.tolerance),
            ),
        )

    def _record(
        self,
        observed: units.Observed,
        results: list[FaultFailures],
        counted: int,
        fresh: int,
        notes: list[str],
        alerts: list[str],
    ) -> Chunk:
        batch = observed.shared.batch
        return Chunk(
            start=observed.indexes[0],
            size=len(observed.included),
            exclusions=[
                Exclusion(observed.indexes[position], _text(batch, position), outcome)
                for position, outcome in observed.exclusions.items()
            ],
            depth_limited=observed.depth_limited,
            totals=observed.totals,
            checkpoints=observed.checkpoints,
            failures=results,
            counted_inputs=counted,
            fresh_cells=fresh,
            notes=notes,
            protection=observed.protection,
            alerts=alerts,
            unseen=observed.unseen,
            answers=observed.answers,
            weights=observed.weights,
        )


def _text(batch: Batch, position: int) -> str:
    return shorten(batch.inputs.texts[position])
