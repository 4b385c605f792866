"""Which tests share an instance of a fixture: one of a class, a module or the whole session."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from pfail.worker.testing.lasting_state import LastingState
from pfail.worker.testing.messages import Sharing, Tests

_UNCHANGING = (type(None), bool, int, float, str, bytes)
_ON_THE_PROJECTS_BEHALF = ("_unittest_", "_xunit_", "doctest_namespace")
"""Those of pytest's own fixtures that call `setUpClass` and the like, or hold the project's values."""
_MOST_CHANGES = 5


@dataclass
class _Instance:
    """`state` is None where every use must count as a change."""

    result: Any
    state: LastingState | None
    changers: Tests
    users: Tests
    reaches_outside: bool

    @property
    def is_mutable(self) -> bool:
        value = self.result and self.result[0]
        return type(value) not in _UNCHANGING or _is_path(value)


class FixtureSharing:
    def __init__(self) -> None:
        self._all: list[_Instance] = []
        self._live: dict[Any, _Instance] = {}

    def note(self, test: Tests, request: Any, *, reaches_outside: bool) -> None:
        """After a test.

        It `reaches_outside` if it started a program or touched something outside the copy.
        """
        for fixture in shared_fixtures(request):
            instance, result = self._live.get(fixture), fixture.cached_result
            if instance is None or (result is not None and result is not instance.result):
                state = _state_of(result[0]) if result else None
                instance = self._live[fixture] = _Instance(result, state, test, test, reaches_outside)
                self._all.append(instance)
            elif instance.is_mutable and not (instance.state and instance.state.is_unchanged()):
                instance.changers |= test
                is_worth_it = instance.state and instance.changers.bit_count() <= _MOST_CHANGES
                instance.state = _state_of(instance.result[0]) if is_worth_it else None
            instance.users |= test
        for fixture in [fixture for fixture in self._live if fixture.cached_result is None]:
            self._live.pop(fixture).state = None

    def reaches_outside(self) -> bool:
        """Might a fork, by ending a fixture that is now set up, take something from this process too?"""
        return any(instance.reaches_outside for instance in self._live.values())

    def sharings(self) -> tuple[Sharing, ...]:
        shared = (
            Sharing(one.changers, one.users, one.is_mutable) for one in self._all if one.users.bit_count() > 1
        )
        return tuple(dict.fromkeys(shared))


def readable_values(fixtures: Iterable[Any]) -> list[object]:
    """The values of those of these fixtures that are now set up, where their state can be read."""
    results = [fixture.cached_result for fixture in fixtures if fixture.cached_result]
    return [result[0] for result in results if _state_of(result[0])]


def shared_fixtures(request: Any) -> Iterator[Any]:
    """Those that a test has used, if this was its request."""
    return filter(_is_shared, getattr(request, "_fixture_defs", {}).values())


def _is_shared(fixture: Any) -> bool:
    is_pytests = str(getattr(fixture.func, "__module__", "")).startswith("_pytest.")
    return fixture.scope != "function" and (
        not is_pytests or fixture.argname.startswith(_ON_THE_PROJECTS_BEHALF)
    )


def _state_of(value: object) -> LastingState | None:
    if _is_path(value):
        return None
    state = LastingState(None, [value])
    return state if state.is_readable else None


def _is_path(value: object) -> bool:
    """A path stands for files, whose state is not in the value."""
    return isinstance(value, os.PathLike) or (type(value) is str and "/" in value)
