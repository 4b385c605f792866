"""Both counters, held to counts worked out by other means."""

import ast
import builtins
import importlib.util
import io
import os
import sys
import textwrap
import traceback
import types
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail.blocks.constants import bind
from pfail.blocks.direct import TALLY, add_direct_probes
from pfail.blocks.entries import find_entries
from pfail.blocks.finding import find_blocks
from pfail.blocks.probes import ProbeCounter
from pfail.blocks.tracing import CoverageCounter

both_counters = pytest.mark.parametrize("kind", [ProbeCounter, CoverageCounter])


def counted(kind, text, action=lambda code: exec(code, {})):
    counter = kind({"program.py": text})
    code = counter.compile("program.py", "/nowhere/program.py")
    counter.start()
    try:
        result = action(code)
    finally:
        counter.stop()
    return counter.take(), result


def counts_in_comments(text):
    """A comment lists the counts of the blocks that start on its line."""
    return [int(count) for line in text.splitlines() for count in line.partition("# ")[2].split()]


KINDS = {
    "while": """
        n = 3  # 1
        while n:  # 4
            n -= 1  # 3
        else: n = 9  # 1
    """,
    "continue through finally": """
        n = 0  # 1
        while n < 5:  # 3
            try:  # 3
                n += 1  # 3
                continue
            finally:
                if n == 3: break  # 3 1
    """,
    "while-else that leaves the outer loop": """
        for n in (2, 1, 9):  # 1
            while n:  # 3
                n -= 1  # 2
            else:
                break  # 1
    """,
    "elif": """
        for n in range(6):  # 1
            if n < 1: pass  # 6 1
            elif n < 3: pass  # 5 2
            else: pass  # 3
    """,
    "several lines": """
        for n in range(  # 1
            3
        ):
            max(  # 3
                n,
                abs(n),
            )
    """,
    "exception in mid-block": """
        for n in (0, 1):  # 1
            try:  # 2
                if 1 / n:  # 2
                    pass  # 1
                pass  # 1
            except ZeroDivisionError:
                pass  # 1
    """,
    "generator left unfinished": """
        def items():  # 1
            for n in range(9):  # 1
                yield n  # 2
            print("end")  # 0
        items()  # 1
        some = items(); next(some); next(some)
    """,
    "preamble": """
        'Docstring.'  # 1
        from __future__ import annotations
        def f(a: undefined):
            'Only a docstring.'  # 2
        assert f(f(1)) is None and f.__doc__ and __doc__  # 1
    """,
    "threads": """
        import sys, threading  # 1
        def work():
            for n in range(5000):  # 4
                n += 1  # 20000
        interval = sys.getswitchinterval()  # 1
        sys.setswitchinterval(1e-6)
        threads = [threading.Thread(target=work) for _ in range(4)]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
        sys.setswitchinterval(interval)
    """,
    "exception in a test, three levels down": """
        def f(n):  # 1
            for m in range(n, -1, -1):  # 2
                while m >= 0:  # 6
                    if 1 / m:  # 4
                        m -= 9  # 2
                    else:
                        pass  # 0
                m = 0  # 2
            return n  # 0
        for n in (2, 0):  # 1
            try: f(n)  # 2 2
            except ZeroDivisionError: pass  # 2
    """,
    "nested to the compiler's limit": "".join(f"{' ' * n}for _ in [0]:  # 1\n" for n in range(19))
    + " " * 19
    + "pass  # 1",
    "long elif chain": "n = 399; n += 0  # 1\nif n == 0: pass  # 0\n"
    + "".join(f"elif n == {n}: pass  # 1 {int(n == 399)}\n" for n in range(1, 400)),
    "long sum": "n = 1  # 1\nn" + " + n" * 1200,
}


