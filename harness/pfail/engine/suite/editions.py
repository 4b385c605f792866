"""An edition: digests of all that a suite's verdicts depend on, taken from the source and from a survey.

A test's digest covers its own code, the rest of its file, its outcome, and each block that it entered along
with the code of that block's function. So it stays the same just as long as the test does the same work.
"""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pfail.blocks.outlines import TestsOutline, digest, tests_outline
from pfail.engine.experiment import installed_packages
from pfail.engine.outlines import Outlines
from pfail.store.verdicts import Edition
from pfail.study.model import Sources, Study
from pfail.study.pythons.calls import call_in
from pfail.version import __version__
from pfail.worker.messages import Function
from pfail.worker.sandbox.footprints import Footprint
from pfail.worker.suite.deselection import function_of
from pfail.worker.suite.messages import Survey, SurveyedTest, Tests


def as_array(tests: Tests, size: int) -> NDArray[np.bool_]:
    packed = (tests & ((1 << size) - 1)).to_bytes(size // 8 + 1, "little")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=size, bitorder="little").view(np.bool_)


def as_set(tests: NDArray[np.bool_]) -> Tests:
    return int.from_bytes(np.packbits(tests, bitorder="little").tobytes(), "little")


def callers_of(outlines: Outlines, survey: Survey) -> dict[Function, Tests]:
    """A function that runs outside the tests counts as entered by all."""
    callers: dict[Function, Tests] = defaultdict(int)
    for owner, tests, early in zip(outlines.owners, survey.entering, survey.startup_counts, strict=False):
        if owner and (tests or early):
            callers[owner] |= -1 if early else tests
    return dict(callers)


class TestFiles:
    """The Python files of tests that are no part of the source, and that only such files import."""

    __test__ = False

    def __init__(self, study: Study, sources: Sources, survey: Survey, footprint: Footprint) -> None:
        folder, source = study.file.parent, {str(file.path) for file in sources.files.values()}
        names: dict[str, set[str]] = {
            os.path.normpath(folder / name): set()
            for kind, name in footprint
            if kind == "module" and name[0] != "/"
        }
        for test in survey.tests:
            if test.path.endswith(".py") and test.path not in source:
                names.setdefault(test.path, set()).add(name_of(test.id))
        found: dict[str, TestsOutline] = {}
        for path, own in names.items():
            with suppress(OSError):
                found[path] = call_in(sources.python, tests_outline, Path(path).read_bytes(), own)
        stems = {path: Path(path).stem for path in found}
        self._imports = {
            path: {other for other, stem in stems.items() if stem in each.imports}
            for path, each in found.items()
        }
        others = {path for path in found if not names[path] or stems[path] in ("conftest", "__init__")}
        self._outlines = {path: found[path] for path in found.keys() - self._with_imports(others)}
        for path in self._outlines.keys() & set[str]().union(*self._imports.values()):
            # Another file may call one of its tests, or take it under another name.
            own = names[path].difference(*(each.words for each in found.values()))
            self._outlines[path] = call_in(sources.python, tests_outline, Path(path).read_bytes(), own)
        self._parts = {
            path: [
                self._outlines[each] for each in sorted(self._with_imports({path}) & self._outlines.keys())
            ]
            for path in self._outlines
        }
        self.marks = {("module", os.path.relpath(path, folder)) for path in self._outlines}
        """These are left out of the footprint, since each test's digest has its part of them."""

    def code_of(self, test: SurveyedTest) -> list[tuple[str, str | None]]:
        """A test may be inherited from a file that its own imports."""
        return [(file.frame, file.tests.get(name_of(test.id))) for file in self._parts.get(test.path, ())]

    def _with_imports(self, paths: set[str]) -> set[str]:
        more = paths.union(*(self._imports[path] for path in paths))
        return paths if more == paths else self._with_imports(more)


def name_of(test: str) -> str:
    return function_of(test).rpartition("::")[2]


def edition_of(
    study: Study, sources: Sources, outlines: Outlines, survey: Survey, files: TestFiles, settings: object
) -> Edition:
    callers, size = callers_of(outlines, survey), len(survey.tests)
    early = {function: outlines.functions[function] for function, tests in callers.items() if tests == -1}
    texts = {name: digest(sources.files[name].text) for name in survey.readers}
    whole = {
        "pfail": __version__,
        "Python": sources.python.version,
        "an installed package": installed_packages(sources),
        "the study": digest(study.tests, study.limits, study.subject.allow, settings),
        "pytest's configuration": survey.settings,
        "code that runs on import": digest(
            outlines.frames,
            sorted(early.items()),
            [texts[name] for name in sorted(texts) if survey.readers[name] < 0],
        ),
    }
    traces, seen = np.zeros(size, np.uint64), Counter[Function | None]()
    for owner, tests in zip(outlines.owners, survey.entering, strict=False):
        seen[owner] += 1
        if tests and owner:
            traces[as_array(tests, size)] += _number(owner, outlines.functions[owner], seen[owner])
    for name, text in texts.items():
        traces[as_array(survey.readers[name], size)] += _number(text)
    tests_of: dict[str, str] = {}
    for test, trace in zip(survey.tests, traces.tolist(), strict=True):
        name = test.id if test.id not in tests_of else f"{test.id} {len(tests_of)}"
        tests_of[name] = digest(files.code_of(test), test.text, test.outcome, trace)
    return Edition(whole, _by_name(outlines.functions), tests_of)


def function_name(function: Function) -> str:
    return ":".join(function)


def _by_name(functions: Mapping[Function, str]) -> dict[str, str]:
    return {function_name(function): code for function, code in functions.items()}


def _number(*parts: object) -> np.uint64:
    return np.uint64(int(digest(*parts)[:16], 16))
