"""One profile of a run, chunk by chunk.

A chunk's inputs are drawn and observed, and then the faults are tried on them. Several chunks are under way
at once, but their verdicts are settled, audited and stored in the order of the inputs. So what is stored is
always a whole run of fewer inputs, and nothing depends on the number of workers or the size of the chunks.
"""

import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfail.engine import audits, remarks, units
from pfail.engine.bench import Bench
from pfail.engine.fault_schedule import FaultSchedule, Target
from pfail.engine.flows import Flow, result_of
from pfail.engine.observed import Observed
from pfail.engine.pools.shared_batch import SharedBatch
from pfail.engine.repeats import Repeats, first_draws
from pfail.engine.run.audit_sample import sample_cells
from pfail.engine.run.exclusions import Exclusions
from pfail.engine.run.records import chunk_record, fault_failures
from pfail.engine.run.rests import Rests
from pfail.engine.survey import InputSurvey
from pfail.engine.workload import Audit, Check, Portion
from pfail.store.writing import Store
from pfail.worker.messages import NO_LIMIT, Build, Failures, Trial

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
_LEAST_PATIENCE = 0.5


@dataclass(frozen=True)
class Work:
    """What the profiles of a run share."""

    bench: Bench
    survey: InputSurvey
    store: Store
    ids: Sequence[str]
    targets: Sequence[Target]
    stop_after: int | None
    exclusions: Exclusions
    rests: Rests
    is_impatient: bool
    """Whether slow faults are put off."""


