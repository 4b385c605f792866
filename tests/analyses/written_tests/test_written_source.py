import collections
import datetime
import decimal
import fractions
import http

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfail.analyses.written_tests.layout import laid_out
from pfail.analyses.written_tests.names import Names
from pfail.analyses.written_tests.shrinking import shrink
from pfail.worker.drafting.cases import Argument, Case
from pfail.worker.drafting.expressions import expression

ATOMS = st.one_of(
    *(st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False), st.binary(max_size=200)),
    st.text(st.sampled_from("a \"'\\\n\r\0#{}é\u2028\ud800"), min_size=0, max_size=300),
    st.datetimes(timezones=st.sampled_from([None, datetime.UTC])),
    *(st.timedeltas(), st.uuids(), st.fractions()),
)
VALUES = st.recursive(
    ATOMS,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(ATOMS, inner) | st.sets(ATOMS),
    max_leaves=12,
)


def written_and_read(value):
    names = Names([])
    lines = laid_out(names.expression(expression(value, "/project")), "", "value = ")
    namespace = {}
    exec("\n".join([*names.import_lines(names.used), *lines]), namespace)
    return namespace["value"]


@given(VALUES)
def test_a_value_stays_data(value):
    again = written_and_read(value)
    assert (again, type(again)) == (value, type(value))


@pytest.mark.parametrize(
    "value",
    [
        ["x" * 300],
        ("x" * 300,),
        -(2**20000),
        decimal.Decimal("1.10"),
        fractions.Fraction(-1, 3),
        http.HTTPStatus.OK,
        collections.OrderedDict(b=1, a=2),
        collections.deque([1], 3),
        collections.Counter("aab"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_values_of_the_standard_library_come_back(value):
    again = written_and_read(value)
    assert (again, type(again)) == (value, type(value))


def test_shrinking_keeps_only_what_the_failure_needs():
    arguments = (Argument("[3, {'a': 'one two\\nthree bad four', 'b': 1234}, 5]"), Argument("True", "loud"))

    def fails(case):
        return any(
            isinstance(item, dict) and "bad" in item.get("a", "") for item in eval(case.arguments[0][0])
        )

    assert shrink(Case("f(", arguments, ")"), fails).call() == 'f([{"a": "bad"}])'
