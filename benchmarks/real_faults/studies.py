"""Write a program's two studies into a copy of its clone: one for use, and one for its own tests."""

import json
import shutil
from pathlib import Path

from programs import ROOT, RULE, Program


def write_studies(program: Program, clone: Path, language: Path, folder: Path) -> None:
    """Make `folder`/project. `language` holds the grammar and profiles, and `folder` the catalogue."""
    project = folder / "project"
    shutil.rmtree(project, ignore_errors=True)
    shutil.copytree(clone, project, ignore=shutil.ignore_patterns(".git"), symlinks=True)
    if program.version_file:
        (project / program.version_file).write_text('version = __version__ = "0"\n__version_tuple__ = (0,)\n')
    driver, _, function = program.driver.partition(":")
    shutil.copy(ROOT / driver, project / "pfail_driver.py")
    subject = {"path": [*dict.fromkeys([program.root, "."])], "source": program.source, "omit": program.omit}
    use = _toml(
        subject={
            **subject,
            "call": f"pfail_driver:{function}",
            "requires": program.requires,
            "rejects": program.rejects,
        },
        generator={"grammar": str(language / "grammar.lark")},
        faults={"catalogue": "../faults.toml", "mutate": RULE.automatic},
    )
    (project / "study.toml").write_text(use + (language / "profiles.toml").read_text())
    tests = _toml(
        subject={**subject, "requires": [*program.requires, *program.tests_require]},
        tests={"pytest": program.pytest},
        faults={"catalogue": "../faults.toml"},
    )
    (project / "suite.toml").write_text(tests)


def _toml(**tables: dict[str, object]) -> str:
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value)
        for name, keys in tables.items()
    )
