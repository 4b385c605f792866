"""`--rare` against rates that are known exactly: how near it comes, and how often its intervals hold.

    python benchmarks/rare_exact.py [SEEDS] [SEEDS_FOR_LONG_INPUTS] [INPUTS]

The search, the mixture and the estimate are those of `pfail run --rare`. To spare the processes, each fault
is a test on the input's text, and there are no blocks to lead the search. Prints a Markdown table.
"""

import re
import sys
import tempfile
from dataclasses import replace
from math import comb
from pathlib import Path

import numpy as np

from pfail.analyses.measures.weighted import weighted_failure_rates, weighted_shares
from pfail.analyses.run.api import DEFAULT_EXPLORE
from pfail.inputs.grammar.loading import load_grammar
from pfail.inputs.rare.search import Search
from pfail.inputs.rare.steering import Steering
from pfail.store.records import WeightedSums, Weights
from pfail.worker.drawing import Recipe, make_drawer

LEDGER = r"""
start: head line~LINES tail
head: "h" -> usual | "H" -> rare | "G" -> other
line: kind amount unit "\n"
kind: "k" -> usual | "j" -> second | "K" -> rare | "N" inner -> nested
inner: "i" -> usual | "I" core -> rare
core: "c" -> usual | "C" -> rare
amount: "a" -> usual | "b" -> second | "A" -> rare | "B" -> other
unit: "u" -> usual | "U" -> rare | "V" -> other
tail: "t" -> usual | "T" -> rare
"""
TREE = r"""
start: value "x"*
value: /[0-9]{4}/ -> code | "[" value ("," value)* "]" -> list
"""


def ledger(lines: int, rare: float):
    """Every alternative in capitals has the chance `rare`, but those of the head and tail have 0.002."""
    end = 0.002
    settings = {
        "head": {"usual": 1 - 2 * end, "rare": end, "other": end},
        "kind": {"usual": 0.6 - 2 * rare, "second": 0.4, "rare": rare, "nested": rare},
        "inner": {"usual": 1 - rare, "rare": rare},
        "core": {"usual": 1 - rare, "rare": rare},
        "amount": {"usual": 0.7 - 2 * rare, "second": 0.3, "rare": rare, "other": rare},
        "unit": {"usual": 1 - 2 * rare, "rare": rare, "other": rare},
        "tail": {"usual": 1 - end, "rare": end},
    }

    def in_some_line(chance):
        return -np.expm1(lines * np.log1p(-chance))

    def at_least(count, chance):
        return sum(comb(lines, k) * chance**k * (1 - chance) ** (lines - k) for k in range(count, lines + 1))

    # The chance that a line ends in V and the next starts with K, by the state that each line leaves.
    clear = np.array([[1 - rare, rare], [(1 - rare) ** 2, (1 - rare) * rare]])
    faults = {
        "three nested choices": ("NIC", in_some_line(rare**3)),
        "three choices in one line": ("KAU", in_some_line(rare**3)),
        "either of two such triples": ("KBV|NI.[ab]V", in_some_line(rare**3 * (2 - 2 * rare))),
        "head, any line and tail": ("(?s)^H.*B.*T$", end * end * in_some_line(rare)),
        "head, and two in one line": ("(?s)^G.*AV", end * in_some_line(rare**2)),
        "head, and one choice twice": ("(?s)^H[^U]*U[^U]*U", end * at_least(2, rare)),
        "two choices in successive lines": ("V\nK", 1 - np.linalg.matrix_power(clear, lines)[0].sum()),
    }
    tests = {name: (re.compile(pattern).search, rate) for name, (pattern, rate) in faults.items()}
    return f"{lines} lines", LEDGER.replace("LINES", str(lines)), settings, tests


def tree():
    nest, more = 0.25, 1 / 3
    deeper = 1.0
    for _ in range(16):
        # A list is shallow if all its values are, and their number is geometric.
        deeper = nest * (1 - (1 - more) * (1 - deeper) / (1 - more * (1 - deeper)))

    def depth(text):
        return (
            max(np.cumsum([(each == "[") - (each == "]") for each in text])) if text.count("[") >= 16 else 0
        )

    tests = {
        "nested 16 deep": (lambda text: depth(text) >= 16, deeper),
        "23 copies or more": (lambda text: "x" * 23 in text, 0.5**23),
        "one code of 10,000, and 10 copies": (re.compile("^1984x{10}").search, (1 - nest) * 1e-4 * 0.5**10),
    }
    return "lists", TREE, {"value": {"code": 1 - nest, "list": nest, "value*": more / (1 - more)}}, tests


def estimate(steering, tests, seed, inputs):
    search, hits = Search(steering, 0, len(tests), DEFAULT_EXPLORE, str(seed)).run(), None
    try:
        while True:
            asked = search.send(hits)
            hits = {n: [at for at in own if tests[n](asked.texts[at])] for n, own in asked.positions.items()}
    except StopIteration as end:
        draw = make_drawer(Recipe(steering.mixture(end.value), "", ""), seed=seed, profile="use")
    texts, _, weights = zip(*map(draw, range(inputs)), strict=True)
    weights = np.array(weights)
    failed = np.array([[bool(test(text)) for text in texts] for test in tests])
    sums, plain = WeightedSums(failed @ weights, failed @ weights**2), failed[:, ::2]
    stored = Weights(weights.sum(), weights @ weights, sums, sums, sums, plain.shape[1], plain.sum(axis=1))
    return replace(weighted_shares(stored, sums), rates=weighted_failure_rates(stored))


def main(short: int = 5, long: int = 5, inputs: int = 30_000) -> None:
    print("| Input | Failing takes | Rate | Found | Estimate / rate | Effective failures | Intervals held |")
    print("|---|---|--:|--:|--:|--:|--:|")
    cases = (short, ledger(6, 0.0026)), (short, tree()), (long, ledger(100, 0.001))
    for seeds, (title, grammar, settings, faults) in cases:
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "inputs.lark")).write_text(grammar)
            steering = Steering(load_grammar(file), settings, title)
        runs = [
            estimate(steering, [test for test, _ in faults.values()], seed, inputs) for seed in range(seeds)
        ]
        for number, (name, (_, rate)) in enumerate(faults.items()):
            found = [run for run in runs if run.rates.value[number]]
            ratios = [run.rates.value[number] / rate for run in found] or [np.nan]
            held = sum(run.rates.low[number] <= rate <= run.rates.high[number] for run in found)
            effective = np.median([run.effective_hits[number] for run in found] or [np.nan])
            print(
                f"| {title} | {name} | {rate:.1e} | {len(found)} of {seeds} | {min(ratios):.2f} to "
                f"{max(ratios):.2f} | {effective:.0f} | {held} of {len(found)} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
