from contextlib import closing

import pytest

from pfail import InputError
from pfail.engine import units
from pfail.engine.experiment import Blocks, make_experiment
from pfail.engine.pools.slot import Slot
from pfail.study.loading import load_study
from pfail.study.sources import locate_sources
from pfail.worker.answers.descriptions import describe

# Each answers value + 1 in a fresh process, and something else once state has leaked.
LEAKS = {
    "global": ("count = 0", "global count; count += 1; return value + count"),
    "toggle": ("flag = [False]", "flag[0] = not flag[0]; return value + flag[0]"),
    "equal-but-not-same": ("one = [1]", "kind = type(one[0]); one[0] = True; return value + (kind is int)"),
    "renamed-key": (
        "table = {'a': 1}",
        "old = table.get('a', 0); table['b'] = table.pop('a', 1); return value + old",
    ),
    "moved-item": (
        "left, right = [1], []",
        "size = len(left); right.extend(left); left.clear(); return value + size",
    ),
    "set": ("seen = {-1}", "size = len(seen); seen.add(value); return value + size"),
    "default": ("def add(into=[]): into.append(0); return len(into)", "return value + add()"),
    "rebound-default": ("def get(x=1): return x", "old = get(); get.__defaults__ = (2,); return value + old"),
    "rebound-kwdefault": (
        "def get(*, x=1): return x",
        "old = get(); get.__kwdefaults__ = {'x': 2}; return value + old",
    ),
    "code": ("def get(): return 1", "old = get(); get.__code__ = (lambda: 2).__code__; return value + old"),
    "bases": (
        "class A: n = 1\nclass B: n = 2\nclass C(A): pass",
        "old = C.n; C.__bases__ = (B,); return value + old",
    ),
    "instance-class": (
        "class A: n = 1\nclass B: n = 2\na = A()",
        "old = a.n; a.__class__ = B; return value + old",
    ),
    "child-environment": (
        "import os",
        "old = os.system('test -z \"$N\"'); os.environ['N'] = 'x'; return value + 1 + old",
    ),
    "ignored-children": (
        "import signal, ctypes\nsignal.signal(signal.SIGCHLD, signal.SIG_IGN)\nc_signal = lambda: "
        "ctypes.CDLL(None).signal(signal.SIGCHLD, 1)",
        "return value + c_signal()",
    ),
    "class": ("class C: n = 0", "C.n += 1; return value + C.n"),
    "slots": ("class C: __slots__ = 'n'\nc = C(); c.n = 0", "c.n += 1; return value + c.n"),
    "instance": ("class C: pass\nc = C(); c.n = 0", "c.n += 1; return value + c.n"),
    "attribute": ("", "f.calls = getattr(f, 'calls', 0) + 1; return value + f.calls"),
    "closure": (
        "def make(n=0):\n    def step():\n        nonlocal n; n += 1; return n\n    return step\n"
        "step = make()",
        "return value + step()",
    ),
    "cache": (
        "import functools\n@functools.cache\ndef g(x): return [0]",
        "g(0)[0] += 1; return value + g(0)[0]",
    ),
    "warm-cache": (
        "import functools\n@functools.cache\ndef g(x): return [0]\ng(0)",
        "g(0)[0] += 1; return value + g(0)[0]",
    ),
    "iterator": ("import itertools\nids = itertools.count(1).__next__", "return value + ids()"),
    "generator": ("numbers = (n for n in range(1, 999))", "return value + next(numbers)"),
    "random": (
        "import random\nrng = random.Random(1)",
        "return value + (rng.random() == random.Random(1).random())",
    ),
    "environment": (
        "import os",
        "os.environ['N'] = os.getenv('N', '') + 'x'; return value + len(os.environ['N'])",
    ),
    "decimal": (
        "import decimal\ndecimal.getcontext()",
        "decimal.getcontext().prec += 1; return value + decimal.getcontext().prec - 28",
    ),
    "library": ("import string", "string.n = getattr(string, 'n', 0) + 1; return value + string.n"),
    "thread-local": (
        "import threading\nlocal = threading.local()",
        "local.n = getattr(local, 'n', 0) + 1; return value + local.n",
    ),
    "syntax-node": (
        "import ast",
        "op = ast.parse('a not in b').body[0].value.ops[0]; op.n = getattr(op, 'n', 0) + 1; "
        "return value + op.n",
    ),
    "beside-threading": (
        "import threading",
        "threading.n = getattr(threading, 'n', 0) + 1; return value + threading.n",
    ),
    "pydantic-default": (
        "import itertools, pydantic\nclass M(pydantic.BaseModel):\n"
        "    n: int = pydantic.Field(default_factory=itertools.count(1).__next__)",
        "return value + M().n",
    ),
    "helper": ("import helper", "helper.log.append(0); return value + len(helper.log)"),
}


# Each answers value + 1, and leaves nothing behind.
STATELESS = {
    "threading": ("import threading\nlock = threading.Lock()", "with lock: return value + 1"),
    "compile": ("BANNED = {compile, eval}", "return value + (compile in BANNED)"),
    "named-tuple-in-c": ("from sys import version_info", "return value + (version_info > (3,))"),
    "cython": ("from numpy.random import default_rng", "return value + callable(default_rng)"),
    "weak-proxy": (
        "import weakref\nclass App: n = 0\napp = App(); proxy = weakref.proxy(app)",
        "proxy.n += 1; return value + app.n",
    ),
    "finders": ("from sys import meta_path", "return value + bool(meta_path)"),
    "pydantic": (
        "import pydantic\nclass M(pydantic.BaseModel):\n    n: int\n    more: list[int] = []",
        "m = M(n=value); m.more.append(1); return m.model_dump()['n'] + len(m.more)",
    ),
}


