"""Units of work for a suite. Each is one call of a worker's `Tester`."""

from collections.abc import Sequence
from concurrent.futures import Future
from typing import Any

from pfail.engine.pools.local import Pool
from pfail.engine.pools.slot import Slot
from pfail.worker.messages import Build
from pfail.worker.testing.messages import Catch, Schedule


def ask(pool: Pool, method: str, *arguments: object) -> Future[Any]:
    return pool.submit(_call, method, *arguments)


def _call(slot: Slot, method: str, *arguments: object) -> Any:
    return slot.worker.call("test", method, *arguments)


def failing_on_oracle(pool: Pool, schedule: Schedule, *, plainly: bool) -> set[str]:
    """The tests that do worse than in the survey, or fail, in one more whole session."""
    everything = schedule._replace(matrix=True, ignored=0)
    catches: Sequence[Catch] = ask(pool, "run_whole", everything, [Build()], None, plainly).result()
    return set(catches[0].tests)
