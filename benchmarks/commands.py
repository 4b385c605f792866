"""Time whole commands, for the benchmarks that compare one with another."""

import csv
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PFAIL = str(Path(sys.executable).with_name("pfail"))
TABLES = ("blocks.csv", "faults.csv", "summary.json")


@dataclass(frozen=True)
class Timed:
    """`peak_mib` is the most that all the command's processes held together, or 0 if it was not watched."""

    seconds: float
    peak_mib: float
    tables: tuple[str, ...] = ()

    @property
    def fault_rows(self):
        return list(csv.DictReader(self.tables[1].splitlines()))


def timed(command, *, watch_memory=False, cwd=None):
    began, peak = time.perf_counter(), 0.0
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, cwd=cwd)
        while watch_memory and process.poll() is None:
            peak = max(peak, _memory_mib(process.pid))
            time.sleep(0.2)
        if process.wait():
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode(errors='replace')[-3000:]}")
    return Timed(time.perf_counter() - began, peak)


def timed_run(study, *options, watch_memory=False):
    """`pfail run --no-report` into a new folder."""
    with tempfile.TemporaryDirectory() as out:
        result = timed(
            [PFAIL, "run", study, "--no-report", "--out", out, *options], watch_memory=watch_memory
        )
        return Timed(result.seconds, result.peak_mib, tuple(Path(out, name).read_text() for name in TABLES))


def children_seconds():
    """The processor time of all the process trees that have ended so far."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def warm_up(study, *options):
    """A study's first run installs what it requires and compiles bytecode, which no measure should hold."""
    timed_run(study, "--inputs", 2, *options)


def spread(ratios):
    """The median, with the least and the greatest."""
    median = f"{statistics.median(ratios):.3g}" if max(ratios) < 1000 else f"{statistics.median(ratios):,.0f}"
    return f"{median} ({min(ratios):.4g} to {max(ratios):.4g})" if len(ratios) > 1 else f"{median} (one run)"


def _memory_mib(pid):
    """The proportional set size of a process and its descendants, which counts a shared page once.

    Linux only.
    """
    try:
        rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
        children = [
            child
            for path in Path(f"/proc/{pid}/task").glob("*/children")
            for child in path.read_text().split()
        ]
    except OSError:
        return 0.0
    own = sum(int(line.split()[1]) for line in rollup.splitlines() if line.startswith("Pss:"))
    return own / 1024 + sum(map(_memory_mib, children))