def observe_adding_one(lab, top, body):
    """Hold six inputs to value + 1, and say why they could not share a process."""
    lab.make(f"{top}\ndef f(value):\n    {body}\n", files={"helper.py": "log = []"})
    study = load_study(lab.study)
    sources = locate_sources(study)
    with closing(Slot(make_experiment(study, sources, Blocks(sources), ["default"], 0))) as slot:
        observed = units.observe(slot, "default", 0, 6)
    batch = observed.shared.batch
    assert [describe(0, answer) for answer in batch.answers] == [
        str(int(text) + 1) for text in batch.inputs.texts
    ]
    return observed.state


@pytest.mark.parametrize("name", LEAKS)
def test_a_guard_undoes_or_reports_each_kind_of_state(lab, name):
    observe_adding_one(lab, *LEAKS[name])


@pytest.mark.parametrize("name", STATELESS)
def test_what_holds_no_state_costs_no_fork(lab, name):
    assert observe_adding_one(lab, *STATELESS[name]) is None


def test_state_that_only_a_fault_brings_does_not_leak(lab):
    source = """
        import functools
        MEMO = {}

        def total(items, start=None):
            start = start or []
            start.append(items.pop())
            return sum(start)

        def square(value):
            return [value * value]

        def f(items):
            found = square(len(items))
            found[0] += 1
            return total(items), found, len(MEMO)
    """
    faults = {
        "default": ("start=None):\n    start = start or []\n", "start=[]):\n"),
        "cache": ("def square", "@functools.cache\ndef square"),
        "memo": ("return [value * value]", "return square.__dict__.setdefault('memo', [value * value])"),
        "marks": ("return sum(start)", "MEMO.update({0: 0} if start == [2] else {}); return sum(start)"),
    }
    generator = "def draw(rng, profile):\n    return [rng.randrange(3)] * rng.randint(1, 2)\n"
    lab.make(source, faults, generator=generator).run(inputs=70)
    truth = lab.truth(lab.inputs(70))
    assert lab.failing() == truth
    assert [bool(indexes) for indexes in truth.values()] == [False, False, False, True]
    assert not any("measured again" in note for note in lab.last.audits.notes)


@pytest.mark.parametrize(
    ("finaliser", "made"),
    [("__del__", "Ring()"), ("close", "weakref.finalize(Ring(), Ring.close, None)")],
)
def test_the_garbage_of_one_input_is_not_finalised_during_another(lab, finaliser, made):
    source = f"""
        {"import weakref" if "weakref" in made else "pass"}
        ENDED = [0]
        class Ring:
            def __init__(self):
                self.ring = [self, *([] for _ in range(20))]
            def {finaliser}(self):
                ENDED[0] += 1
        def f(value):
            {made}
            return value + ENDED[0]
    """
    generator = "def draw(rng, profile):\n    return rng.randrange(10**6)\n"
    run = lab.make(source, {"a": ("value + ENDED[0]", "value")}, generator=generator).run(inputs=200)
    assert lab.failing() == {"a": []}
    assert [row["executions"] for row in lab.table("blocks.csv") if row["first_line"] == "7"] == ["0"]
    assert not any("measured again" in note for note in run.audits.notes)


def test_a_cache_hides_no_execution(lab):
    source = """
        from functools import lru_cache
        @lru_cache(maxsize=None)
        def fib(n):
            return n if n < 2 else fib(n - 1) + fib(n - 2)
        def f(value):
            return fib(value)
    """
    lab.make(source).run()
    executions = next(row["executions"] for row in lab.table("blocks.csv") if row["first_line"] == "4")
    assert int(executions) == sum(value + 1 if value > 1 else 1 for value in lab.inputs())


def test_a_module_imported_by_an_input_is_faulted_and_is_startup(lab):
    files = {
        "app/__init__.py": "def f(value):\n    if value > 4:\n"
        "        import subject\n        return subject.N\n"
    }
    subject = 'call = "app:f"\nsource = ["app", "subject"]'
    lab.make("N = 1 + 1\n", {"a": ("1 + 1", "1 + 2")}, subject=subject, files=files).run()
    large = [index for index, value in enumerate(lab.inputs()) if value > 4]
    assert lab.failing() == {"a": large}
    row = lab.table("blocks.csv")[-1]
    assert (row["file"], row["startup"], int(row["inputs_reached"])) == ("subject.py", "1", len(large))


def test_state_that_no_guard_sees_is_caught_by_the_audit_and_measured_again(lab):
    source = """
        import sys
        def f(value):
            hidden = sys.modules["re"].__dict__.setdefault("hidden", [])
            hidden.append(value)
            return value + len(hidden)
    """
    run = lab.make(source, {"a": ("value + len(hidden)", "value + 1")}).run()
    assert lab.failing() == {"a": []}
    assert "measured again" in run.audits.notes[0]


@pytest.mark.parametrize("varying", ["os.getpid()", "os.getpid() if value == 7 else 0"])
def test_an_oracle_that_answers_in_two_ways_stops_the_run(lab, varying):
    lab.make(f"import os\ndef f(value):\n    return value, {varying}\n")
    with pytest.raises(InputError, match=r"(?s)not deterministic.*first:  \(\d.*second: \(\d.*observe"):
        lab.run(inputs=40)
    assert not lab.out.exists()


def test_random_and_hashes_repeat(lab):
    source = """
        import random
        START = random.random()
        def f(value):
            return START, random.random(), list({'a', 'b', 'c'})
    """
    lab.make(source, {"same": ("def f(value):\n", "def f(value):\n    value += 1\n")}).run()
    assert lab.failing() == {"same": []}
