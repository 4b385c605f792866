"""Weigh each shortcut of a suite by switching it off: python benchmarks/suite_shortcuts.py [PROJECT ...]"""

import os
import sys
import tempfile
from unittest.mock import patch

from commands import children_seconds
from suite_verdicts import Project

import pfail
from pfail.engine.suite import workload
from pfail.engine.suite.workload import SuiteRun

FAULTS = 60
usual_trial = SuiteRun._trial


def changed_trial(**changes):
    def trial(*arguments):
        return (usual := usual_trial(*arguments)) and usual._replace(**changes)

    return patch.object(SuiteRun, "_trial", trial)


WITHOUT = {
    "nothing": changed_trial,
    "the lean runner": lambda: changed_trial(lean=False),
    "likeliest tests first": lambda: changed_trial(infected=0),
    "the fork before a test": lambda: patch.object(workload, "late_start", lambda *arguments: None),
}


def seconds_of(project, switch):
    before = children_seconds()
    with (
        switch(),
        patch.dict(os.environ, project.variables, clear=True),
        tempfile.TemporaryDirectory() as out,
    ):
        pfail.suite(project.root / "study.toml", jobs=1, out=out)
    return children_seconds() - before


if __name__ == "__main__":
    print("| Project | Seconds |", " | ".join(f"Without {name}" for name in list(WITHOUT)[1:]), "|")
    for name in sys.argv[1:] or ["inflection", "isodate", "schema"]:
        project = Project(name)
        project.write_study(FAULTS)
        usual, *others = (seconds_of(project, switch) for switch in WITHOUT.values())
        print(
            f"| {name} | {usual:.1f} |", " | ".join(f"{each / usual:.2f}" for each in others), "|", flush=True
        )
