"""Seeded random programs, whose every step reads something that an earlier input could have left behind."""

import random
import textwrap

import pytest

from .trials import Trial

PRELUDE = """
import functools, os, pathlib, sqlite3, subprocess, tempfile
HERE = pathlib.Path(__file__).parent
SEEN, calls = [], 0

class Registry:
    names = {}

@functools.cache
def shared(n):
    return [n]

def grow(path, n):
    with open(path, "a") as file:
        file.write("x" * (n % 3 + 1))
    return os.path.getsize(path)

def store(n):
    with sqlite3.connect(HERE / "shop.db") as database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("CREATE TABLE IF NOT EXISTS t (n)")
        database.execute("INSERT INTO t VALUES (?)", (n,))
        return database.execute("SELECT count(*) + sum(n) FROM t").fetchone()[0]
"""
STEPS = [
    "n += grow('log.txt', n + {k})",
    "n += grow(HERE / 'data' / 'prices.txt', n + {k})",
    "n += grow(os.path.join(tempfile.gettempdir(), 'shop.lock'), n + {k})",
    "n += len(os.listdir(tempfile.gettempdir())) + {k}; tempfile.mkdtemp()",
    "n += len(os.listdir('data')) * {k}; pathlib.Path('data/prices.txt').unlink(missing_ok=True)",
    "n += os.path.isdir('out') + {k}; os.makedirs('out/deep', exist_ok=True)",
    "os.path.exists('data/old.txt') and os.replace('data/old.txt', 'log.txt'); n += {k}",
    "n += store(n + {k})",
    "n += int(subprocess.getoutput(f'echo {{n + {k}}} >> data/old.txt; wc -c < data/old.txt'))",
    "SEEN.append(n); n += sum(SEEN) % 5 + {k}",
    "calls += {k}; n += calls",
    "n += Registry.names.setdefault('first', n + {k})",
    "shared({k}).append(n); n += len(shared(2))",
    "n += int(os.environ.get('SHOP_N', {k})); os.environ['SHOP_N'] = str(n)",
    "n += 12 // (n % 7 - {k})",
]
FAULTS = 5


def random_project(seed):
    """Some steps run only under a fault, so that the oracle gives no hint of them."""
    rng = random.Random(seed)
    at_import, *steps = rng.sample(STEPS, 9)
    faulty = rng.sample(range(len(steps)), FAULTS)
    body = []
    for at, step in enumerate(steps):
        k, test = rng.randrange(1, 4), f"value != {rng.randrange(4)}"
        if at in faulty and rng.random() < 0.5:
            k = f"«{k} ⇒ {k + 1}»"
        elif at in faulty:
            test = rng.choice([f"«{test} ⇒ True»", f"«False ⇒ {test}»", f"«{test} ⇒ value > 1»"])
        body.append(f"if {test}:\n    {step.format(k=k)}\n")
    source = PRELUDE + f"n = 1\n{at_import.format(k=2)}\n" * (rng.random() < 0.5)
    source += "def f(value):\n    global calls\n    n = value\n"
    source += textwrap.indent("".join(body), "    ") + "    return value, n % 5\n"
    project = {"shop.py": source, "data/prices.txt": "12\n", "data/old.txt": "9\n"}
    if seed % 3 == 2:
        project["shop.py"] += "print(f(int(input())))\n"
        project["study.toml"] = '[subject]\nscript = "shop.py"\n'
    return project


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (0, *range(2, 9)))])
def test_every_cell_is_the_references(seed, tmp_path):
    Trial(random_project(seed), tmp_path).check()
