"""What makes two runs of a suite the same run.

A test may read any file of the project, so all of them count.
"""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from pfail.faults.model import Fault
from pfail.store.schema import FILE_NAME as RUN_FILE
from pfail.store.suite_journal import FILE_NAME as SUITE_FILE
from pfail.study.model import Sources, Study
from pfail.version import __version__
from pfail.worker.messages import Job

_MOST_READ_BYTES = 1 << 20
_NO_PART = frozenset(
    {".git", ".hg", ".hypothesis", ".nox", ".tox", "__pycache__", "htmlcov", "node_modules", "pfail-runs"}
)
_VARIABLES = ("PYTEST_ADDOPTS", "PYTEST_PLUGINS", "PYTHONPATH")


def identify(study: Study, sources: Sources, job: Job, faults: Sequence[Fault], *options: object) -> str:
    python = sources.python
    parts = [
        __version__,
        python.executable,
        python.version,
        study.tests,
        study.limits,
        study.subject,
        options,
    ]
    parts += ([(fault.id, fault.edits) for fault in faults], job.files, list(map(os.environ.get, _VARIABLES)))
    # A distribution's folder of metadata has its version in its name.
    parts += (
        sorted(path.name for path in folder.glob("*-info")) for folder in (*python.path, *sources.roots)
    )
    digest = hashlib.sha256(repr(parts).encode(errors="backslashreplace"))
    for path in sorted({path for folder in job.project for path in _files(folder)}):
        with suppress(OSError):
            status = path.stat()
            is_small = path.is_file() and status.st_size <= _MOST_READ_BYTES
            digest.update(b"%b %d " % (os.fsencode(path), status.st_size))
            digest.update(path.read_bytes() if is_small else b"%d" % status.st_mtime_ns)
    return digest.hexdigest()


def _files(folder: str) -> Iterator[Path]:
    for parent, children, names in os.walk(folder):
        is_other = {"pyvenv.cfg", RUN_FILE, SUITE_FILE}.intersection(names) or "conda-meta" in children
        if is_other and parent != folder:
            children.clear()
            continue
        children[:] = [name for name in children if name not in _NO_PART and not name.endswith("_cache")]
        yield from (Path(parent, name) for name in names if not name.startswith((".coverage", SUITE_FILE)))
