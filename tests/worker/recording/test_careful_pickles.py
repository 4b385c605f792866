"""What is pickled without its own methods comes back as it was."""

import collections
import dataclasses
import datetime
import enum
import json
import sqlite3
import threading
from base64 import b64encode
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfail
from pfail.worker.recording.pickles import Pickling
from pfail.worker.recording.replay import load_call


def again(value):
    pickled = b64encode(Pickling().dumps(((value,), {}, None))).decode()
    return load_call(json.dumps({"pickle": pickled}), "shop:f").args[0]


def refuse(*_):
    raise AssertionError("the object's own code ran")


class Lazy:
    __slots__ = ("__dict__", "slot", "unset")
    __reduce__ = __setstate__ = __getattr__ = refuse


class Rows(list):
    __iter__ = refuse


class Tally(collections.defaultdict):
    items = refuse


class Store:
    def __init__(self, path, tables):
        self.path, self.tables, self.connection = path, tables, sqlite3.connect(path)

    def __getstate__(self):
        return {name: field for name, field in self.__dict__.items() if name != "connection"}

    def __setstate__(self, state):
        self.__init__(**state)


class Rebuilt(Store):
    def __reduce__(self):
        return type(self), (self.path, self.tables)


class Missing:
    def __reduce__(self):
        return "MISSING"


MISSING = Missing()
Point = collections.namedtuple("Point", "x y")
Size = enum.Flag("Size", "SMALL LARGE")


class Order(pydantic.BaseModel):
    items: list[int]
    _note: str = "private"


@dataclasses.dataclass(frozen=True, slots=True)
class Price:
    cents: int


@given(st.recursive(st.integers() | st.text(), lambda inner: st.lists(inner) | st.tuples(inner)))
def test_fields_slots_content_and_cycles_come_back(content):
    lazy = Lazy()
    lazy.slot, lazy.rows, lazy.tally = content, Rows([content]), Tally(list, a=content)
    lazy.itself, lazy.lock = lazy, threading.Lock()
    lazy.rows.append(lazy.rows)
    back = again(lazy)
    assert (back.slot, back.rows[0], back.tally["a"], back.tally["b"]) == (content, content, content, [])
    assert (type(back.rows), back.lock.locked()) == (Rows, False)
    assert back.itself is back
    assert back.rows[1] is back.rows


@pytest.mark.parametrize("kind", [Store, Rebuilt])
def test_a_simple_method_still_leaves_out_what_cannot_be_stored(kind):
    store = kind(":memory:", ["orders"])
    back, tables = again([store, store.tables])
    assert (type(back), back.connection.execute("select 1").fetchall()) == (kind, [(1,)])
    assert back.tables is tables
    store.connection.close(), back.connection.close()


@pytest.mark.parametrize(
    "value",
    [
        *(MISSING, Point(1, 2), Size.SMALL | Size.LARGE, Order(items=[1]), Price(1), Path("a"), len),
        *(collections.Counter("aab"), datetime.datetime(2020, 1, 1, fold=1), np.arange(6)[::2]),
        pd.DataFrame({"a": [1, 2], "b": pd.to_datetime(["2020", "2021"]), "c": ["x", None]}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ordinary_values_come_back(value):
    assert repr(again(value)) == repr(value)


def test_a_recording_of_release_1fa56f0_opens_whole(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("calls.jsonl", "\ufeff\n" + Path(__file__).with_name("released_1fa56f0.jsonl").read_text())
    write(
        "shop.py",
        """
        import dataclasses
        @dataclasses.dataclass
        class Item:
            cents: int
        def price(item, rate=1):
            return rate * (item.cents if type(item) is Item else item[0]) >= 3
        """,
    )
    write("faults.toml", '[[fault]]\nid = "F"\nsummary = "s"\nfile = "shop.py"\nfind = ">="\nreplace = ">"')
    pfail.init_study("calls.jsonl", out="first.toml")
    assert "shop:price" in Path("first.toml").read_text()
    write(
        "study.toml",
        'subject.call = "shop:price"\ngenerator.calls = "calls.jsonl"\nfaults.catalogue = "faults.toml"',
    )
    run = pfail.run("study.toml", inputs=9, jobs=1, report=False)
    (result,) = pfail.show_fault(run, "F").profiles.values()
    assert (result.inputs, result.failures) == (4, 3)
