"""Run git so that no hook runs, nothing is fetched, and the user's index is not refreshed."""

import os
import subprocess
from pathlib import Path

from pfail.errors import PfailError

_SETTINGS = (
    "core.fsmonitor=false",
    f"core.hooksPath={os.devnull}",
    "core.splitIndex=false",
    "protocol.allow=never",
)
# Inside a git hook these name the repository that is being committed to, and would win over the user's.
_INHERITED = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY")


class Refused(Exception):
    """Git ended with an error. Holds what it said."""


def run_git(folder: Path, *arguments: str, index: str | None = None, given: bytes = b"") -> bytes:
    """Return its output. `index` is a file to use in place of the repository's; `given` goes to stdin."""
    environment = {name: value for name, value in os.environ.items() if name not in _INHERITED}
    environment |= {"GIT_INDEX_FILE": index} if index else {}
    try:
        result = subprocess.run(
            ["git", *(word for setting in _SETTINGS for word in ("-c", setting)), *arguments],
            cwd=folder,
            env={**environment, "GIT_NO_LAZY_FETCH": "1", "GIT_OPTIONAL_LOCKS": "0"},
            input=given,
            capture_output=True,
        )
    except FileNotFoundError:
        raise PfailError("Reading a repository needs git, which is not on PATH. Install it.") from None
    if result.returncode:
        raise Refused(
            result.stderr.decode(errors="replace").strip().partition("\n")[0].removeprefix("fatal: ")
        )
    return result.stdout
