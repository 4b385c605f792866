import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pfail.inputs.masks import Mask
from pfail.stats.intervals import failure_rates, grouped_rate
from pfail.worker.answers.paths import differing, without
from pfail.worker.answers.tokens import tokenise


@pytest.mark.parametrize(
    "text",
    [
        '{"user": "ann", "password": "XXXX yy"}',
        "{'api_key': 'XXXXXXXXX', 'user': 'ann'}",
        "GET /a?user=ann&access_token=XXXXXXXXXX&b=1",
        "login('ann', password='XXXX')",
        r"""{"body": "{\"cvv\": \"XXXX\", \"user\": \"ann\"}"}""",
        "{'set-cookie': 'sid=XXXXXXXX; Path=/', 'user': 'ann'}",
        "ann paid with 4242 4242 4242 4242",
        "postgresql://x:XXXX@db/ann",
        'ann name="password"\r\n\r\nXXXX\r\n--',
        "{'iban': 'XXXX', 'user': 'ann'}",
        "KeyError: ann has no XXXXknown1234 (app.py, line 3)",
        "ann: 'XXXXknown...",
    ],
)
def test_a_secret_goes_and_the_rest_stays(text):
    masked = Mask(["iban"], ['{"token": "XXXXknown1234"}'])(text)
    assert "XXXX" not in masked and "4242" not in masked
    assert "ann" in masked


def test_what_only_looks_like_one_stays():
    text = "{'id': 4242424242424241, 'token': 'NAME', 'shipping': 'overnight', 'at': 1798204831586}"
    assert Mask()(text) == text


VALUES = st.recursive(
    st.integers(0, 1),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner),
)


@given(VALUES, VALUES)
def test_answers_are_the_same_without_the_parts_that_differ(one, other):
    ones, others = (tokenise(each, bool) for each in (one, other))
    paths = differing(ones, others)
    assert bool(paths) == (one != other)
    assert without(ones, paths) == without(others, paths)


def test_intervals_hold_where_visitors_differ_and_plain_ones_do_not():
    rng, groups, held = np.random.default_rng(0), np.repeat(np.arange(20), 12), np.zeros(2)
    for _ in range(400):
        failed = rng.random(240) < rng.beta(0.3, 2.7, 20)[groups]
        held += [
            each.low <= 0.1 <= each.high
            for each in (grouped_rate(failed, groups), failure_rates(failed.sum(), 240))
        ]
    assert held[0] / 400 > 0.9 > 0.8 > held[1] / 400
