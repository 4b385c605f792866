"""Code with probes is marshalled and pickled, and the copies are run here and in a Python without pfail."""

import ast
import marshal
import pickle
import subprocess
import sys
from types import FunctionType, SimpleNamespace

import cloudpickle
import dill
import pytest

from pfail.blocks import copies
from pfail.blocks.probes import ProbeCounter
from pfail.worker.builds.step_budget import StepBudget, add_steps

TEXT = """
def total(n):
    def double(k):
        return 2 * k
    result = 0
    while n:
        try:
            result += double(6 // (n - 2))
        except ZeroDivisionError:
            result += 100
        n -= 1
    else:
        return result

class Shop:
    def price(self, n):
        return total(n) + 1
"""
ELSEWHERE = """
import marshal, pickle, sys, types
data = sys.stdin.buffer.read()
if sys.argv[1] == "marshal":
    print(types.FunctionType(marshal.loads(data)["code"][0], {})(3))
else:
    print(pickle.loads(data)().price(3) - 1)
assert "pfail" not in sys.modules
"""
COPIERS = {
    "marshal": lambda f: FunctionType(marshal.loads(marshal.dumps(f.__code__)), f.__globals__),
    "cloudpickle": lambda f: pickle.loads(cloudpickle.dumps(f)),
    "dill": lambda f: dill.loads(dill.dumps(f, recurse=True)),
}


@pytest.fixture(autouse=True)
def no_copies_yet(monkeypatch):
    monkeypatch.setattr(copies, "_made", False)


def loaded(code):
    namespace = {"__name__": "__main__"}
    exec(code, namespace)
    return namespace


def counted(sparse):
    counter = ProbeCounter({"p.py": TEXT}, sparse=sparse)
    return counter, loaded(counter.compile("p.py", "/p.py"))


def stepped():
    def give_up():
        raise TimeoutError

    budget = StepBudget(SimpleNamespace(min_steps=0, step_factor=1), give_up)
    tree = ast.parse(TEXT)
    add_steps(tree)
    budget.allow(100)
    return budget, loaded(budget.bind(compile(tree, "/p.py", "exec")))


@pytest.mark.parametrize("sparse", [True, False])
@pytest.mark.parametrize("copier", COPIERS)
def test_a_copy_counts_as_the_original_does(copier, sparse):
    counter, namespace = counted(sparse)
    counter.take()
    assert namespace["total"](3) == 100
    expected = counter.take()
    assert not counter.disturbed
    assert COPIERS[copier](namespace["total"])(3) == 100
    assert counter.take() == expected
    assert counter.disturbed


@pytest.mark.parametrize("copier", COPIERS)
def test_copies_draw_on_the_one_step_budget(copier):
    budget, namespace = stepped()
    budget.allow(60)
    for _ in range(10):  # Six steps each: one call, three rounds, and double is called in two of them.
        assert COPIERS[copier](namespace["total"])(3) == 100
    with pytest.raises(TimeoutError):
        COPIERS[copier](namespace["total"])(-1)


@pytest.mark.parametrize("make", [lambda: counted(True), lambda: counted(False), stepped])
@pytest.mark.parametrize("how", ["marshal", "cloudpickle"])
def test_a_copy_runs_where_there_is_no_pfail(make, how):
    _, namespace = make()
    if how == "marshal":
        data = marshal.dumps({"code": [namespace["total"].__code__]})
    else:
        data = cloudpickle.dumps(namespace["Shop"])
    done = subprocess.run([sys.executable, "-c", ELSEWHERE, how], input=data, capture_output=True)
    assert (done.stdout, done.stderr) == (b"100\n", b"")


def test_a_pickle_does_not_depend_on_the_steps_taken():
    _, namespace = stepped()
    before = cloudpickle.dumps(namespace["total"])
    namespace["total"](3)
    assert cloudpickle.dumps(namespace["total"]) == before


def test_marshal_works_on_files_and_still_refuses_other_objects(tmp_path):
    counter, namespace = counted(True)
    with open(tmp_path / "code", "w+b") as file:
        marshal.dump((1, namespace["total"].__code__), file)
        file.seek(0)
        assert marshal.load(file) == (1, namespace["total"].__code__)
    with pytest.raises(ValueError, match="unmarshallable"):
        marshal.dumps([namespace["total"].__code__, counter])
