import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from pfail.cli import main
from pfail.errors import InputError
from pfail.study.loading import load_study
from pfail.study.sources import locate_sources
from pfail.study.starter.api import init_study

CALL_EACH = """
import json, pkgutil, random, sys
call, draw, *roots = sys.argv[1:]
sys.path[:0] = roots
draw = pkgutil.resolve_name(draw)
inputs = [draw(random.Random(seed), {}) for seed in range(50)]
assert "shop" not in sys.modules
print(json.dumps([pkgutil.resolve_name(call)(each) for each in inputs]))
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answers(new):
    """The distinct answers of the study's call to its generator's inputs, found without the engine."""
    study = load_study(new.study)
    names = [study.subject.call, study.profiles["default"].generator.target]
    command = [sys.executable, "-P", "-c", CALL_EACH, *names, *study.subject.path]
    return set(json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout))


@pytest.mark.parametrize(
    ("definition", "expected"),
    [
        ("def f(a: int): return kinds(a)", {"int"}),
        ("def f(a: float, b: bytes, /, c=1, *, d: bool): return kinds(a, b, c, d)", {"float bytes int bool"}),
        ("def f(*, a: 'str | None'): return kinds(a)", {"str", "NoneType"}),
        ("def f(a: Literal['x', 'y']): return a", {"x", "y"}),
        ("def f(a: dict[str, set[int]]): return kinds(*list(a.values())[:1])", {"", "set"}),
        ("def f(a: tuple[date, Decimal, Size]): return kinds(*a)", {"date Decimal Size"}),
        ("def f(a: tuple[Line, ...]): return kinds(a, *a[:1])", {"tuple", "tuple Line"}),
        ("def f(a: Line): return kinds(a.size, a.rest)", {"Size NoneType"}),
        ("def f(a: Optional[Line]): return kinds(a)", {"Line", "NoneType"}),
        ("def f(a: dict[Size, int]): return kinds(*list(a)[:1])", {"", "Size"}),
        ("def f(a: Order): return kinds(a, a['size'])", {"dict Size"}),
        ("def f(a: 'dt.timedelta', b: str | bytes): return kinds(a, b)", {"timedelta str"}),
        ("def f(a: TextIO): return kinds(a.read())", {"str"}),
        ("def f(count, text, unit_price): return kinds(count, text, unit_price)", {"int str float"}),
        ("def f(a=0.5, b=None): return kinds(a, b)", {"float NoneType"}),
        ("def f(a: 'NotImported', b: int): return kinds(b)", {"int"}),
    ],
)
def test_inputs_have_the_types_that_the_function_asks_for(write, definition, expected):
    prelude = """
        import dataclasses, enum
        from datetime import date
        from decimal import Decimal
        from typing import *
        if TYPE_CHECKING:
            import _typeshed
            import datetime as dt
        Size = enum.Enum("Size", "SMALL LARGE")
        @dataclasses.dataclass
        class Line:
            size: Size
            rest: "Line | None" = None
        class Order(TypedDict):
            size: Size
        def kinds(*values): return " ".join(type(value).__name__ for value in values)
    """
    write("shop.py", f"{prelude}    {definition}")
    new = init_study("shop:f")
    assert new.to_fill_in == ()
    assert answers(new) == expected


@pytest.mark.parametrize("method", ["add", "made", "alone"])
def test_a_method_gets_an_instance_if_it_needs_one(write, method):
    source = """
        class Till:
            def __init__(self, rate: float): self.rate = rate
            def add(self, n: int): return type(self.rate * n).__name__
            def alone(self): return type(self.rate).__name__
            @classmethod
            def made(cls, n: float): return type(n).__name__
    """
    write("src/shop/__init__.py", source)
    assert answers(init_study(f"shop:Till.{method}", out="studies/till.toml")) == {"float"}


def test_a_packages_exceptions_are_answers_and_its_tests_and_tables_are_omitted(write):
    write("lib/shop/__init__.py", "class Bad(Exception): ...\nclass Worse(Bad): ...")
    write("lib/shop/tests/test_a.py", "")
    write("lib/shop/codes.py", f"CODES = {list(range(2000))}")
    write("lib/shop/rules.py", "def quote(n: int): raise ValueError")
    study = load_study(init_study("lib/shop/rules.py:quote").study)
    assert (study.subject.call, study.subject.rejects) == ("shop.rules:quote", ("shop.Bad", "ValueError"))
    assert list(locate_sources(study).files) == ["shop/__init__.py", "shop/rules.py"]


def test_a_type_that_cannot_be_drawn_is_named_and_nothing_is_called(write, tmp_path):
    write("shop.py", "from pathlib import Path\ndef f(a: Path): Path('called').touch()")
    output = CliRunner().invoke(main, ["init", "shop:f"]).stdout
    assert 'Fill in before it can run:\n- study_inputs.py: replace fill_in("Path")' in output
    assert {path.name for path in tmp_path.iterdir()} == {"shop.py", "study.toml", "study_inputs.py"}


def test_a_script_brings_its_own_modules_and_arguments(write):
    write("my tools/go.py", "import json, rules")
    write("my tools/rules.py", "from rates import RATE")
    for name in ("my tools/rates.py", "my tools/unused.py", "samples/a.txt"):
        write(name, "")
    result = CliRunner().invoke(
        main, ["init", "my tools/go.py", "--corpus", "samples", "--", "-f", "{input}"]
    )
    assert result.stdout.startswith("Wrote study.toml.\n")
    study = load_study(".")
    assert (study.subject.args, study.profiles["default"].generator.kind) == (("-f", "{input}"), "corpus")
    assert list(locate_sources(study).files) == ["go.py", "rates.py", "rules.py"]


def test_a_module(write):
    assert CliRunner().invoke(main, ["init", "-m", "json.tool"]).exit_code == 0
    assert load_study(".").subject.module == "json.tool"


@pytest.mark.parametrize("name", ["study.toml", "study_inputs.py", "study_adapter.py"])
def test_nothing_is_written_if_one_file_is_in_the_way(write, tmp_path, name):
    write("shop.py", "def f(a, b): ...")
    mine = write(name, "mine")
    with pytest.raises(InputError, match=f"{name} already exists"):
        init_study("shop:f")
    assert mine.read_text() == "mine"
    assert {path.name for path in tmp_path.iterdir()} == {"shop.py", name}


@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("shop:qoute", "def quote(a): ...", "Did you mean quote"),
        ("shopp:f", "", "Did you mean shop"),
        ("shop:f", "def f(): ...", "takes no argument"),
        ("shop:f", "f = 3", "cannot be called"),
        ("shop:f", "\nimport not_installed", r"not_installed.*shop\.py, line 1.*--requires"),
        ("shop:f", "import os; os._exit(0)", "ended while importing"),
        ("shop.py", "def (", "line 1: this is not Python"),
        ("other.py", "", "no such file"),
        ("tomllib", "", "Name a function"),
    ],
)
def test_a_bad_target_is_explained_and_leaves_nothing(write, tmp_path, target, source, message):
    write("shop.py", source)
    with pytest.raises(InputError, match=message):
        init_study(target)
    assert [path.name for path in tmp_path.iterdir()] == ["shop.py"]
