"""Pack a study's project and import roots for machines that share no folder with this one, and unpack them
there."""

import io
import os
import tarfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pfail.engine.experiment import Experiment
from pfail.errors import InputError
from pfail.study.pythons.finding import inspect_python
from pfail.study.pythons.model import Python, own_python
from pfail.study.requirements import coverage_folder
from pfail.worker.sandbox.project_files import is_within, walk
from pfail.worker.sandbox.relocation import is_installed

MAX_BYTES = 256 << 20
_LIBRARIES = (".libs", ".dylibs")
"""Wheels keep their shared libraries in these hidden folders."""


@dataclass(frozen=True)
class Shipment:
    """`archive` is a tar file that holds `folders` under their full paths, as a snapshot does."""

    experiment: Experiment
    folders: tuple[str, ...]
    archive: bytes


def pack(experiment: Experiment) -> Shipment:
    """Take the project and the import roots, and the packages of source that is installed elsewhere.

    If that is too much, the project is cut down to the study's folder and those roots.
    """
    job = experiment.job
    roots = [root for root in (job.folder, *job.roots, *job.spare_roots) if os.path.isdir(root)]
    packages = {
        str(root / name.partition("/")[0]): str(root)
        for name, (path, _) in job.files.items()
        if str(root := Path(path).parents[name.count("/")]) not in roots
    }
    for project in (job.project, tuple(folder for folder in job.project if folder in roots)):
        paths = sorted(
            {path for part in (*project, *roots, *packages) for path in _paths(Path(part), project)}
        )
        if sum(path.stat().st_size for path in paths if path.is_file()) <= MAX_BYTES:
            break
    else:
        raise InputError(
            f"{job.study}: its folder and import roots take what must be sent to the cluster past "
            f"{MAX_BYTES >> 20} MiB. Give the study a folder of its own, and name only the subject's roots "
            "in path."
        )
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz", compresslevel=1, dereference=True) as archive:
        for path in paths:
            archive.add(path, str(path).lstrip("/"), recursive=False)
    shipped = job._replace(roots=(*job.roots, *dict.fromkeys(packages.values())), project=project)
    return Shipment(replace(experiment, job=shipped), (*roots, *packages.values()), stream.getvalue())


def unpack(shipment: Shipment, target: str) -> Experiment:
    """Return the experiment as it stands with `target` for its snapshot. The project keeps its paths."""
    with tarfile.open(fileobj=io.BytesIO(shipment.archive)) as archive:
        archive.extraction_filter = getattr(tarfile, "tar_filter", None)  # From Python 3.11.4.
        archive.extractall(target)

    def moved(path: str) -> str:
        is_copied = is_within(path, job.project) and not is_installed(path, job.project)
        return target + path if is_within(path, shipment.folders) and not is_copied else path

    job = shipment.experiment.job
    tracer = coverage_folder(_same_python(*job.python) if job.python else own_python())
    job = job._replace(
        coverage_folder=str(tracer) if tracer else None,
        spare_roots=tuple(map(moved, job.spare_roots)),
        snapshot=target,
        roots=tuple(map(moved, job.roots)),
        own_roots=tuple(map(moved, job.own_roots)),
        files={name: (moved(path), text) for name, (path, text) in job.files.items()},
        script=job.script and moved(job.script),
    )
    return replace(shipment.experiment, job=job)


def _same_python(interpreter: str, version: str) -> Python:
    """An environment cannot be moved, so each machine must have its own."""
    try:
        python = inspect_python(Path(interpreter))
    except InputError:
        python = None
    if not python or python.version != version:
        found = f"Python {python.version}" if python else "no working Python"
        raise InputError(
            f"A Dask worker has {found} at {interpreter}, where the subject's Python {version} is here. "
            "Give every worker that environment at the same path, with the same packages."
        )
    return python


def _paths(start: Path, project: Sequence[str]) -> Iterator[Path]:
    """The project's hidden files, which may hold secrets, stay here; so do environments and runs."""
    is_own = is_within(str(start), project) and not is_installed(str(start), project)

    def is_kept_back(path: str) -> bool:
        name = os.path.basename(path)
        return is_own and name.startswith(".") and name not in _LIBRARIES

    paths = [start, *map(Path, walk(start, is_kept_back))]
    return (path for path in paths if path.is_file() or path.is_dir())
