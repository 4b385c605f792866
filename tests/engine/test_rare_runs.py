"""`--rare` from end to end, on a subject whose rates are known exactly."""

import json
import math
import sqlite3
import statistics
from contextlib import closing

import pytest
from click.testing import CliRunner

import pfail
from pfail import InputError
from pfail.cli import main

GRAMMAR = r"""
start: line~4
line: kind amount unit "\n"
kind: "k" -> usual | "j" -> second | "K" -> rare | "!" -> broken
amount: "a" -> usual | "A" -> rare
unit: "u" -> usual | "U" -> rare
"""
P = 0.003
STUDY = f"""
[subject]
call = "subject:f"
[generator]
grammar = "inputs.lark"
[faults]
catalogue = "faults.toml"
[profiles.use]
kind = {{ usual = {0.69 - P}, second = 0.3, rare = {P}, broken = 0.01 }}
amount = {{ usual = {1 - P}, rare = {P} }}
unit = {{ usual = {1 - P}, rare = {P} }}
"""
SOURCE = """
    def f(text):
        total = 0
        for line in text.split():
            total += {"k": 1, "j": 2, "K": 3}[line[0]]
            if line[1:] == "AU":
                total += 10
            total += 100 * (line == "KAU")
        return total
"""
FAULTS = {
    "common": ('"j": 2', '"j": 4'),
    "two": ("+= 10\n", "+= 11\n"),
    "three": ("100 *", "101 *"),
    "always": ("return total", "return -total"),
    "never": ("total = 0", "total = 0 * 1"),
}
# The oracle crashes on a broken line, so every rate is among the inputs without one.
RATES = {"common": 1 - (0.69 / 0.99) ** 4, "two": 4 * P**2, "three": 4 * P**3 / 0.99, "always": 1}
OPTIONS = {"rare": True, "explore": 600, "inputs": 1200, "jobs": 1, "report": False}


def make(lab):
    return lab.make(SOURCE, FAULTS, files={"study.toml": STUDY, "inputs.lark": GRAMMAR})


@pytest.fixture(scope="module")
def ran(make_lab):
    lab = make(make_lab())
    pfail.run(lab.study, out=lab.out, **OPTIONS)
    return lab


def test_failure_rates_far_below_one_in_the_number_of_inputs_are_right(ran):
    rows = {row["fault"]: row for row in ran.table("faults.csv")}
    for fault, rate in RATES.items():
        assert float(rows[fault]["rate_low"]) <= rate <= float(rows[fault]["rate_high"])
        assert float(rows[fault]["rate"]) == pytest.approx(rate, rel=0.15)
    assert {row["weighted"] for row in rows.values()} == {"1"} and rows["always"]["rate"] == "1.0"
    assert float(rows["three"]["effective_failures"]) > 20 and rows["three"]["plain_failures"] == "0"
    assert float(rows["two"]["reach"]) == float(rows["two"]["rate"])


def test_a_fault_that_never_failed_is_bounded_by_the_plain_inputs_alone(ran):
    never = ran.table("faults.csv")[-1]
    assert 550 < int(never["plain_inputs"]) < 600 and never["effective_failures"] == ""
    assert float(never["rate_high"]) == pytest.approx(1 - 0.025 ** (1 / int(never["plain_inputs"])))


def test_block_rates_are_those_of_the_profile(ran):
    rates = {int(row["first_line"]): float(row["rate"]) for row in ran.table("blocks.csv")}
    assert rates[4] == pytest.approx(4) and rates[6] == pytest.approx(4 * P**2, rel=0.15)


@pytest.mark.slow
def test_extending_and_more_jobs_give_the_same_tables(ran, tmp_path):
    pfail.run(ran.study, out=tmp_path, **{**OPTIONS, "inputs": 333, "jobs": 2})
    pfail.run(ran.study, out=tmp_path, **OPTIONS)
    assert ran.tables(tmp_path) == ran.tables(ran.out)