@both_counters
@pytest.mark.parametrize("name", KINDS)
def test_counts_of_each_kind_of_statement(kind, name):
    text = textwrap.dedent(KINDS[name])
    assert counted(kind, text)[0] == counts_in_comments(text)


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@given(seed=st.integers(0, 2**32))
@settings(max_examples=60)
def test_random_programs_count_as_they_record_and_behave_as_before(random_programs, seed):
    write_program, run_program = random_programs
    text, recording, size = write_program(seed)
    entries, history = run_program(compile(recording, "recording.py", "exec"), seed)
    for kind in (ProbeCounter, CoverageCounter):
        counts, (_, counted_history) = counted(kind, text, lambda code: run_program(code, seed))
        assert counts == [entries[number] for number in range(size)]
        assert counted_history == history
    assert counted(ProbeCounter, f"{text}# threading", lambda code: run_program(code, seed))[0] == counts

    tree, tally = ast.parse(text), types.SimpleNamespace(counts=[0] * size)
    add_direct_probes(tree, 0)
    assert run_program(bind(compile(tree, "direct.py", "exec"), {TALLY: tally}), seed)[1] == history
    assert tally.counts == counts


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("difflib", lambda module, text: list(module.ndiff(text.split()[:150], text.split()[9:160:2]))),
        ("_pydecimal", lambda module, text: str(module.Decimal("2.5").ln() ** module.Decimal("0.3"))),
        (
            "configparser",
            lambda module, text: module.ConfigParser().read_file(io.StringIO("[a]\nb=1\n 2\n#c")),
        ),
    ],
)
def test_counters_agree_on_the_standard_library(name, use):
    text = importlib.util.find_spec(name).loader.get_source(name)

    def action(code):
        module = types.ModuleType(name)
        exec(code, vars(module))
        return use(module, text)

    use(importlib.import_module(name), text)
    counts, answer = counted(ProbeCounter, text, action)
    assert (counts, answer) == counted(CoverageCounter, text, action)
    assert sum(map(bool, counts)) > 100


@both_counters
def test_blocks_are_numbered_through_the_files_and_taken_once(kind):
    counter = kind({"b.py": "for _ in 'xy': pass", "empty.py": "", "a.py": "for _ in 'xy': pass"})
    code = counter.compile("a.py", "/nowhere/a.py")
    assert code is counter.compile("a.py", "/nowhere/a.py")
    counter.compile("b.py", "/nowhere/b.py")
    counter.start()
    exec(code, {})
    first, second = counter.take(), counter.take()
    counter.stop()
    assert (first, second) == ([0, 0, 1, 2], [0, 0, 0, 0])


@both_counters
def test_names_line_numbers_and_hashes_are_untouched(kind):
    text = "class C:\n    a = 1\ndef f(b):\n    while b:\n        return dict(locals()), 1 / 0\nf(1)"
    names, before = {}, set(vars(builtins))

    def action(code):
        assert code in {code}
        with pytest.raises(ZeroDivisionError) as caught:
            exec(code, names)
        return [(frame.lineno, frame.colno) for frame in traceback.extract_tb(caught.tb)[1:]]

    assert counted(kind, text, action)[1] == [(6, 0), (5, 31)]
    assert set(names) == {"__builtins__", "C", "f"}
    assert [name for name in vars(names["C"]) if not name.startswith("__")] == ["a"]
    assert names["f"].__code__.co_varnames == ("b",)
    assert set(vars(builtins)) == before


@both_counters
def test_compiling_gives_no_warning(kind):
    with warnings.catch_warnings(action="error"):
        assert counted(kind, "a = '\\d' is 1")[0] == [1]


@both_counters
def test_a_forked_child_counts_on_its_own(kind):
    counter = kind({"p.py": "for _ in range(7): pass"})
    if (child := os.fork()) == 0:
        try:
            counter.start()
            exec(counter.compile("p.py", "/nowhere/p.py"), {})
            os._exit(counter.take()[1])
        finally:
            os._exit(99)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    assert counter.take() == [0, 0]


def test_only_blocks_that_line_events_cannot_show_get_a_marker():
    text = "f()\nwhile a:\n    b += g(\n        c)\nif d: e()\nfor x in y:\n    return_ = 0\n"
    blocks = find_blocks(ast.parse(text))
    assert [blocks[number].first_line for number in sorted(find_entries(text, "p.py").marked)] == [5, 5, 7]
    unmarked = "f()\nwhile a:\n    b += 1\n"
    assert find_entries(unmarked, "p.py").code == compile(unmarked, "p.py", "exec")


