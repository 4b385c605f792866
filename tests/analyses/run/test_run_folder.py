import csv
import dataclasses
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pfail.analyses.run.folder import write_folder

EXECUTIONS = [1, 1000, 4000, 500, 50, 10, 1, 0]
PARTS = ("lognormal", "typicality", "pfail", "independence", "prediction")


def written(run):
    write_folder(run, page=False)
    blocks, faults = (
        list(csv.DictReader((run.folder / name).read_text().splitlines()))
        for name in ("blocks.csv", "faults.csv")
    )
    return blocks, faults, json.loads((run.folder / "summary.json").read_text(), parse_constant=pytest.fail)


def results(summary):
    return {verdict["assumption"]: verdict["result"] for verdict in summary["verdicts"]}


@pytest.fixture
def run(make_run):
    failures = [250, 400, 100, 5, 0, 0, 20, 1000]
    blocks = [0, 2, 3, 4, 5, 7, 7, 1]
    return make_run({"office": (EXECUTIONS, failures)}, blocks, startup=[0], excluded=10, set_apart=[7])


def test_tables_start_with_the_promised_columns(run):
    blocks, faults, _ = written(run)
    assert ",".join(blocks[0]) == "profile,file,first_line,last_line,startup,executions,inputs_reached,rate"
    assert ",".join(faults[0]).startswith(
        "profile,fault,file,line,inputs,failures,wrong,crashed,hung,rate,rate_low,rate_high,block_rate,pfail,"
    )


def test_rates_leave_out_excluded_inputs(run):
    blocks, faults, summary = written(run)
    assert [float(row["rate"]) for row in blocks] == [1, 1, 4, 0.5, 0.05, 0.01, 0.001, 0]
    assert [row["startup"] for row in blocks[:2]] == ["1", "0"]
    exact = stats.binomtest(400, 1000).proportion_ci()
    figures = [float(faults[1][key]) for key in ("rate", "rate_low", "rate_high", "block_rate", "pfail")]
    assert figures == pytest.approx([0.4, exact.low, exact.high, 4, 0.1])
    assert (summary["profiles"]["office"]["inputs"], summary["profiles"]["office"]["excluded"]) == (1010, 10)


def test_pfail_of_startup_silent_unreached_and_set_apart_faults(run):
    _, faults, _ = written(run)
    cells = [(row["rate"], row["block_rate"], row["pfail"]) for row in faults]
    assert cells[0] == ("0.25", "1.0", "0.25")
    assert cells[4:] == [("0.0", "0.01", "0.0"), ("0.0", "0.0", ""), ("0.02", "0.0", ""), ("", "", "")]
    assert faults[7]["set_apart"] == "it does not import"


def test_summary_equals_the_definitions(run):
    _, _, summary = written(run)
    office = summary["profiles"]["office"]
    logs = np.log([1, 4, 0.5, 0.05, 0.01, 0.001])
    fit = stats.kstest(logs, stats.norm(logs.mean(), logs.std()).cdf)
    figures = [office["lognormal"][key] for key in ("blocks", "mu", "sigma", "ks_d", "ks_p")]
    assert figures == pytest.approx([6, logs.mean(), logs.std(), fit.statistic, fit.pvalue])
    typical = stats.ks_2samp(np.log([4, 0.5, 0.05, 0.01]), logs)
    assert [office["typicality"][key] for key in ("ks_d", "ks_p")] == pytest.approx(list(typical))
    assert office["pfail"]["var_ln"] == pytest.approx(np.log([0.25, 0.1, 0.2, 0.1]).var())
    assert office["new_block_chance"] == 0.001
    assert office["faults"] == {
        "total": 7,
        "failed": 5,
        "never_failed": 2,
        "never_reached": 1,
        "always_failed": 0,
        "failed_unreached": 1,
        "in_startup": 1,
        "stopped": 0,
        "set_apart": 1,
    }
    assert summary["format"] == 1
    assert set(results(summary).values()) == {"undecided"}
    assert any("Set apart" in warning for warning in summary["warnings"])


def test_reach_counts_a_loop_once_for_each_input(run):
    _, faults, summary = written(run)
    assert [row["reach"] for row in faults] == ["1.0", "1.0", "0.5", "0.05", "0.01", "0.0", "0.0", ""]
    reach = summary["profiles"]["office"]["reach"]
    assert reach["lognormal"]["sigma"] == pytest.approx(np.log([1, 1, 0.5, 0.05, 0.01, 0.001]).std())
    assert reach["pfail"]["var_ln"] == pytest.approx(np.log([0.25, 0.4, 0.2, 0.1]).var())


def test_the_corrected_fit_counts_unseen_blocks_but_not_dead_code(make_run):
    executions = np.random.default_rng(0).poisson(np.exp(np.random.default_rng(1).normal(0, 2, 2000)))
    office = written(make_run({"office": ([*executions, *[0] * 3000], [])}, inputs=10_000))[2]["profiles"]
    fit = office["office"]["lognormal"]
    assert fit["sigma"] < 1.5
    assert fit["corrected"]["sigma_low"] < 2 < fit["corrected"]["sigma_high"]
    assert fit["corrected"]["mu"] == pytest.approx(-np.log(10_000), abs=0.3)
    assert fit["corrected"]["unseen_blocks"] == pytest.approx((executions == 0).sum(), rel=0.25)


