"""Where units run."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future, wait
from dataclasses import replace
from typing import Any, Protocol, TypeVar, TypeVarTuple

from pfail.engine.experiment import Experiment
from pfail.engine.pools.slot import Slot
from pfail.engine.pools.worker_process import WorkerLost
from pfail.errors import InputError
from pfail.worker.sandbox.footprints import Mark
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.sandbox.private_copy import Snapshot
from pfail.worker.sandbox.relocation import own_files
from pfail.worker.sandbox.scratch import clear_abandoned

_Arguments = TypeVarTuple("_Arguments")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

FORK_WORTH_SECONDS = 0.05
_LONG_UNIT_SECONDS = 1.0


class Pool(Protocol):
    size: int
    """How many units can run at once."""
    unit_seconds: float
    """The least work that is worth a unit."""
    footprint: dict[Mark, str]
    """What the builds of all finished units have read."""

    def submit(
        self, unit: Callable[[Slot, *_Arguments], _Result], *arguments: *_Arguments
    ) -> Future[_Result]:
        """Run `unit(slot, *arguments)`."""

    def share(self, value: _Result) -> _Result:
        """Return what to pass to several units in place of a large value."""

    def close(self) -> None: ...


def share_out(pool: Pool, seconds: Mapping[_Item, float], later: float = 0) -> list[list[_Item]]:
    """Group items into units, dearest first and ever smaller, so that workers finish together.

    So many times as much work comes `later`, and can keep a worker busy that has finished early.
    """
    groups: list[list[_Item]] = []
    left, room = sum(seconds.values()) * (1 + later), 0.0
    for item in sorted(seconds, key=lambda item: -seconds[item]):
        if room <= 0:
            groups.append([])
            room = max(min(left / (2 * pool.size), _LONG_UNIT_SECONDS), pool.unit_seconds)
        groups[-1].append(item)
        room -= seconds[item]
        left -= seconds[item]
    return groups


class LocalPool:
    """A slot for each of the `size` threads, which mostly wait for their workers.

    `title` begins the errors of its units, and `alter` is for the `Snapshot`.
    """

    unit_seconds = FORK_WORTH_SECONDS

    def __init__(
        self,
        experiment: Experiment,
        size: int,
        threads: Executor,
        title: str | None = None,
        alter: Callable[[Mirror], None] | None = None,
    ) -> None:
        self.size = size
        self.footprint: dict[Mark, str] = {}
        self._title = title
        clear_abandoned()
        job = experiment.job
        self._snapshot = Snapshot(job.project, own_files(job), alter)
        self._experiment = experiment = replace(experiment, job=job._replace(snapshot=self._snapshot.prefix))
        self._threads = threads
        self._unfinished: set[Future[Any]] = set()
        self._lock = threading.Lock()
        self._slots = [Slot(experiment)]
        self._idle = list(self._slots)
        self._closed = False

    def submit(
        self, unit: Callable[[Slot, *_Arguments], _Result], *arguments: *_Arguments
    ) -> Future[_Result]:
        with self._lock:
            if self._closed:
                raise WorkerLost("The run has ended.")
            future = self._threads.submit(self._perform, unit, arguments)
            self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def share(self, value: _Result) -> _Result:
        return value

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for slot in self._slots:
                slot.hang_up()
        wait([future for future in list(self._unfinished) if not future.cancel()])
        for slot in self._slots:
            slot.close()
        self._snapshot.close()

    def _perform(self, unit: Callable[..., _Result], arguments: tuple[Any, ...]) -> _Result:
        with self._lock:
            if not self._idle:
                self._slots.append(Slot(self._experiment))
                self._idle.append(self._slots[-1])
            slot = self._idle.pop()
            if self._closed:
                slot.hang_up()
        try:
            result = unit(slot, *arguments)
            self.footprint.update(slot.take_footprint())
            return result
        except InputError as error:
            if self._title:
                raise InputError(f"On {self._title}: {error}") from None
            raise
        finally:
            self._idle.append(slot)
