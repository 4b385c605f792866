"""Run the suite once on the oracle, through pytest's own loop, and see which tests meet which faults."""

import linecache
import os
import pickle
import time
from ast import Module
from collections.abc import Generator, Sequence
from types import CodeType
from typing import Any

from pfail.blocks.copies import were_made
from pfail.worker.builds.build_code import Builds
from pfail.worker.builds.import_hook import BuildCode
from pfail.worker.builds.jit import watch_for_compilers
from pfail.worker.hosts.surroundings import Setting
from pfail.worker.messages import Build
from pfail.worker.processes.supervisor import End
from pfail.worker.suite.enclosure import Enclosure
from pfail.worker.suite.messages import START, Invocation, Outcome, Survey, SurveyedTest, Suspect
from pfail.worker.suite.probes import Probes
from pfail.worker.suite.pytest_session import Session, last_words
from pfail.worker.suite.reach import Reach
from pfail.worker.suite.runner import knows_all_hooks, knows_fixtures, shares_fixtures

_COMPILERS = ("_pytest.", "doctest", "runpy", "importlib", "pdb", "bdb", "hypothesis.internal.constants_ast")
"""These read source to compile it, to report on it, or for examples that are a matter of chance anyway."""
_QUOTERS = ("traceback", "warnings", "_py_warnings")


