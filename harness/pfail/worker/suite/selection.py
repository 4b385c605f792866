"""Where a fault's trial starts, and which tests it tries first.

Up to its first infected test a faulty build is the oracle, so its trial starts there. A *quick* trial runs
some infected tests, likeliest first. It can only find a catch: that a fault is missed takes the whole suite.
"""

from collections import Counter

from pfail.worker.suite.deselection import function_of
from pfail.worker.suite.messages import Exposure, Schedule, Survey, Trial, first, members

_IN_ORDER = 3
"""So many infected tests are tried as they come, since the trial starts beside them."""
_FEW_TESTS = 40
"""To run so many costs no more than a second fork would."""
_LIKELIEST = 24


def early_start(exposure: Exposure, survey: Survey) -> int:
    """The last stop before any of the fault's files is loaded."""
    return min(survey.stops[change.file] for change in exposure.build.changes)


def late_start(exposure: Exposure, survey: Survey) -> int | None:
    """The last stop before the first infected test, if the fault's code can be swapped in there."""
    if exposure.acts_at_startup or not exposure.infected:
        return None
    forkable = survey.forkable & ((2 << first(exposure.infected)) - 1)
    return forkable.bit_length() - 1 if forkable else None


def quick_order(trial: Trial, schedule: Schedule) -> list[int]:
    """One case of each test function comes before any second case, and short tests before long ones.

    Length is in steps and not in seconds, so that each run names the same test. The list is empty where
    nothing would be saved.
    """
    tests, left = schedule.survey.tests, len(schedule.survey.tests) - max(trial.start, 0)
    if schedule.matrix or left <= _FEW_TESTS:
        return []
    known = [trial.first] if trial.first is not None and trial.first >= trial.start else []
    if trial.start < 0:  # Each fork must collect the tests anew.
        return known
    numbers = [number for number in members(trial.infected) if number not in known]
    cases: Counter[str] = Counter()
    ranks = {}
    for number in numbers:
        function = function_of(tests[number].id)
        ranks[number] = cases[function].bit_length() + (tests[number].steps >> 8).bit_length()
        cases[function] += 1
    order = known + numbers[:_IN_ORDER] + sorted(numbers[_IN_ORDER:], key=ranks.__getitem__)
    return order if 4 * len(order) <= left else order[:_LIKELIEST]
