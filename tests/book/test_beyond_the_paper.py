"""What the chapters on the footnote and on capacity say of the worst case."""

import ast
import warnings

import nbformat
import numpy as np
import pandas as pd
import pytest
from tiny_book import ROOT

import coopofdma as co


@pytest.fixture(scope="module")
def hidden_gain():
    """The function that the chapter on the footnote searches with."""
    names = {"co": co, "np": np, "warnings": warnings}
    for cell in nbformat.read(ROOT / "chapters/footnote.ipynb", 4).cells:
        if cell.source.startswith(("def optimal(", "def hidden_gain(")):
            exec(ast.unparse(ast.parse(cell.source).body[0]), names)
    return names["hidden_gain"]


@pytest.mark.parametrize("snr_db", [0, 10, 30])
def test_the_hidden_gain_of_a_steady_channel_has_a_closed_form(hidden_gain, snr_db):
    # With all four gains s and fresh powers q, b = c where (1 + s q)^2 = 1 + 4 s - 2 s q.
    s = 10 ** (snr_db / 10)
    expected = 2 * np.log(2 * np.sqrt(1 + s) - 1) / np.log(1 + 2 * s) - 1
    assert hidden_gain(snr_db, 1e-5) == pytest.approx(expected, rel=1e-4)


def test_two_states_hide_more_than_any_steady_channel(hidden_gain):
    # The strong state only exchanges and the weak one only delivers: no modes or prices needed.
    weak, strong, rare = 0.01, 1e4, 0.003
    direct = np.array([weak, strong])
    channel = co.Channel(direct, direct, 0.97 * direct, 0.97 * direct, [1 - rare, rare])
    fresh, common = np.array([[0], [0.3 / rare]]), np.array([[0.7 / (1 - rare)], [0]])
    by_hand = co.Powers(fresh, 0 * fresh, common, 0 * fresh, fresh, common)
    assert by_hand.spent(channel) == pytest.approx((1, 1))
    gain = co.rate_bounds(channel, by_hand).total / co.solve(channel).value - 1
    assert 0.2 < gain < hidden_gain([-20, 40], 0.1, [1 - rare, rare]) < 1


def test_the_footnote_hides_all_of_the_gain_on_a_measured_channel(shared):
    trace = pd.read_csv(shared / "data/grenoble.k7.gz", skiprows=1)
    nodes = {11: 1, 41: 2, 44: 0}
    trace = trace.assign(tx=trace.src.map(nodes), rx=trace.dst.map(nodes))
    trace = trace[trace.tx.isin([1, 2]) & trace.rx.notna()]
    table = trace[["tx", "rx"]].assign(subchannel=trace.channel, snr_db=trace.mean_rssi + 91)
    channel, power = co.read_channel(table), (16, 16)

    assert (co.classify(channel) == 4).all()
    for links in (channel, channel.without_cooperation()):
        assert co.solve(links, power=power).value == pytest.approx(97.718, abs=1e-3)
    best = co.solve(channel, power=power, s4="optimal", tolerance=1e-5)
    assert co.rate_bounds(channel, best.powers).total == pytest.approx(102.698, abs=1e-3)


@pytest.mark.parametrize("mu", [(1, 1), (1, 0), (0, 1)])
def test_the_scheme_reaches_at_least_half_of_the_bound(mu):
    rng = np.random.default_rng(0)
    for states in [1, 2, 5] * 10:
        channel = co.Channel(*10 ** (rng.uniform(-4, 3) + rng.normal(0, 0.5, (4, states, 1))))
        assert co.solve(channel, mu).value >= co.capacity_bound(channel, mu) / 2


def test_a_faint_steady_channel_comes_near_to_the_least_shares():
    # Rates are linear in power here. For the sum rate, (B1) + (B2) meets (B3) at q = 2/3.
    channel = co.Channel(1e-4, 1e-4, 1e-4, 1e-4)
    shares = [
        co.solve(channel, mu).value / co.capacity_bound(channel, mu) for mu in [(1, 1), (1, 0)]
    ]
    assert shares == pytest.approx([3 / 4, 1 / 2], rel=1e-3)
