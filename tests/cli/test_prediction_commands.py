"""The predicting commands on a stored run, against that run's own faults.csv."""

import csv
import json
import math

import pytest
from click.testing import CliRunner

from pfail.cli import main


def pfail(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def test_each_command_answers_from_a_stopped_run_with_excluded_inputs(write, tmp_path):
    steps = "".join(f"    if x > {1 - 0.6**step:.3f}:\n        total += {step}\n" for step in range(1, 8))
    write("stairs.py", f"def climb(x):\n    total = 1 // int(10 * x)\n{steps}    return total\n")
    write("draws.py", "def draw(rng, profile):\n    return rng.random()\n")
    study = write(
        "study.toml",
        '[subject]\ncall = "stairs:climb"\n[generator]\nfunction = "draws:draw"\n[faults]\nmutate = 16\n',
    )
    run = tmp_path / "run"
    pfail("run", study, "--inputs", 200, "--stop-after", 10, "--jobs", 1, "--no-report", "--out", run)
    with (run / "faults.csv").open(encoding="utf-8-sig") as file:
        rates = [float(row["rate"] or 0) for row in csv.DictReader(file)]

    (row,) = json.loads(pfail("bound", run, "--time", 20, "--json"))["rows"]
    assert row["measured"] == pytest.approx(sum(rate * math.exp(-20 * rate) for rate in rates), rel=1e-4)
    assert row["worst_case"] == pytest.approx(16 / math.e / 20)
    assert json.loads(pfail("sigma", run, "--json"))["branches"] == 7
    (sample,) = json.loads(pfail("rates", run, "--json"))["samples"]
    assert (sample["never_failed"], sample["equal"]["verdict"]) == (rates.count(0), "rejected")
    assert "16 mutation" in pfail("survey", run)
