"""What is new in Python 3.14. Above all, an annotation is evaluated only when it is asked for."""

import subprocess
import sys

import pytest

import pfail

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="needs Python 3.14")

FOR_TYPE_CHECKERS = """
from typing import TYPE_CHECKING
if TYPE_CHECKING:
    from decimal import Decimal
    from random import Random
    from absent import Profile
"""

SOURCE = """
    limit: int = 4
    import annotationlib, dataclasses

    @dataclasses.dataclass(slots=True)
    class Node:
        value: int
        after: Node | None = None

    def scale(value: Absent, by: int = 2) -> Absent:
        def inner(part: Absent) -> int:
            return part * by
        return inner(value)

    def f(value):
        try:
            [0, 1, 2][value]
        except IndexError, KeyError:
            value += 10
        text = t"{scale(value) + 1} of {limit:>3}"
        hints = annotationlib.get_annotations(scale, format=annotationlib.Format.STRING)
        return Node(value > limit, Node(text.values[0])), hints["by"] if value == 1 else None
"""
FAULTS = {
    "module": ("limit: int = 4", "limit: int = 14"),
    "field": ("after: Node | None = None", "after = None"),
    "hint": ("by: int", "by: float"),
    "harmless-hint": ("part: Absent", "part: Other"),
    "inner": ("part * by", "part + by"),
    "handler": ("IndexError, KeyError", "ValueError, KeyError"),
    "template": ("scale(value) + 1", "scale(value) | value % 2"),
}


@pytest.mark.parametrize("counter", ["probes", "coverage"])
def test_new_syntax_is_counted_and_faulted_with_no_fork_for_each_input(lab, counter):
    run = lab.make(SOURCE, FAULTS).run(counter=counter)
    inputs = lab.inputs()
    expected = {
        "module": lambda value: value in (3, 4),
        "field": lambda value: True,
        "hint": lambda value: value == 1,
        "harmless-hint": lambda value: False,
        "inner": lambda value: value != 2,
        "handler": lambda value: value > 2,
        "template": lambda value: value % 2 == 0,
    }
    assert lab.failing() == {
        name: [index for index, value in enumerate(inputs) if fails(value)]
        for name, fails in expected.items()
    }
    handler = next(row for row in lab.table("blocks.csv") if row["first_line"] == "18")
    assert int(handler["executions"]) == sum(value > 2 for value in inputs)
    assert run.audits.notes == ()


def test_a_generator_may_have_hints_for_type_checkers_only(lab):
    generator = FOR_TYPE_CHECKERS + "def draw(rng: Random, profile: Profile) -> Decimal:\n    return 7\n"
    assert lab.make("def f(value): ...", generator=generator).inputs(2) == [7, 7]


def test_so_may_a_strategy(lab):
    generator = "from hypothesis.strategies import just\ndef draw(profile: Profile):\n    return just(7)\n"
    lab.make("def f(value): ...", generator=FOR_TYPE_CHECKERS + generator)
    lab.study.write_text(lab.study.read_text().replace("function =", "strategy ="))
    assert lab.inputs(2) == [7, 7]


def test_init_reads_hints_for_type_checkers_only(write, tmp_path):
    source = """
import dataclasses, typing
@dataclasses.dataclass
class Line:
    price: Decimal
class Pair(typing.NamedTuple):
    price: Decimal
class Order(typing.TypedDict):
    price: Decimal
def f(a: Decimal, b: Line, c: Pair, d: Order, count: Profile):
    assert {type(each).__name__ for each in (a, b.price, c.price, d["price"])} == {"Decimal"}
    return count + 1
"""
    write("shop.py", FOR_TYPE_CHECKERS + source)
    subprocess.run([sys.executable, "-m", "pfail", "init", "shop:f"], cwd=tmp_path, check=True)
    (study,) = tmp_path.rglob("study.toml")
    result = pfail.run(study, inputs=5, jobs=1, report=False, out=tmp_path / "out")
    assert result.summary.profiles["default"].excluded == 0