@pytest.mark.parametrize("changes", [{"explore": 601}, {"rare": False, "explore": None}])
def test_weighted_results_are_never_mixed_with_others(ran, changes):
    with pytest.raises(InputError, match="differs in its --rare"):
        pfail.run(ran.study, out=ran.out, **{**OPTIONS, **changes})


@pytest.mark.parametrize("analyse", [pfail.compare, pfail.rates, pfail.survey])
def test_an_analysis_that_cannot_weigh_says_so(ran, analyse):
    with pytest.raises(InputError, match="--rare, so its inputs have weights"):
        analyse(ran.out)


def test_show_bound_and_the_report_use_the_weights(ran):
    shown = pfail.show_fault(ran.out, "three").profiles["use"]
    assert shown.rate == pytest.approx(RATES["three"], rel=0.15) and shown.weighted.effective_failures > 20
    (row,) = pfail.bound(ran.out, times=[1e6]).rows
    assert row.measured == pytest.approx(RATES["three"] * 2.718 ** (-1e6 * RATES["three"]), rel=0.15)
    printed = CliRunner().invoke(main, ["report", str(ran.out)]).output
    assert "Every rate here is weighted" in printed
    assert "Each failure rate λ is weighted" in (ran.out / "report.html").read_text()
    summary = json.loads((ran.out / "summary.json").read_text())["profiles"]["use"]
    assert summary["weighted"] and summary["new_block_chance"] is summary["independence"] is None


@pytest.mark.parametrize("damage", ["DELETE FROM weights", "UPDATE weighted_counts SET sums = x'00'"])
def test_a_run_that_has_lost_its_weights_is_not_read_as_plain(ran, tmp_path, damage):
    (tmp_path / "run.sqlite").write_bytes((ran.out / "run.sqlite").read_bytes())
    with closing(sqlite3.connect(tmp_path / "run.sqlite")) as database, database:
        database.execute(damage)
    with pytest.raises(InputError, match="damaged"):
        pfail.show_fault(tmp_path, "three")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"rare": True}, "only a grammar gives.*function"),
        ({"rare": True, "stop_after": 5}, "cannot both be given"),
        ({"explore": 10}, "Give --rare too"),
        ({"rare": True, "explore": 0}, "explore=0"),
    ],
)
def test_what_cannot_be_weighted_is_refused(lab, options, reason):
    with pytest.raises(InputError, match=reason):
        lab.make(SOURCE).run(**options)
    assert not lab.out.exists()


@pytest.mark.slow
def test_a_block_behind_deep_nesting_has_a_rate_but_does_not_inflate_sigma(lab):
    source = "def f(text):\n    depth = text.count('(')\n"
    source += "".join(f"    if depth > {limit}:\n        depth += 0\n" for limit in (0, 1, 2, 3, 15))
    source += "    return depth\n"
    files = {
        "inputs.lark": 'start: item\nitem: "x" -> leaf | "(" item ")" -> nest\n',
        "study.toml": '[subject]\ncall = "subject:f"\n[generator]\ngrammar = "inputs.lark"\n'
        "[profiles.use]\nitem = { leaf = 0.9, nest = 0.1 }\n",
    }
    result = pfail.run(lab.make(source, files=files).study, out=lab.out, **OPTIONS | {"report": True})
    rates = [float(row["rate"]) for row in lab.table("blocks.csv")]
    assert min(rates) == pytest.approx(1e-16, rel=0.9, abs=0)
    # Six blocks run on every input, and four on a tenth as many as the one before.
    exact = statistics.pstdev([0] * 6 + [math.log(10**-power) for power in (1, 2, 3, 4)])
    summary = json.loads((result.folder / "summary.json").read_text())
    assert summary["profiles"]["use"]["lognormal"]["sigma"] == pytest.approx(exact, rel=0.05)
    assert "leave out 1 block and 0 faults" in (result.folder / "report.html").read_text()
