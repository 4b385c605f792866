"""A project as it is found."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pfail.errors import InputError
from pfail.study.projects.packaging import Packaging
from pfail.study.projects.source import declared_source, source_by_layout, workspace_members
from pfail.study.projects.tests import pytest_arguments, tests_within


@dataclass(frozen=True)
class Project:
    """`path`, `source`, `omit` and `pytest` are as a study in `root` would give them.

    `pytest` is None if no test was found.
    """

    root: Path
    path: tuple[str, ...]
    source: tuple[str, ...]
    omit: tuple[str, ...]
    pytest: tuple[str, ...] | None


def find_project(root: Path, given: Sequence[str] = (), *, is_needed: bool = True) -> Project:
    """Believe what the project's packaging says. Where it says nothing, go by the layout.

    The files and folders that are `given` take the place of its source. It may have none, unless `is_needed`.
    """
    root = root.resolve()
    packaging = Packaging(root)
    members = [(member, Packaging(member)) for member in workspace_members(root, packaging)]
    places = [
        place
        for folder, own in [(root, packaging), *members]
        for place in declared_source(folder, own) or source_by_layout(folder, own)
        if not any(member.is_relative_to(place) for member, _ in members)
    ]
    named = [place for path in given for place in _source_at(root / path)]
    places += (_top_of(place) for place in named if not any(map(place.is_relative_to, places)))
    if is_needed and not places:
        raise InputError(
            f"{root}: found no Python package or module here. Go to the root of the project, or write a "
            "study that names its source under [subject]."
        )
    homes = [os.path.relpath(place.parent, root) for place in places]
    omit = [name for place in places for name in tests_within(place)]
    return Project(
        root=root,
        path=tuple(dict.fromkeys([*homes, "."])),
        source=tuple(
            dict.fromkeys([f"./{os.path.relpath(p, root)}" for p in named] or [p.stem for p in places])
        ),
        omit=tuple(omit),
        pytest=pytest_arguments(root, packaging, places),
    )


def _source_at(path: Path) -> list[Path]:
    """A folder that is no package, such as src, stands for the code in it."""
    path = path.resolve()
    if not (path.is_dir() or (path.is_file() and path.suffix == ".py")):
        raise InputError(f"{path} is no Python file, package or study. Put pytest's arguments after --.")
    if path.is_file() or (path / "__init__.py").exists():
        return [path]
    inner = [
        each for each in sorted(path.iterdir()) if each.suffix == ".py" or (each / "__init__.py").exists()
    ]
    return inner or [path]


def _top_of(place: Path) -> Path:
    while (place.parent / "__init__.py").exists():
        place = place.parent
    return place
