"""The run's `.coverage` file: the lines of the executed blocks, with a context for each profile."""

import os

import coverage
import numpy as np

from pfail.errors import PfailError
from pfail.store.records import Run


def write_coverage(run: Run) -> None:
    path, partial = run.folder / ".coverage", run.folder / ".coverage-partial"
    partial.unlink(missing_ok=True)
    data = coverage.CoverageData(basename=str(partial))
    try:
        for name, profile in run.profiles.items():
            lines: dict[str, set[int]] = {where: set() for where in run.paths.values()}
            for number in np.flatnonzero(profile.executions):
                block = run.blocks[number]
                lines[run.paths[block.file]].update(block.lines)
            data.set_context(name)
            data.add_lines(lines)
    except coverage.CoverageException as error:
        raise PfailError(
            f"{path} could not be written: {error}. Make room, then run the same command again."
        ) from None
    finally:
        data.close()
    os.replace(partial, path)
