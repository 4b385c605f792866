"""Where a subject finds what the study requires, and the libraries that pfail itself needs beside it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from pfail.errors import InputError, PfailError
from pfail.study.cache import install
from pfail.study.model import Study
from pfail.study.modules import find_module, installed_version
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.installers import build_tag, find_coverage
from pfail.study.pythons.model import Python

_HYPOTHESIS = "hypothesis>=6.140"


def required_roots(requires: Sequence[str], python: Python, *, place: str) -> tuple[Path, ...]:
    """The folder of `requires`, installed if need be, and then those that its .pth files add."""
    if not requires:
        return ()
    try:
        folder = install(requires, python=python)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return tuple(dict.fromkeys([folder, *_added_folders(folder)]))


def study_roots(study: Study, python: Python) -> tuple[Path, ...]:
    """The `required_roots` of a study."""
    return required_roots(study.subject.requires, python, place=f"{study.file}, subject.requires")


def spare_roots(study: Study, python: Python, roots: tuple[Path, ...]) -> tuple[Path, ...]:
    """A folder with Hypothesis, if a profile has a strategy and the subject's Python has no Hypothesis."""
    has_strategy = any(profile.generator.kind == "strategy" for profile in study.profiles.values())
    if not has_strategy or call_in(python, find_module, "hypothesis", roots):
        return ()
    try:
        return (install([_HYPOTHESIS], python=python),)
    except InputError as error:
        raise InputError(
            f"{study.file}: a strategy needs Hypothesis, which {python.executable} lacks. {error}"
        ) from None


def coverage_folder(python: Python) -> Path | None:
    """A folder that holds coverage.py with its C tracer for this Python, or None if none can be had.

    pfail's own copy comes first, then the project's, then one installed into pfail's cache.
    """
    own = find_coverage()
    if python.own or (own and call_in(python, build_tag) == build_tag()):
        return own
    if theirs := call_in(python, find_coverage):
        return theirs
    try:
        wanted = f"coverage=={installed_version('coverage')}"
        return call_in(python, find_coverage, install([wanted], python=python, patient=False))
    except PfailError:
        return None


def _added_folders(folder: Path) -> Iterator[Path]:
    """Lines that begin with `import` are left to the worker, which runs them."""
    for file in sorted(folder.glob("[!.]*.pth")):
        for line in file.read_text(encoding="utf-8-sig", errors="replace").splitlines():
            is_path = line.strip() and not line.startswith(("#", "import ", "import\t"))
            if is_path and os.path.exists(folder / line.rstrip()):
                yield Path(os.path.abspath(folder / line.rstrip()))
