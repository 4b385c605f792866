"""Under `--time`, a fault on which an input takes long is put off, and tried once all others are done."""

from collections.abc import Iterator

from pfail.engine import units
from pfail.engine.flows import Flow, result_of
from pfail.engine.run.chunks import Work
from pfail.engine.run.records import fault_failures
from pfail.engine.workload import Audit, Portion
from pfail.worker.messages import NO_LIMIT

_QUICK_SECONDS = 5


class SlowFault:
    """A lane, whose portions begin with one input and grow while they are quick."""

    def __init__(self, work: Work, profile: str, fault: int, start: int) -> None:
        self.work, self.profile, self.fault, self.start = work, profile, fault, start
        self.size = 1

    def portions(self) -> Iterator[Portion]:
        while self.start < (drawn := self.work.store.drawn(self.profile)):
            draws = range(self.start, min(drawn, self.start + self.size))
            self.start = draws.stop
            yield _Draws(self, draws)


class _Draws(Portion):
    def __init__(self, lane: SlowFault, draws: range) -> None:
        self._lane, self._draws = lane, draws

    def attempt(self) -> Flow[None]:
        lane, pool = self._lane, self._lane.work.bench.pool
        target = lane.work.targets[lane.fault]
        (self._observed,) = yield from lane.work.survey.observe(lane.profile, self._draws, (), merged=False)
        trial = target.build, self._observed.reaching(target.gates).nonzero()[0], NO_LIMIT
        ((self._trial, seconds),) = yield from result_of(
            pool.submit(units.attempt, pool.share(self._observed.shared), [trial])
        )
        lane.size = 2 * len(self._draws) if seconds < _QUICK_SECONDS else max(1, len(self._draws) // 2)

    def store(self, audit: Audit) -> float:
        lane, work, failures = self._lane, self._lane.work, self._trial.failures
        if lane.fault in work.store.behind(lane.profile):
            left = work.stop_after and work.stop_after - work.store.failure_counts(lane.profile)[lane.fault]
            failures = failures.first(left) if left else failures
            found = None
            if failures:
                found = fault_failures(
                    self._observed, lane.fault, failures, self._trial, work.bench.experiment
                )
            if is_done := len(failures) == left or self._draws.stop == work.store.drawn(lane.profile):
                lane.start = work.store.drawn(lane.profile)
            work.store.catch_up(lane.profile, lane.fault, self._draws, found, is_done=is_done)
        return 0
