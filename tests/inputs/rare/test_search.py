"""The first stage, with faults that are tests on the text and rates that are known exactly."""

import re

import numpy as np
import pytest

from pfail.inputs.rare.search import Search

LINES = r"""
start: head line~5 "x"*
head: "h" -> usual | "H" -> rare
line: kind unit "\n"
kind: "k" -> usual | "j" -> second | "K" -> rare | "N" inner -> nested
inner: "i" -> usual | "I" -> rare
unit: "u" -> usual | "U" -> rare
"""
P = 0.002
WEIGHTS = {
    "head": {"usual": 1 - P, "rare": P},
    "kind": {"usual": 0.6 - 2 * P, "second": 0.4, "rare": P, "nested": P},
    "inner": {"usual": 1 - P, "rare": P},
    "unit": {"usual": 1 - P, "rare": P},
}
RATES = {
    "NIU": 5 * P**3,
    "(?s)H.*KU": 5 * P**3,
    "U\nK": 4 * P**2,
    "(?s)U.*U.*U": 10 * P**3,
    "x{22}": 0.5**22,
    "j": 1 - 0.6**5,
}


def search(steering, tests, size, seed="0"):
    """Give the shares, and how often each fault was asked about."""
    steps, hits, asked = Search(steering, 0, len(tests), size, seed).run(), None, [0] * len(tests)
    try:
        while True:
            question, hits = steps.send(hits), {}
            for fault, positions in question.positions.items():
                asked[fault] += len(positions)
                hits[fault] = [at for at in positions if re.search(tests[fault], question.texts[at])]
    except StopIteration as end:
        return end.value, asked


def test_rates_of_one_in_ten_million_are_found_and_measured(steering_of, weighted_draws):
    steering = steering_of(LINES, **WEIGHTS)
    shares, _ = search(steering, list(RATES), 1500)
    texts, weights = weighted_draws(steering, shares, 3000)
    found = {test: np.mean([bool(re.search(test, text)) for text in texts] * weights) for test in RATES}
    assert found == pytest.approx(RATES, rel=0.25)


def test_a_common_fault_is_tried_on_the_plain_round_alone(steering_of):
    _, asked = search(steering_of(LINES, **WEIGHTS), ["j", "never"], 250)
    assert asked == [50, 250]


def test_the_seed_alone_decides_the_plan(steering_of):
    plans = [search(steering_of(LINES, **WEIGHTS), ["NIU", "KU"], 300, seed)[0] for seed in "001"]
    assert list(plans[0].items()) == list(plans[1].items()) != list(plans[2].items())


@pytest.mark.parametrize("grammar", ['start: "only"', 'start: "a" | "b"', "start: /(?!a)[a-z]/", "start: "])
def test_a_grammar_with_nothing_rare_is_drawn_plainly(steering_of, weighted_draws, grammar):
    steering = steering_of(grammar)
    shares, _ = search(steering, ["never"], 50)
    assert not shares and set(weighted_draws(steering, shares, 10)[1]) == {1.0}


def test_one_exploring_input_skips_the_search_and_still_steers(steering_of):
    shares, asked = search(steering_of(LINES, **WEIGHTS), ["never"], 1)
    assert asked == [1] and sum(shares.values()) == pytest.approx(1)
