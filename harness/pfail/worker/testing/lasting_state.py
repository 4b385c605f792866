"""Tell whether a test has left something in memory for the next: in the project's modules, or in a
fixture."""

import os
import sys
from collections.abc import Callable, Iterable
from typing import Any

from pfail.worker.answers.parts import own_dict
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.shortcuts.reachable import Reachable
from pfail.worker.shortcuts.references import References
from pfail.worker.testing.grafts.name_watch import WatchedAttribute

_APPARATUS = frozenset(
    {"_pytest", "pytest", "pluggy", "hypothesis", "logging", "pydantic_core", "_regex", "pathlib", "_hashlib"}
)
"""Packages whose objects carry nothing from test to test that a fault could have put there."""
_RESTLESS = ("builtins", "warnings")
"""pytest and doctest keep changing these modules."""
_MOST_RENEWALS = 100


def project_files(setting: Setting) -> Callable[[str], bool]:
    """Tells the files of the subject and its tests from those of libraries."""
    source, prefix = {place for place, _ in setting.job.files.values()}, setting.copy.prefix
    return lambda file: file in source or (file.startswith(prefix) and "-packages/" not in file)


class _Shared(Reachable):
    def __init__(self, modules: set[str], values: Iterable[object]) -> None:
        super().__init__(modules.__contains__)
        self._strict = True
        for value in values:
            super()._walk(value, "a fixture")

    def _walk(self, root: object, module: str) -> None:
        if self._owns(module):  # Not the library's registries, which pytest itself keeps changing.
            super()._walk(root, module)

    def _instance(self, value: Any, kind: type) -> list[Any]:
        if str(kind.__module__).partition(".")[0] in _APPARATUS:
            return []
        if kind is WatchedAttribute:
            return [value.value]
        if kind.__name__ == "_lru_cache_wrapper":  # A hit changes nothing.
            self.readable.append((value, lambda cache: cache.cache_info()[1:]))
            return [own_dict(value)]
        return super()._instance(value, kind)


class LastingState:
    """The modules whose files are `is_watched`, and some more `values`, as they are now.

    If any of that cannot be read, it always counts as changed.
    """

    def __init__(self, is_watched: Callable[[str], bool] | None, values: Iterable[object] = ()) -> None:
        self._is_watched = is_watched
        self._values = list(values)
        self._renewals = 0
        self._look()

    def renew(self) -> None:
        """Compare with the present state from now on.

        Where test after test changes it, looking is given up.
        """
        self._renewals += 1
        self.is_readable &= self._renewals <= _MOST_RENEWALS
        if self.is_readable:
            self._look()

    def is_unchanged(self) -> bool:
        self._forget_warnings()
        return (
            self.is_readable
            and (len(sys.modules) == self._module_count or self._has_same_modules())
            and (not self._is_watched or _process() == self._process)
            and all(read(value) == before for value, read, before in self._readings)
            and self._references.unchanged()
        )

    def _look(self) -> None:
        self._module_count, self._modules = len(sys.modules), self._watched_modules()
        self._namespaces = [own_dict(sys.modules[name]) or {} for name in self._modules]
        self._forget_warnings()
        found = _Shared(self._modules, self._values)
        self.is_readable = not found.opaque
        foreign = [names for names in found.foreign if names.get("__name__") not in _RESTLESS]
        self._references = References([*found.holders, *(foreign if self._is_watched else ())], found.tables)
        self._readings = [(value, read, read(value)) for value, read in found.readable]
        self._process = _process()

    def _has_same_modules(self) -> bool:
        if is_same := self._watched_modules() == self._modules:
            self._module_count = len(sys.modules)
        return is_same

    def _watched_modules(self) -> set[str]:
        if not self._is_watched:
            return set()
        files = {
            name: (own_dict(module) or {}).get("__file__") for name, module in sys.modules.copy().items()
        }
        return {name for name, file in files.items() if type(file) is str and self._is_watched(file)}

    def _forget_warnings(self) -> None:
        """pytest makes these out of date before each test."""
        for namespace in self._namespaces:
            namespace.pop("__warningregistry__", None)


def _process() -> tuple[object, ...]:
    try:
        folder = os.getcwd()
    except OSError:
        folder = ""
    return folder, dict(getattr(os.environ, "_data", {})), set(sys.path)
