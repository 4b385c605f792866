"""Pack a study's import roots for machines that share no folder with this one, and unpack them there."""

import io
import os
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from pfail.engine.experiment import Experiment
from pfail.errors import InputError
from pfail.store.schema import FILE_NAME
from pfail.study.pythons.finding import inspect_python
from pfail.study.pythons.model import Python, own_python
from pfail.study.requirements import coverage_folder

MAX_BYTES = 256 << 20
_NEVER = ("__pycache__", "node_modules")


@dataclass(frozen=True)
class Shipment:
    """`archive` is a zip file that holds each of `folders` under its number."""

    experiment: Experiment
    folders: tuple[str, ...]
    archive: bytes


def pack(experiment: Experiment) -> Shipment:
    """Take the study's folder and its roots, and the packages of source that is installed elsewhere."""
    job = experiment.job
    roots = {Path(folder) for folder in (job.folder, *job.roots, *job.spare_roots) if os.path.isdir(folder)}
    folders = sorted(
        root for root in roots if not any(root.is_relative_to(other) for other in roots - {root})
    )
    wanted = {
        folder: [folder, *(root for root in roots if root.is_relative_to(folder))] for folder in folders
    }
    outside = []
    for name, (path, _) in job.files.items():
        root = Path(path).parents[name.count("/")]
        holder = next((folder for folder in folders if Path(path).is_relative_to(folder)), root)
        if root not in roots and (holder == root or root.is_relative_to(holder)):
            wanted.setdefault(holder, []).append(root / name.partition("/")[0])
            outside.append(str(root))
    stream, size = io.BytesIO(), 0
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for number, (folder, parts) in enumerate(wanted.items()):
            for file in sorted({file for part in set(parts) for file in _files(part)}):
                size += file.stat().st_size
                if size > MAX_BYTES:
                    raise InputError(
                        f"{job.study}: {folder} takes what must be sent to the cluster past "
                        f"{MAX_BYTES >> 20} MiB. Give the study a folder of its own, and name only the "
                        "subject's roots in path."
                    )
                archive.write(file, f"{number}/{file.relative_to(folder)}")
    shipped = job._replace(roots=(*job.roots, *dict.fromkeys(outside)))
    return Shipment(replace(experiment, job=shipped), tuple(map(str, wanted)), stream.getvalue())


def unpack(shipment: Shipment, target: Path) -> Experiment:
    """Return the experiment as it stands under `target`."""
    with zipfile.ZipFile(io.BytesIO(shipment.archive)) as archive:
        archive.extractall(target)

    def moved(path: str) -> str:
        for number, folder in enumerate(shipment.folders):
            if Path(path).is_relative_to(folder):
                return str(target / str(number) / Path(path).relative_to(folder))
        return path

    job = shipment.experiment.job
    tracer = coverage_folder(_same_python(*job.python) if job.python else own_python())
    job = job._replace(
        coverage_folder=str(tracer) if tracer else None,
        spare_roots=tuple(map(moved, job.spare_roots)),
        folder=moved(job.folder),
        roots=tuple(map(moved, job.roots)),
        own_roots=tuple(map(moved, job.own_roots)),
        files={name: (moved(path), text) for name, (path, text) in job.files.items()},
        script=job.script and moved(job.script),
    )
    os.makedirs(job.folder, exist_ok=True)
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


def _files(start: Path) -> Iterator[Path]:
    """Hidden files, which may hold secrets, stay here; so do environments and runs."""
    if start.is_file():
        yield start
    seen = set()
    for parent, children, names in os.walk(start, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen or "pyvenv.cfg" in names or "conda-meta" in children or FILE_NAME in names:
            children.clear()
            continue
        seen.add(real)
        children[:] = [name for name in children if name[0] != "." and name not in _NEVER]
        yield from filter(Path.is_file, (Path(parent, name) for name in names if name[0] != "."))
