import collections
import copy
import dataclasses
import datetime
import decimal
import enum
import fractions
import json
import marshal
import math
import pathlib
import re
import threading
import tomllib

import numpy as np
import pytest
from dateutil.tz import tzrange
from hypothesis import given
from hypothesis import strategies as st
from jinja2 import Template
from packaging.specifiers import SpecifierSet

from pfail.worker.answers.descriptions import describe
from pfail.worker.answers.parts import TooLarge
from pfail.worker.answers.tokens import agree, pickle_digest, summarise, tokenise
from pfail.worker.messages import Kind


def answer(value):
    return summarise(tokenise(value, lambda module: module == __name__), b"", keep_all=True)


def same(one, other, tolerance=None):
    return agree(answer(one), answer(other), tolerance)


class Plain:
    def __init__(self, **fields):
        vars(self).update(fields)

    def __eq__(self, other):
        raise AssertionError("a fault could have edited this")

    __repr__ = __eq__
    __hash__ = object.__hash__


@dataclasses.dataclass(slots=True)
class Point:
    x: float


class Colour(enum.IntEnum):
    RED = 1
    BLUE = 2


class Text(str):
    pass


class Zone(datetime.tzinfo):
    def __init__(self, hours):
        self.hours = hours


class Location(pathlib.PurePosixPath):
    pass


def noon(zone):
    return datetime.datetime(2020, 1, 1, 12, tzinfo=zone)


def ring(*labels):
    nodes = [Plain(label=label) for label in labels]
    for node in nodes:
        node.others = {other for other in nodes if other is not node}
    return nodes[0]


def nested(depth, end):
    for _ in range(depth):
        end = [end]
    return end


def hashed(value):
    hash(value), str(value)
    return value


SHARED = [1]
EQUAL = {
    "nan": (math.nan, float("-nan")),
    "zero": (0.0, -0.0),
    "dict": ({1: "a", "b": None, (2,): 3}, {(2,): 3, "b": None, 1: "a"}),
    "set": ({0, 8, 16}, {16, 8, 0}),
    "sharing": ([SHARED, SHARED], [[1], [1]]),
    "objects": (Plain(a=1, b=Point(2.0)), Plain(b=Point(2.0), a=1)),
    "graph": (ring(*range(12)), ring(0, *range(11, 0, -1))),
    "deep": (nested(5000, 1), nested(5000, 1)),
    "unpicklable": [Plain(lock=threading.Lock(), call=lambda: 0) for _ in range(2)],
    "array": (np.array([[1.0, np.nan]]), np.array([[1.0], [np.nan]]).T),
    "cached-fields": (hashed(pathlib.PurePath("a/b")), pathlib.PurePath("a/b")),
    "cached-fields-of-a-subclass": (hashed(Location("a", "b")), Location("a/b")),
    "own-zone": (noon(Zone(1)), noon(Zone(1))),
    "ranges": ([range(0), range(0, 5, 2)], [range(2, 2), range(0, 6, 2)]),
    "items": ({1: 2, 3: 4}.items(), {3: 4, 1: 2}.items()),
    "specifiers": (hashed(SpecifierSet(">1,<3")), SpecifierSet(">1,<3")),
    "template": (Template("a"), Template("a")),
    "iterators": (map(int, "12"), map(abs, [1, 2])),
}
DIFFERENT = [
    *(1, 1.0, True, "1", b"1", bytearray(b"1"), Text("1"), Colour.RED, Colour.BLUE, 1j, 2j, None, int, float),
    *(
        [1],
        (1,),
        {1},
        frozenset({1}),
        {1: 1},
        [[1], []],
        [[], [1]],
        collections.deque([1]),
        range(1),
        range(2),
    ),
    *(
        collections.OrderedDict(a=1, b=2),
        collections.OrderedDict(b=2, a=1),
        collections.Counter("a"),
        {"a": 1},
    ),
    *(
        Plain(x=1.0),
        Point(1.0),
        Point(2.0),
        ring(1, 2),
        ring(1, 3),
        ring(1, 2, 3),
        nested(5000, 1),
        nested(5000, 2),
    ),
    *(np.array([1, 2]), np.array([[1, 2]]), np.array([1.0, 2.0]), np.float32(1), np.float64(1), np.int64(1)),
    *(
        datetime.date(2020, 1, 1),
        datetime.datetime(2020, 1, 1),
        decimal.Decimal("1.0"),
        fractions.Fraction(1, 3),
    ),
    *(
        re.match("a.", "ab"),
        re.match("a.", "ac"),
        re.compile("a"),
        re.compile("b"),
        KeyError("a"),
        KeyError("b"),
    ),
    *(pathlib.PurePath("a"), pathlib.PurePath("b"), {"a": 1}.keys(), {"b": 1}.keys(), 10**5000, 10**5000 + 1),
    *(noon(Zone(1)), noon(Zone(2)), noon(tzrange("A", 60)), noon(tzrange("A", 120)), noon(datetime.UTC)),
    *(OSError(2, "gone", "a"), OSError(2, "gone", "b"), Location("a"), Location("b"), range(0, 3, 2)),
    *(json.loads, marshal.loads, tomllib.loads, re.compile("a").match, re.compile("b").match),
    *(Template("a"), Template("b"), compile("1", "<rule>", "eval"), compile("2", "<rule>", "eval")),
]


