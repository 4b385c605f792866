"""Start a process of any Python at one of pfail's entry points."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfail.errors import PfailError

_BOOTSTRAP = Path(__file__).parents[2] / "worker" / "bootstrap.py"
_RUN = "with open(__import__('sys').argv[1], 'rb') as _: _ = _.read()\nexec(_, {'__name__': '__main__'})"


def start_python(
    executable: str | Path,
    entry: str,
    *arguments: str,
    environment: Mapping[str, str] = os.environ,
    **options: Any,
) -> "subprocess.Popen[Any]":
    """Call `entry`, such as "pfail.worker.server:serve", with `arguments` in `sys.argv[1:]`.

    The process sees that Python's packages and, of pfail's, the package `pfail` alone. The working folder is
    not on its `sys.path`. Its variables are `environment`, activated. `options` are those of `Popen`.
    """
    command = [os.fspath(executable), "-P", "-c", _RUN, str(_BOOTSTRAP), entry, *arguments]
    try:
        return subprocess.Popen(command, env=activated(executable, environment), **options)
    except OSError as error:
        raise PfailError(
            f"Cannot start {executable}: {error.strerror}. The subject's Python must be at that path on "
            "every machine that runs the subject."
        ) from None


def activated(executable: str | Path, environment: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables under which child processes find this Python's environment, and write nothing into it."""
    variables = dict(environment)
    scripts = Path(executable).parent
    prefix = scripts.parent
    folders = variables.get("PATH", os.defpath).split(os.pathsep)
    is_virtual, is_conda = (prefix / "pyvenv.cfg").is_file(), (prefix / "conda-meta").is_dir()
    if os.fspath(executable) != sys.executable:
        variables["PYTHONDONTWRITEBYTECODE"] = "1"
        variables.pop("PYTHONHOME", None)
        variables.pop("VIRTUAL_ENV", None)
    if is_virtual or is_conda:
        variables["VIRTUAL_ENV" if is_virtual else "CONDA_PREFIX"] = str(prefix)
    if folders[0] != str(scripts) and (is_virtual or is_conda or str(scripts) not in folders):
        variables["PATH"] = os.pathsep.join([str(scripts), *folders])
    return variables
