"""Run the suite once on the oracle, and see which tests meet which faults, and what tests share."""

import os
import pickle
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import ModuleType
from typing import Any

from pfail.errors import InputError
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End
from pfail.worker.testing.enclosure import Enclosure
from pfail.worker.testing.exposures import exposure_of, readers_of
from pfail.worker.testing.fixture_sharing import FixtureSharing
from pfail.worker.testing.grafts.name_watch import NameWatch
from pfail.worker.testing.lasting_state import LastingState, project_files
from pfail.worker.testing.messages import Invocation, Survey, SurveyedTest, Suspect
from pfail.worker.testing.probes import Probes
from pfail.worker.testing.pytest_session import Session
from pfail.worker.testing.runner import Runner
from pfail.worker.testing.sightings import Sightings

_MOST_MESSAGE_BYTES = 20_000
_NOT_USERS = ("_pytest.", "doctest", "traceback", "warnings", "runpy", "importlib", "pdb", "bdb")
"""These read source to quote it or to compile it, and the hook sees to what is compiled."""
_GLEANER = "hypothesis.internal.constants_ast"
"""It reads all source for constants to try as examples, which are a matter of chance anyway."""


class Surveyor:
    """Made in a new process, which `run` ends.

    Its log has its id, and then that of each test that it starts.
    """

    def __init__(
        self,
        setting: Setting,
        builds: Builds,
        invocation: Invocation,
        faults: Sequence[tuple[Suspect, Build]],
        *,
        watches: bool,
    ) -> None:
        self._setting = setting
        self._source = builds.source
        self._faults = faults
        self._watches = watches
        scouts = [build.scout for _, build in faults if build.scout]
        self._probes = probes = Probes(builds.source, scouts, setting.copy.folder)
        self._output = f"{setting.copy.folder}/output"
        with open(self._output, "wb") as output:
            for descriptor in (1, 2):
                os.dup2(output.fileno(), descriptor)
        code = BuildCode(probes.code, lambda name, tree: probes.code(name))
        self._enclosure = Enclosure(setting, invocation.rights, code, is_oracle=True)
        self._enclosure.on_program, self._enclosure.on_text = self._lay_probes, self._reading
        self._session = Session(invocation, setting)
        self._watch = NameWatch(setting.job.files)
        self._seen = Sightings(setting, probes, self._watch)
        self._session.on_collector = lambda collector: self._unseen(self._seen.collecting, collector)
        self._test = 0
        """The present test, as a set."""
        self._has_probes_on_disk = False
        self._began = time.monotonic()

    def run(self) -> None:
        self._enclosure.hook.install()
        self._enclosure.gate.handlers["object.__getattr__"] = self._watch.on_attribute
        os.register_at_fork(before=self._watch.on_fork)
        loader: Any = SourceFileLoader
        self._execute, loader.exec_module = loader.exec_module, lambda own, module: self._import(own, module)
        self._setting.supervisor.log.add(os.getpid())
        status = self._session.run(self._run_tests)
        sys.stdout.flush()
        sys.stderr.flush()
        with open(self._output, "rb") as file:
            said = file.read()[-_MOST_MESSAGE_BYTES:].decode(errors="replace").strip()
        what = "found no test to run" if status in (0, 5) else "could not collect the suite"
        raise InputError(f"pytest {what}, so no fault was tried. It said:\n\n{said}")

    def _unseen(self, work: Callable[..., object], *arguments: object) -> None:
        """pfail's own looking is no reading of the subject's values."""
        with self._enclosure.gate:
            self._session.guarded(lambda: work(*arguments))
        self._watch.take()

    def _import(self, loader: SourceFileLoader, module: ModuleType) -> None:
        """An import during a test is part of that test."""
        file = None if self._test else self._enclosure.hook.name_of(os.fspath(loader.path))
        if not file:
            self._execute(loader, module)
            return
        self._unseen(self._seen.begin_import, file)
        try:
            if self._watches:
                self._watch.before_import(module, file)
            self._execute(loader, module)
            self._session.guarded(lambda: self._watch.after_import(module, file))
        finally:
            self._unseen(self._seen.end_import)

    def _reading(self, name: str, reader: str) -> None:
        if reader.startswith((*_NOT_USERS, _GLEANER)):
            return
        if self._test:
            self._seen.readers[name] |= self._test
        elif reader != "inspect":
            self._seen.read_early.add(name)

    def _lay_probes(self) -> None:
        if not self._has_probes_on_disk:
            self._has_probes_on_disk = True
            self._enclosure.write({name: self._probes.texts[name] for name in self._enclosure.paths})

    def _lift_probes(self) -> None:
        enclosure = self._enclosure
        if self._has_probes_on_disk and not enclosure.has_children():
            self._has_probes_on_disk = False
            enclosure.write({name: enclosure.hook.source_of(name) for name in enclosure.paths})

    def _run_tests(self) -> None:
        startup_seconds = time.monotonic() - self._began
        items, enclosure, log = self._session.items, self._enclosure, self._setting.supervisor.log
        self._unseen(self._seen.end_collection, items)
        self._watch.is_early = False
        runner, sharing, seen = Runner(self._session), FixtureSharing(), self._seen
        with enclosure.gate:
            state = LastingState(project_files(self._setting))
        tests = []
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
            self._watch.begin_test(item)
            began = time.monotonic()
            outcome = runner.run(item, items[number + 1] if number + 1 < len(items) else None, lean=False)
            seconds = time.monotonic() - began
            steps = seen.end_test(self._test, counts=outcome != "failed")
            tests.append(SurveyedTest(item.nodeid, outcome, runner.words, seconds, steps))
            touched |= (outside := enclosure.gate.take_touched())
            with enclosure.gate:
                sharing.note(
                    self._test, request, reaches_outside=bool(outside) or programs != enclosure.programs
                )
                if not (is_unchanged := state.is_unchanged()):
                    state.renew()
            if not is_unchanged or enclosure.has_written() or any(map(os.path.isabs, outside)):
                writers |= self._test
        scouts, blocks = iter(range(len(self._faults))), range(self._probes.block_count)
        exposures = [
            exposure_of(suspect, build, next(scouts) if build.scout else None, self._probes, seen)
            for suspect, build in self._faults
        ]
        grafted = {one.build.changes[0].file for one in exposures if one.may_be_graft}
        survey = Survey(
            tests=tuple(tests),
            writers=writers,
            sharings=sharing.sharings(),
            forkable=forkable,
            broken=frozenset(self._session.broken),
            startup_seconds=startup_seconds,
            startup_steps=sum(seen.startup_counts[block] for block in self._probes.steps),
            touched=frozenset(touched),
            starts_programs=bool(enclosure.programs),
            readers=readers_of(
                {file: self._source[file] for file in grafted}, self._probes, self._watch, seen
            ),
            is_noticed=self._watch.is_noticed,
            block_counts=tuple(seen.test_counts),
            startup_counts=tuple(seen.startup_counts),
            entering=tuple(seen.in_tests([block, self._probes.size + block]) for block in blocks),
        )
        log.leave(End.LEFT, pickle.dumps((survey, exposures)))
