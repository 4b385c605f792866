"""What a faulty build's tests must do for the fault to be caught, and how long they may take over it."""

from time import process_time

from pfail.worker.builds.step_budget import StepBudget
from pfail.worker.messages import Job
from pfail.worker.processes.supervisor import End, Ending
from pfail.worker.testing.messages import How, Outcome, Schedule, Tests, members

_PATIENCE = 10
"""A test hangs after the study's seconds and so many times what it took on the oracle."""
_GRACE_SECONDS = 1.0
UNLIMITED_STEPS = 1 << 40


class PatientBudget(StepBudget):
    """A fault that only makes a test slow, say by defeating a cache, is not caught by plain pytest.

    So a test that has used up its steps may go on until it has also had a second of the processor.
    """

    _until: float | None = None

    def allow(self, oracle_steps: int, *, may_raise: bool = False) -> None:
        super().allow(oracle_steps, may_raise=may_raise)
        self._until = None

    def __eq__(self, other: object) -> bool:
        if not self._laps:
            self._until = self._until or process_time() + _GRACE_SECONDS
            self._laps = int(process_time() < self._until)
        return super().__eq__(other)


class Judge:
    def __init__(self, schedule: Schedule, job: Job, budget: StepBudget) -> None:
        self._schedule = schedule
        self._tests = schedule.survey.tests
        self._job = job
        self._budget = budget
        # Where tests are skipped, one may have to fill a cache or set up a fixture in their place.
        self._spare_steps = 2 * sum(test.steps for test in self._tests) // job.step_factor
        self._longest = max(test.steps for test in self._tests)
        self._slowest = max(test.seconds for test in self._tests)

    def seconds(self) -> float:
        """For any one test."""
        return self._job.seconds + _PATIENCE * self._slowest

    def startup_seconds(self) -> float:
        return self.seconds() + _PATIENCE * self._schedule.survey.startup_seconds

    def begin(self, test: int | None) -> None:
        """None stands for a test that the oracle does not have."""
        self._budget.allow(self._spare_steps + (self._longest if test is None else self._tests[test].steps))

    def is_lean(self, test: int | None) -> bool:
        return test is not None and bool(self._schedule.lean >> test & 1)

    def is_ignored(self, test: int | None) -> bool:
        return test is not None and bool(self._schedule.ignored >> test & 1)

    def how(self, test: int | None, outcome: Outcome) -> How | None:
        """How a test with this outcome catches the fault, if it does."""
        if outcome == "passed" or self.is_ignored(test):
            return None
        if outcome == "failed":
            return "failure"
        return "skip" if test is not None and self._tests[test].outcome == "passed" else None

    def passing(self) -> Tests:
        passed = sum(1 << number for number, test in enumerate(self._tests) if test.outcome == "passed")
        return passed & ~self._schedule.ignored

    def ids(self, tests: Tests) -> list[str]:
        return [self._tests[number].id for number in members(tests)]


def how_it_ended(ending: Ending) -> How:
    return "hang" if ending.end in (End.STEPS, End.CLOCK) else "crash"
