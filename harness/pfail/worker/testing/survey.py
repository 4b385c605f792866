"""Run the suite once on the oracle, and see which tests meet which faults, and what tests share."""

import os
import pickle
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from pfail.errors import InputError
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End
from pfail.worker.testing.enclosure import Enclosure
from pfail.worker.testing.exposures import Sightings, exposure_of
from pfail.worker.testing.fixture_sharing import FixtureSharing
from pfail.worker.testing.lasting_state import LastingState, project_files
from pfail.worker.testing.messages import Invocation, Survey, SurveyedTest, Suspect
from pfail.worker.testing.probes import Probes
from pfail.worker.testing.pytest_session import Session
from pfail.worker.testing.runner import Runner

_MOST_MESSAGE_BYTES = 20_000
_IMPORT_LINE = re.compile(r"^\s*(?:from|import) .*", re.MULTILINE)
_NOT_USERS = ("_pytest.", "doctest", "traceback", "warnings", "runpy", "importlib", "pdb", "bdb")
"""These read source to quote it or to compile it, and the hook sees to what is compiled."""


class Surveyor:
    """Made in a new process, which `run` ends. Its log has the id of each test that it starts."""

    def __init__(
        self,
        setting: Setting,
        builds: Builds,
        invocation: Invocation,
        faults: Sequence[tuple[Suspect, Build]],
    ) -> None:
        self._setting = setting
        self._faults = faults
        self._texts = {name: text for name, (_, text) in setting.job.files.items()}
        scouts = [build.scout for _, build in faults if build.scout]
        self._probes = probes = Probes(builds.source, scouts, setting.copy.folder)
        probes.open()
        self._output = f"{setting.copy.folder}/output"
        with open(self._output, "wb") as output:
            for descriptor in (1, 2):
                os.dup2(output.fileno(), descriptor)
        code = BuildCode(probes.code, lambda name, tree: probes.code(name))
        self._enclosure = Enclosure(
            setting, invocation.rights, code, is_oracle=True, importing=self._importing
        )
        self._enclosure.on_program, self._enclosure.on_text = self._lay_probes, self._reading
        self._session = Session(invocation, setting)
        self._session.on_collector = self._collecting
        self._seen = Sightings()
        self._is_source = {place for place, _ in setting.job.files.values()}.__contains__
        self._is_project = project_files(setting)
        self._state = LastingState(self._is_source)
        self._collected: dict[str, set[int]] = defaultdict(set)
        self._collector: tuple[str, set[str]] | None = None
        self._startup_counts = [0] * probes.block_count
        self._test = 0
        """The present test, as a set."""
        self._depth = 0
        self._has_probes_on_disk = False
        self._began = time.monotonic()

    def run(self) -> None:
        self._enclosure.hook.install()
        self._setting.supervisor.log.add(os.getpid())
        status = self._session.run(self._run_tests)
        sys.stdout.flush()
        sys.stderr.flush()
        with open(self._output, "rb") as file:
            said = file.read()[-_MOST_MESSAGE_BYTES:].decode(errors="replace").strip()
        what = "found no test to run" if status in (0, 5) else "could not collect the suite"
        raise InputError(f"pytest {what}, so no fault was tried. It said:\n\n{said}")

    def _importing(self, execute: Callable[[], None]) -> None:
        """What a source file does as it is imported reaches all tests, whichever of them imports it."""
        if self._test or self._depth:
            execute()
            return
        self._session.guarded(self._take_startup)
        self._depth += 1
        try:
            execute()
        finally:
            self._depth -= 1
            self._session.guarded(lambda: self._take_startup(for_all=True))

    def _collecting(self, collector: Any) -> None:
        self._take_startup()
        is_file = collector is not None and os.path.isfile(collector.path)
        self._collector = (str(collector.path), set(sys.modules)) if is_file else None

    def _take_startup(self, *, for_all: bool = False) -> None:
        """What runs while a file is collected is that file's alone, unless it is kept somewhere else."""
        taken = self._probes.take()
        if not taken:
            return
        self._add(self._startup_counts, taken)
        if for_all or not self._state.is_unchanged():
            for_all, self._state = True, LastingState(self._is_source)
        if self._collector and not for_all:
            path, before = self._collector
            files = [getattr(sys.modules[name], "__file__", None) for name in sys.modules.keys() - before]
            if not any(self._is_project(f) and f != path and not self._is_source(f) for f in files if f):
                self._collected[path].update(taken)
                return
        self._seen.startup.update(taken)

    def _reading(self, name: str, reader: str) -> None:
        if self._test and not reader.startswith(_NOT_USERS):
            self._seen.readers[name] |= self._test
        elif not self._test and not reader.startswith((*_NOT_USERS, "inspect")):
            self._seen.read_early.add(name)

    def _lay_probes(self) -> None:
        if not self._has_probes_on_disk:
            self._has_probes_on_disk = True
            self._enclosure.write({name: self._probes.texts[name] for name in self._enclosure.paths})

    def _lift_probes(self) -> None:
        if self._has_probes_on_disk and not self._enclosure.has_children():
            self._has_probes_on_disk = False
            self._enclosure.write(
                {name: self._enclosure.hook.source_of(name) for name in self._enclosure.paths}
            )

    def _run_tests(self) -> None:
        self._take_startup()
        startup_seconds = time.monotonic() - self._began
        items, enclosure, log = self._session.items, self._enclosure, self._setting.supervisor.log
        self._place_collected(items)
        runner, sharing = Runner(self._session), FixtureSharing()
        state = LastingState(self._is_project)
        tests, counts = [], [0] * self._probes.block_count
        writers = forkable = 0
        touched = enclosure.gate.take_touched()
        for number, item in enumerate(items):
            self._lift_probes()
            with suppress(OSError):  # A program that an earlier test started is still writing.
                enclosure.settle()
            self._test = 1 << number
            forkable |= self._test if not sharing.reaches_outside() and enclosure.can_fork() else 0
            request, programs = getattr(item, "_request", None), enclosure.programs
            log.add(item.nodeid)
            began = time.monotonic()
            outcome = runner.run(item, items[number + 1] if number + 1 < len(items) else None, lean=False)
            seconds = time.monotonic() - began
            taken = self._probes.take()
            for counter in taken:
                self._seen.tests[counter] |= self._test
            steps = sum(taken[counter] for counter in self._probes.steps.intersection(taken))
            tests.append(SurveyedTest(item.nodeid, outcome, runner.words, seconds, steps))
            if outcome != "failed":
                self._add(counts, taken)
            outside = enclosure.gate.take_touched()
            touched |= outside
            sharing.note(self._test, request, reaches_outside=bool(outside) or programs != enclosure.programs)
            if not state.is_unchanged():
                writers |= self._test
                state.renew()
            elif enclosure.has_written() or any(target.startswith("/") for target in outside):
                writers |= self._test
        size, seen = self._probes.size, self._seen
        survey = Survey(
            tests=tuple(tests),
            writers=writers,
            sharings=sharing.sharings(),
            forkable=forkable,
            broken=frozenset(self._session.broken),
            startup_seconds=startup_seconds,
            startup_steps=sum(self._startup_counts[block] for block in self._probes.steps),
            touched=frozenset(touched),
            starts_programs=bool(enclosure.programs),
            block_counts=tuple(counts),
            startup_counts=tuple(self._startup_counts),
            entering=tuple(seen.tests[block] | seen.tests[size + block] for block in range(len(counts))),
        )
        scouts = iter(range(len(self._faults)))
        exposures = [
            exposure_of(suspect, build, next(scouts) if build.scout else None, self._probes, seen)
            for suspect, build in self._faults
        ]
        log.leave(End.LEFT, pickle.dumps((survey, exposures)))

    def _place_collected(self, items: Iterable[Any]) -> None:
        """Give what ran while a file was collected to that file's tests. To all, if another imports it."""
        of_file: dict[str, int] = defaultdict(int)
        for number, item in enumerate(items):
            of_file[str(item.path)] |= 1 << number
        imported: set[str] = set()
        for path in of_file if self._collected else ():
            with suppress(OSError), self._enclosure.gate, open(path, errors="replace") as file:
                imported.update(re.findall(r"\w+", " ".join(_IMPORT_LINE.findall(file.read()))))
        for path, counters in self._collected.items():
            if path not in of_file or os.path.basename(path).removesuffix(".py") in imported:
                self._seen.startup.update(counters)
            for counter in counters:
                self._seen.collection[counter] |= of_file[path]

    def _add(self, totals: list[int], taken: dict[int, int]) -> None:
        for counter, count in taken.items():
            if (block := counter % self._probes.size) < len(totals):
                totals[block] += count
