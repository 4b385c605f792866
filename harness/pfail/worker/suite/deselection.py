"""A plugin that keeps the tests which are set aside from running. Plain pytest gets a copy of this file.

`--deselect` would not do: it takes every test whose id begins alike, and the id of a case may hold the time.
So this imports nothing of pfail's.
"""

import json
import os
from collections.abc import Iterable, Sequence
from typing import Any


def function_of(test: str) -> str:
    return test.partition("[")[0]


def place_of(test: str, ids: Sequence[str]) -> int:
    """Which of its function's cases a test is."""
    return [other for other in ids if function_of(other) == function_of(test)].index(test)


def deselect(config: Any, items: list[Any], left_out: Iterable[Sequence[Any]]) -> None:
    cases: dict[str, list[Any]] = {}
    for item in items:
        cases.setdefault(function_of(item.nodeid), []).append(item)
    dropped = {}
    for test, place in left_out:
        own = cases.get(function_of(test), [])
        for item in [case for case in own if case.nodeid == test] or own[place : place + 1]:
            dropped[id(item)] = item
    if dropped:
        config.hook.pytest_deselected(items=list(dropped.values()))
        items[:] = [item for item in items if id(item) not in dropped]


def pytest_configure(config: Any) -> None:
    pytest = __import__("pytest")

    with open(os.path.splitext(__file__)[0] + ".json") as file:
        left_out = json.load(file)

    class Deselection:
        def pytest_collection_modifyitems(self, items: list[Any]) -> Any:
            yield
            deselect(config, items, left_out)

    pytest.hookimpl(hookwrapper=True, tryfirst=True)(Deselection.pytest_collection_modifyitems)
    config.pluginmanager.register(Deselection())