class Lane:
    """The draws of one profile that are not yet stored, up to `size`. `indexes` are those to be run."""

    def __init__(self, work: Work, profile: str, size: int) -> None:
        self.work = work
        self.profile = profile
        self.schedule = FaultSchedule(work.bench.pool, work.targets)
        self.rng = random.Random(f"audit {work.bench.experiment.seed} {profile}")
        self._failures = work.store.failure_counts(profile)
        self.behind = set(work.store.behind(profile))
        draws = range(work.store.drawn(profile), size)
        firsts = first_draws(work.bench.experiment, profile, draws)
        self.repeats = None if firsts is None else Repeats(firsts, self._failures, work.stop_after)
        self.indexes = self.repeats.indexes if self.repeats else draws
        # However short a run is, this input's chunk is audited. Under --stop-after most failures come early.
        self.audited = 0 if work.stop_after else self.rng.choice(self.indexes or [0])
        self._size = work.survey.size
        workers = -(-work.bench.pool.size // len(work.bench.experiment.recipes))
        self._share = max(256, -(-len(self.indexes) // workers))

    def chunks(self) -> Iterator[Portion]:
        start = 0
        while indexes := self.indexes[start : start + self._size]:
            start += len(indexes)
            yield _Chunk(self, indexes)

    def allowed(self) -> dict[int, int]:
        """For each fault that is still being tried, how many more failures will end it."""
        limit = self.work.stop_after
        return {
            number: limit - failures if limit else NO_LIMIT
            for number, failures in enumerate(self._failures)
            if failures != limit
            and number not in self.behind
            and not (self.repeats and self.repeats.has_ended(number))
        }

    def settle(self, trials: dict[int, Trial]) -> dict[int, Failures]:
        """Drop failures past a fault's last: earlier chunks may have added some since this one began."""
        limit, failures = self.work.stop_after, {}
        for number, trial in sorted(trials.items()):
            if found := trial.failures.first(limit - self._failures[number]) if limit else trial.failures:
                failures[number] = found
                self._failures[number] += len(found)
        return failures

    def resize(self, observed: Observed) -> None:
        """Small chunks lose little to an interruption; large ones spend little on forks and imports."""
        bench, count = self.work.bench, len(observed.included)
        setup, each = self.schedule.cost(list(self.allowed()))
        seconds = max(_CHUNK_SECONDS, min(setup / _SETUP_SHARE, _LONGEST_CHUNK_SECONDS), 2 * setup)
        seconds = max(seconds, _UNITS_TO_A_CHUNK * bench.pool.unit_seconds)
        timely = seconds / (each + observed.seconds / count)
        # A cluster's client pays for each chunk, and is never sent each input's counts.
        scale = max(1, bench.pool.unit_seconds)
        counts = 8 * bench.experiment.block_count / min(scale, _MOST_SCALED_COUNTS)
        memory = observed.size_bytes / count + counts
        # Observing chunks side by side pays only if it saves more than another round of imports costs.
        shared = max(self._share, setup * count / observed.seconds)
        self._size = int(np.clip(min(timely, shared, _MOST_BYTES / max(memory, 1)), 8, _MOST_INPUTS * scale))


class _Chunk(Portion):
    def __init__(self, lane: Lane, indexes: Sequence[int]) -> None:
        self._lane, self._work, self._bench, self._indexes = lane, lane.work, lane.work.bench, indexes
        self._counted: Future[tuple[int, list[str]]] | None = None

    def attempt(self) -> Flow[None]:
        lane, work, bench, indexes = self._lane, self._work, self._bench, self._indexes
        is_first = indexes[0] == 0
        keep = range(len(indexes))
        kept = keep if is_first else lane.rng.sample(keep, min(_KEPT_INPUTS, len(keep)))
        (observed,) = yield from work.survey.observe(lane.profile, indexes, kept, merged=bool(lane.repeats))
        self._observed = observed
        if not work.store.has_included():
            work.exclusions.add(observed.exclusions.values())
        started: list[Future[Any]] = []
        if is_first:
            inputs, cells = observed.shared.batch.inputs, list(observed.kept.values())
            self._counted = bench.pool.submit(audits.audit_counts, lane.profile, inputs, cells)
            started += [self._counted, *work.survey.check_first_inputs(lane.profile, [observed])]
        shared, allowed = bench.pool.share(observed.shared), lane.allowed()
        if allowed or indexes[0] < _CONTROLLED_INPUTS:
            started.append(bench.flows.start(self._control(shared)))
        self.started = started
        later = len(lane.indexes) - bisect_right(lane.indexes, indexes[-1])
        is_alone = indexes[0] == lane.indexes[0]
        patience = _LEAST_PATIENCE + observed.seconds
        self._trials = yield from lane.schedule.run(
            observed,
            shared,
            allowed,
            work.rests.only(observed),
            0 if is_alone else later,
            patience if work.is_impatient and patience < bench.experiment.job.seconds else 0,
        )
        self.seconds = observed.seconds + sum(trial.seconds for trial in self._trials.values())
        self.check_seconds = observed.shared.batch.import_seconds + observed.seconds / len(indexes)

    def settle(self) -> None:
        lane = self._lane
        self._put_off = {number for number, trial in self._trials.items() if trial.is_put_off} - lane.behind
        lane.behind |= self._put_off
        self._work.rests.add(self._observed, self._trials)
        kept = self._work.rests.only(self._observed)  # Their cells are audited when they have been added.
        self._live = {number: left for number, left in lane.allowed().items() if number not in kept}
        self._failures = lane.settle(self._trials)
        repeats = lane.repeats
        self._counting = repeats.settle(self._observed, self._failures) if repeats else self._failures
        lane.resize(self._observed)

    def checks(self, affordable: int) -> list[Check]:
        lane, work, observed, failures = self._lane, self._work, self._observed, self._failures
        if self._bench.experiment.exhaustive:
            return []
        count = max(affordable, _LEAST_AUDITS if lane.audited in observed.indexes else 0)
        tried = {
            number: failures[number][-1].position
            if len(failures.get(number, ())) == allowed
            else len(observed.included)
            for number, allowed in self._live.items()
        }
        checks = []
        for number, position, kind in sample_cells(
            lane.rng, observed, work.targets, tried, {n: failures[n] for n in failures if n in tried}, count
        ):
            label, batch = self._label(position), observed.shared.batch.pick(position)
            if number is None:
                checks.append(Check(audits.audit_oracle, label, batch.inputs, observed.kept[position]))
            else:
                build = work.targets[number].build
                checks.append(Check(audits.audit_fault, label, batch, work.ids[number], build, kind))
        return checks

    def store(self, audit: Audit) -> int:
        lane, bench, observed, job = self._lane, self._bench, self._observed, self._bench.experiment.job
        counted, on_counts = self._counted.result() if self._counted else (0, [])
        alerts, notes = remarks.on_conditions(bench.conditions, bench.subject)
        own_alerts, own_notes = remarks.on_chunk(observed, bench.conditions)
        notes += (*own_notes, *bench.experiment.notes, *on_counts, *audit.notes)
        notes += remarks.on_trials(self._trials.values(), observed, job.seconds)
        results = [
            fault_failures(observed, number, found, self._trials[number], bench.experiment)
            for number, found in self._counting.items()
        ]
        record = chunk_record(observed, results, counted, audit.checks, notes, [*alerts, *own_alerts])
        for number in self._put_off:
            self._work.store.catch_up(lane.profile, number, range(0), None, is_done=False)
        stored, behind = 0, self._work.store.behind(lane.profile)
        for chunk in lane.repeats.spread(observed, record) if lane.repeats else [record]:
            kept = [each for each in chunk.failures if each.fault not in behind]
            self._work.store.add(lane.profile, replace(chunk, failures=kept), bench.footprint)
            stored += chunk.size
        return stored

    def _control(self, shared: SharedBatch) -> Flow[None]:
        """Try the oracle against itself, built as faults are, in another process and in the reverse order."""
        pool, observed = self._bench.pool, self._observed
        oracle = Build(swap=not self._bench.experiment.job.careful)
        positions = np.flatnonzero(observed.included)[::-1]
        ((trial, _),) = yield from result_of(pool.submit(units.attempt, shared, [(oracle, positions, 1)]))
        for failure in trial.failures:
            label, batch = self._label(failure.position), observed.shared.batch.pick(failure.position)
            yield [pool.submit(audits.explain_control, label, batch, failure)]

    def _label(self, position: int) -> str:
        return audits.input_label(self._lane.profile, self._observed.indexes[position])
