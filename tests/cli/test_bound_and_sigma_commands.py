import json
import math

import pytest
from click.testing import CliRunner

from pfail.analyses.bounds.api import bound
from pfail.analyses.structure.api import sigma
from pfail.cli import main


def pfail(arguments):
    return CliRunner().invoke(main, arguments.split())


def test_bound_prints_a_row_for_each_time_and_null_for_infinity():
    first, second = json.loads(
        pfail("bound --faults 100 --mu -10 --sigma 2.5 --time 0 --time 1e4 --json").stdout
    )["rows"]
    assert (first["time"], first["worst_case"], first["holder"], first["combined"]) == (0, None, None, None)
    assert second["worst_case"] == pytest.approx(100 / math.e / 1e4)
    assert second["combined"] == second["holder"] == pytest.approx(100 / 2.5066283 / 2.5 / 1e4)
    assert second["mttf"]["lognormal"] == pytest.approx(1 / 1.422984e-3)


def test_below_the_crossing_the_combined_bound_is_the_worst_case():
    (row,) = bound(faults=5, sigma=1, times=10).rows
    assert row.combined == row.worst_case < row.holder
    assert row.lognormal is None


def test_an_initial_rate_stands_for_mu():
    assert bound(faults=100, sigma=2.5, initial_rate=1.033298e-1).mu == pytest.approx(-10, abs=1e-6)


@pytest.mark.parametrize("curve", ["worst_case", "holder", "combined", "lognormal"])
def test_the_tests_that_a_target_needs_reach_it(curve):
    figures = {"faults": 100, "mu": -10, "sigma": 2.5}
    (needed,) = bound(**figures, targets=1e-6).targets
    (row,) = bound(**figures, times=getattr(needed, curve)).rows
    assert getattr(row, curve) == pytest.approx(1e-6, rel=1e-9)


def test_bound_states_its_unit_and_assumptions_and_draws_its_figure(tmp_path):
    text = pfail(f"bound --faults 100 --mu -10 --sigma 2.5 --time 1e4 --plot {tmp_path}/b.svg").stdout
    for phrase in ("0.001423", "failures per test", "fail independently"):
        assert phrase in text
    assert "Hölder bound" in (tmp_path / "b.svg").read_text()


def test_sigma_gives_both_constants():
    result = json.loads(pfail("sigma --branches 1e6 --beads 10 --json").stdout)
    assert round(result["published"], 2) == 3.43
    assert result["exact"] == pytest.approx(math.sqrt(math.log2(1e5)))


def test_sigma_counts_a_studys_branch_points_and_plots_the_tree(write, tmp_path):
    write("signs.py", "def sign(x):\n    if x > 0:\n        return 1\n    if x < 0:\n        return -1\n")
    write("draws.py", "def draw(rng, profile):\n    return rng.random()\n")
    study = write("study.toml", '[subject]\ncall = "signs:sign"\n[generator]\nfunction = "draws:draw"\n')
    result = sigma(study, plot=tmp_path / "tree.svg")
    assert (result.branches, result.exact, len(result.simulated)) == (2, 1, 1)
    assert "simulated" in (tmp_path / "tree.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bound --time 1", "needs the number of faults"),
        ("bound --faults 0", "faults=0 must be positive"),
        ("bound --faults 2.5", "must be a whole number"),
        ("bound --faults 9 --sigma 0", "sigma=0 must be positive"),
        ("bound --faults 9 --sigma -1", "sigma=-1 must be positive"),
        ("bound --faults 9 --sigma nan", "must be a number"),
        ("bound --faults 9 --sigma 1 --mu inf", "out of range"),
        ("bound --faults 9 --time -1", "time=-1 must not be negative"),
        ("bound --faults 9 --target 0", "target=0 must be positive"),
        ("bound --faults 9 --mu -5", "needs σ too"),
        ("bound --faults 9 --sigma 1 --mu -5 --initial-rate 1", "Give one of them"),
        ("bound --faults 9 --profile office", "Give the run's folder"),
        ("bound --faults 9 --plot bounds.txt", "SVG or PNG"),
        ("sigma", "Give --branches N"),
        ("sigma --branches 10 --beads 11", "more than branches=10"),
        ("sigma --branches 10 --beads 0", "beads=0 must be positive"),
        ("sigma antenna --branches 10", "not both"),
    ],
)
def test_impossible_figures_are_refused(arguments, message):
    result = pfail(arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
