"""Published projects for the benchmarks of `pfail suite`, and one environment in which all tools run them.

moonbuggy needs Python 3.12 or later. Name one in PFAIL_TEST_PYTHON if this is older.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

HOME = Path(__file__).resolve().parents[1] / "build" / "suite"
PROGRAMS = HOME / "environment" / "bin"
REQUIREMENTS = (
    *("mutmut==3.10.0", "irradiate==0.4.3", "moonbuggy==0.2.0"),
    *("pytest==9.2.0", "pytest-cov==7.1.0", "simplejson", "freezegun"),
)


class Project(NamedTuple):
    """`mutated` is the package, or a module of it. `left_out` is a test that fails on newer Pythons."""

    version: str
    package: str
    mutated: str
    tests: str
    left_out: str = ""


PROJECTS = {
    "inflection": Project("0.5.1", "inflection", "inflection", "test_inflection.py"),
    "semver": Project("3.0.4", "src/semver", "src/semver", "tests"),
    "itsdangerous": Project("2.2.0", "src/itsdangerous", "src/itsdangerous", "tests"),
    "isodate": Project("0.7.2", "src/isodate", "src/isodate", "tests"),
    "marshmallow": Project(
        "4.0.1",
        "src/marshmallow",
        "src/marshmallow/validate.py",
        "tests",
        "test_from_timestamp_with_overflow_value",
    ),
}


def prepare():
    if not (PROGRAMS / "moonbuggy").exists():
        python = os.environ.get("PFAIL_TEST_PYTHON", sys.executable)
        subprocess.run([python, "-m", "venv", PROGRAMS.parent], check=True)
        subprocess.run([PROGRAMS / "pip", "install", "--quiet", *REQUIREMENTS], check=True)
    for name, project in PROJECTS.items():
        if not (HOME / f"{name}-{project.version}.tar.gz").exists():
            options = ["--quiet", "--no-deps", "--no-binary", name, "--dest", HOME]
            subprocess.run([PROGRAMS / "pip", "download", *options, f"{name}=={project.version}"], check=True)


def unpack(name, folder):
    """Give a new copy of the source distribution, and the variables with which to run it.

    No peer runs a suite with `--cov` in its options or with a failing test, so those are taken out for all.
    """
    project = PROJECTS[name]
    shutil.unpack_archive(HOME / f"{name}-{project.version}.tar.gz", folder)
    root = Path(folder, f"{name}-{project.version}")
    for path in root.glob(".pytest.ini"):
        path.write_text(re.sub(r" +--(no-)?cov.*\n", "", path.read_text()))
    for path in root.glob("tests/test_*.py") if project.left_out else ():
        path.write_text(path.read_text().replace(f"def {project.left_out}", f"def _{project.left_out}"))
    (root / "study.toml").write_text(f'[subject]\nsource = ["{project.mutated}"]\n')
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    variables.update(VIRTUAL_ENV=str(PROGRAMS.parent), PATH=f"{PROGRAMS}:{os.environ['PATH']}")
    return root, variables | ({"PYTHONPATH": str(root / "src")} if (root / "src").exists() else {})
