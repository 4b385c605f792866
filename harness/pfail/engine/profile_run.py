"""Measure one profile, chunk by chunk.

A chunk's inputs are drawn and observed, and then the faults are tried on them. Several chunks are under way
at once, but their verdicts are settled, audited and stored in the order of the inputs. So what is stored is
always a whole run of fewer inputs, and nothing depends on the number of workers or the size of the chunks.
"""

import random
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfail.engine import audits, units
from pfail.engine.experiment import Experiment
from pfail.engine.fault_schedule import FaultSchedule, Target
from pfail.engine.pools.local import Flow, Flows, Pool
from pfail.store.chunks import Chunk, FaultFailures
from pfail.store.records import Exclusion, FailingInput
from pfail.store.writing import Store
from pfail.worker.answers.descriptions import describe, shorten
from pfail.worker.messages import Batch, Build, Failure, Kind, Trial

PILOT_INPUTS = 48
"""The first chunk. It is small, so that mistakes show at once, and its counts are audited."""
_CHUNK_SECONDS = 2.0
_LONGEST_CHUNK_SECONDS = 60.0
_SETUP_SHARE = 0.03
_UNITS_TO_A_CHUNK = 10
_MOST_INPUTS = 4096
_MOST_BYTES = 32 << 20
_CONTROLLED_INPUTS = 1000
_AUDITED_FAULTS = 3
_CELLS_TO_AN_AUDIT = 50_000
_MOST_AUDITS = 12


@dataclass(frozen=True)
class Work:
    """What the profiles of a run share. `advance` is told how many more inputs are stored."""

    experiment: Experiment
    pool: Pool
    flows: Flows
    store: Store
    ids: Sequence[str]
    targets: Sequence[Target]
    inputs: int
    stop_after: int | None
    advance: Callable[[int], None]