@pytest.mark.parametrize("name", EQUAL)
def test_equal_answers(name):
    assert same(*EQUAL[name])


def test_different_answers():
    digests = collections.Counter(answer(value)[1] for value in DIFFERENT)
    assert [at for at, value in enumerate(DIFFERENT) if digests[answer(value)[1]] > 1] == []
    shortcuts = [digest for digest in map(pickle_digest, DIFFERENT) if digest]
    assert len(set(shortcuts)) == len(shortcuts) > 15


def test_tolerance_is_relative_and_only_for_floats():
    assert same(
        {"a": [1e9, Point(1.0)], "b": np.ones(2)},
        {"a": [1e9 + 0.5, Point(1 + 1e-10)], "b": np.ones(2) + 1e-10},
        1e-9,
    )
    assert not same([1e-12], [2e-12], 1e-9)
    assert not same([10**12], [10**12 + 1], 1e-9)
    assert not same([math.inf], [1e308], 1e-9)


def test_endless_and_exploding_answers_are_refused(monkeypatch):
    monkeypatch.setattr("pfail.worker.answers.tokens.MAX_TOKENS", 1000)
    monkeypatch.setattr("pfail.worker.answers.parts.MAX_TOKENS", 1000)
    doubled = []
    for _ in range(60):
        doubled = [doubled, doubled]
    for value in (iter(int, 1), doubled):
        with pytest.raises(TooLarge):
            answer(value)


def test_description_shows_what_was_compared():
    cycle = [1]
    cycle.append(cycle)
    value = {"b": (cycle, set()), "a": [Colour.RED, math.nan, datetime.date(2020, 1, 2)]}
    assert describe(Kind.ANSWER, answer(value)) == (
        "{'a': [Colour(name='RED', value=1), nan, datetime.date(2020, 1, 2)], 'b': ([1, <cycle 1>], set{})}"
    )


LEAVES = st.sampled_from([0, 1, True, 1.0, 2.5, "", "a", b"a", None])
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=2) | st.tuples(inner) | st.dictionaries(LEAVES, inner, max_size=2),
    max_leaves=4,
)


def slowly_same(one, other):
    if type(one) is not type(other):
        return False
    if isinstance(one, dict):
        return len(one) == len(other) and all(
            any(slowly_same(item, theirs) for theirs in other.items()) for item in one.items()
        )
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(slowly_same, one, other))
    return one == other


@given(st.lists(VALUES, min_size=6, max_size=6))
def test_tokens_agree_with_a_direct_comparison(values):
    for one in values:
        for other in [*values, copy.deepcopy(one)]:
            assert same(one, other) == slowly_same(one, other)
            assert pickle_digest(one) != pickle_digest(other) or slowly_same(one, other)
