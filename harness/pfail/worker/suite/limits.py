"""How long a faulty build may take over its tests before it is said to hang."""

from pfail.worker.messages import Job
from pfail.worker.suite.messages import Survey

_PATIENCE = 10
"""Something hangs after the study's seconds and so many times what it took on the oracle."""
_ORACLE_PATIENCE = 12
UNLIMITED_STEPS = 1 << 40


def oracle_seconds(job: Job) -> float:
    """For any one test on the oracle, where nothing is known yet."""
    return _ORACLE_PATIENCE * job.seconds


class Limits:
    def __init__(self, survey: Survey, job: Job) -> None:
        self._survey = survey
        # Where tests are skipped, one may have to fill a cache or set up a fixture in their place.
        self._spare = 2 * sum(test.steps for test in survey.tests) // job.step_factor
        self._longest = max((test.steps for test in survey.tests), default=0)
        slowest = max((test.seconds for test in survey.tests), default=0)
        self.seconds = job.seconds + _PATIENCE * max(slowest, survey.startup_seconds)
        """For any one test, and for what comes before and after the tests."""

    def steps(self, test: int | None) -> int:
        """None stands for a test that the oracle does not have, and for the time outside tests."""
        if test is None:
            return self._spare + self._longest + self._survey.startup_steps
        return self._spare + self._survey.tests[test].steps
