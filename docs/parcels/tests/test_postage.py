import pytest
from postage.rates import quote


def test_a_light_parcel_at_home():
    assert quote([(1200, 300)], "DE") == 390


def test_a_large_order_is_free():
    assert quote([(4000, 900), (3500, 400)], "DE") == 0


def test_overseas():
    assert quote([(1200, 1500)], "US") == 2080


def test_express_costs_more():
    assert quote([(1200, 300)], "DE", express=True) > 390


def test_an_empty_order_is_refused():
    with pytest.raises(ValueError, match="needs an item"):
        quote([], "DE")
