import json

import pytest

from pfail import InputError

WORDS = "def draw(rng, profile):\n    return rng.choice(['a', 'bb', 'é\\n', 'dddd'])\n"


def longer_than(lab, size):
    return [index for index, text in enumerate(lab.inputs()) if len(text) > size]


@pytest.mark.parametrize(
    ("call", "source"),
    [
        ("f", "import asyncio\nasync def f(text):\n    await asyncio.sleep(0)\n    return len(text) > 2\n"),
        ("f", "def f(text):\n    yield 1\n    yield len(text) > 2\n"),
        ("f", "async def f(text):\n    yield len(text) > 2\n"),
        (
            "C.m",
            "class C:\n    def __init__(self):\n        self.seen = []\n    def m(self, text):\n"
            "        self.seen.append(len(text) > 2)\n        return self\n",
        ),
        ("C.m", "class C:\n    @classmethod\n    def m(cls, text):\n        return len(text) > 2\n"),
        (
            "f",
            "import threading\ndef f(text):\n    out = []\n    def work():\n"
            "        out.append(len(text) > 2)\n    thread = threading.Thread(target=work)\n"
            "    thread.start()\n    thread.join()\n    return out\n",
        ),
        (
            "f",
            "import os\ndef child(text):\n    os._exit(len(text) > 2)\ndef f(text):\n"
            "    return os.waitpid(os.fork() or child(text), 0)[1]\n",
        ),
    ],
    ids=["async", "generator", "async-generator", "method", "class-method", "thread", "fork"],
)
@pytest.mark.slow
def test_functions_of_every_kind(lab, call, source):
    lab.make(source, {"a": ("> 2", "> 9")}, generator=WORDS, subject=f'call = "subject:{call}"').run()
    assert lab.failing() == {"a": longer_than(lab, 2)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subject", "reading"),
    [
        ('script = "subject.py"', "sys.stdin.read()"),
        pytest.param('module = "subject"', "sys.stdin.read()", marks=pytest.mark.slow),
        pytest.param(
            'script = "subject.py"\nargs = ["--file={input}"]',
            "open(sys.argv[1][7:]).read()",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["script", "module", "file"],
)
def test_a_scripts_answer_is_its_output_and_exit_status(lab, subject, reading):
    source = f"""
        import atexit, os, sys
        text = {reading}
        atexit.register(print, len(text) > 1)
        print(__name__, sys.argv[1:], flush=True)
        print("noise", 1, file=sys.stderr)
        if len(text) > 3:
            os._exit(7)
        if __name__ == "__main__":
            sys.exit(0 if text == "a" else 3)
    """
    faults = {
        "exit": ("else 3", "else 4"),
        "hard": ("(7)", "(8)"),
        "late": ("> 1", "> 2"),
        "stderr": ("noise", "x"),
    }
    run = lab.make(source, faults, generator=WORDS, subject=subject).run()
    middle = [index for index in longer_than(lab, 1) if index not in longer_than(lab, 3)]
    assert lab.failing() == {"exit": middle, "hard": longer_than(lab, 3), "late": middle, "stderr": []}
    result = run.profiles["default"]
    assert (result.excluded, result.executions[0], result.startup.any()) == (0, 20, False)
    assert result.executions[1] == len(longer_than(lab, 3))


def test_a_thread_that_the_import_starts_is_there_for_every_input(lab):
    source = """
        from concurrent.futures import ThreadPoolExecutor
        POOL = ThreadPoolExecutor(1)
        POOL.submit(int).result()
        def large(value):
            return value > 4
        def f(value):
            return POOL.submit(large, value).result()
    """
    run = lab.make(source, {"a": ("> 4", "> 5")}, more="[limits]\nseconds = 3\n").run(inputs=12)
    assert lab.failing() == lab.truth(lab.inputs(12)) != {"a": []}
    assert run.profiles["default"].startup.tolist() == [True, False, True, False]


def test_rejects_are_answers_with_their_type_and_message(lab):
    source = """
        class Bad(ValueError):
            pass
        def f(value):
            if value < 3:
                raise Bad("too small")
            if value > 7:
                raise ValueError("no reject")
            return value
    """
    faults = {"message": ("too small", "small"), "type": ("raise Bad", "raise KeyError")}
    result = (
        lab.make(source, faults, subject='call = "subject:f"\nrejects = ["subject.Bad"]')
        .run()
        .profiles["default"]
    )
    small = [index for index, value in enumerate(lab.inputs()) if value < 3]
    assert lab.failing() == {"message": small, "type": small}
    assert [(fault.wrong, fault.crashed) for fault in result.faults] == [(len(small), 0), (0, len(small))]
    assert result.excluded == sum(value > 7 for value in lab.inputs())


def test_observe_and_tolerance_decide_what_is_compared(lab):
    source = (
        "import time\ndef f(value):\n    return {'when': time.time(), 'sum': [value + 1.0], 'note': 'x'}\n"
    )
    faults = {"tiny": ("1.0", "1.0 + 1e-12"), "large": ("1.0", "1.001"), "unseen": ("'x'", "'y'")}
    subject = 'call = "subject:f"\nobserve = "view:total"\ntolerance = 1e-9'
    lab.make(
        source, faults, subject=subject, files={"view.py": "def total(result):\n    return result['sum']"}
    ).run()
    assert lab.failing() == {"tiny": [], "large": list(range(20)), "unseen": []}


def test_inputs_may_be_the_subjects_own_objects(lab):
    source = """
        import dataclasses
        @dataclasses.dataclass
        class Order:
            items: list
            def total(self):
                return self.items.pop() * 2
        def f(order):
            return order.total()
    """
    generator = "from subject import Order\ndef draw(rng, profile):\n    return Order([rng.randrange(3)])\n"
    lab.make(source, {"a": ("* 2", "** 2")}, generator=generator).run()
    assert lab.failing() == {
        "a": [index for index, order in enumerate(lab.inputs()) if order == {"items": [1]}]
    }


@pytest.mark.parametrize("name", ["click", "json", "numpy"])
@pytest.mark.slow
def test_a_subject_may_bear_the_name_of_a_library_that_pfail_uses(lab, name):
    catalogue = (
        f'[[fault]]\nid = "a"\nsummary = "a"\nfile = "{name}/__init__.py"\nfind = "> 4"\nreplace = "> 5"\n'
    )
    files = {f"src/{name}/__init__.py": "def own(value):\n    return value > 4\n", "faults.toml": catalogue}
    lab.make(
        "", subject=f'call = "{name}:own"', more='[faults]\ncatalogue = "faults.toml"\n', files=files
    ).run()
    assert lab.failing() == {"a": [index for index, value in enumerate(lab.inputs()) if value == 5]}


def test_a_fault_changes_nothing_else_about_the_program(lab):
    source = '''
        """Module."""
        from __future__ import annotations
        import inspect, pickle, sys

        def g(value: Missing, *, by: int = 2):
            """Function."""
            value += 0
            return sys._getframe().f_lineno

        def f(value):
            names = sorted(globals()), len(vars(sys.modules["builtins"]))
            about = g.__doc__, __doc__, str(inspect.signature(g)), __file__
            return g(value), sys._getframe().f_lineno, names, about, pickle.loads(pickle.dumps(g)) is g
    '''
    faults = {
        "lines": ("value += 0", "value += 0\n    value -= 0\n"),
        "top": ("import inspect, ", "import inspect\n\nimport "),
    }
    lab.make(source, faults).run(inputs=3)
    assert lab.failing() == {"lines": [], "top": []}


def test_source_that_is_read_has_the_lines_of_the_edited_file(lab):
    source = "import inspect\nTOP = 1\ndef g():\n    return 2\ndef f(n):\n    return inspect.getsource(g)\n"
    faults = {"above": ("TOP = 1", "TOP = 1\nMORE = 2\n"), "within": ("return 2", "pass\n    return 2")}
    lab.make(source, faults).run(inputs=2)
    assert lab.failing() == {"above": [], "within": [0, 1]}


def test_too_few_blocks_and_no_faults_give_nulls(lab):
    lab.make("def f(value):\n    return value\n").run(inputs=3)
    profile = json.loads((lab.out / "summary.json").read_text())["profiles"]["default"]
    assert (profile["inputs"], profile["excluded"], profile["lognormal"], profile["typicality"]) == (
        3,
        0,
        None,
        None,
    )


def test_a_subject_that_walks_syntax_trees_finds_no_trace_of_the_probes(lab):
    source = """
        import ast
        def f(value):
            marked = 0
            for node in ast.walk(ast.parse("x = not y + 1 < 2 or -z;" * value)):
                if hasattr(node, "lineno") != isinstance(node, (ast.stmt, ast.expr)):
                    marked += 1
            return marked + value
    """
    lab.make(source, {"counts-two": ("marked += 1", "marked += 2"), "doubles": ("+ value", "+ 2 * value")})
    lab.run()
    assert lab.failing() == lab.truth(lab.inputs())
    assert (lab.failing()["counts-two"], bool(lab.failing()["doubles"])) == ([], True)


GOOD = "def f(value):\n    return value\n"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (
            "import missing_module\n",
            {},
            r"does not import: ModuleNotFoundError.*subject.py, line 1.*requires",
        ),
        ("import os\nos._exit(1)\n", {}, "does not import: the process ended"),
        ("def f(:\n", {}, "subject.py, line 1: this is not valid Python"),
        ("def fun(value): pass\n", {"subject": 'call = "subject:func"'}, "Did you mean fun"),
        (GOOD, {"subject": 'call = "subject:f"\nrejects = ["subject.Nope"]'}, "is not an exception class"),
        (GOOD, {"subject": 'call = "subject:f"\nobserve = "builtins:len"'}, "subject.observe.*TypeError"),
        ("def f(value):\n    return 'x' * (65 << 20)\n", {}, "past the limits of 64 MiB"),
        (
            GOOD,
            {"generator": "def draw(rng, profile):\n    return 1 // rng.randrange(3)\n"},
            r"ZeroDivisionError.*gen.py, line 2",
        ),
        (GOOD, {"generator": "def draw(rng, profile):\n    return 'x' * (17 << 20)\n"}, "more than 16 MiB"),
        (GOOD, {"generator": "import os\ndef draw(rng, profile):\n    os._exit(0)\n"}, "failed on input 0"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(lab, source, options, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        lab.make(source, **options).run()
    assert not lab.out.exists()
