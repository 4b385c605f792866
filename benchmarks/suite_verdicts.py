"""Hold `pfail suite` to plain pytest: python benchmarks/suite_verdicts.py [COUNT [PROJECT ...]]

COUNT faults of each project are drawn, half of them from those that pfail says are not caught. Each is edited
into a copy as mutation.json describes it. None of pfail's code has a part in that.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from commands import PFAIL
from suite_projects import PROGRAMS, PROJECTS, prepare, unpack

SECONDS = 120


def edited(text, mutant):
    lines = text.split("\n")

    def offset(position):
        *before, line = lines[: position["line"]]
        line = line.encode("utf-16-le")[: 2 * (position["column"] - 1)].decode("utf-16-le")
        return len("\n".join([*before, line]))

    start, end = (offset(mutant["location"][side]) for side in ("start", "end"))
    return text[:start] + mutant["replacement"] + text[end:]


def fails_plainly(name, path, text):
    with tempfile.TemporaryDirectory() as folder:
        root, variables = unpack(name, folder)
        (root / path).write_text(text)
        command = ["prlimit", f"--as={2 << 30}"] * bool(shutil.which("prlimit"))
        command += [PROGRAMS / "python", "-m", "pytest", "-x", "-q", "--tb=no", "--assert=plain"]
        try:
            ended = subprocess.run(command, cwd=root, env=variables, capture_output=True, timeout=SECONDS)
        except subprocess.TimeoutExpired:
            return True
    return bool(ended.returncode)


def compare(name, report, count):
    faults = [(path, one) for path, file in report["files"].items() for one in file["mutants"]]
    path = faults[0][0]
    if fails_plainly(name, path, report["files"][path]["source"]):
        sys.exit(f"{name}: the suite fails without a fault.")
    sample, differing = [], []
    for is_caught in (True, False):
        kind = [(path, one) for path, one in faults if (one["status"] == "Killed") == is_caught]
        sample += random.Random(0).sample(kind, min(len(kind), count // 2))
    for path, one in sample:
        if fails_plainly(name, path, edited(report["files"][path]["source"], one)) != ("killedBy" in one):
            differing.append(f"{one['id']} ({one['status']})")
    print(f"{name}: {len(sample) - len(differing)} of {len(sample)} verdicts agree.", *differing, flush=True)
    return not differing


def check(name, count):
    with tempfile.TemporaryDirectory() as folder:
        root, variables = unpack(name, folder)
        command = [PFAIL, "suite", "study.toml", "--out", f"{folder}/out"]
        subprocess.run(command, cwd=root, env=variables, check=True, stdout=subprocess.DEVNULL)
        return compare(name, json.loads(Path(folder, "out", "mutation.json").read_text()), count)


if __name__ == "__main__":
    prepare()
    agreements = [check(name, int([*sys.argv, 40][1])) for name in sys.argv[2:] or PROJECTS]
    sys.exit(not all(agreements))
