"""The value of `python` that names a Python in a new study."""

import os
from pathlib import Path

from pfail.study.pythons.model import Python
from pfail.worker.sandbox.project_files import is_environment


def python_key(python: Python, folder: Path) -> str:
    """For a study in `folder`: relative within the project, so that it holds in another checkout."""
    if python.own:
        return ""
    prefix = python.executable.parents[1]
    place = prefix if is_environment(prefix) else python.executable
    if place.is_relative_to(Path.cwd()):
        return os.path.relpath(place, folder)
    return f"~/{place.relative_to(Path.home())}" if place.is_relative_to(Path.home()) else str(place)


def python_sentence(python: Python) -> str:
    return f"Python {python.version}: {python_key(python, Path.cwd()) or 'the one that runs pfail'}"
