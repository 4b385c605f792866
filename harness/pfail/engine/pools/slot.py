"""A slot is one place of work: a lasting worker, and fresh ones as they are needed."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pfail.engine.experiment import Experiment
from pfail.engine.pools.shared_batch import SharedBatch
from pfail.engine.pools.worker_process import ForkServer, WorkerLost, WorkerProcess
from pfail.worker.messages import Build, Job
from pfail.worker.sandbox.footprints import Footprint, Mark
from pfail.worker.server import Worker

_IMPORT = re.compile(r"\b(import|__import__|import_module)\b")


class Slot:
    """One thread at a time works at a slot; any thread may call `hang_up`."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self._lock = threading.Lock()
        self._living: list[WorkerProcess] = []
        self._ended = False
        self._learnt: set[str] = set()
        self._held: object = None
        self._fresh_job = experiment.job
        self._fork_server = ForkServer(experiment.job)
        self._ground = experiment.ground()
        self._marks: set[Mark] = set()
        self._given: set[Mark | None] = {None}
        self.worker = self._start(experiment.job)

    def take_marks(self, worker: WorkerProcess) -> None:
        """Count what a fresh worker has read as part of this slot's footprint."""
        self._marks |= worker.call(Worker.take_marks)

    def take_footprint(self) -> Footprint:
        """What this slot's builds have read, but for what an earlier call gave."""
        left, self._marks = self._marks | self.worker.call(Worker.take_marks), set()
        new = {self._ground.mark(*mark) for mark in left} - self._given
        self._given |= new
        return {mark: self._ground.digest(mark) for mark in new if mark}

    def drawing(self, profile: str) -> WorkerProcess:
        if profile not in self._learnt:
            self.worker.call(Worker.learn, self.experiment.recipes[profile], self.experiment.seed, profile)
            self._learnt.add(profile)
        return self.worker

    def holding(self, shared: SharedBatch) -> WorkerProcess:
        if shared.name != self._held:
            self.worker.call(Worker.hold, shared.batch)
            self._held = shared.name
        return self.worker

    @contextmanager
    def fresh(
        self, *, faulty: bool = False, careful: bool = True, forked: bool = False, **changes: Any
    ) -> Iterator[WorkerProcess]:
        """A new Python process, which takes no shortcut if it is `careful`.

        Those that are `forked` start sooner. They share their addresses with each other, though not with the
        lasting worker, so they are no test of whether an outcome repeats.
        For a `faulty` build it is given the unchanged files' code. `changes` are to the fields of the job.
        """
        if faulty and not self._fresh_job.stepped:
            self._fresh_job = self._fresh_job._replace(stepped=self.worker.call(Worker.stepped))
        worker = self._start(self._fresh_job._replace(careful=careful, **changes), forked=forked)
        try:
            yield worker
        finally:
            with self._lock:
                self._living.remove(worker)
            worker.close()

    def edits_an_import(self, build: Build) -> bool:
        """Modules that a lasting worker has loaded for the oracle could hide such a fault."""
        for change in build.changes:
            text = self.experiment.job.files[change.file][1]
            for start, end, _ in change.edits:
                if _IMPORT.search(
                    text, text.rfind("\n", 0, start) + 1, text.find("\n", end) % (len(text) + 1)
                ):
                    return True
        return False

    def hang_up(self) -> None:
        with self._lock:
            self._ended = True
            for worker in self._living:
                worker.hang_up()

    def close(self) -> None:
        self.hang_up()
        self.worker.close()
        self._fork_server.close()

    def _start(self, job: Job, *, forked: bool = False) -> WorkerProcess:
        with self._lock:
            if self._ended:
                raise WorkerLost("The run has ended.")
            self._living.append(WorkerProcess(job, self._fork_server if forked else None))
            return self._living[-1]
