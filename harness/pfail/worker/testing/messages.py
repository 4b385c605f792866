"""What the engine and its workers say to each other about a suite.

Tests are numbered in pytest's order, and a set of them is an integer with a bit for each.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pfail.worker.messages import Build, Change, Place
from pfail.worker.sandbox.gate import Rights

Outcome = Literal["passed", "failed", "skipped"]
"""A test that is expected to fail, and does, counts as skipped."""
How = Literal["failure", "skip", "collection", "crash", "hang"]
Tests = int
Holding = tuple[str, str]
"""A source file, and one of its values: `NAME`, `CLASS.NAME`, or `@LINE` for a function's defaults and
closure."""


class Invocation(NamedTuple):
    """How pytest is run. Tests in `left_out` end or hang the oracle's process, so they are never started."""

    arguments: tuple[str, ...]
    rights: Rights
    left_out: frozenset[str] = frozenset()


class SurveyedTest(NamedTuple):
    """A test on the oracle. `words` say why it did not pass."""

    id: str
    outcome: Outcome
    words: str
    seconds: float
    steps: int


class Suspect(NamedTuple):
    """A fault, as the survey is asked about it. `place` is its first changed statement."""

    changes: tuple[Change, ...]
    place: Place


class Graft(NamedTuple):
    """The values of a module that a fault changes, and the oracle's, pickled.

    `imported` are names of others'.
    """

    file: str
    imported: tuple[str, ...]
    values: bytes
    oracle_values: bytes


class Exposure(NamedTuple):
    """Where the oracle's run meets a fault.

    The tests of `reaching` run a changed statement. In those of `infected` the faulty build may part from the
    oracle. Those of `miscollected` may have been collected differently. `at_startup` says that the fault runs
    before any test, and `acts_at_startup` that it may then change what all tests meet. With `is_read_early`
    its file is read from disk then. It `may_be_graft` if it then acts only in the import of its own file.
    """

    build: Build
    reaching: Tests = 0
    infected: Tests = 0
    miscollected: Tests = 0
    at_startup: bool = False
    acts_at_startup: bool = False
    is_read_early: bool = False
    may_be_graft: bool = False
    graft: Graft | None = None


class Sharing(NamedTuple):
    """An instance of a fixture. The first of its `users` sets it up, and so is one of its `changers`."""

    changers: Tests
    users: Tests
    is_mutable: bool


class Survey(NamedTuple):
    """One run of the suite on the oracle, with probes.

    `writers` leave something changed in a module or a file. The process can be forked before the tests of
    `forkable`. `broken` are the collectors that failed, where the project tells pytest to go on. `entering`
    has the tests that enter each block. `readers` has those that read each value, and those that are
    collected with it. If the watch on those values `is_noticed`, the run was not as a plain one would be.
    """

    tests: tuple[SurveyedTest, ...]
    writers: Tests
    sharings: tuple[Sharing, ...]
    forkable: Tests
    broken: frozenset[str]
    startup_seconds: float
    startup_steps: int
    touched: frozenset[str]
    starts_programs: bool
    readers: dict[Holding, tuple[Tests, Tests]]
    is_noticed: bool
    block_counts: tuple[int, ...]
    startup_counts: tuple[int, ...]
    entering: tuple[Tests, ...]


class Schedule(NamedTuple):
    """All that a trial must know beside its fault.

    The outcomes of `ignored` tests decide nothing. `lean` tests pass without pytest's hooks around them.
    `needy` ones pass only after the tests that are seen to change something, and `bound` ones only after all
    that come before them.
    """

    invocation: Invocation
    survey: Survey
    ignored: Tests = 0
    lean: Tests = 0
    needy: Tests = 0
    bound: Tests = 0
    matrix: bool = False


class Check(NamedTuple):
    """The oracle's tests out of order: those that passed leanly, and those that did not pass at all."""

    lean: Tests
    failed: Tests
    touched: frozenset[str]


class Catch(NamedTuple):
    """The tests that catch a fault, if any do, and how the first does."""

    tests: tuple[str, ...] = ()
    how: How | None = None


def members(tests: Tests) -> Iterator[int]:
    digits = f"{tests:b}"[::-1]
    number = digits.find("1")
    while number >= 0:
        yield number
        number = digits.find("1", number + 1)


def first(tests: Tests) -> int:
    return (tests & -tests).bit_length() - 1
