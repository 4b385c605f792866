"""Figures as people read them."""

import math

import pytest

from pfail.render import numbers


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (numbers.number(0.012345), "0.0123"),
        (numbers.number(0.99996), "1.00"),
        (numbers.number(12345.6), "12,346"),
        (numbers.number(1.234e-5), "1.23e-05"),
        (numbers.number(math.nan), "–"),
        (numbers.fixed(-0.001), "0.00"),
        (numbers.percent(0.9999), ">99%"),
        (numbers.percent(0.00004), "0.0040%"),
        (numbers.p_equals(0.0004), "p < 0.001"),
        (numbers.p_equals(0.4213), "p = 0.42"),
        (numbers.p_equals(0.0503), "p = 0.0503"),
        (numbers.interval(0.1, None), "–"),
        (numbers.plural(1, "fault"), "1 fault"),
    ],
)
def test_numbers_as_people_read_them(text, expected):
    assert text == expected
