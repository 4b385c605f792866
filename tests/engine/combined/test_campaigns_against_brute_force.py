"""A tiny subject whose faults mask, cancel and interact in known ways, held to plain `exec`."""

import csv
import json
import marshal
import math
from functools import cache
from itertools import permutations

import pytest
from click.testing import CliRunner

import pfail
from pfail.analyses.campaign import scores
from pfail.analyses.campaign.api import campaign
from pfail.analyses.exposure.masking.api import measure_masking
from pfail.cli import main
from pfail.engine.combined.combinations import Assembler

SOURCE = """
    LIMIT = 1000

    def check(x):
        if x < 0:
            raise KeyError(x)

    def f(x):
        check(x)
        total = x
        up = down = left = right = 0
        if x % 10 == 3:
            total += 100
        if x % 20 == 3:
            total += 200
        if x == 7:
            up = 1
        if x in (7, 8):
            down = 1
        if x in (11, 12, 14):
            left, right = 1, 1
        if x > LIMIT:
            total = 0
        return total + up - down, left or right
"""
FAULTS = {
    "crash": ("x < 0", "x < 5"),
    "tens": ("+= 100", "+= 101"),
    "rival": ("total += 100", "total -= 100"),
    "twenties": ("+= 200", "+= 210"),
    "up": ("up = 1", "up = 2"),
    "down": ("down = 1", "down = 2"),
    "left": ("left, right = 1", "left, right = 0"),
    "right": (", 1\n", ", 0\n"),
    "never": ("total = 0", "total = 1"),
    "table": ("LIMIT = 1000", "LIMIT = 38"),
    "always": ("total = x", "total = x + 0.5"),
    "broken": ("def check(x):", "1 / 0\ndef check(x):"),
}
GENERATOR = "def draw(rng, profile):\n    return rng.randrange(40)\n"
OPTIONS = {"tests": 30, "inputs": 240, "seeds": 4, "report": False}