class Surveyor(Session):
    """Made in a new process, which `run` ends.

    Its log has its id, all tests' ids, and each that it starts.
    """

    def __init__(
        self,
        setting: Setting,
        builds: Builds,
        invocation: Invocation,
        faults: Sequence[tuple[Suspect, Build]],
    ) -> None:
        super().__init__(invocation, setting)
        self._setting = setting
        self._faults = faults
        scouts = [build.scout for _, build in faults if build.scout]
        self._probes = probes = Probes(builds.source, scouts, setting.copy.folder)
        self._seen = Reach(probes)
        self._output = f"{setting.copy.folder}/output"
        with open(self._output, "wb") as output:
            for descriptor in (1, 2):
                os.dup2(output.fileno(), descriptor)
        code = BuildCode(self._code_for, self._instrument)
        self._enclosure = enclosure = Enclosure(setting, invocation.rights, code, is_oracle=True)
        enclosure.on_program, enclosure.on_text = self._lay_probes, self._reading
        enclosure.hook.on_load = self._loading
        watch_for_compilers(enclosure.gate.handlers, enclosure.hook)
        self._survey = Survey(None, "")
        self._items: list[Any] | None = None
        self._tests: list[SurveyedTest] = []
        self._test = 0
        """The present test, as a set."""
        self._outcome: tuple[Outcome, str] = "passed", ""
        self._touched: set[str] = set()
        self._stops: dict[str, int] = {}
        self._stop = START
        self._has_probes_on_disk = False
        self._began = time.monotonic()

    def run(self, only_plainly: str | None) -> None:
        self._enclosure.hook.install()
        self._log.add(os.getpid())
        status = self._run_pytest()
        enclosure, seen, probes = self._enclosure, self._seen, self._probes
        seen.end_session()
        seen.uncounted.update(name for name, *_ in enclosure.hook.unseen)
        seen.unknown.update(seen.uncounted, self._setting.job.files if were_made() else ())
        if [item.nodeid for item in self._items or ()] != [test.id for test in self._tests]:
            only_plainly = only_plainly or "a plugin runs the tests in a way of its own"
        scouts = iter(range(len(self._faults)))
        exposures = [
            seen.exposure(suspect, build, next(scouts) if build.scout else None)
            for suspect, build in self._faults
        ]
        with enclosure.gate:
            survey = self._survey._replace(
                status=status,
                said=last_words(self._output),
                tests=tuple(self._tests),
                only_plainly=only_plainly,
                stops={name: self._stops.get(name, self._stop) for name in self._setting.job.files},
                startup_steps=sum(seen.startup_counts[block] for block in probes.steps),
                touched=frozenset(self._touched | enclosure.gate.take_touched()),
                ports=frozenset(enclosure.ports),
                copied=frozenset(enclosure.gate.copied),
                starts_programs=bool(enclosure.programs),
                steady_arguments=tuple(self._overruled.flags),
                readers={name: tests for name, tests in seen.readers.items() if tests}
                | dict.fromkeys(seen.unknown, -1),
                block_counts=tuple(seen.test_counts),
                startup_counts=tuple(seen.startup_counts),
                entering=tuple(seen.in_tests([block]) for block in range(probes.block_count)),
            )
        self._log.leave(End.LEFT, pickle.dumps((survey, exposures)))

    def pytest_collectreport(self, report: Any) -> None:
        if report.failed:
            self._survey = self._survey._replace(broken=(*self._survey.broken, report.nodeid))

    def pytest_runtestloop(self, session: Any) -> Generator[None, Any, None]:
        state = self.guarded(self._begin_tests, session)
        yield
        self.guarded(self._end_tests, state)

    def pytest_runtest_protocol(self, item: Any) -> Generator[None, Any, None]:
        if self._test:  # A test runs others, as pytest-subtests' and pytester's may.
            yield
            return
        request, failures = getattr(item, "_request", None), item.session.testsfailed
        self.guarded(self._begin_test, item)
        began = time.perf_counter()
        yield
        seconds = time.perf_counter() - began
        self.guarded(self._end_test, item, request, seconds, item.session.testsfailed != failures)

    def pytest_runtest_logreport(self, report: Any) -> None:
        if report.failed:
            crash = getattr(report.longrepr, "reprcrash", None)
            words = crash.message if crash else str(report.longrepr).strip().rpartition("\n")[2]
            self._outcome = "failed", words.strip().partition("\n")[0]
        elif report.skipped and self._outcome[0] == "passed":
            self._outcome = "skipped", ""

    def _begin_tests(self, session: Any) -> int | None:
        config, outside, self._items = session.config, self._setting.copy.outside, list(session.items)
        self._log.add([item.nodeid for item in self._items])
        self._seen.end_startup()
        if self._is_forkable() and not self._enclosure.programs:
            self._stop = 0
        plugins = sorted(
            str(distribution.project_name) for _, distribution in config.pluginmanager.list_plugin_distinfo()
        )
        with self._enclosure.gate:
            self._survey = self._survey._replace(
                is_known=knows_all_hooks(config),
                broken=tuple(
                    outside(str(config.rootpath / each.partition("::")[0])) for each in self._survey.broken
                ),
                startup_seconds=time.monotonic() - self._began,
                coverage=self._overruled.use_of_coverage(),
                settings=f"{config.inipath and config.inipath.name} {plugins}",
            )
        self._process = self._enclosure.process_state()
        return self._enclosure.state()

    def _end_tests(self, before: int | None) -> None:
        self._survey = self._survey._replace(process_change=self._enclosure.process_state() - self._process)
        after = None if before is None or self._enclosure.has_written() else self._enclosure.state()
        if before is not None and after is not None:
            self._survey = self._survey._replace(state_change=after - before)

    def _begin_test(self, item: Any) -> None:
        self._lift_probes()
        linecache.clearcache()  # Or only the first test that reads a file would be seen to.
        self._test, self._outcome = 1 << len(self._tests), ("passed", "")
        if self._is_forkable():
            self._survey = self._survey._replace(forkable=self._survey.forkable | self._test)
        self._log.add(item.nodeid)

    def _end_test(self, item: Any, request: Any, seconds: float, has_failed: bool) -> None:
        test, self._test = self._test, 0
        steps = self._seen.end_test(test)
        self._note_other_readers(test)
        outcome, words = self._outcome
        outcome = "failed" if has_failed else "passed" if outcome == "failed" else outcome
        fixtures = list(getattr(request, "_fixture_defs", {}).values())
        path = self._setting.copy.outside(str(item.path))
        text = getattr(getattr(item, "dtest", None), "docstring", None) or ""
        lean, shares = knows_fixtures(fixtures), shares_fixtures(fixtures)
        self._tests.append(
            SurveyedTest(item.nodeid, outcome, words, seconds, steps, path, text, lean, shares)
        )

    def _note_other_readers(self, test: int) -> None:
        """A program that opened a source file and did not run it, as a linter does, has read it as text."""
        if self._has_probes_on_disk:
            with self._enclosure.gate:
                opened = set(self._setting.copy.opened_source())
            for name, path in self._enclosure.paths.items():
                if path in opened and not self._seen.has_run_elsewhere(name):
                    self._seen.readers[name] |= test

    def _is_forkable(self) -> bool:
        """What is changed outside cannot be put back, so each trial must make those changes itself."""
        with self._enclosure.gate:
            self._touched |= self._enclosure.gate.take_touched()
        return not self._touched and self._enclosure.can_fork()

    def _loading(self, name: str) -> None:
        if self._items is None and name not in self._stops:
            if not self._enclosure.programs and self.guarded(self._is_forkable):
                self._stop += 1
            self._stops[name] = self._stop

    def _code_for(self, name: str) -> CodeType:
        self._loading(name)
        return self._probes.code(name)

    def _instrument(self, name: str, tree: Module) -> CodeType | None:
        self._seen.quoted.add(name)  # Such a tree has no scouts.
        if not (code := self.guarded(self._probes.instrument, name, tree)):
            self._seen.uncounted.add(name)
        return code

    def _reading(self, name: str, reader: str) -> None:
        self._loading(name)
        if reader in _QUOTERS:
            self._seen.quoted.add(name)
        elif not reader.startswith(_COMPILERS):
            if self._test:
                self._seen.readers[name] |= self._test
            else:
                self._seen.unknown.add(name)

    def _lay_probes(self) -> None:
        """A program finds source with probes on disk."""
        if not self._has_probes_on_disk:
            self._has_probes_on_disk = True
            self._enclosure.write({name: self._probes.texts[name] for name in self._enclosure.paths})
            self._setting.copy.changes.forget_opened()

    def _lift_probes(self) -> None:
        enclosure = self._enclosure
        if self._has_probes_on_disk and not enclosure.has_children():
            self._has_probes_on_disk = False
            enclosure.write({name: enclosure.hook.source_of(name) for name in enclosure.paths})
