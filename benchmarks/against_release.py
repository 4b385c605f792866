"""This checkout beside release 42bab20: python benchmarks/against_release.py [EXAMPLE|cell ...]

The release is exported into build/, and runs on this Python's packages. The two take turns. Times are
processor times of whole process trees, and each side's least of several rounds counts.

An example is run whole. This checkout gets a twentieth of the usual step budget, which sets hangs
aside: 42bab20 cut its own to that after a fault's first hang. `cell` is what pfail spends on a pair of
fault and input beyond the bare subject: what faults that change nothing add to a run of tomllib, for each
input, less the bare call.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
from functools import partial
from pathlib import Path

from commands import children_seconds

import pfail

CHECKOUT = Path(__file__).resolve().parents[1]
ROUNDS = 2
EXAMPLES = {"antenna": 500, "tomllib": 700, "stock": 60, "sqlparse": 30}
CELL_INPUTS, CELL_FAULTS = 1500, 40
SHORT_HANGS = "[limits]\nmin_steps = 5000\nstep_factor = 10\n"
IDLE_FAULT = """
[[fault]]
id = "idle-{0}"
summary = "Changes nothing"
file = "tomllib/_parser.py"
within = "loads"
find = "pos = 0"
replace = "pos = 0; pos += 0 * {0}"
"""


def export(commit):
    folder = CHECKOUT / "build" / commit
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def seconds(checkout, study, *options):
    environment = {**os.environ, "PYTHONPATH": str(checkout / "harness")}
    before = children_seconds()
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", "pfail", "run", study, "--no-report", "--out", out, *options]
        subprocess.run(list(map(str, words)), env=environment, capture_output=True, check=True)
    return children_seconds() - before


def least(*ways):
    rounds = [[way() for way in ways] for _ in range(ROUNDS)]
    return list(map(min, zip(*rounds, strict=True)))


def copy_of(example, folder, edit):
    shutil.copytree(CHECKOUT / "subjects" / example, folder)
    study = folder / "study.toml"
    study.write_text(edit(study.read_text().replace('"../../', f'"{CHECKOUT}/')))
    return study


def whole(example, earlier, scratch):
    short, inputs = (
        copy_of(example, scratch / example, lambda text: f"{text}\n{SHORT_HANGS}"),
        EXAMPLES[example],
    )
    usual = copy_of(example, scratch / "usual" / example, str)
    old, new = least(
        *(partial(seconds, *side, "--inputs", inputs) for side in [(earlier, usual), (CHECKOUT, short)])
    )
    print(f"{example}, {inputs} inputs: {new:.1f} s against {old:.1f} s, {new / old:.2f} times", flush=True)


def cell(earlier, scratch):
    def with_faults(count):
        folder = scratch / str(count)
        study = copy_of("tomllib", folder, lambda text: text.replace("mutate = 150", 'catalogue = "f.toml"'))
        (folder / "f.toml").write_text("".join(map(IDLE_FAULT.format, range(1, count + 1))))
        return study

    def bare():
        began = time.process_time()
        for text in texts * 10:
            with suppress(tomllib.TOMLDecodeError):
                tomllib.loads(text)
        return (time.process_time() - began) / 10 / CELL_INPUTS

    texts = list(map(json.loads, pfail.generate("tomllib", profile="records", inputs=CELL_INPUTS)))
    studies, options = (with_faults(1), with_faults(1 + CELL_FAULTS)), ("--profile", "records", "--jobs", 1)
    runs = [(side, study) for side in (earlier, CHECKOUT) for study in studies]
    alone, *times = least(bare, *(partial(seconds, *run, *options, "--inputs", CELL_INPUTS) for run in runs))
    old, new = ((many - few) / CELL_FAULTS / CELL_INPUTS - alone for few, many in (times[:2], times[2:]))
    print(
        f"A cell costs {new * 1e6:.0f} µs against {old * 1e6:.0f} µs, {new / old:.2f} times, on top of the "
        f"subject's {alone * 1e6:.0f} µs."
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or [*EXAMPLES, "cell"]:
        with tempfile.TemporaryDirectory() as folder:
            (cell if name == "cell" else partial(whole, name))(export("42bab20"), Path(folder))