@pytest.fixture(scope="module", autouse=True)
def two_models():
    """Fitting all the models would take most of these tests' time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scores, "MODELS", {name: scores.MODELS[name] for name in ("jelinski-moranda", "hgdm")})
        yield


@pytest.fixture(scope="module")
def tiny(make_lab):
    lab = make_lab().make(SOURCE, FAULTS, generator=GENERATOR)
    lab.values = lab.inputs(240)

    @cache
    def function(build):
        source, names = lab.source, {}
        for fault in build:
            source = source.replace(*FAULTS[fault])
        exec(source, names)
        return names["f"]

    def outcome(build, value):
        try:
            return function(frozenset(build))(value)
        except KeyError:
            return "crash"

    lab.outcome = outcome
    lab.fails = lambda build, value: outcome(build, value) != outcome((), value)
    return lab


@pytest.fixture(scope="module")
def played(tiny):
    """The result, and the histories behind it with each call that measured a build."""
    from pfail.analyses.campaign import api as module

    histories, calls = [], []
    with pytest.MonkeyPatch.context() as patch:
        real = module.with_real_builds
        patch.setattr(module, "with_real_builds", lambda *given: histories.extend(real(*given)) or histories)
        for name, method in (("find", module.RealBuilds.find), ("failing", module.RealBuilds.failing)):

            def spy(self, build, inputs, last, method=method, name=name):
                answer = method(self, build, inputs, last)
                calls.append((name, {list(FAULTS)[at] for at in build}, inputs, last, answer))
                return answer

            patch.setattr(module.RealBuilds, name, spy)
        result = campaign(tiny.study, out=tiny.out, jobs=1, **OPTIONS | {"report": True})
    return result, histories, calls


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_each_failure_and_its_cause_are_those_of_a_plain_build(tiny, played):
    causes = set()
    for _, build, inputs, _, found in (call for call in played[2] if call[0] == "find"):
        places = [at for at, index in enumerate(inputs) if tiny.fails(build, tiny.values[index])]
        assert places[:1] == ([found.place] if found else [])
        if found:
            value, fault = tiny.values[inputs[found.place]], list(FAULTS)[found.fault]
            explaining = {one for one in build if tiny.outcome({one}, value) == tiny.outcome(build, value)}
            failing = {one for one in build if tiny.fails({one}, value)}
            assert found.cause == ("alone" if explaining else "joint" if failing else "interaction")
            assert fault in (explaining or failing or {"left", "right"})
            if not explaining:
                assert tiny.outcome(build - {fault}, value) != tiny.outcome(build, value)
            causes.add(found.cause)
    assert causes == {"alone", "joint", "interaction"}


def test_true_rates_are_measured_on_the_real_build_and_apart_from_the_tests(tiny, played):
    result, histories, calls = played
    for _, build, inputs, most, places in (call for call in calls if call[0] == "failing"):
        assert (
            places == [at for at, index in enumerate(inputs) if tiny.fails(build, tiny.values[index])][:most]
        )
    tests, apart = calls[0][2], next(call[2] for call in calls if call[0] == "failing")
    assert sorted([*tests, *apart]) == list(range(240))

    last = rows(result.folder / "seed-1" / "truth.csv")[-1]
    build = {list(FAULTS)[at] for at in histories[0].build_after(30)}
    failures = sum(tiny.fails(build, tiny.values[index]) for index in apart)
    assert (int(last["faults_left"]), float(last["rate"])) == (len(build), failures / 180)


def test_faults_that_overlap_or_always_fail_stay_off(played):
    result, histories, _ = played
    assert result.faults.always_failing == ("always", "broken")
    assert (result.faults.never_failed, result.faults.wanted, result.faults.switched_on) == (3, 10, 9)
    for history in histories:
        assert len({list(FAULTS)[at] for at in history.initial} & {"tens", "rival"}) == 1
        assert list(FAULTS).index("never") in history.build_after(60) - history.live


def test_growth_reads_the_log_and_makes_the_forecast_that_was_scored(played):
    result, histories, _ = played
    log = result.folder / "seed-1" / "failures.csv"
    assert [int(row["time"]) for row in rows(log) if row["event"] == "1"] == [
        f.test for f in histories[0].logged
    ]
    printed = CliRunner().invoke(main, ["growth", str(log), "--model", "jelinski-moranda", "--json"])
    scored = next(
        row
        for row in rows(result.folder / "forecasts.csv")
        if (row["seed"], row["model"], row["question"]) == ("1", "jelinski-moranda", "rate")
    )
    answered = json.loads(printed.stdout)["models"]["jelinski-moranda"]
    assert answered["intensity"]["high"] == pytest.approx(float(scored["high"]))
    assert "Models against the truth" in (result.folder / "report.html").read_text()


@pytest.mark.slow
def test_results_depend_neither_on_jobs_nor_on_the_number_of_seeds(tiny, played, tmp_path):
    campaign(tiny.study, out=tmp_path, jobs=3, **OPTIONS | {"seeds": 2})
    for name in ("seed-1/failures.csv", "seed-1/truth.csv", "seed-2/failures.csv", "seed-2/truth.csv"):
        assert (tmp_path / name).read_text() == (tiny.out / name).read_text()


def test_a_folder_of_anything_else_is_refused(tiny, played, tmp_path):
    with pytest.raises(pfail.InputError, match="not of a campaign with these settings"):
        campaign(tiny.study, out=tiny.out, quick=True, **OPTIONS)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(pfail.InputError, match=r"holds report\.html and no campaign"):
        campaign(tiny.study, out=tmp_path, **OPTIONS)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("report.html", "mine")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("campaign --imperfect 1", "imperfect=1 is out of range"),
        ("campaign --tests 100 --inputs 299", "needs 300 inputs"),
        ("campaign --seeds 0", "seeds=0 must be positive"),
        ("campaign --profile night", 'no profile "night"'),
        ("exposure --fault up", "makes no pair"),
        ("exposure --fault up --fault down --faults 3", "not both"),
        ("exposure --independent 3", "--independent"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(tiny, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    printed = CliRunner().invoke(main, [*words.split(), str(tiny.study)])
    assert (printed.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in printed.stderr


def test_faults_that_compile_only_apart_never_share_a_build_and_fixes_bring_in_the_rest(lab):
    source = """
        def f(x):
            a = b = 0
            if x > 6:
                a = 1
                b = 1
            return a, b, x == 2, x == 3
    """
    faults = {
        "a": ("        a = 1\n", ""),
        "b": ("        b = 1\n", ""),
        "two": ("x == 2", "False"),
        "three": ("x == 3", "False"),
    }
    lab.make(source, faults)
    result = campaign(
        lab.study, tests=100, inputs=300, seeds=1, faults=3, imperfect=0.99, out=lab.out, jobs=1, report=False
    )
    log = [row for row in rows(lab.out / "seed-1" / "failures.csv") if row["event"] == "1"]
    (arrival,) = (row for row in log if row["introduced_id"])
    assert {arrival["fault_id"], arrival["introduced_id"]} == {"a", "b"}
    assert sorted(row["fault_id"] for row in log) == sorted(faults)
    assert (result.fixes.introduced, result.fixes.unreplaced, result.truth[-1].rate.value) == (1, 3, 0)


@pytest.mark.slow
def test_a_build_that_a_fresh_process_contradicts_is_played_again_without_shortcuts(lab, monkeypatch):
    def without_the_faults(self, build, target=Assembler.target):
        made = target(self, build)
        changes = tuple(change._replace(functions=marshal.dumps({})) for change in made.build.changes)
        return made._replace(build=made.build._replace(changes=changes))

    monkeypatch.setattr(Assembler, "target", without_the_faults)
    monkeypatch.setattr("pfail.analyses.exposure.masking.pairs._PAIRS_TO_AN_AUDIT", 1)
    lab.make("def f(x):\n    return x < 6, x > 3\n", {"low": ("x < 6", "False"), "high": ("x > 3", "False")})
    (pair,) = measure_masking(lab.study, inputs=12, jobs=1).pairs
    assert pair.first_failures == sum(value < 6 for value in lab.inputs(12)) > 0


def test_masking_and_coincidence_are_those_of_plain_builds(tiny, tmp_path):
    names = ["crash", "tens", "rival", "up", "down", "left", "right"]
    result = measure_masking(tiny.study, faults=names, inputs=240, jobs=1, plot=tmp_path / "pairs.svg")
    failing = {name: [value for value in tiny.values if tiny.fails({name}, value)] for name in names}
    expected = {
        (i, j): sum(tiny.outcome({i, j}, value) == tiny.outcome({i}, value) for value in failing[j][:50])
        for i, j in permutations(names, 2)
        if failing[j] and {i, j} != {"tens", "rival"}
    }
    masks = {(mask.masker, mask.masked): mask for mask in result.masks}
    assert {pair: mask.masks for pair, mask in masks.items()} == expected
    assert masks["crash", "tens"].masks == tiny.values.count(3) > 0 == masks["tens", "crash"].masks
    assert result.conflicts == (("tens", "rival"),)

    pairs = {(pair.first, pair.second): pair for pair in result.pairs}
    assert {key: pair.new for key, pair in pairs.items() if pair.new} == {
        ("left", "right"): sum(value in (11, 12, 14) for value in tiny.values)
    }
    sevens, eights = tiny.values.count(7), tiny.values.count(8)
    assert (pairs["up", "down"].both, pairs["up", "down"].coincident) == (sevens, True)
    assert pairs["up", "down"].expected == pytest.approx(sevens * (sevens + eights) / 240)
    assert pairs["up", "down"].p == pytest.approx(math.comb(sevens + eights, sevens) / math.comb(240, sevens))
    assert "Failures masked" in (tmp_path / "pairs.svg").read_text()
