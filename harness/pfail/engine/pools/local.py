"""Where units run, and how the engine waits for them."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any, Protocol, TypeVar, TypeVarTuple

from pfail.engine.experiment import Experiment
from pfail.engine.pools.slot import Slot
from pfail.worker.sandbox.mirror import Mirror
from pfail.worker.sandbox.private_copy import Snapshot
from pfail.worker.sandbox.relocation import own_files
from pfail.worker.sandbox.scratch import clear_abandoned

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")

FORK_WORTH_SECONDS = 0.05

Flow = Generator[Sequence[Future[Any]], list[Any], _Result]
"""A sequence of steps. It yields futures, and is sent their results when all are done."""


class Pool(Protocol):
    size: int
    """How many units can run at once."""
    unit_seconds: float
    """The least work that is worth a unit."""

    def submit(
        self, unit: Callable[[Slot, *_Arguments], _Result], *arguments: *_Arguments
    ) -> Future[_Result]:
        """Run `unit(slot, *arguments)`."""

    def share(self, value: Any) -> Any:
        """Return what to pass to several units in place of a large value."""

    def close(self) -> None: ...


class LocalPool:
    """A thread for each slot. The threads mostly wait for their workers. `alter` is for the `Snapshot`."""

    unit_seconds = FORK_WORTH_SECONDS

    def __init__(
        self, experiment: Experiment, jobs: int | None, alter: Callable[[Mirror], None] | None = None
    ) -> None:
        self.size = jobs or usable_cores()
        clear_abandoned()
        job = experiment.job
        self._snapshot = Snapshot(job.project, own_files(job), alter)
        self._experiment = experiment = replace(experiment, job=job._replace(snapshot=self._snapshot.prefix))
        self._threads = ThreadPoolExecutor(self.size, thread_name_prefix="pfail")
        self._lock = threading.Lock()
        self._slots = [Slot(experiment)]
        self._idle = list(self._slots)
        self._closed = False

    def submit(
        self, unit: Callable[[Slot, *_Arguments], _Result], *arguments: *_Arguments
    ) -> Future[_Result]:
        return self._threads.submit(self._perform, unit, arguments)

    def share(self, value: Any) -> Any:
        return value

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for slot in self._slots:
                slot.hang_up()
        self._threads.shutdown(cancel_futures=True)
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
            return unit(slot, *arguments)
        finally:
            self._idle.append(slot)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Flows:
    """Runs flows side by side, in the calling thread: asyncio could not, from a notebook or under Ctrl-C."""

    def __init__(self) -> None:
        self._finished: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._running = 0

    def start(self, flow: Flow[_Result]) -> Future[_Result]:
        outcome: Future[_Result] = Future()
        self._running += 1
        self._finished.put(lambda: self._advance(flow, outcome, None))
        return outcome

    def run(self, flow: Flow[_Result]) -> _Result:
        """Run a flow and all that it starts. The first error in any unit is raised at once."""
        outcome = self.start(flow)
        while self._running:
            self._finished.get()()
        return outcome.result()

    def _advance(self, flow: Flow[Any], outcome: Future[Any], results: Any) -> None:
        try:
            awaited = list(flow.send(results))
        except StopIteration as end:
            self._running -= 1
            outcome.set_result(end.value)
            return
        left = len(awaited)

        def note(future: Future[Any] | None) -> None:
            nonlocal left
            if future:
                future.result()
                left -= 1
            if not left:
                self._advance(flow, outcome, _take(awaited))

        for future in list(awaited):
            future.add_done_callback(lambda done: self._finished.put(lambda: note(done)))
        if not awaited:
            self._finished.put(lambda: note(None))


def _take(futures: list[Future[Any]]) -> Iterable[Any]:
    """Also empties the list: a cycle through the callbacks would keep large results alive."""
    results = [future.result() for future in futures]
    futures.clear()
    return results
