"""A counted program does what it does under plain Python, and its counts are right.

A comment lists the counts of the blocks that start on its line.
"""

import os
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from pfail.analyses.counts.api import count
from pfail.errors import PfailError

KINDS = {
    "how it was started": """
        import inspect, os, sys, traceback  # 1
        print(sys.argv, sys.orig_argv, sys.path, sys.flags, __file__, __spec__, __package__, __cached__)
        print(list(globals()), type(__loader__), __loader__.path, len(inspect.stack()), sys.meta_path[-3:])
        print(list(vars(__builtins__)), sorted(os.listdir()))
        traceback.print_stack()
    """,
    "modules loaded": """
        import sys  # 1
        print(sorted(sys.modules), sorted(sys.path_importer_cache))
    """,
    "traceback": """
        def fail(n):  # 1
            while n:  # 1
                return n + 1 / 0  # 1
        print("before")  # 1
        try: fail(1)  # 1
        except ZeroDivisionError as error: raise KeyError(2) from error  # 1
    """,
    "marshalled code": """
        import marshal, types  # 1
        def double(n):
            return 2 * n  # 2
        again = types.FunctionType(marshal.loads(marshal.dumps(double.__code__)), {})
        print(double(1), again(2))
    """,
    "exit status": "raise SystemExit(3)  # 1",
    "exit message": "raise SystemExit('no')  # 1",
    "keyboard interrupt": "raise KeyboardInterrupt  # 1",
    "compiler's warning": "print(len('') is 0)  # 1",
    "docstrings, signatures and source": """
        '''Module.'''  # 1
        from __future__ import annotations
        import inspect
        def only():
            '''Nothing else.'''  # 1
        def shaped(a, /, b: Unknown = 2, *rest, c: int | None = None, **more) -> list[  # 1
            int
        ]:
            return sorted(locals())  # 1
        print(__doc__, only(), only.__doc__, inspect.signature(shaped), inspect.getsource(shaped))  # 1
        print(shaped(*[1, 2, 3], c=4), shaped.__code__.co_firstlineno, shaped.__code__ in {shaped.__code__})
    """,
    "classes": """
        import dataclasses, enum, pickle  # 1
        class Meta(type):
            def __new__(cls, name, bases, namespace):  # 1
                print(list(namespace))  # 1
                return super().__new__(cls, name, bases, namespace)
        @dataclasses.dataclass  # 1
        class Point(metaclass=Meta):
            x: int = 1  # 1
            @property
            def double(self):
                return 2 * self.x  # 1
        class Colour(enum.Enum):  # 1
            RED = 1  # 1
        print(pickle.loads(pickle.dumps([Point(), Colour.RED])), list(Colour), Point().double)  # 1
    """,
    "lazy proxy": """
        class Lazy:  # 1
            @property  # 1
            def __class__(self):
                print("touched")  # 0
        proxy = Lazy()  # 1
    """,
    "generators and coroutines": """
        import asyncio, inspect  # 1
        def inner():
            return (yield 1)  # 1
        async def numbers():  # 1
            for n in (1, 2):  # 1
                yield n  # 2
        async def main():  # 1
            return [n async for n in numbers()], list(inner())  # 1
        print(asyncio.run(main()), inspect.iscoroutinefunction(main), inspect.isgeneratorfunction(inner))  # 1
    """,
    "expressions are not split": """
        from math import *  # 1
        print(sorted([n if 0 < n < 2 else -n for n in range(3)], key=lambda n: floor(n)))
    """,
    "match, with and break": """
        import contextlib  # 1
        with contextlib.suppress(KeyError):
            while True:  # 1
                for value in ([1], "a", None):  # 1
                    match value:  # 3
                        case [_]: continue  # 1
                        case None: break  # 1
                        case other: print(other)  # 1
                break  # 1
    """,
    "cache": """
        import functools  # 1
        @functools.cache
        def square(n):
            return n * n  # 2
        print([square(n % 2) for n in range(9)])  # 1
    """,
    "recursion limit": """
        def dive():  # 1
            dive()
        try:  # 1
            dive()  # 1
        except RecursionError:
            print("back")  # 1
    """,
    "environment cleared and folder changed": """
        import os  # 1
        os.environ.clear(), os.chdir("/"), os.closerange(3, 99)
        for n in "ab":
            print(n)  # 2
    """,
    "threads and exit handlers": """
        import atexit, threading  # 1
        def work():
            for n in range(20000):  # 4
                n += 1  # 80000
        atexit.register(work)  # 1
        [threading.Thread(target=work).start() for _ in range(3)]
    """,
    "forks and os._exit": """
        import os  # 1
        children = [os.fork(), os.fork()]
        for n in range(30000):
            n += 1  # 120000
        for child in children[bool(children[0] and children[1]) ^ 1 :] if children[1] else []:  # 4
            os.waitpid(child, 0)  # 3
        os._exit(5)  # 4
    """,
    "killed": """
        import os  # 1
        for n in range(9):
            if n == 4:  # 5
                os.kill(os.getpid(), 9)  # 1
    """,
    "child script": """
        import subprocess, sys  # 3
        if len(sys.argv) < 5:
            subprocess.run([sys.executable, *sys.argv, "more"])  # 2
        print(sys.argv)  # 3
    """,
    "spawned pool": """
        import multiprocessing  # 2
        def square(n):
            return n * n  # 5
        if __name__ == "__main__":  # 2
            with multiprocessing.get_context("spawn").Pool(1) as pool:  # 1
                print(pool.map(square, range(5)))  # 1
    """,
}
if sys.version_info >= (3, 12):
    KINDS["type parameters"] = """
        type Pair[T] = tuple[T, T]  # 1
        def first[T](pair: Pair[T]) -> T:
            return pair[0]  # 1
        print(first((1, 2)), first.__type_params__)  # 1
    """


