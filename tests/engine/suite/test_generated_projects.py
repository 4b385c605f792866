"""Small projects with fixtures of each scope, an order, state and hooks. Plain pytest is the judge."""

import shutil

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from pfail.store.verdicts import Verdicts

SHOP = """
import logging, os, sys

RATE = 2
CACHE, LOG = {}, []

def price(n):
    return n * RATE + 0

def cached(n):
    if n not in CACHE:
        CACHE[n] = n + 10
        return n + 10 - 0
    return CACHE[n]

def remember(n):
    LOG.append(n % 7)

def configure():
    logging.getLogger("shop").setLevel(20)
    os.environ["SHOP_MODE"] = "live"
    sys.setrecursionlimit(2000)

def save():
    with open("ledger.txt", "w") as file:
        file.write("saved")

class Till:
    def __init__(self):
        self.total = 0

    def add(self, n):
        self.total += n
        return True
"""
EDITS = {
    "rate": ("RATE = 2", "RATE = 3"),
    "price": ("RATE + 0", "RATE + n // 2"),
    "stored": ("CACHE[n] = n + 10", "CACHE[n] = n + 11"),
    "cold": ("10 - 0", "10 - 1"),
    "log": ("n % 7", "n % 2"),
    "level": ("setLevel(20)", "setLevel(30)"),
    "variable": ('"live"', '"dead"'),
    "limit": ("limit(2000)", "limit(2001)"),
    "file": ('"saved"', '"lost"'),
    "till": ("total += n", "total -= n"),
}
EDITS = {name: ("shop.py", *edit) for name, edit in EDITS.items()}
# Each passes on the oracle in any order, though what it notices depends on the tests before it.
BODIES = [
    "shop.price(3)",
    "assert shop.price(1) == 2",
    "assert shop.price(4) == 8",
    "shop.cached(1)",
    "assert shop.cached(1) == 11",
    "shop.cached(2); assert shop.cached(1) == 11",
    "shop.remember(3)",
    "assert set(shop.LOG) <= {3}",
    "shop.configure()",
    'assert logging.getLogger("shop").level in (0, 20)',
    'assert os.environ.get("SHOP_MODE", "live") == "live"',
    "assert sys.getrecursionlimit() in (1000, 2000)",
    "shop.save()",
    'assert not os.path.exists("ledger.txt") or pathlib.Path("ledger.txt").read_text() == "saved"',
    "assert till.add(1)",
    "assert till.total >= 0",
    "shop.price(1) == 2 or pytest.skip()",
]
HOOKS = [
    "",
    "def pytest_collection_modifyitems(items): items.reverse()",
    "def pytest_runtest_teardown(): assert 1 not in shop.LOG",
    "def pytest_sessionfinish(session): session.exitstatus |= int(shop.CACHE.get(1) == 12)",
    "@pytest.fixture(autouse=True)\ndef forget(): shop.CACHE.clear()",
]
SCOPES = ["function", "class", "module", "session"]

tests = st.lists(st.sampled_from(BODIES), min_size=4, max_size=9)
projects = st.tuples(tests, tests, st.sampled_from(SCOPES), st.booleans(), st.sampled_from(HOOKS))
each_project = settings(
    max_examples=4,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def module_of(bodies):
    lines = [
        f"def test_{BODIES.index(body)}_{bodies[:at].count(body)}({'till' * ('till' in body)}): {body}"
        for at, body in enumerate(bodies)
    ]
    return "\n".join(["import logging, os, pathlib, sys, pytest, shop", *lines])


def write(project, first, second, scope, checks_at_end, hook, shop=SHOP):
    shutil.rmtree(project.root, ignore_errors=True)
    fixture = f"@pytest.fixture(scope={scope!r})\ndef till():\n    yield (till := shop.Till())"
    ending = "    assert till.total >= 0" if checks_at_end else ""
    conftest = "\n".join(["import pytest, shop", fixture, ending, hook])
    project.write(
        {
            "shop.py": shop,
            "conftest.py": conftest,
            "test_a.py": module_of(first),
            "test_b.py": module_of(second),
        }
    )


@each_project
@given(projects)
def test_every_verdict_is_plain_pytests(project, drawn):
    write(project, *drawn)
    assert not project.check(EDITS).set_aside


SOURCE_EDITS = [
    ("def price(n):", "# In cents.\n\n\ndef price( n ):"),
    ("return True", "return bool(shop_is_open := 1)"),
    ("    LOG.append(", "    LOG.clear()\n    LOG.append("),
    ("    return CACHE[n]", "    return n + 10"),
]
steps = st.one_of(
    st.tuples(st.just("source"), st.sampled_from(SOURCE_EDITS)),
    st.tuples(st.just("add"), st.sampled_from(BODIES)),
    st.tuples(st.just("delete"), st.integers(0, 3)),
)


@settings(each_project, max_examples=2)
@given(projects, st.lists(steps, min_size=2, max_size=3))
def test_after_any_edits_kept_verdicts_are_a_fresh_runs(project, drawn, edits):
    (first, second, *rest), shop, store = drawn, SHOP, Verdicts()
    write(project, first, second, *rest)
    project.run(EDITS, store=store)
    for kind, change in edits:
        shop = shop.replace(*change) if kind == "source" else shop
        second = [*second, change] if kind == "add" else second
        first = first[:change] + first[change + 1 :] if kind == "delete" else first
        write(project, first, second, *rest, shop=shop)
        again, fresh = project.run(EDITS, store=store), project.run(EDITS)
        assert not [note for note in again.notes if "contradicted" in note]
        assert [each.status for each in again.verdicts.values()] == [
            each.status for each in fresh.verdicts.values()
        ]
