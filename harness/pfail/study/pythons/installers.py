"""What this Python can load, and how to install packages for it without pip. Called through `call_in`."""

import importlib.util
import re
import shutil
import sys
import sysconfig
from pathlib import Path

from pfail.study.modules import find_module

_OLDEST_COVERAGE = (7, 10)


def build_tag() -> str:
    """Pythons with the same tag can load the same compiled packages."""
    return f"{sys.implementation.cache_tag}{sys.abiflags}-{sysconfig.get_platform()}"


def installer(scripts: str) -> list[str] | None:
    """The start of a command: pip, else uv, else the copy of pip that Python keeps for new environments.

    `scripts` is the folder of pfail's own command, where uv may lie.
    """
    options = ["install", "--no-input", "--no-user", "--disable-pip-version-check", "--no-warn-conflicts"]
    if importlib.util.find_spec("pip"):
        # -P: a module in the working folder must not stand in for one of pip's.
        return [sys.executable, "-P", "-m", "pip", *options]
    if uv := shutil.which("uv") or shutil.which("uv", path=scripts):
        return [uv, "pip", "install", "--compile-bytecode", "--python", sys.executable]
    folders = sysconfig.get_config_var("WHEEL_PKG_DIR"), f"{sysconfig.get_path('stdlib')}/ensurepip/_bundled"
    wheels = [wheel for folder in folders if folder for wheel in sorted(Path(folder).glob("pip-*.whl"))]
    return [sys.executable, "-P", str(wheels[0] / "pip"), *options] if wheels else None


def find_coverage(*roots: Path) -> Path | None:
    """The folder that holds coverage.py, if that is recent enough and has its C tracer."""
    package, tracer = find_module("coverage", roots), find_module("coverage.tracer", roots)
    if not (package and package.file and tracer):
        return None
    folder = package.file.parents[1]
    for found in folder.glob("coverage-*.dist-info"):
        if tuple(map(int, re.findall(r"\d+", found.name)[:2])) >= _OLDEST_COVERAGE:
            return folder
    return None
