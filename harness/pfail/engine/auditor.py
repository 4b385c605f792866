"""The audit: a sample of each portion's cells goes down the plain road, for a twentieth of the time."""

import time
from collections.abc import Sequence
from concurrent.futures import Future

from pfail.engine.bench import Bench
from pfail.engine.flows import Flow, results_of
from pfail.engine.pools.slot import Slot
from pfail.engine.workload import Audit, Check, Portion

_SHARE = 1 / 20
_START_SECONDS = 0.06
_MOST_TO_A_PORTION = 200


class Auditor:
    """All lanes share its budget. Times are those of workers, added up."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._worked = self._spent = 0.0
        self._begun = self._ended = 0

    def audit(self, portion: Portion) -> Flow[Audit]:
        self._worked += portion.seconds
        each = self._spent / self._ended if self._ended else _START_SECONDS + portion.check_seconds
        affordable = int(self._worked * _SHARE / (1 - _SHARE) / each) - self._begun
        checks = portion.checks(max(0, min(affordable, _MOST_TO_A_PORTION)))
        self._begun += len(checks)
        units: list[Future[tuple[list[str], float]]] = []
        for pool in self._bench.pools:
            own = [check for check in checks if check.on_base == (pool is not self._bench.pool)]
            step = max(1, int(pool.unit_seconds / each))
            units += (pool.submit(_make, own[at : at + step]) for at in range(0, len(own), step))
        results = yield from results_of(units)
        self._ended += len(checks)
        self._spent += sum(seconds for _, seconds in results)
        yield portion.started
        return Audit(len(checks), [note for notes, _ in results for note in notes])


def _make(slot: Slot, checks: Sequence[Check]) -> tuple[list[str], float]:
    began = time.monotonic()
    notes = [note for check in checks for note in check.unit(slot, *check.arguments)]
    return notes, time.monotonic() - began
