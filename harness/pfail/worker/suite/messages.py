"""What the engine and its workers say to each other about a suite.

Tests are numbered in pytest's order, and a set of them is an integer with a bit for each.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from pfail.worker.messages import Build, Change, Function, Place
from pfail.worker.sandbox.gate import Rights

Outcome = Literal["passed", "failed", "skipped"]
"""A test that is expected to fail, and does, counts as skipped."""
How = Literal["failure", "collection", "session", "crash", "hang", "skip"]
"""With "session" pytest fails though no test does. Only results of earlier releases have "skip"."""
Tests = int
SESSION = "pytest"
"""Stands in a test's place where no one test is to blame."""
START = -(1 << 30)
"""A session can be forked at *stops*. This one is before pytest starts. Those that follow it are before a
source file is first loaded, and from 0 on each is before the test with that number."""


class Invocation(NamedTuple):
    """How pytest is run.

    `left_out` has the id of each test that is set aside, and its place among the cases of its function.
    `variables` are the user's values of those that pfail sets otherwise for its workers. Without
    `trusts_status`, pytest's exit status says nothing, since it fails on the oracle though no test does.
    """

    arguments: tuple[str, ...]
    rights: Rights
    left_out: tuple[tuple[str, int], ...] = ()
    variables: tuple[tuple[str, str | None], ...] = ()
    trusts_status: bool = True


class SurveyedTest(NamedTuple):
    """A test on the oracle. `words` say why it failed. `path` is its file, and `text` a doctest's source.

    It `can_be_lean` as far as its fixtures go, and `shares` a fixture of the project's with other tests.
    """

    id: str
    outcome: Outcome
    words: str = ""
    seconds: float = 0.0
    steps: int = 0
    path: str = ""
    text: str = ""
    can_be_lean: bool = False
    shares: bool = False


class Suspect(NamedTuple):
    """A fault, as the survey is asked about it. `place` is its first changed statement."""

    changes: tuple[Change, ...]
    place: Place


class Exposure(NamedTuple):
    """Where the oracle's run meets a fault.

    The tests of `reaching` run a changed statement. In those of `infected` the faulty build may part from the
    oracle. `at_startup` says that the statement runs outside any test, and `acts_at_startup` that the build
    may part from the oracle before the first test.
    """

    build: Build
    reaching: Tests = 0
    infected: Tests = 0
    at_startup: bool = False
    acts_at_startup: bool = False


class Survey(NamedTuple):
    """One run of the suite on the oracle, with probes."""

    status: int | None
    """pytest's, or None if the process did not live to give one."""
    said: str
    """The end of its output, or words on its death."""
    tests: tuple[SurveyedTest, ...] = ()
    broken: tuple[str, ...] = ()
    """The paths that could not be collected."""
    only_plainly: str | None = None
    """Why no fork can stand in for plain pytest, if none can."""
    is_known: bool = False
    """Every hook that acts during or after the tests is one that pfail knows."""
    forkable: Tests = 0
    stops: Mapping[str, int] = {}
    """For each source file, the last stop before it is first loaded."""
    startup_seconds: float = 0.0
    startup_steps: int = 0
    touched: frozenset[str] = frozenset()
    """The paths and servers outside the private copy that the tests changed or reached."""
    ports: frozenset[int] = frozenset()
    """The fixed ports on which their own servers listened."""
    copied: frozenset[str] = frozenset()
    """The large files that they wrote inside it."""
    starts_programs: bool = False
    steady_arguments: tuple[str, ...] = ()
    """These make plain pytest run the tests in the same order, and with the same seeds."""
    coverage: Literal["measured", "required"] | None = None
    settings: str = ""
    """The names of pytest's file of settings and of its plugins."""
    readers: Mapping[str, Tests] = {}
    """The tests that read each source file as text. All of them, if it is read before the first."""
    state_change: int | None = None
    """A digest of what the tests do to the state of the project's modules and of the process, if it is known.
    """
    process_change: int = 0
    """The same for the process alone."""
    block_counts: tuple[int, ...] = ()
    startup_counts: tuple[int, ...] = ()
    entering: tuple[Tests, ...] = ()
    """The tests that enter each block."""

    @property
    def seconds(self) -> float:
        return self.startup_seconds + sum(test.seconds for test in self.tests)


class Schedule(NamedTuple):
    """All that a fork must know beside its fault. `callers` has the tests that enter each function."""

    invocation: Invocation
    survey: Survey
    callers: Mapping[Function, Tests]
    matrix: bool


class Trial(NamedTuple):
    """A fault, to be tried from the stop `start`. `first` is a test that has caught it before.

    If there are tests in `only`, the others are known to pass.
    """

    build: Build
    start: int
    infected: Tests = 0
    lean: bool = True
    first: int | None = None
    only: Tests = 0


class Catch(NamedTuple):
    """The tests that catch a fault, if any do, and how the first does."""

    tests: tuple[str, ...] = ()
    how: How | None = None


class Decision(NamedTuple):
    """What a trial found, and what that rests on.

    `ran` are the tests that a catch needed. `strays` are the functions that some test entered only because
    of the fault, or None if that is not known. A missed fault `is_clean` if the tests changed the state of
    the project and the process just as they do on the oracle. It `alters_process` if not even the latter.
    """

    catch: Catch
    ran: Tests = 0
    strays: frozenset[Function] | None = None
    is_clean: bool = False
    alters_process: bool = False


class Decisions(NamedTuple):
    """None for a trial that must take a slower road. `has_doubts` if a test failed on the oracle."""

    each: list[Decision | None]
    has_doubts: bool


class PlainRun(NamedTuple):
    """One `python -m pytest`. `status` is None if it ran out of time, and negative for a signal.

    `failed` has the words on each test that failed. `has_loaded` says that an edited file was opened.
    """

    status: int | None
    failed: dict[str, str]
    passed: tuple[str, ...]
    said: str
    seconds: float
    has_loaded: bool


def whole(build: Build) -> Build:
    """The same fault, compiled as Python would compile its files. Nothing is proven of its reach."""
    return Build(tuple(Change(change.file, change.edits, moves_lines=True) for change in build.changes))


def members(tests: Tests) -> Iterator[int]:
    digits = f"{tests:b}"[::-1]
    number = digits.find("1")
    while number >= 0:
        yield number
        number = digits.find("1", number + 1)


def first(tests: Tests) -> int:
    return (tests & -tests).bit_length() - 1
