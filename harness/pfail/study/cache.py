"""Required packages, installed once into pfail's own cache and never into the user's environment."""

import fcntl
import hashlib
import os
import re
import subprocess
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement

from pfail.cache_location import cache_folder
from pfail.errors import InputError, PfailError
from pfail.study.pythons.calls import call_in
from pfail.study.pythons.installers import build_tag, installer
from pfail.study.pythons.launch import activated
from pfail.study.pythons.model import Python, own_python

_ARCHIVES = (".whl", ".tar.gz", ".zip")
_IMPATIENT = {"PIP_RETRIES": "0", "PIP_TIMEOUT": "10", "UV_HTTP_RETRIES": "0", "UV_HTTP_TIMEOUT": "10"}


def check_requirement(text: str, *, base: Path, place: str) -> str:
    """A requirement as the installer takes it: PEP 508, or an archive's path, made absolute from `base`."""
    if not text.startswith("-"):
        if text.endswith(_ARCHIVES) and "://" not in text:
            archive = base / os.path.expanduser(text)
            if not os.path.isfile(archive):
                raise InputError(f"{place}: there is no file {archive}. Check the path.")
            return str(archive.resolve())
        try:
            return str(Requirement(text))
        except InvalidRequirement:
            pass
    raise InputError(
        f'{place}: "{text}" is not a requirement. Write it as "name==1.2.3", or give the path of a wheel. '
        "Installer options are not taken: set them in the environment, as in PIP_INDEX_URL."
    )


def install(
    requirements: Sequence[str],
    *,
    dependencies: bool = True,
    python: Python | None = None,
    patient: bool = True,
) -> Path:
    """The folder that holds these packages for `python`, by default pfail's own, to be put on `sys.path`.

    The folder appears by one rename, so it is whole if it exists. A second process waits for the first.
    For what pfail can do without, the installer need not be `patient` with an index that does not answer.
    """
    wanted = sorted({check_requirement(text, base=Path.cwd(), place="requires") for text in requirements})
    if not wanted:
        raise InputError("requirements is empty. Name at least one package.")
    python = python or own_python()
    target = cache_folder() / "packages" / call_in(python, build_tag) / _folder_name(wanted, dependencies)
    if target.is_dir():
        return target
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        lock = (target.parent / f".{target.name}.lock").open("w")
    except OSError as error:
        raise PfailError(
            f"Cannot write to the cache {cache_folder()}: {error.strerror}. Set PFAIL_CACHE to a folder."
        ) from None
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.is_dir():
            with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
                staged = Path(scratch) / "packages"
                staged.mkdir()
                _run_installer(wanted, staged, dependencies, python, patient)
                staged.rename(target)
    return target


def _folder_name(requirements: Sequence[str], dependencies: bool) -> str:
    """Readable, then unique. An archive counts by its content, so that a rebuilt wheel is installed anew."""
    digest = hashlib.sha256(repr((requirements, dependencies)).encode())
    for text in requirements:
        if os.path.isabs(text):
            digest.update(Path(text).read_bytes())
    label = re.sub(r"[^A-Za-z0-9.]+", "-", os.path.basename(requirements[0]))[:40].strip(".-")
    return f"{label}-{digest.hexdigest()[:16]}"


def _run_installer(
    requirements: Sequence[str], target: Path, dependencies: bool, python: Python, patient: bool
) -> None:
    command = call_in(python, installer, sysconfig.get_path("scripts"))
    if not command:
        raise PfailError(
            "Installing a required package takes pip or uv, and neither is here. "
            f"Install uv, or give {python.executable} the module ensurepip."
        )
    options = ["--quiet", "--target", str(target), *([] if dependencies else ["--no-deps"])]
    result = subprocess.run(
        [*command, *options, "--", *requirements],
        env=activated(python.executable, {**os.environ, **({} if patient else _IMPATIENT)}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        said = "\n".join(f"    {line[:400]}" for line in result.stdout.strip().splitlines()[-8:])
        raise InputError(
            f"Cannot install {', '.join(requirements)}. The installer said:\n{said}\n"
            "Check the name and the version, and that the package index can be reached."
        )