def test_loops_break_the_model_on_execution_rates_but_not_on_reach(make_run):
    rng = np.random.default_rng(0)
    executions = rng.poisson(1000 * np.exp(rng.normal(0, 2, 200))) + 1
    failures = rng.binomial(np.minimum(executions, 1000), rng.uniform(0.2, 0.8, 200))
    summary = written(make_run({"office": (executions, failures)}, range(200)))[2]
    by_reach = results({"verdicts": summary["verdicts_by_reach"]})
    assert (results(summary)["independence"], by_reach["independence"]) == ("rejected", "not rejected")


def test_stopped_fault_has_the_rate_of_inverse_sampling(make_run):
    _, faults, _ = written(make_run({"office": (EXECUTIONS, [(5, 41), 3])}, [3, 3], stop_after=5))
    cells = [(row["inputs"], row["rate"], row["pfail"], row["stopped"]) for row in faults]
    assert cells == [("41", "0.1", "0.2", "1"), ("1000", "0.003", "0.006", "0")]


def test_stopping_at_the_first_failure_gives_no_rates(make_run):
    failures = [(1, 1), (1, 7), (1, 90), 0] * 3
    _, faults, summary = written(make_run({"office": (EXECUTIONS, failures)}, [1, 2, 3, 4] * 3, stop_after=1))
    assert [row["failures"] for row in faults[:4]] == ["1", "1", "1", "0"]
    assert {row[key] for row in faults for key in ("rate", "rate_low", "rate_high", "pfail")} == {""}
    office = summary["profiles"]["office"]
    assert [part for part in PARTS if office[part]] == ["lognormal", "typicality"]
    assert "--stop-after 1" in summary["verdicts"][-1]["evidence"]


@pytest.mark.parametrize(
    ("executions", "inputs"), [([], 10), ([10], 10), ([10] * 30, 10), ([10, 5] * 15, 10), ([0] * 8, 0)]
)
def test_too_little_data_gives_null_and_a_sentence(make_run, executions, inputs):
    _, _, summary = written(make_run({"office": (executions, [0])}, [None], inputs=inputs))
    assert [summary["profiles"]["office"][part] for part in PARTS] == [None] * len(PARTS)
    assert all(each["result"] == "undecided" and each["evidence"] for each in summary["verdicts"])


@pytest.mark.parametrize("distinct", [3, 12])
def test_ties_alone_never_reject_the_lognormal(make_run, distinct):
    ideal = np.rint(100 * np.exp(stats.norm.ppf((np.arange(distinct) + 0.5) / distinct))).astype(int)
    run = make_run({"office": (ideal.repeat(60), [])})
    together = dataclasses.replace(run.profiles["office"], first_input=np.zeros(60 * distinct, dtype=int))
    _, _, summary = written(dataclasses.replace(run, profiles={"office": together}))
    assert summary["profiles"]["office"]["lognormal"]["ks_p_fitted"] < 0.01
    assert results(summary)["lognormal"] == "undecided"


def test_a_true_model_is_not_rejected(model_run):
    verdicts = written(model_run)[2]["verdicts"]
    assert len(verdicts) == 11
    assert {verdict["result"] for verdict in verdicts} <= {"not rejected", "supported"}


def test_a_false_model_is_rejected(make_run):
    executions = np.r_[np.arange(100, 160), np.arange(900, 960)]
    blocks = np.arange(75, 120)
    rising = np.rint(np.geomspace(1, 900, len(blocks))).astype(int)
    run = make_run({"a": (executions, rising), "b": (executions, rising // 30 + 1)}, blocks.tolist())
    verdicts = [each for each in written(run)[2]["verdicts"] if "a" in each["profiles"]]
    rejected = [each["assumption"] for each in verdicts if each["result"] == "rejected"]
    assert rejected == ["lognormal", "typicality", "dominance", "independence", "likeness", "prediction"]


def test_any_counts_give_strict_json(make_run):
    @given(st.data())
    def check(data):
        inputs, stop = data.draw(st.sampled_from([1, 3, 50])), data.draw(st.sampled_from([None, 1, 2]))
        executions = data.draw(st.lists(st.sampled_from([0, 1, 2, 50, 10**9]), min_size=6, max_size=9))
        blocks = data.draw(st.lists(st.integers(0, 5), min_size=7, max_size=7))
        counts = data.draw(st.lists(st.integers(0, inputs), min_size=7, max_size=7))
        failures = [(stop, count) if stop and count >= stop else count for count in counts]
        run = make_run({"a": (executions, failures)}, blocks, inputs=inputs, stop_after=stop)
        _, faults, summary = written(run)
        assert all(
            float(r["rate_low"]) <= float(r["rate"]) <= float(r["rate_high"]) for r in faults if r["rate"]
        )
        assert set(results(summary).values()) == {"undecided"}

    check()


@pytest.mark.parametrize(("stop_after", "unwanted"), [(None, "scipy.stats"), (1, "scipy")])
def test_tables_alone_load_no_heavy_library(model_run, stop_after, unwanted):
    stored = pickle.dumps(
        dataclasses.replace(model_run, stop_after=stop_after, failing_inputs=None, excluded_inputs=None)
    )
    program = (
        "import pickle, sys, pfail.cli.summary, pfail.analyses.run.folder as folder;"
        "folder.write_folder(pickle.load(sys.stdin.buffer), page=False); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", program], input=stored, capture_output=True, check=True)
    assert not {"matplotlib", "jinja2", "pygments", unwanted} & set(loaded.stdout.decode().split())
