"""Guess which file of tests catches a fault, from the tests that caught its neighbours in the source."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from heapq import nsmallest

from pfail.worker.testing.messages import Catch, Exposure, Survey
from pfail.worker.testing.numbering import file_of

_NEIGHBOURS = 15
_LEAST_FAULTS = 2
"""A file is first tried on the oracle, which one fault would not repay."""


def likeliest_files(
    faults: Sequence[str], exposures: Mapping[str, Exposure], catches: Mapping[str, Catch], survey: Survey
) -> dict[str, list[str]]:
    """For each file, the faults to try with it. One that holds most of the suite would save nothing."""
    caught: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for fault, catch in catches.items():
        if catch.how == "failure":
            change = exposures[fault].build.changes[0]
            caught[change.file].append((change.edits[0][0], file_of(catch.tests[0])))
    chosen: dict[str, list[str]] = defaultdict(list)
    for fault in faults:
        change = exposures[fault].build.changes[0]
        distances = ((abs(start - change.edits[0][0]), file) for start, file in caught[change.file])
        for file, _ in Counter(file for _, file in nsmallest(_NEIGHBOURS, distances)).most_common(1):
            chosen[file].append(fault)
    sizes = Counter(file_of(test.id) for test in survey.tests)
    return {
        file: own
        for file, own in chosen.items()
        if len(own) >= _LEAST_FAULTS and 2 * sizes[file] <= len(survey.tests)
    }
