import tomllib
from random import Random

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

import pfail
from pfail.analyses.tuning.logits import Logits
from pfail.analyses.tuning.step import rates_left
from pfail.cli import main
from pfail.inputs.grammar.loading import load_grammar
from pfail.inputs.rare.steering import Steering
from pfail.stats.risk import ALPHA, BETA

SUBJECT = """
    def f(text):
        if text[0] == "a":
            return 1
        if text[0] == "b":
            return 2
        if text[0] == "c":
            return 3
        return 4
"""
GRAMMAR = 'start: letter "x"*\nletter: "a" | "b" | "c" | "d" | "e"'
USE = {"a": 0.989, "b": 0.01, "c": 0.001, "d": 0, "e": 0}
PROFILE = "\n".join(f"letter.{key} = {share}" for key, share in USE.items())


@pytest.fixture
def study(write):
    def study(grammar=GRAMMAR, profile=PROFILE):
        write("subject.py", SUBJECT)
        write("inputs.lark", grammar)
        head = '[subject]\ncall = "subject:f"\n[generator]\ngrammar = "inputs.lark"\n[profiles.use]\n'
        return write("study.toml", head + profile)

    return study


def test_the_rate_left_is_the_mean_over_pfail():
    shares = stats.beta(ALPHA, BETA).ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = [np.mean(shares * 0.01 * np.exp(-300 * shares * reach)) for reach in (0, 0.002, 0.1)]
    assert rates_left(0.01, np.array([0, 0.002, 0.1]), 300) == pytest.approx(expected, rel=1e-3)


def test_logits_give_the_chance_of_a_derivation_and_the_weights_back(write):
    grammar = load_grammar(write("inputs.lark", 'start: letter "x"+ "y"~1..4 "z"?\nletter: "a" | "b"'))
    given = {"letter.a": 0.2, "letter.b": 0.8, "start.x+": 3, "start.y~": 1.5, "start.z?": 0.1}
    steering = Steering(grammar, given, "the profile")
    logits = Logits(grammar, steering)
    assert logits.settings(logits.use) == pytest.approx(given)
    for seed in range(10):
        drawn = steering.derive(None, Random(seed))
        taken, met = logits.tally(steering, drawn)
        chance = np.prod(
            [steering.nodes[n].chances[v] for n, v in zip(drawn.nodes, drawn.values, strict=True)]
        )
        assert np.exp(taken @ logits.use - met @ logits.expand(logits.use)[0]) == pytest.approx(chance)


def test_tuning_comes_near_the_best_weights_that_brute_force_finds(study):
    def left(b, c):
        """Three returns, the tests before the second and the third, and two blocks that always run."""
        in_use = np.array([USE["a"], USE["b"] + USE["c"], USE["b"], USE["c"], USE["c"]])
        return rates_left(in_use, np.array([1 - b - c, b + c, b, c, c]), 200).sum() + 2 * rates_left(
            1, 1, 200
        )

    grid = np.geomspace(0.003, 0.45, 30)
    best = min(left(b, c) for b in grid for c in grid)
    tuned = pfail.tune_profile(study(), use="use", name="test", tests=200, inputs=3000, jobs=1)
    found = left(tuned.weights["letter.b"], tuned.weights["letter.c"])
    assert found < 1.15 * best < 0.7 * left(USE["b"], USE["c"])
    assert tuned.gain == pytest.approx(left(USE["b"], USE["c"]) / found, rel=0.25)
    assert tuned.weights["letter.d"] == 0 and tuned.under_tuned.length < 2.4 * tuned.under_use.length


def test_the_printed_profile_can_be_added_to_the_study(study):
    file = study()
    words = [
        "profile",
        "tune",
        str(file),
        "--for",
        "use",
        "--name",
        "my test",
        "--inputs",
        "400",
        "--jobs",
        "1",
    ]
    printed = CliRunner().invoke(main, words).stdout
    file.write_text(file.read_text() + printed)
    assert tomllib.loads(printed)["profiles"]["my test"]["letter"]["c"] > 10 * USE["c"]
    assert pfail.list_profiles(file, profile="my test")[0].problem is None


@pytest.mark.parametrize(
    ("grammar", "options", "reason"),
    [
        ('start: "a"', {}, "nothing to tune"),
        (GRAMMAR, {"use": "usage"}, "Did you mean use"),
        (GRAMMAR, {"tests": 0}, "tests=0"),
        (GRAMMAR, {"longer": 0.5}, "longer=0.5"),
        (GRAMMAR, {"name": " "}, "name=' '"),
    ],
)
def test_mistakes_are_named(study, grammar, options, reason):
    with pytest.raises(pfail.InputError, match=reason):
        pfail.tune_profile(study(grammar, ""), **{"use": "use", "name": "test", **options})
