"""A project as it is found, and the study that it makes."""

import json
from dataclasses import dataclass
from pathlib import Path

from pfail.errors import InputError
from pfail.study.loading import study_of_text
from pfail.study.model import Study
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


def project_study(root: Path) -> Study:
    """The study for `pfail suite` when it is given none: all automatic faults, and the project's tests.

    Its `file` is the study.toml that `root` would have, and need not exist. Its `reference` is empty.
    """
    project = find_project(root)
    keys = {"source": project.source, "omit": project.omit, "path": project.path}
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items() if value]
    arguments = json.dumps(project.pytest or [], ensure_ascii=False)
    text = ["[subject]", *lines, "", "[tests]", f"pytest = {arguments}", "", "[faults]", 'mutate = "all"', ""]
    return study_of_text(project.root / "study.toml", "\n".join(text))


def find_project(root: Path) -> Project:
    """Believe what the project's packaging says. Where it says nothing, go by the layout."""
    root = root.resolve()
    packaging = Packaging(root)
    members = [(member, Packaging(member)) for member in workspace_members(root, packaging)]
    places = [
        place
        for folder, own in [(root, packaging), *members]
        for place in declared_source(folder, own) or source_by_layout(folder, own)
        if not any(member.is_relative_to(place) for member, _ in members)
    ]
    if not places:
        raise InputError(
            f"{root}: found no Python package or module here. Go to the root of the project, or write a "
            "study that names its source under [subject]."
        )
    homes = [place.parent.relative_to(root).as_posix() for place in places]
    omit = [name for place in places for name in tests_within(place)]
    return Project(
        root=root,
        path=tuple(dict.fromkeys([*homes, "."])),
        source=tuple(dict.fromkeys(place.stem for place in places)),
        omit=tuple(omit),
        pytest=pytest_arguments(root, packaging, places),
    )
