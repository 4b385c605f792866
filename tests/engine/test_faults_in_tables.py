"""A fault in a table is tried only on inputs that read its entry, and fails on just those that it would."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfail
from pfail.engine import units
from pfail.faults.collecting import collect_faults
from pfail.faults.editing import apply_edits
from pfail.study.sources import locate_sources

TABLES = {
    "dict": '{0: 5, 1: [6, 7], 2: "two", 3: -1, (4, 4): None, 5: {"a": 1}, 6: BASE}',
    "list": "[3, 1, 4, 1, 5, 9]",
    "set": "{1, 2, 5, 7}",
    "frozenset": "frozenset([0, 3, 6])",
    "letters": 'frozenset("bdf")',
}
LOOKUPS = ["k in T", "T[k]", "T[-k]", "T.get(k, 0)", "T[k, k]", "T[float(k)]", "T[k][0]"]
LOOKUPS += ["'abcdefgX'[k] in T"]
# Each reads entries that it does not name, or treats the table otherwise than a stand-in would be treated.
OTHER_USES = [
    "len(T)",
    "sorted(map(str, T))",
    "sum(T)",
    "str({**T})",
    "T == ALIAS",
    "T[1:3]",
    "sorted(set(T))",
    "sorted(frozenset([1, 8]).union(T))",
    "json.dumps(T, skipkeys=True)",
    "copy.deepcopy(T)",
    "T",
    "T[Like(k)]",
    "Like(k) in T",
    "type(T) in (dict, list) and 99 in (T[0], T[1] + 92)",
    "isinstance(T, list) and T[2]",
    "k in T | frozenset([4])",
    "k in frozenset([1, 2, 3, 4]) - T",
    "k in T & T",
    "grown(set(), T)",
    "grown([], T)",
    "([0] + T)[k]",
    "T.pop(k)",
    "matched(T)",
]
AT_IMPORT = ["", "FIRST = tried(lambda: T[0])", "SIZE = len(T)", "GET = tried(lambda: T.get)"]
AT_IMPORT += ["GROWN = tried(lambda: grown([], T))", "MADE = tried(lambda: str.maketrans(T))"]
PROGRAM = """
import copy, json
BASE = "base"
class Like:
    def __init__(self, k): self.k = k
    def __hash__(self): return hash(self.k)
    def __eq__(self, other): return other == self.k
    def __index__(self): return self.k
def grown(mine, more):
    alias = mine
    if mine == []: alias += more
    else: alias |= more
    return sorted(map(str, mine))
def matched(table):
    match table:
        case {{2: "two"}} | [_, 1, *_]: return "matched"
def tried(work):
    try: return work()
    except (TypeError, AttributeError, LookupError, ValueError): return "no"
FIRST = SIZE = GROWN = MADE = GET = None
T = ALIAS = {table}
OTHER = {{0: 1, 1: 2}}
{at_import}
USES = ({uses})
def f(pair):
    use, k = pair
    return tried(lambda: USES[use](k)), OTHER.get(k), FIRST, SIZE, GROWN, MADE, callable(GET) and GET(k)
"""


def outcome(code, pair):
    try:
        exec(code, namespace := {})
        return repr(namespace["f"](pair))
    except Exception:
        return None


def check(lab, table, uses, at_import, monkeypatch):
    """Hold every automatic fault in the tables to plain Python. Return the share of cells that were run."""
    lambdas = "".join(f"lambda k: {use}, " for use in uses)
    source = PROGRAM.format(table=table, at_import=at_import, uses=lambdas)
    generator = f"def draw(rng, profile):\n    return [rng.randrange({len(uses)}), rng.randrange(8)]\n"
    lab.make(source, generator=generator, more='[faults]\nmutate = "all"\n')
    study, lines = pfail.load_study(lab.study), lab.source.split("\n")
    found = collect_faults(study, locate_sources(study), seed=0)
    faults = [fault for fault in found.faults if lines[fault.line - 1].startswith(("T =", "OTHER ="))]
    monkeypatch.setattr("pfail.engine.run.workload.StudyRun.faults", type(found)(tuple(faults), ()))
    attempt, cells = units.attempt, []

    def counting(slot, shared, trials):
        cells.extend(len(positions) for build, positions, _ in trials if build.changes)
        return attempt(slot, shared, trials)

    monkeypatch.setattr(units, "attempt", counting)
    size = 12 * len(uses)
    run = lab.run(inputs=size)
    inputs = [tuple(pair) for pair in lab.inputs(size)]

    def outcomes(text):
        code = compile(text, "subject.py", "exec")
        return {pair: outcome(code, pair) for pair in set(inputs)}

    oracle, truth = outcomes(lab.source), {}
    for fault in faults:
        faulty = outcomes(apply_edits(lab.source, fault.edits))
        truth[fault.id] = [at for at, pair in enumerate(inputs) if oracle[pair] not in (None, faulty[pair])]
    assert lab.failing() == truth
    assert any(truth.values())
    assert run.audits.notes == ()  # An audit that disagreed would have the run start again, with no shortcut.
    return sum(cells) / (size * len(faults))


@pytest.mark.parametrize(
    "kind", ["dict", *(pytest.param(kind, marks=pytest.mark.slow) for kind in list(TABLES)[1:])]
)
def test_every_way_of_reading_a_table_gives_the_failures_of_plain_python(lab, kind, monkeypatch):
    # With fewer lookups than other uses, the scouts would be recalled.
    assert check(lab, TABLES[kind], LOOKUPS * 5 + OTHER_USES, "", monkeypatch) < 0.6


@pytest.mark.slow
@settings(max_examples=15)
@given(st.sampled_from(list(TABLES)), st.sampled_from(AT_IMPORT), st.integers(0, 2**32))
def test_tables_that_the_import_uses(make_lab, kind, at_import, seed):
    uses = LOOKUPS + random.Random(seed).sample(OTHER_USES, 2)
    with pytest.MonkeyPatch.context() as monkeypatch:
        check(make_lab(), TABLES[kind], uses, at_import, monkeypatch)


@pytest.mark.slow
def test_a_fault_in_a_table_runs_only_on_inputs_that_read_its_entry(lab, monkeypatch):
    source = """
    import math
    PRICES = {0: 10, 1: 11, 2: 12, 3: 13, 50: 14}
    SEEN_AT_IMPORT = {0: 100, 9: 101}
    FLOOR = SEEN_AT_IMPORT[9]
    WALKED = [200, 201]
    TOTAL = sum(WALKED)
    def f(value):
        return PRICES.get(value), FLOOR, TOTAL
    """
    faults = {
        "value": ("11", "math.pi"),
        "added": ("50: 14", "50: 14, 7: 0"),
        "removed": ("2: 12, ", ""),
        "unread": ("14", "15"),
        "does-not-import": ("14", "missing"),
        "read-at-import": ("101", "102"),
        "beside-it": ("100", "99"),
        "walked": ("201", "202"),
    }
    attempt, tried = units.attempt, []

    def counting(slot, shared, trials):
        tried.extend(len(positions) for build, positions, _ in trials if build.changes)
        return attempt(slot, shared, trials)

    monkeypatch.setattr(units, "attempt", counting)
    lab.make(source, faults).run(inputs=40)
    truth = lab.truth(lab.inputs(40))
    assert lab.failing() == truth
    assert sorted(tried) == sorted(len(failing) for failing in truth.values() if failing)
