"""Find the survey's tests among those of another session.

The id of a parametrised test may hold the time, a random value or a value that a fault changes. So the cases
of a function that are not found by id are matched in their order.
"""

from collections import defaultdict, deque
from collections.abc import Sequence

from pfail.worker.suite.deselection import function_of
from pfail.worker.suite.messages import Survey


def numbers_of(ids: Sequence[str], survey: Survey) -> list[int | None]:
    """None stands for a test that the survey did not have."""
    present = set(ids)
    unmatched: dict[str, deque[int]] = defaultdict(deque)
    for number, test in enumerate(survey.tests):
        unmatched[test.id if test.id in present else f"{function_of(test.id)}["].append(number)
    candidates = (unmatched[test] or unmatched[f"{function_of(test)}["] for test in ids)
    return [numbers.popleft() if numbers else None for numbers in candidates]
