"""The Python of a study that is still to be written, and the value of `python` that names it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pfail.errors import InputError
from pfail.study.loading import study_of_text
from pfail.study.model import Study
from pfail.study.pythons.choice import choose_python
from pfail.study.pythons.finding import find_interpreter, inspect_python
from pfail.study.pythons.model import Python
from pfail.study.starter.study_file import Value, toml_value


def draft_study(subject: Mapping[str, Value]) -> Study:
    """A study in the working folder that has these keys under [subject], and nothing else."""
    lines = [f"{key} = {toml_value(value)}" for key, value in subject.items() if value]
    text = "\n".join(["[tests]", "[subject]", *lines])  # A study with tests needs no generator.
    return replace(study_of_text(Path.cwd() / "study.toml", text), tests=None)


def starting_python(given: str | None, draft: Study, *, for_suite: bool) -> Python:
    if given is None:
        return choose_python(draft, for_suite=for_suite)
    try:
        return inspect_python(find_interpreter(given, Path.cwd()))
    except InputError as error:
        raise InputError(f"--python: {error}") from None


def python_key(python: Python, folder: Path) -> str:
    """For a study in `folder`: relative within the project, so that it holds in another checkout."""
    if python.own:
        return ""
    prefix = python.executable.parents[1]
    is_environment = (prefix / "pyvenv.cfg").is_file() or (prefix / "conda-meta").is_dir()
    place = prefix if is_environment else python.executable
    if place.is_relative_to(Path.cwd()):
        return os.path.relpath(place, folder)
    return f"~/{place.relative_to(Path.home())}" if place.is_relative_to(Path.home()) else str(place)


def python_sentence(python: Python) -> str:
    return f"Python {python.version}: {python_key(python, Path.cwd()) or 'the one that runs pfail'}"
