"""A weight is right only if a proposal really draws each input as often as its density says."""

import re
from collections import Counter
from itertools import product
from math import prod, sqrt
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pfail.inputs.grammar.loading import load_grammar
from pfail.inputs.rare.broad import broad_patterns
from pfail.inputs.rare.plans import read_plan, write_plan
from pfail.inputs.rare.steering import Steering
from pfail.worker.drawing.steering.matches import count_matches
from pfail.worker.drawing.steering.records import Bundle, Kind, Pattern, Pin, Shape

PAIRS = """
start: pair~1..3
pair: first second
first: "a" | "A"
second: "b" | "B"
"""
WEIGHTS = {"first": {"a": 9, "A": 1}, "second": {"b": 4, "B": 1}}
CHANCES = {"a": 0.9, "A": 0.1, "b": 0.8, "B": 0.2}
TEXTS = ["".join(pairs) for n in (1, 2, 3) for pairs in product(["ab", "aB", "Ab", "AB"], repeat=n)]


def body(steering, rule):
    return next(node.parts[0] for node in steering.nodes if node.name == rule)


def patterns(steering):
    """Each pattern, with its matches in a text, counted from the text alone."""
    pairs, pair = body(steering, "start"), body(steering, "pair")
    a, b = (Pin(body(steering, rule), 1, 1) for rule in ("first", "second"))
    whole = steering.moves.whole

    ends_b = Shape(whole(pair), ((1, Shape(b)),))
    starts_a = Shape(whole(pair), ((0, Shape(a)),))
    return {
        "one choice": (Shape(a), lambda text: text.count("A")),
        "two anywhere": (Bundle(0, (a, b)), lambda text: text.count("A") * text.count("B")),
        "two in a pair": (Bundle(pair, (a, b)), lambda text: text.count("AB")),
        "one twice": (Bundle(0, (a, a, b)), lambda t: t.count("A") * (t.count("A") - 1) * t.count("B")),
        "a count": (Bundle(0, (Pin(pairs, 1, 2), b)), lambda text: (len(text) > 2) * text.count("B")),
        "in succession": (Shape(whole(pairs), ((0, ends_b), (1, starts_a))), lambda text: text.count("BA")),
    }


@pytest.mark.parametrize(
    "name", ["one choice", "two anywhere", "two in a pair", "one twice", "a count", "in succession"]
)
def test_a_proposal_is_the_profile_in_proportion_to_matches(steering_of, name):
    steering, rng = steering_of(PAIRS, **WEIGHTS), Random(1)
    form, matches = patterns(steering)[name]
    biased = {text: prod(map(CHANCES.get, text)) / 3 * matches(text) for text in TEXTS if matches(text)}
    assert steering.proposal(Pattern(form)).mean == pytest.approx(sum(biased.values()), rel=1e-12)

    drawn = [steering.derive(Pattern(form), rng) for _ in range(2500)]
    assert all(count_matches(Pattern(form), each, steering.grammar) == matches(each.text) for each in drawn)
    seen = Counter(each.text for each in drawn)
    expected = np.array(list(biased.values())) / sum(biased.values()) * len(drawn)
    observed, small = np.array([seen[text] for text in biased]), expected < 5
    cells = [np.append(each[~small], [each[small].sum()] * int(small.any())) for each in (observed, expected)]
    assert seen.keys() <= biased.keys() and stats.chisquare(*cells).pvalue > 0.001


def test_a_plan_reads_back_as_it_was_written(steering_of):
    forms = [form for form, _ in patterns(steering_of(PAIRS, **WEIGHTS)).values()]
    shares = {Pattern(form, deep=bool(at % 2)): 1 / (at + 3) for at, form in enumerate(forms)}
    assert list(read_plan(write_plan(shares)).items()) == list(shares.items())


def assert_near(hits, weights, rate):
    terms = np.array(hits) * weights
    assert terms.mean() == pytest.approx(rate, abs=4 * terms.std() / sqrt(len(terms)))
    assert terms.mean() == pytest.approx(rate, rel=0.35)


