"""What is known once faults have been tried against a suite."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pfail.worker.suite.messages import How, Tests

Status = Literal["caught", "missed", "unreached"]


@dataclass(frozen=True)
class Verdict:
    """`caught_by` has pytest's id of one test that catches the fault, or of all if a matrix was asked for.

    `how` says what became of the first. `reaching_tests` counts those that run the changed statement, and
    `reaching` has their places among the record's tests. It is `inert` if the changed expression has the
    oracle's value in every test.
    """

    status: Status
    caught_by: tuple[str, ...]
    how: How | None
    reaching_tests: int
    reaching: Tests = 0
    inert: bool = False


class FairSample(NamedTuple):
    """Of the faults that were left to try, `population`, a run that stopped early drew these at random."""

    population: tuple[str, ...]
    drawn: tuple[str, ...]


@dataclass(frozen=True)
class SuiteRecord:
    """`verdicts` go by fault id. `set_aside` gives the reason for each test that decides nothing.

    For each block, in the order of the source files: `block_counts` has its executions in all tests,
    `block_tests` the number of tests that enter it, and `startup_counts` its executions before the first
    test. So many verdicts were `kept` from an earlier run, and so many `audited` in plain pytest. There is a
    `sample` only if some faults have no verdict.
    """

    verdicts: Mapping[str, Verdict]
    tests: tuple[str, ...]
    set_aside: Mapping[str, str]
    block_counts: tuple[int, ...]
    block_tests: tuple[int, ...]
    startup_counts: tuple[int, ...]
    notes: tuple[str, ...]
    kept: int = 0
    audited: int = 0
    sample: FairSample | None = None
    was_interrupted: bool = False
