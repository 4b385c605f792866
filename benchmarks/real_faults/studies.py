"""Write a program's study: a folder with a copy of its source, its driver, its profiles and its faults."""

import json
import shutil
from pathlib import Path

from programs import ROOT, RULE, Program


def write_study(program: Program, clone: Path, language: Path, folder: Path) -> Path:
    """`language` holds the grammar and the profiles. The catalogue, faults.toml, is already in `folder`."""
    project = folder / "project"
    shutil.rmtree(project, ignore_errors=True)
    shutil.copytree(clone, project, ignore=shutil.ignore_patterns(".git"), symlinks=True)
    if program.version_file:
        (project / program.version_file).write_text('version = __version__ = "0"\n__version_tuple__ = (0,)\n')
    driver, _, function = program.driver.partition(":")
    shutil.copy(ROOT / driver, project / "pfail_driver.py")
    subject = {
        "call": f"pfail_driver:{function}",
        "path": [*dict.fromkeys([program.root, "."])],
        "source": program.source,
        "omit": program.omit,
        "requires": program.requires,
        "rejects": program.rejects,
    }
    tables = {
        "subject": {key: value for key, value in subject.items() if value},
        "generator": {"grammar": str(language / "grammar.lark")},
        "faults": {"catalogue": "../faults.toml", "mutate": RULE.automatic},
    }
    text = "".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        for name, keys in tables.items()
    )
    (project / "study.toml").write_text(text + (language / "profiles.toml").read_text())
    return project / "study.toml"
