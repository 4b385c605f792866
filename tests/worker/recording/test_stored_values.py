import datetime
import json
from collections import OrderedDict

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pfail.worker.recording.values import Inexact, from_json, to_json

SCALARS = st.one_of(
    *(st.none(), st.booleans(), st.integers(), st.floats(), st.text(), st.binary(), st.uuids()),
    *(st.decimals(), st.fractions(), st.dates(), st.timedeltas(), st.complex_numbers(allow_nan=False)),
    st.datetimes(timezones=st.sampled_from([None, datetime.UTC])).map(lambda time: time.replace(fold=0)),
)
KEYS = st.text(max_size=2) | st.integers() | st.just("$tuple")
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(KEYS, inner)
)


@given(VALUES)
@example({"$tuple": [1]})
@example(["\udc80", -0.0, frozenset([1]), {2}, bytearray(b"\xff")])
def test_json_gives_a_value_back_with_its_types(value):
    assert repr(from_json(json.loads(json.dumps(to_json(value), allow_nan=False)))) == repr(value)


@pytest.mark.parametrize(
    "value",
    [[[]] * 2, OrderedDict(), "\ud83d\ude00", datetime.time(fold=1), 1 << 20_000, type("Name", (str,), {})()],
    ids=["shared", "subclass", "surrogates", "fold", "huge", "text subclass"],
)
def test_what_json_would_change_is_refused(value):
    with pytest.raises(Inexact):
        to_json(value)
