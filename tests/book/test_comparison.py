"""`book.compare` against closed forms."""

import numpy as np
import pytest

import coopofdma as co
from coopofdma import book


def test_without_overhearing_every_radio_gives_the_pentagons_answers():
    found = book.compare(co.Channel(s10=1, s20=14, s12=0, s21=0), (1, 1))
    assert found.weaker == 1
    for answers in (found.alone, found.half, found.full):
        assert answers == pytest.approx((2, 0.5, 0.5, 1), rel=1e-5)
    assert found.gains("half") == pytest.approx((0, 0, 0, 0), abs=1e-4)
    assert "| Rate of user 1, at no cost to user 2 (bits) | 0.5 | 0.5 (**+0.0%**)" in found.table()


def test_a_user_who_needs_the_relay_has_no_gain_in_per_cent():
    found = book.compare(co.Channel(s10=15, s20=0, s12=0, s21=3), (1, 1))
    assert (found.weaker, found.alone.equal_rates) == (2, 0)
    assert found.full.equal_rates == pytest.approx(np.log2(4) / 2, rel=1e-5)
    assert np.isnan(found.gains("full")[1:]).all()
    assert "nan" not in found.table()
