"""A project's tests: which files they are, and what pytest needs to find them."""

import fnmatch
import re
from collections.abc import Iterator
from pathlib import Path

from pfail.study.projects.beside import BESIDE
from pfail.study.projects.packaging import Packaging, text_of
from pfail.worker.sandbox.project_files import python_files

_TEST_FOLDERS = ("tests", "test", "testing", "unittests", "unit_tests", "integration_tests")
_TEST_FILES = ("test_*.py", "*_test.py")
_UNCOLLECTED_TESTS = ("tests.py", "test.py")


def _is_collected(file: Path) -> bool:
    return any(fnmatch.fnmatch(file.name, pattern) for pattern in _TEST_FILES)


def is_test(place: Path) -> bool:
    if place.is_dir():
        # A package may offer `testing` to its users, as Flask and NumPy do.
        return place.name in ("tests", "test") or (
            place.name in _TEST_FOLDERS and any(map(_is_collected, python_files(place)))
        )
    if place.name in _UNCOLLECTED_TESTS or _is_collected(place):
        return bool(re.search(r"^\s*(async )?def test|^class \w*Test", text_of(place), re.MULTILINE))
    return place.name == "conftest.py"


def tests_within(package: Path) -> Iterator[str]:
    """Patterns of `omit` for the tests that lie inside a package."""
    found: dict[Path, bool] = {}
    for file in python_files(package):
        inside = [place for place in [*reversed(file.parents), file] if package in place.parents]
        for place in inside:
            if place not in found:
                found[place] = is_test(place)
            if found[place]:
                break
    for place, holds_tests in found.items():
        if holds_tests:
            yield re.sub(r"([*?[])", r"[\1]", place.relative_to(package.parent).as_posix())


def pytest_arguments(root: Path, packaging: Packaging, source: list[Path]) -> tuple[str, ...] | None:
    """None are needed where plain `pytest` finds the tests, and nothing but them."""
    sections = ("tool.pytest.ini_options.", "tool.pytest.", "pytest/", "tool:pytest/")
    if packaging.words(*(section + key for section in sections for key in ("testpaths", "python_files"))):
        return ()
    if (
        "doctest" in str(packaging.words(*(f"{section}addopts" for section in sections)))
        or packaging.pytest_toml
    ):
        return ()
    files = list(python_files(root))
    tops = {root / file.relative_to(root).parts[0] for file in files if _is_collected(file)}
    strays = {top for top in tops if top.is_dir() and BESIDE.fullmatch(top.name) and "test" not in top.name}
    strays -= set(source)
    unseen = [
        file
        for file in files
        if file.name in _UNCOLLECTED_TESTS
        and (file.parent == root or any(map(file.is_relative_to, [*source, root / "tests", root / "test"])))
        and is_test(file)
    ]
    if not strays and not unseen:
        return () if tops else None
    return tuple(place.relative_to(root).as_posix() for place in [*sorted(tops - strays), *unseen]) or None
