"""A workload is what builds are tried on. It says what each stage means for it; the lab says when."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any, Generic, NamedTuple, TypeVar, TypeVarTuple

from pfail.engine.bench import Bench
from pfail.engine.flows import Flow, result_of
from pfail.engine.pools.slot import Slot

_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")


class Check:
    """A unit that holds cells to the plain road, on the workers of the oracle or of the base.

    It returns notes for the reader. If a shortcut was wrong, it raises `Reconsider`.
    """

    def __init__(
        self, unit: Callable[[Slot, *_Arguments], list[str]], *arguments: *_Arguments, on_base: bool = False
    ) -> None:
        self.unit: Callable[..., list[str]] = unit
        self.arguments: tuple[object, ...] = arguments
        self.on_base = on_base


class Audit(NamedTuple):
    """So many `checks` of a portion were made, and they left these `notes`."""

    checks: int
    notes: list[str]


class Portion(ABC):
    """Cells that are attempted, audited and stored together."""

    seconds = 0.0
    """What its attempt took of the workers' time, which earns it a share of the audit."""
    check_seconds = 0.0
    """What one of its checks is expected to take, beside starting a worker."""
    started: Sequence[Future[Any]] = ()
    """Checks that its attempt has set going. They too must pass before it is stored."""

    @abstractmethod
    def attempt(self) -> Flow[None]:
        """Run the cells. Other portions are under way meanwhile."""

    def settle(self) -> None:
        """Do what needs the portions before it in its lane to have been attempted and settled."""
        return

    def checks(self, affordable: int) -> Sequence[Check]:
        """A sample of its cells: as many as are `affordable`, or more if it must have them."""
        return ()

    def store(self, audit: Audit) -> float:
        """Keep the results, in the order of its lane. Return how much progress they are."""
        return 0


Lanes = Sequence[Iterable[Portion]]
"""They run side by side."""


class Task(Portion, Generic[_Result]):
    """A portion that is one piece of work, which `start` sets going, with a `result` and no checks."""

    def __init__(self, start: Callable[[], Future[_Result]]) -> None:
        self._start = start

    def attempt(self) -> Flow[None]:
        self.result = yield from result_of(self._start())

    def store(self, audit: Audit) -> float:
        return 1


class Workload(ABC, Generic[_Result]):
    """The methods are called in this order, and again from the first if the conditions prove wrong."""

    can_stop_early = False
    """Whether it has something to `finish` with when time is up, or the user interrupts it."""

    @abstractmethod
    def survey(self, bench: Bench) -> None:
        """Run the oracle, to find mistakes in the study and what the conditions must be."""

    def reuse(self, bench: Bench) -> str | None:
        """Take up stored results that still hold. Return a sentence that says so, if there are any."""
        return None

    def plan(self, bench: Bench) -> Iterable[Lanes]:
        """The cells that are left, in rounds. Each round is asked for when the one before it is stored.

        A portion is asked for only when there is room for it, so it can be sized by those before it.
        """
        return ()

    @abstractmethod
    def finish(self, bench: Bench) -> _Result:
        """Every portion is stored and the workers are still there, unless the bench has `stopped`."""


def in_any_order(portions: Iterable[Portion], bench: Bench) -> Lanes:
    """Lanes for portions that need not wait for each other: each worker's lane takes the next."""
    return [iter(portions)] * bench.pool.size
