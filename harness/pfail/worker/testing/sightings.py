"""What the survey sees of each counter and each watched value, and when: in a test, or before all tests."""

import os
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import reduce
from operator import or_
from types import ModuleType
from typing import Any

from pfail.worker.hosts.surroundings import Setting
from pfail.worker.testing.grafts.name_watch import NameWatch
from pfail.worker.testing.lasting_state import LastingState, project_files
from pfail.worker.testing.messages import Holding, Tests
from pfail.worker.testing.probes import Probes

Sight = int | Holding
_IMPORT_LINE = re.compile(r"^\s*(?:from|import) .*", re.MULTILINE)


class Sightings:
    """For each sight: the `tests` in which it was seen, and those during whose `collection` it was.

    If it was seen on behalf of all tests, `startup` has the source files that were being imported then, and
    None for any other moment. `readers` are the tests that read each source file as text, and the files of
    `read_early` are read before any test. `imports` counts how often each was imported by then.
    """

    def __init__(self, setting: Setting, probes: Probes, watch: NameWatch) -> None:
        self.tests: dict[Sight, Tests] = defaultdict(int)
        self.collection: dict[Sight, Tests] = defaultdict(int)
        self.startup: dict[Sight, set[str | None]] = defaultdict(set)
        self.readers: dict[str, Tests] = defaultdict(int)
        self.read_early: set[str] = set()
        self.imports: Counter[str] = Counter()
        self.startup_counts = [0] * probes.block_count
        self.test_counts = [0] * probes.block_count
        self._probes = probes
        self._watch = watch
        self._is_source: Callable[[str], bool] = {
            place for place, _ in setting.job.files.values()
        }.__contains__
        self._is_project = project_files(setting)
        self._state = LastingState(self._is_source)
        self._importing: list[str] = []
        self._collector: tuple[str, set[str]] | None = None
        self._collected: dict[str, set[Sight]] = defaultdict(set)

    def begin_import(self, file: str) -> None:
        self._take_early()
        self._importing.append(file)
        self.imports[file] += 1

    def end_import(self) -> None:
        self._take_early()
        self._importing.pop()
        if not self._importing:
            self._state = LastingState(self._is_source)

    def collecting(self, collector: Any) -> None:
        """None stands for the end of one."""
        self._take_early()
        is_file = collector is not None and os.path.isfile(collector.path)
        self._collector = (str(collector.path), set(sys.modules)) if is_file else None

    def end_collection(self, items: Iterable[Any]) -> None:
        """What ran while a file was collected concerns that file's tests.

        All tests, if another imports it.
        """
        self._take_early()
        of_file: dict[str, Tests] = defaultdict(int)
        for number, item in enumerate(items):
            of_file[str(item.path)] |= 1 << number
        imported: set[str] = set()
        for path in of_file if self._collected else ():
            with suppress(OSError), open(path, errors="replace") as file:
                imported.update(re.findall(r"\w+", " ".join(_IMPORT_LINE.findall(file.read()))))
        for path, sights in self._collected.items():
            is_shared = not of_file[path] or os.path.basename(path).removesuffix(".py") in imported
            for sight in sights:
                self.collection[sight] |= of_file[path]
                if is_shared:
                    self.startup[sight].add(None)

    def end_test(self, test: Tests, *, counts: bool) -> int:
        """Give the steps that it took."""
        taken = self._probes.take()
        for sight in self._with_names(taken):
            self.tests[sight] |= test
        if counts:
            self._add(self.test_counts, taken)
        return sum(taken[counter] for counter in self._probes.steps.intersection(taken))

    def in_tests(self, sights: Iterable[Sight]) -> Tests:
        return reduce(or_, (self.tests.get(sight, 0) for sight in sights), 0)

    def in_collection(self, sights: Iterable[Sight]) -> Tests:
        return reduce(or_, (self.collection.get(sight, 0) for sight in sights), 0)

    def at_startup(self, sights: Iterable[Sight]) -> set[str | None]:
        return {owner for sight in sights for owner in self.startup.get(sight, ())}

    def _with_names(self, counters: Iterable[int]) -> list[Sight]:
        return [*counters, *self._watch.take()]

    def _take_early(self) -> None:
        taken = self._probes.take()
        sights = self._with_names(taken)
        self._add(self.startup_counts, taken)
        if sights and not self._importing and self._collector and self._stays_in_file(*self._collector):
            self._collected[self._collector[0]].update(sights)
            return
        for sight in sights:
            self.startup[sight].add(self._importing[-1] if self._importing else None)

    def _stays_in_file(self, path: str, modules_before: set[str]) -> bool:
        """What a file's collection computes could be kept in the source, or in a module that it imports."""
        if not self._state.is_unchanged():
            self._state = LastingState(self._is_source)
            return False
        new = (sys.modules[name] for name in sys.modules.keys() - modules_before)
        files = {vars(module).get("__file__") for module in new if type(module) is ModuleType} - {path, None}
        return not any(self._is_project(str(file)) and not self._is_source(str(file)) for file in files)

    def _add(self, totals: list[int], taken: dict[int, int]) -> None:
        for counter, count in taken.items():
            if (block := counter % self._probes.size) < len(totals):
                totals[block] += count