class ProfileRun:
    def __init__(self, work: Work, profile: str) -> None:
        self._work = work
        self._profile = profile
        self._schedule = FaultSchedule(work.pool, work.targets)
        self._failures = work.store.failure_counts(profile)
        self._first_hang = dict.fromkeys(work.store.hung_faults(profile), -1)
        self._imports: tuple[str, ...] = ()
        self._size = self._share = PILOT_INPUTS
        rng = random.Random(f"audit {work.experiment.seed} {profile}")
        cells = work.inputs * (1 + (0 if work.stop_after else len(work.targets)))
        audits = min(_MOST_AUDITS, 1 + cells // _CELLS_TO_AN_AUDIT)
        # Under --stop-after most failures come early, so the first input is always in the sample.
        self._audited = {
            *(rng.randrange(work.inputs) for _ in range(audits)),
            *([0] if work.stop_after else []),
        }
        if work.experiment.exhaustive:
            self._audited = set()

    def run(self, pilot: units.Observed) -> Flow[None]:
        work = self._work
        start = work.store.drawn(self._profile)
        self._imports = pilot.shared.batch.inputs.imports
        at_once = 1 + -(-work.pool.size // len(work.experiment.recipes))
        self._share = max(256, -(-(work.inputs - start) // (at_once - 1)))
        settled: deque[Future[None]] = deque()
        stored: deque[Future[None]] = deque()
        while start < work.inputs:
            stop = min(work.inputs, start + self._size)
            before = [*list(settled)[-1:], *list(stored)[-1:]]
            settled.append(Future())
            flow = self._chunk(start, stop, pilot if start == 0 else None, before, settled[-1])
            stored.append(work.flows.start(flow))
            if not before:
                yield [settled[0]]  # The first chunk sizes the rest.
            elif len(stored) > at_once:
                yield [settled.popleft(), stored.popleft(), settled[0]]
            start = stop
        yield list(stored)

    def _chunk(
        self,
        start: int,
        stop: int,
        observed: units.Observed | None,
        before: list[Future[None]],
        settled: Future[None],
    ) -> Flow[None]:
        """`before` are the previous chunk's being settled and being stored."""
        work, pool = self._work, self._work.pool
        audited = sorted(index - start for index in self._audited if start <= index < stop)
        if observed is None:
            (observed,) = yield [
                pool.submit(units.observe, self._profile, start, stop, self._imports, audited)
            ]
            assert observed
        batch = observed.shared.batch
        self._imports = tuple(dict.fromkeys((*self._imports, *batch.inputs.imports)))
        shared = pool.share(observed.shared)
        allowed = self._allowed()
        if allowed or start < _CONTROLLED_INPUTS:
            control = work.flows.start(self._control(observed, shared))
        else:
            control = None
        hung = set(self._first_hang)
        trials = yield from self._schedule.run(observed, shared, allowed, hung)
        yield before[:1]
        live = self._allowed()
        # An earlier chunk has meanwhile cut the step budget of these.
        again = {number: live[number] for number in self._first_hang.keys() - hung if number in live}
        trials |= yield from self._schedule.run(observed, shared, again, again)
        failures = self._settle(start, trials)
        self._resize(observed)
        settled.set_result(None)

        checks = [check for position in audited for check in self._audit(observed, position, live, failures)]
        counted, notes = 0, []
        if start == 0:
            kept = list(observed.kept.values())
            ((counted, notes),) = yield [pool.submit(audits.audit_counts, self._profile, batch.inputs, kept)]
        notes += work.experiment.notes
        notes += (note for found in (yield checks) for note in found)
        yield [*before, *filter(None, [control])]
        results = [
            self._result(observed, number, found, trials[number]) for number, found in failures.items()
        ]
        work.store.add(self._profile, self._record(observed, results, counted, len(checks), notes))
        work.advance(stop - start)

    def _allowed(self) -> dict[int, int]:
        """For each fault that is still being tried, how many more failures will end it."""
        limit = self._work.stop_after
        return {
            number: limit - failures if limit else units.NO_LIMIT
            for number, failures in enumerate(self._failures)
            if failures != limit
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

    def _settle(self, start: int, trials: dict[int, Trial]) -> dict[int, list[Failure]]:
        """Drop failures past a fault's last: earlier chunks may have added some since this one began."""
        limit, failures = self._work.stop_after, {}
        for number, trial in sorted(trials.items()):
            if found := trial.failures[: limit - self._failures[number] if limit else None]:
                failures[number] = found
                self._failures[number] += len(found)
                if hangs := [failure.position for failure in found if failure.kind is Kind.HANG]:
                    self._first_hang.setdefault(number, start + hangs[0])
        return failures

    def _resize(self, observed: units.Observed) -> None:
        """Small chunks lose little to an interruption; large ones spend little on forks and imports."""
        count = len(observed.included)
        setup, each = self._schedule.cost(list(self._allowed()))
        seconds = max(_CHUNK_SECONDS, min(setup / _SETUP_SHARE, _LONGEST_CHUNK_SECONDS), 2 * setup)
        seconds = max(seconds, _UNITS_TO_A_CHUNK * self._work.pool.unit_seconds)
        timely = seconds / (each + observed.seconds / count)
        memory = observed.size_bytes / count + 8 * self._work.experiment.block_count
        # Observing chunks side by side pays only if it saves more than another round of imports costs.
        shared = max(self._share, setup * count / observed.seconds)
        self._size = int(np.clip(min(timely, shared, _MOST_BYTES / max(memory, 1)), 8, _MOST_INPUTS))

    def _audit(
        self, observed: units.Observed, position: int, live: Iterable[int], failures: dict[int, list[Failure]]
    ) -> list[Future[list[str]]]:
        """Check the oracle, and a few faults: some that failed here, then some that the input reached."""
        work, label = self._work, self._label(observed, position)
        batch = observed.shared.batch.pick(position)
        checks = [work.pool.submit(audits.audit_oracle, label, batch.inputs, observed.kept[position])]
        if not observed.included[position]:
            return checks
        kinds: dict[int, Kind | None] = {}
        for number in live:
            found = failures.get(number, [])
            if not (found and self._failures[number] == work.stop_after and found[-1].position < position):
                kinds[number] = next(
                    (failure.kind for failure in found if failure.position == position), None
                )
        numbers = list(kinds)
        random.Random(f"{work.experiment.seed} {label}").shuffle(numbers)
        failed = [number for number in numbers if kinds[number] is not None]
        passed = [number for number in numbers if kinds[number] is None]
        passed.sort(key=lambda number: not observed.reaching(work.targets[number].gates)[position])
        for number in [*failed[:1], *passed, *failed[1:]][:_AUDITED_FAULTS]:
            has_hung = self._first_hang.get(number, work.inputs) < observed.start + position
            build = work.targets[number].build._replace(has_hung=has_hung)
            checks.append(
                work.pool.submit(audits.audit_fault, label, batch, work.ids[number], build, kinds[number])
            )
        return checks

    def _label(self, observed: units.Observed, position: int) -> str:
        return f"input {observed.start + position} of profile {self._profile}"

    def _result(
        self, observed: units.Observed, number: int, found: list[Failure], trial: Trial
    ) -> FaultFailures:
        batch = observed.shared.batch
        size, shortest = min((len(batch.inputs.texts[failure.position]), failure) for failure in found)
        expected = batch.answers[shortest.position]
        assert expected and shortest.outcome is not None
        kinds = [failure.kind for failure in found]
        return FaultFailures(
            fault=number,
            positions=[failure.position for failure in found],
            wrong=kinds.count(Kind.ANSWER),
            crashed=kinds.count(Kind.CRASH),
            hung=kinds.count(Kind.HANG),
            imports=trial.imports,
            size=size,
            shortest=FailingInput(
                observed.start + shortest.position,
                _text(batch, shortest.position),
                describe(Kind.ANSWER, expected),
                describe(shortest.kind, shortest.outcome),
            ),
        )

    def _record(
        self,
        observed: units.Observed,
        results: list[FaultFailures],
        counted: int,
        fresh: int,
        notes: list[str],
    ) -> Chunk:
        if observed.state:
            notes.append(f"The subject keeps state in {observed.state}, so some inputs needed a new fork.")
        if observed.uncounted:
            notes.append(
                "On some inputs the subject forked, or disturbed the tracer. What it executed then is not "
                "counted; every fault was tried on those inputs."
            )
        batch = observed.shared.batch
        return Chunk(
            start=observed.start,
            size=len(observed.included),
            exclusions=[
                Exclusion(observed.start + position, _text(batch, position), outcome)
                for position, outcome in observed.exclusions.items()
            ],
            depth_limited=observed.depth_limited,
            totals=observed.totals,
            checkpoints=observed.checkpoints,
            failures=results,
            counted_inputs=counted,
            fresh_cells=fresh,
            notes=notes,
        )


def _text(batch: Batch, position: int) -> str:
    return shorten(batch.inputs.texts[position])