def test_the_users_coverage_settings_are_ignored(write, monkeypatch):
    monkeypatch.chdir(write(".coveragerc", "[run]\nomit = *\ntimid = True").parent)
    monkeypatch.setenv("COVERAGE_CORE", "pytrace")
    monkeypatch.setenv("COVERAGE_FORCE_CONFIG", ".coveragerc")
    assert counted(CoverageCounter, "for _ in 'abc': pass")[0] == [1, 3]
    assert os.listdir() == [".coveragerc"]


@pytest.mark.parametrize(
    "trouble", ["try: dive()\nexcept RecursionError: pass", "import sys; sys.settrace(None)"]
)
def test_a_disturbed_tracer_says_so_and_recovers(trouble, capfd):
    counter = CoverageCounter({"a.py": "for _ in 'abc': pass", "b.py": f"def dive():\n    dive()\n{trouble}"})
    calm, wild = (counter.compile(name, f"/nowhere/{name}") for name in ("a.py", "b.py"))
    tracer = sys.gettrace()
    counter.start()
    try:
        exec(wild, {})
        counter.take()
        assert counter.disturbed
        exec(calm, {})
        assert counter.take()[:2] == [1, 3]
        assert not counter.disturbed
    finally:
        counter.stop()
    assert sys.gettrace() is tracer
    assert capfd.readouterr() == ("", "")


def test_probes_are_exact_at_the_recursion_limit():
    text = (
        "def dive():\n    global n\n    n += 1\n    if dive(): pass\ntry: dive()\nexcept RecursionError: pass"
    )
    names = {"n": 0}
    counts, _ = counted(ProbeCounter, text, lambda code: exec(code, names))
    assert counts == [1, names["n"], 0, 1, 1, 1]


def test_takes_in_the_middle_of_a_function_add_up():
    counter = ProbeCounter(
        {"p.py": "for n in range(5):\n    take()\n    if n % 2: pass\n    else: pass\nn = 0"}
    )
    takes = []
    exec(counter.compile("p.py", "p.py"), {"take": lambda: takes.append(counter.take())})
    assert list(map(sum, zip(*takes, counter.take(), strict=True))) == [1, 5, 2, 3, 1]


@both_counters
def test_a_thread_that_is_still_waiting_is_counted_as_far_as_it_got(kind):
    text = """
        import threading  # 1
        arrived, released = threading.Event(), threading.Event()
        def wait():
            if arrived.set() or released.wait():  # 1
                pass  # 0
        thread = threading.Thread(target=wait)  # 1
        thread.start(), arrived.wait()
    """
    names = {}
    counts, _ = counted(kind, textwrap.dedent(text), lambda code: exec(code, names))
    names["released"].set(), names["thread"].join()
    assert counts == counts_in_comments(text)


@both_counters
def test_one_file_under_two_paths_has_one_count(kind):
    counter = kind({"p.py": "def f(): pass\nf()"})
    codes = [counter.compile("p.py", f"/{folder}/p.py") for folder in "ab"]
    counter.start()
    exec(codes[0], {}), exec(codes[1], names := {})
    counter.stop()
    assert (counter.take(), names["f"].__code__.co_filename) == ([2, 2, 2], "/b/p.py")


@both_counters
def test_a_greenlet_that_waits_in_another_file_leaves_the_counts_right(kind):
    greenlet = pytest.importorskip("greenlet")
    text = textwrap.dedent("""
        def work():  # 1
            pause()  # 1
            for _ in range(3):
                pass  # 3
        other = greenlet(work)  # 1
        resume(other)
        for _ in range(2):
            pass  # 2
        resume(other)  # 1
    """)
    names = {
        "greenlet": greenlet.greenlet,
        "pause": lambda: (lambda: greenlet.getcurrent().parent.switch())(),  # Deeper than `resume`.
        "resume": lambda other: other.switch(),
    }
    assert counted(kind, text, lambda code: exec(code, names))[0] == counts_in_comments(text)
