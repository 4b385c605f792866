"""Which tests a fault needs, and in what order.

Up to its first infected test a faulty build is the oracle, so its trial starts there. A *quick* trial runs
the infected tests alone, likeliest first. If they pass, and none can have left anything for another test, the
rest of the suite would pass too. Otherwise a *thorough* trial runs all that might be affected, in order.
"""

from collections import Counter
from functools import reduce
from operator import or_

from pfail.worker.testing.messages import Schedule, Survey, Tests, first, members
from pfail.worker.testing.numbering import function_of

_IN_ORDER = 3
"""So many infected tests are tried as they come, since the trial starts beside them."""
_FEW_TESTS, _LITTLE_TIME = 40, 0.25
"""A suite within both limits is always run whole, which costs no more than a second fork would."""


def start_of(tests: Tests, survey: Survey) -> int:
    """The latest test, not after the first of these, before which the oracle can be forked. Else -1."""
    return (survey.forkable & ((2 << first(tests)) - 1)).bit_length() - 1


class Selection:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._survey = survey = schedule.survey
        self.changers = reduce(or_, (sharing.changers for sharing in survey.sharings), survey.writers)
        self._all = (1 << len(survey.tests)) - 1
        seconds = sum(test.seconds for test in survey.tests)
        self.is_small = len(survey.tests) <= _FEW_TESTS and seconds <= _LITTLE_TIME

    def quick(self, infected: Tests, start: int) -> list[int]:
        """One case of each test function comes before any second case, and short tests before long ones.

        Length is in steps and not in seconds, so that each run names the same test.
        """
        tests = self._survey.tests
        numbers = list(members(infected & ~self._schedule.ignored & ~self._dependent(start)))
        if self._schedule.matrix:
            return numbers
        cases: Counter[str] = Counter()
        ranks = {}
        for number in numbers:
            function = function_of(tests[number].id)
            ranks[number] = cases[function].bit_length() + (tests[number].steps >> 8).bit_length()
            cases[function] += 1
        return numbers[:_IN_ORDER] + sorted(numbers[_IN_ORDER:], key=ranks.__getitem__)

    def rest(self, start: int) -> Tests:
        return self._all >> start << start

    def thorough(self, infected: Tests, start: int) -> Tests:
        """The tests that a thorough trial needs. None, if the quick one has said all."""
        writers, rest = self._survey.writers, self.rest(start)
        # A fixture that is set up after the start is not among what a quick trial watches.
        sharings = [
            (users if is_mutable and first(users) >= start else changers, users)
            for changers, users, is_mutable in self._survey.sharings
            if users & rest
        ]
        affected, before = infected, 0
        while affected != before:
            before = affected
            for changers, users in [*sharings, (writers, rest)]:
                affected |= users & self.rest(first(changers & affected)) if changers & affected else 0
        needed = affected | self.changers & ((1 << affected.bit_length()) - 1)
        needed |= (1 << (self._schedule.bound & self.rest(first(infected))).bit_length()) - 1
        needed &= rest
        shared = writers | self._dependent(start) | reduce(or_, (changers for changers, _ in sharings), 0)
        return needed if needed != infected or infected & shared else 0

    def _dependent(self, start: int) -> Tests:
        """The tests that may fail for want of those that a quick trial skips."""
        changers = self.changers & self.rest(start)
        return self._schedule.bound | (
            self._schedule.needy & self.rest(first(changers) + 1) if changers else 0
        )
