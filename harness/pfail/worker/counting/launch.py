"""The command's side of counting: prepare the scratch folder, run the program, and add up its counts."""

import marshal
import os
import tempfile
import zlib
from array import array
from collections.abc import Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from pfail.errors import PfailError
from pfail.worker.counting import COUNTS_SUFFIX, MANIFEST, NOTE_SUFFIX
from pfail.worker.injection.launch import launched


class Totals(NamedTuple):
    """Counts over all the program's processes. `notes` says, by first block, why a file ran uncounted."""

    exit_status: int
    in_program: list[int]
    in_imports: list[int]
    notes: dict[int, str]


def run_counted(command: Sequence[str], files: Mapping[Path, int], size: int) -> Totals:
    """Run a Python. `files` gives each file's first block; `size` is all blocks."""
    with tempfile.TemporaryDirectory(prefix="pfail-count-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        manifest = {
            os.path.realpath(path): (first, zlib.crc32(path.read_bytes())) for path, first in files.items()
        }
        (folder / MANIFEST).write_bytes(marshal.dumps((size, manifest)))
        with launched(command, folder, "pfail.worker.counting.files") as program:
            status = program.wait()
        tallies = list(folder.glob(f"*{COUNTS_SUFFIX}"))
        if not tallies and status >= 0:
            raise PfailError(
                f"The program ran, but its counts are not in {folder}. Either it removed that folder "
                "(set TMPDIR to one that it leaves alone), or it did not import pfail's sitecustomize."
            )
        totals = [0] * (2 * size)
        for file in tallies:
            counts = array("Q", file.read_bytes())
            for number in compress(range(len(counts)), counts):
                totals[number] += counts[number]
        notes = {int(file.stem): file.read_text() for file in folder.glob(f"*{NOTE_SUFFIX}")}
    return Totals(status, totals[:size], totals[size:], notes)
