"""How the engine waits for its units: in flows, which are generators that yield futures."""

import queue
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

_Result = TypeVar("_Result")

Flow = Generator[Sequence[Future[Any]], list[Any], _Result]
"""A sequence of steps. It yields futures, and is sent their results when all are done."""


def results_of(futures: Iterable[Future[_Result]]) -> Flow[list[_Result]]:
    """Wait for them. Unlike a bare `yield`, this keeps the type of the results."""
    return (yield list(futures))


def result_of(future: Future[_Result]) -> Flow[_Result]:
    return (yield from results_of([future]))[0]


class TimeUp(BaseException):
    """The deadline has come."""


class Flows:
    """Runs flows side by side, in the calling thread: asyncio could not, from a notebook or under Ctrl-C."""

    def __init__(self) -> None:
        self._finished: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._running = 0
        self.deadline: float | None = None

    def start(self, flow: Flow[_Result]) -> Future[_Result]:
        outcome: Future[_Result] = Future()
        self._running += 1
        self._finished.put(lambda: self._advance(flow, outcome, None))
        return outcome

    def run(self, flow: Flow[_Result]) -> _Result:
        """Run a flow and all that it starts. The first error in any unit is raised at once."""
        outcome = self.start(flow)
        while self._running:
            try:
                left = None if self.deadline is None else self.deadline - time.monotonic()
                if left is not None and left <= 0:
                    raise TimeUp
                step = self._finished.get(timeout=left)
            except queue.Empty:
                raise TimeUp from None
            step()
        return outcome.result()

    def run_all(self, flows: Iterable[Flow[_Result]]) -> list[_Result]:
        return self.run(results_of(map(self.start, flows)))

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
