"""Reading the versions of dicts must miss no change that listing their items would show."""

import gc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfail.worker.shortcuts.references import References, StampedReferences

WRITES = [
    "table['a'] = value",
    "table.setdefault('b', value)",
    "table.update(a=value)",
    "table |= {'c': value}",
    "table.pop('a', None)",
    "table and table.popitem()",
    "table.clear()",
    "table.__init__({'d': value})",
    "table['a'] = table.pop('a', value)",
]


def watch(table):
    return References([table], [table]), StampedReferences([table], [table])


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(WRITES), st.sampled_from([1, True, 1.0, None])), max_size=4))
def test_a_dict_is_never_taken_for_unchanged_if_its_items_differ(writes):
    table = {"a": 1, "z": None}
    listed, stamped = watch(table)
    assert stamped.unchanged()
    for statement, value in writes:
        exec(statement, {"table": table, "value": value})
        assert listed.unchanged() or not stamped.unchanged()


@pytest.mark.parametrize("kind", ["global", "class", "instance", "instance with its own table"])
def test_writes_by_specialised_bytecode_are_seen(kind):
    class Owner:
        def __init__(self):
            self.field = 0

    owner = Owner if kind == "class" else Owner()
    if kind == "instance with its own table":
        owner.__dict__ = {"field": 0}
    namespace = {"owner": owner}
    target = "global field; field" if kind == "global" else "owner.field"
    exec(f"def write(value):\n    {target} = value", namespace)
    table = (
        namespace
        if kind == "global"
        else gc.get_referents(vars(Owner))[0]
        if kind == "class"
        else vars(owner)
    )
    for value in range(1000, 1300):
        stamped = watch(table)[1]
        assert stamped.unchanged()
        namespace["write"](value)
        assert not stamped.unchanged()
