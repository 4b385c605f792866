"""What happened in one campaign. Faults and inputs are numbers, and time is the number of tests made."""

from dataclasses import dataclass
from typing import Literal

from pfail.tables.failures import Failures

Cause = Literal["alone", "joint", "interaction"]
"""One fault alone gives the build's outcome; it takes several; or it takes some that each pass alone."""


@dataclass(frozen=True)
class Fix:
    """Test number `test`, counted from 1, failed on input `input`. `fault` went out and `introduced` came in.

    `unreplaced` says that a fault was due to come in, but none was left that the build could hold.
    """

    test: int
    input: int
    fault: int
    cause: Cause
    introduced: int | None
    unreplaced: bool


@dataclass(frozen=True)
class Truth:
    """The build after `tests` tests. Its rate, with a 95% interval, rests on `failures` among `inputs`."""

    tests: int
    faults_left: int
    live_left: int
    inputs: int
    failures: int
    rate: float
    rate_low: float
    rate_high: float

    @property
    def k(self) -> float | None:
        """The exposure ratio with equal weights. A failure finds one fault, so it is rate / faults."""
        return self.rate / self.live_left if self.live_left else None


@dataclass(frozen=True)
class History:
    """The log covers `tests` tests; `fixes` go on for as many again, to show the failures to come.

    A `live` fault is known to be able to fail: it failed alone on some input, or this campaign removed it.
    """

    seed: int
    tests: int
    initial: frozenset[int]
    live: frozenset[int]
    fixes: tuple[Fix, ...]
    truths: tuple[Truth, ...]

    def fixes_by(self, test: int) -> list[Fix]:
        return [fix for fix in self.fixes if fix.test <= test]

    def build_after(self, test: int) -> frozenset[int]:
        fixes = self.fixes_by(test)
        added = {fix.introduced for fix in fixes if fix.introduced is not None}
        return (self.initial | added) - {fix.fault for fix in fixes}

    @property
    def logged(self) -> list[Fix]:
        return self.fixes_by(self.tests)

    @property
    def to_come(self) -> int:
        return len(self.fixes) - len(self.logged)

    def failures(self, tests: int | None = None) -> Failures:
        """The log, whole or as it stood after some `tests`."""
        end = tests or self.tests
        return Failures.from_times([fix.test for fix in self.fixes_by(end)], end=end)