def test_deep_recursion_has_its_rate(steering_of, weighted_draws):
    steering = steering_of('start: "(" start ")" -> nest | "x" -> leaf', start={"nest": 3, "leaf": 7})
    texts, weights = weighted_draws(steering, broad_patterns(steering), 2000)
    assert_near([len(text) > 2 * 14 for text in texts], weights, 0.3**14)


def test_inputs_that_meet_the_depth_limit_keep_their_share(steering_of, weighted_draws):
    steering = steering_of(
        'start: "(" start -> nest | "x" -> leaf | "X" -> rare',
        start={"nest": 0.99, "leaf": 0.01, "rare": 1e-8},
    )
    texts, weights = weighted_draws(steering, broad_patterns(steering), 1500)
    assert weights.max() <= 2
    assert_near([text.count("(") == 100 for text in texts], weights, 0.99**100)
    assert_near([text.endswith("X") and len(text) <= 100 for text in texts], weights, (1 - 0.99**100) * 1e-6)


def test_a_recursion_that_only_the_limit_ends_is_steered_too(steering_of, weighted_draws):
    grammar = 'start: start start -> two | "x" -> leaf | "X" -> rare'
    steering = steering_of(grammar, start={"two": 0.52, "leaf": 0.48 - 1e-6, "rare": 1e-6})
    choice = next(n for n, node in enumerate(steering.nodes) if node.kind is Kind.CHOICE)
    texts, weights = weighted_draws(steering, {Pattern(Shape(Pin(choice, 2, 2))): 1}, 500)
    rate = 1e-6 * (1 + 2 * 0.52 * 0.48 + 6 * (0.52 * 0.48) ** 2)
    assert_near([len(text) <= 3 and "X" in text for text in texts], weights, rate)


def test_tokens_are_checked_and_kept_apart_as_in_a_plain_run(steering_of, weighted_draws):
    grammar = 'start: WORD WORD "END"?\nWORD: /(?!a)[a-c]/ | /[\\u4e00-\\u9fff]/\n%ignore " "'
    steering = steering_of(grammar, start={"END?": 1e-7})
    texts, weights = weighted_draws(steering, broad_patterns(steering), 400)
    assert all(re.fullmatch("[bc\u4e00-\u9fff] [bc\u4e00-\u9fff]( END)?", text) for text in texts)
    assert_near([text.endswith("END") for text in texts], weights, 1e-7)


PARTS = st.recursive(
    st.sampled_from(['"a"', '"b"', "/[x-z]/", "item"]),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(["?", "*", "~1..3"])).map(lambda each: "({}){}".format(*each)),
        st.tuples(inner, st.sampled_from([" ", " | "]), inner).map(lambda each: "({}{}{})".format(*each)),
    ),
    max_leaves=4,
)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(PARTS, PARTS, st.randoms(use_true_random=False))
def test_in_any_grammar_the_mean_of_a_proposal_is_its_mean_matches(tmp_path_factory, start, item, chooser):
    file = tmp_path_factory.mktemp("grammar") / "inputs.lark"
    file.write_text(f'start: item {start}\nitem: "." -> end | "<" {item} -> more')
    steering, rng = Steering(load_grammar(file), {"item": {"end": 5}}, "the profile"), Random(0)
    choices = [
        n for n, node in enumerate(steering.nodes) if len(node.chances) > 1 and steering.means[n] > 0.2
    ]
    pattern = Pattern(Bundle(0, tuple(Pin(chooser.choice(choices), 0, 0) for _ in range(2))))
    counts = [count_matches(pattern, steering.derive(None, rng), steering.grammar) for _ in range(1000)]
    error = 5 * np.std(counts) / sqrt(len(counts)) + 0.01
    assert np.mean(counts) == pytest.approx(steering.proposal(pattern).mean, abs=error)
