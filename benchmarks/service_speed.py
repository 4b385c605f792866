"""What a fault costs on an ordered recording: python benchmarks/service_speed.py STUDY

The whole machine's processor time is taken, since the scratch server is no child of pfail's, so nothing else
may be running. Then the first tenth of the calls is timed against all. Linux only.
"""

import os
import sys
from pathlib import Path

from commands import timed_run


def busy_seconds():
    user, nice, system, _, _, *interrupts = map(int, Path("/proc/stat").read_text().split()[1:8])
    return (user + nice + system + sum(interrupts)) / os.sysconf("SC_CLK_TCK")


def measure(study, *options):
    before = busy_seconds()
    rows = timed_run(study, "--fresh", *options).fault_rows
    calls, seconds = int(rows[0]["inputs"]), busy_seconds() - before
    print(
        f"{len(rows)} faults on {calls} calls: {seconds:.0f} processor-seconds, {seconds / len(rows):.2f} a "
        "fault"
    )
    return calls, seconds


if __name__ == "__main__":
    calls, whole = measure(sys.argv[1], "--inputs", 10**6)
    print(
        f"Ten times the calls take {whole / measure(sys.argv[1], '--inputs', calls // 10)[1]:.1f} times as "
        "long."
    )
