"""Each case changes one thing behind the guard's back, in a fork of a process that has imported a subject."""

import json
import subprocess
import sys

import pytest

SUBJECT = """
import dataclasses, gc, locale, os, signal, socket, sys, time, types
def f(a: int = 1, *, b=2): "doc"
def bare(): pass
class A: x: int = 1
class B: pass
class Meta(type): pass
class Other(type): pass
class C(A, metaclass=Meta): pass
class Module(types.ModuleType): pass
@dataclasses.dataclass(slots=True)
class Node:
    after: "Node | None" = None
class Slots: __slots__ = ("full", "empty")
slots = Slots(); slots.full = 1
ended = (n for n in ()); list(ended)
later = dataclasses.make_dataclass("Later", ["x"])
plugin = {"__file__": "plugin.py"}
exec("n = 0\\ndef step():\\n global n; n += 1\\ndef steps(): return n", plugin)
step, steps = plugin["step"], plugin["steps"]
del plugin
if sys.version_info >= (3, 14):
    exec("@dataclasses.dataclass\\nclass Tree:\\n    left: Tree | None = None")
"""

DRIVER = """
import csv, gc, inspect, json, logging, os, sys, types
from pfail.worker.shortcuts.state_guard import Guard
subject, cases = json.load(sys.stdin)
module = sys.modules["subject"] = types.ModuleType("subject")
exec(subject, vars(module))
gc.set_threshold(50)
guard = Guard("subject".__eq__)
assert not guard.opaque, guard.opaque
gc.freeze()
for change, reading in cases:
    if not os.fork():
        names = {**globals(), **vars(module)}
        before = eval(reading, names)
        exec(change, names)
        changed = eval(reading, names) != before
        forks = guard.restore() is not None
        print(json.dumps([changed, forks, eval(reading, names) == before]), flush=True)
        os._exit(0)
    assert os.wait()[1] == 0, change
"""

# What an input does, and how the next one would notice.
PUT_BACK = {
    "f.__kwdefaults__ = {'b': 3}": "dict(f.__kwdefaults__)",
    "bare.__defaults__ = (1,)": "bare.__defaults__",
    "bare.__code__ = f.__code__": "bare.__code__",
    "f.__dict__ = {'a': 1}": "dict(vars(f))",
    "f.__doc__ = 'other'": "f.__doc__",
    "f.__name__ = 'g'": "f.__name__",
    "f.__qualname__ = 'g'": "f.__qualname__",
    "f.__module__ = 'other'": "f.__module__",
    "f.__annotations__ = {}": "str(inspect.signature(f))",
    "A.__doc__ = 'other'; A.__annotations__": "A.__doc__",
    "step()": "steps()",
    "slots.full = 2": "slots.full",
    "del slots.full": "hasattr(slots, 'full')",
    "slots.empty = 1": "hasattr(slots, 'empty')",
    "os.umask(0o171)": "(mask := os.umask(0), os.umask(mask))",
    "signal.signal(signal.SIGALRM, print)": "signal.getsignal(signal.SIGALRM)",
    "locale.setlocale(locale.LC_TIME, 'C.UTF-8')": "locale.setlocale(locale.LC_TIME)",
    "socket.setdefaulttimeout(3)": "socket.getdefaulttimeout()",
    "gc.disable()": "gc.isenabled()",
    "sys.setrecursionlimit(500)": "sys.getrecursionlimit()",
    "csv.field_size_limit(5)": "csv.field_size_limit()",
    "csv.register_dialect('ours')": "csv.list_dialects()",
    "logging.basicConfig(level=5)": "(logging.root.level, len(logging.root.handlers))",
    "logging.disable()": "logging.root.manager.disable",
    "logging.getLogger('a.b').setLevel(5)": "logging.getLogger('a.b').level",
    "logging.addLevelName(5, 'TRACE')": "logging.getLevelName(5)",
}
NEW_FORK = {
    "C.__bases__ = (B,)": "C.__mro__",
    "C.__name__ = 'D'": "C.__name__",
    "C.__class__ = Other": "type(C)",
    "module.__class__ = Module": "type(module)",
    "os.environ['TZ'] = 'XYZ-7'; time.tzset()": "time.localtime(0)",
    "signal.alarm(500)": "signal.getitimer(0)",
    "signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])": "signal.pthread_sigmask(0, [])",
    "sys.setprofile(lambda *event: None)": "sys.getprofile()",
    "sys.stdout.reconfigure(encoding='latin-1')": "sys.stdout.encoding",
    "logging.raiseExceptions = False": "logging.raiseExceptions",
}
HARMLESS = {
    "for _ in range(99): f(); C(); Node()": "0",
    "inspect.signature(f); inspect.signature(Node)": "0",
    "gc.collect()": "0",
}


@pytest.fixture(scope="module")
def results():
    cases = PUT_BACK | NEW_FORK | HARMLESS
    data = json.dumps([SUBJECT, list(cases.items())])
    done = subprocess.run([sys.executable, "-c", DRIVER], input=data, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return dict(zip(cases, map(json.loads, done.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("change", PUT_BACK)
def test_a_change_is_put_back(results, change):
    assert results[change] == [True, False, True]


@pytest.mark.parametrize("change", NEW_FORK)
def test_a_change_that_cannot_be_put_back_asks_for_a_new_fork(results, change):
    assert results[change][:2] == [True, True]


@pytest.mark.parametrize("work", HARMLESS)
def test_what_python_does_for_its_own_ends_costs_no_fork(results, work):
    assert results[work] == [False, False, True]
