"""The programs under study and the rule for their commits, as programs.toml fixes them."""

import subprocess
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
_PLAN = tomllib.loads((HERE / "programs.toml").read_text())


@dataclass(frozen=True)
class Rule:
    fix: str
    not_fix: str
    most_lines: int
    share_left: float
    most_tried: int
    most_taken: int
    automatic: int
    inputs: int


RULE = Rule(**_PLAN["rule"])


@dataclass(frozen=True)
class Program:
    """`name` is also that of its clone's folder. `root` is the import root inside the clone.

    `version_file` is a module that holds only the version number, and that a checkout lacks.
    """

    name: str
    repository: str
    commit: str
    language: str
    driver: str
    source: Sequence[str]
    pytest: Sequence[str] = ()
    root: str = "."
    inputs: int = RULE.inputs
    version_file: str | None = None
    omit: Sequence[str] = ()
    rejects: Sequence[str] = ()
    requires: Sequence[str] = ()
    tests_require: Sequence[str] = ()


PROGRAMS = {name: Program(name, **keys) for name, keys in _PLAN["programs"].items()}


def git(clone: Path, *arguments: str) -> str:
    return subprocess.check_output(["git", "-C", clone, *arguments], text=True, errors="replace")


def clone_of(program: Program, clones: Path) -> Path:
    """The program's clone, which must be unchanged and at the fixed commit."""
    clone = clones.resolve() / program.name
    if not clone.is_dir():
        raise SystemExit(f"{clone} is missing. Put a clone of {program.repository} there.")
    if git(clone, "rev-parse", "HEAD").strip() != program.commit or git(clone, "diff", "HEAD", "--name-only"):
        raise SystemExit(f"{clone} must be at {program.commit}, unchanged. Check that commit out.")
    return clone