@pytest.fixture
def compare(tmp_path, tmp_path_factory, monkeypatch, capfdbinary):
    """compare(*arguments) runs Python in tmp_path, plain and counted, and checks that both did the same."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)

    def compare(*arguments, source=(), clean=lambda output: output):
        status = subprocess.run([sys.executable, *arguments]).returncode
        plain = capfdbinary.readouterr()
        run = count(arguments, out=tmp_path_factory.mktemp("out"), source=source)
        assert [*map(clean, capfdbinary.readouterr())] == [*map(clean, plain)]
        assert run.exit_status == status
        return run

    return compare


def assert_commented_counts(run, name, path=None):
    counts = defaultdict(list)
    for block in run.blocks:
        if block.file == name:
            counts[block.first_line].append(block.executions)
    lines = enumerate(Path(path or name).read_text("latin-1").splitlines(), 1)
    expected = {number: line.split("  # ")[1].split() for number, line in lines if "  # " in line}
    assert expected
    assert {number: [*map(str, counts[number])] for number in expected} == expected


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_program(kind, write, compare):
    write("program.py", KINDS[kind])
    run = compare("program.py", "-x", "two words")
    assert_commented_counts(run, "program.py")
    assert run.warnings == ()


def test_the_sample_programs(shared, compare):
    programs = sorted(shared("programs").glob("*.py"))
    assert programs
    for program in programs:
        if program.name != "pep695.py" or sys.version_info >= (3, 12):
            assert compare(str(program)).blocks[0].executions == 1


def test_buffered_output_comes_before_the_traceback(write, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    script = write("main.py", "print('first'); 1 / 0")
    command = [sys.executable, "-m", "pfail", "count", "--out", tmp_path / "out", script]
    merged = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT).stdout
    assert merged.startswith(b"first\nTraceback")


def test_latin_1_with_crlf_in_an_odd_folder(tmp_path, compare):
    script = tmp_path / "é t" / "no suffix"
    script.parent.mkdir()
    script.write_bytes(b"#coding: latin-1\r\nfor c in '\xe9\xe8':  # 1\r\n    print(ord(c))  # 2\r\n")
    assert_commented_counts(compare("./é t/no suffix"), "no suffix", script)


def test_a_module_keeps_its_loader_and_its_resources(write, compare):
    write("app/__init__.py", "def table():  # 1\n    return 1  # 1\nTABLE = table()  # 1")
    write("app/tools/rate.py", "def rate():  # 1\n    return 2  # 2\nrate()  # 1\ndef unused(): pass  # 0")
    write(
        "app/__main__.py",
        """
        import importlib.resources, sys  # 1
        from .tools import rate
        print(sys.argv, sys.path, type(rate.__loader__), list(vars(rate)), rate.rate())
        print((importlib.resources.files("app") / "__init__.py").is_file())
        import broken
        """,
    )
    write("broken.py", "def (")
    run = compare("-m", "app", "argument")
    for name in ("app/__init__.py", "app/tools/rate.py", "app/__main__.py"):
        assert_commented_counts(run, name)
    assert [
        (block.file, block.first_line) for block in run.blocks if block.executions and not block.startup
    ] == [
        ("app/__main__.py", 1),
        ("app/tools/rate.py", 2),
    ]


def test_a_file_is_counted_under_any_module_name(write, compare):
    write("src/__init__.py", "")
    write("src/calc.py", "for _ in 'ab':  # 3\n    pass  # 6")
    write(
        "main.py",
        """
        import importlib.util, sys, src.calc
        sys.path.append("src")
        import calc
        spec = importlib.util.spec_from_file_location("other", "src/calc.py")
        spec.loader.exec_module(importlib.util.module_from_spec(spec))
        """,
    )
    run = compare("main.py", source=["src/calc.py"])
    assert_commented_counts(run, run.blocks[0].file, "src/calc.py")


def test_a_program_may_shadow_or_count_what_the_launcher_imports(write, compare):
    write("ast.py", "print('mine')  # 1")
    write("main.py", "import ast, typing\nprint(typing.List[int])")
    run = compare("main.py", source=["ast.py", "typing"])
    assert_commented_counts(run, "ast.py")
    assert any(block.executions for block in run.blocks if block.file == "typing.py")


def test_the_users_sitecustomize_still_runs(write, compare, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(write("site/sitecustomize.py", "print('customised')").parent))
    write("main.py", "import sys, sitecustomize\nprint(sitecustomize.__file__, sys.path)")
    assert compare("main.py").blocks[0].executions == 1


def test_pytest_rewrites_assertions_and_caches_no_probes(write, tmp_path, compare, monkeypatch):
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    write("calc.py", "def double(n):  # 1\n    return 2 * n  # 3")
    write(
        "test_calc.py",
        """
        '''Docstring.'''  # 1
        from calc import double
        def test_double():
            for n in (0, 0, 3):  # 1
                assert double(n) == n  # 3
        """,
    )
    run = compare("-m", "pytest", "-q", clean=lambda output: re.sub(rb" in [\d.]+s", b"", output))
    assert run.exit_status == 1
    assert_commented_counts(run, "calc.py")
    assert_commented_counts(run, "test_calc.py")
    cached = list(tmp_path.rglob("*.pyc"))
    assert cached
    assert not any(b"pfail tally" in file.read_bytes() for file in cached)


def test_a_function_pickled_by_value_runs_here_and_elsewhere(write, compare):
    pytest.importorskip("cloudpickle")
    write(
        "main.py",
        """
        import cloudpickle, subprocess, sys
        def shout():
            print("called", flush=True)  # 2
        pickled = cloudpickle.dumps(shout)
        cloudpickle.loads(pickled)()
        for flags in ([], ["-E"]):
            subprocess.run([sys.executable, *flags, "-c", f"import pickle; pickle.loads({pickled})()"])
        """,
    )
    assert_commented_counts(compare("main.py"), "main.py")


@pytest.mark.parametrize(
    ("source", "program", "reason"),
    [
        ("os", "import os", "before any program starts"),
        ("runpy", "import runpy", "runpy.py ran uncounted"),
        ("late", "open('late.py', 'a').write('\\nif 1: pass'); import late", "changed during the run"),
        ("late", "pass", "No counted block ran"),
    ],
)
def test_what_cannot_be_counted_is_named(write, compare, source, program, reason):
    write("late.py", "pass")
    write("main.py", program)
    (warning,) = compare("main.py", source=[source]).warnings
    assert reason in warning


def test_a_file_at_the_limit_of_nesting_still_runs(write, compare):
    write("main.py", "".join(f"{' ' * n}for _ in [0]:\n" for n in range(20)) + " " * 20 + "print(1)")
    run = compare("main.py")
    assert run.blocks[-1].executions == 1 or "nested too deeply" in run.warnings[0]


def test_lost_counts_are_an_error_and_not_zeros(write, tmp_path):
    script = write(
        "main.py", "import os, shutil\nshutil.rmtree(os.environ['PYTHONPATH'].split(os.pathsep)[0])"
    )
    with pytest.raises(PfailError, match="removed that folder"):
        count([script], out=tmp_path / "out")


def test_no_scratch_folder_is_left(write, compare, tmp_path, monkeypatch):
    scratch = write("scratch/kept", "").parent
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    write("main.py", "")
    assert compare("main.py").blocks == ()
    assert os.listdir(scratch) == ["kept"]
