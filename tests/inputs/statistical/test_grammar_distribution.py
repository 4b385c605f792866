"""Each test has a fixed seed, and rejects at a level that chance alone would meet once in 10,000 tries."""

import json
import random
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy import optimize, stats

from pfail.inputs.profiles import learn_profile
from pfail.study.loading import load_study

LEVEL = 1e-4
LONGEST = 4


def fits(observed, chances):
    """Chi-square test of values against their chances; all that is rare or unlisted is one class."""
    counts, size = Counter(observed), len(observed)
    usual = [value for value, chance in chances.items() if chance * size >= 10]
    seen, expected = [counts[value] for value in usual], [chances[value] * size for value in usual]
    rest_seen, rest = size - sum(seen), max(size - sum(expected), 0)
    if rest >= 10:
        return stats.chisquare([*seen, rest_seen], [*expected, rest]).pvalue > LEVEL
    statistic = sum((a - b) ** 2 / b for a, b in zip(seen, expected, strict=True))
    return (
        stats.chi2.sf(statistic, len(usual)) > LEVEL and stats.poisson.sf(rest_seen - 1, rest + 1e-9) > LEVEL
    )


def cut_geometric(low, high, mean):
    counts = np.arange(low, high + 1)

    def chances(slope):
        return np.exp(slope * counts) / np.exp(slope * counts).sum()

    slope = optimize.brentq(lambda slope: chances(slope) @ counts - mean, -9, 9)
    return dict(zip(counts.tolist(), chances(slope), strict=True))


def joined(first, second):
    chances = defaultdict(float)
    for a, p in first.items():
        for b, q in second.items():
            if len(a + b) <= LONGEST:
                chances[a + b] += p * q
    return chances


class RandomGrammar:
    """A grammar and a profile, with the exact chance of each short text worked out apart from pfail."""

    def __init__(self, rng):
        self.lines, self.profile, self.rules = [], [], {}
        names = ["start", "one", "two"]
        for name in names:
            options = [(rng.choice([2, 5]), [rng.choice("ab")])]
            for _ in range(rng.randint(1, 3)):
                items = [self.part(rng, rng.choice([*names, *"abab"])) for _ in range(rng.randint(0, 3))]
                options.append((rng.choice([0, 0.3, 1]), items))
            if name == "start":
                options.append((2, ["one", "two"]))
            self.rules[name] = [(weight / sum(w for w, _ in options), items) for weight, items in options]
            written = [f"{self.written(items)} -> o{n}" for n, (_, items) in enumerate(options)]
            self.lines.append(f"{name}: {' | '.join(written)}")
            self.profile += [f"{name}.o{n} = {weight}" for n, (weight, _) in enumerate(options)]

    def written(self, items):
        return " ".join(f'"{item}"' if len(item) == 1 else item for item in items)

    def part(self, rng, item):
        operator, value, counts = rng.choice(
            [
                ("", None, None),
                ("?", 0.2, {0: 0.8, 1: 0.2}),
                ("*", 0.5, {n: stats.geom.pmf(n + 1, 1 / 1.5) for n in range(14)}),
                ("+", 1.25, {n: stats.geom.pmf(n, 1 / 1.25) for n in range(1, 14)}),
                ("~0..3", 0.7, cut_geometric(0, 3, 0.7)),
            ]
        )
        if not operator:
            return item
        name = f"part{len(self.lines)}"
        self.lines.append(f"{name}: {self.written([item])}{operator}")
        self.profile.append(f'"{name}.{item}{operator[0]}" = {value}')
        self.rules[name] = [(chance, [item] * count) for count, chance in counts.items()]
        return name

    def chances(self):
        known = {"a": {"a": 1}, "b": {"b": 1}, **{name: {} for name in self.rules}}
        for _ in range(15):
            for name, options in self.rules.items():
                total = Counter()
                for chance, items in options:
                    texts = {"": chance}
                    for item in items:
                        texts = joined(texts, known[item])
                    total.update(texts)
                known[name] = total
        return known["start"]


@pytest.mark.parametrize("seed", range(12))
def test_texts_have_their_exact_chances(grammar_study, draws, seed):
    grammar = RandomGrammar(random.Random(seed))
    study = grammar_study("\n".join(grammar.lines), "\n".join(grammar.profile))
    assert fits(draws(study, 6000), grammar.chances())


def test_the_fit_notices_a_share_that_is_a_tenth_off(grammar_study, draws):
    assert not fits(draws(grammar_study('start: "a" | "b"', "start.a = 1.22"), 6000), {"a": 0.5, "b": 0.5})


@pytest.mark.parametrize("mean", [2.5, 11, 17])
def test_a_bounded_repetition_is_a_cut_geometric(grammar_study, draws, mean):
    texts = draws(grammar_study('start: "x"~2..20', f'"start.x~" = {mean}'), 6000)
    assert fits([len(text) for text in texts], cut_geometric(2, 20, mean))


def test_length_and_characters_of_a_pattern_are_unrelated(grammar_study, draws):
    chances = dict.fromkeys("abc", 1 / 3 / 3) | {a + b: 2 / 9 / 9 for a in "abc" for b in "abc"}
    assert fits(draws(grammar_study("start: /[abc]+/"), 9000), chances)


def test_a_wide_class_is_uniform(grammar_study, draws):
    texts = draws(grammar_study(r"start: /[\u0000-\u03ff\u1000-\u1fff]/"), 5000)
    assert fits([ord(text) // 1024 for text in texts], dict.fromkeys([0, 4, 5, 6, 7], 0.2))


ORDERS = """
    start: item ("," item)* note?
    item: "book" CODE -> book | "pen" -> pen | "box" "(" start ")" -> box | word -> other
    word: "pen" | "ink"
    note: "!"~1..6
    CODE: ("x" | "y")+
    %ignore " "
"""
KNOWN = {
    "start.item*": 1.5,
    "start.note?": 0.2,
    "note.BANG~": 4.5,
    "CODE.x+": 1.6,
    "CODE.x": 0.9,
    "CODE.y": 0.1,
}
KNOWN |= {"item.book": 0.5, "item.pen": 0.1, "item.box": 0.1, "item.other": 0.3}


def test_learning_recovers_the_weights_that_drew_the_samples(grammar_study, draws, write):
    study = grammar_study(ORDERS, "\n".join(f'"{key}" = {value}' for key, value in KNOWN.items()))
    texts = draws(study, 1500)
    learned = learn_profile(study, write("all.jsonl", "\n".join(map(json.dumps, texts))), name="field")
    weights = learned.weights
    assert not learned.unparsed
    for key in KNOWN.keys() - {"item.pen", "item.other"}:
        spread = 2 if key[-1] in "*+~" else 0.5
        assert weights[key] == pytest.approx(KNOWN[key], abs=4 * spread / learned.observations[key] ** 0.5)
    # Samples cannot tell the two ways to "pen" apart, but their sum must be its share.
    share = sum(text.count("pen") for text in texts) / learned.observations["item.pen"]
    assert weights["item.pen"] + weights["item.other"] * weights["word.pen"] == pytest.approx(share, rel=1e-3)
    again = draws(load_study(write("again.toml", study.text + learned.toml)), 1500, profile="field")
    assert stats.ks_2samp([*map(len, texts)], [*map(len, again)]).pvalue > LEVEL
