import pickle

import numpy as np
import pytest
from scipy.stats import norm

import coopofdma as co
from coopofdma.feedback.tables import lloyd_max

DESIGNS = ["lloyd-max", "channel", "rate"]


def test_lloyd_max_gives_the_known_gaussian_levels():
    samples = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    levels = lloyd_max(samples, np.full(100_000, 1e-5), 4)
    assert levels == pytest.approx([-1.510, -0.4528, 0.4528, 1.510], abs=1e-3)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("mu", "power", "bits"), [((1, 1), (1, 1), 0), ((0.3, 1), (2, 0.5), 2), ((1, 0), (1, 0), 1)]
)
def test_codebooks_keep_the_budgets_and_the_bits(design, mu, power, bits):
    channel = co.Channel.rayleigh(states=200)
    codebook = pickle.loads(pickle.dumps(co.design_codebook(channel, mu, power, bits, design)))
    powers = codebook.policy(channel)
    assert np.all(np.less_equal(powers.spent(channel), np.multiply(power, 1 + 1e-12)))
    assert (
        0
        < np.dot(mu, co.rate_bounds(channel, powers).corner(mu))
        <= co.solve(channel, mu, power).upper_bound
    )
    assert codebook.feedback_bits == 3 * (4 * bits if design == "channel" else 2 * bits + 1)
    words = np.stack([powers.p10, powers.p12, powers.pu1], axis=-1)
    for subchannel in range(3):
        assert len(np.unique(words[:, subchannel], axis=0)) <= 2 ** (codebook.feedback_bits // 3)


def test_one_bit_designed_for_rate_keeps_96_percent_on_unseen_states(rayleigh):
    direct, inter_user = (0.45, 0.3, 0.15), (0.3, 0.6, 0.9)
    unseen = co.Channel.rayleigh(direct, direct, inter_user, inter_user, states=30_000, seed=1)

    def kept(design, bits):
        powers = co.design_codebook(rayleigh, bits=bits, design=design).policy(unseen)
        return (
            co.rate_bounds(unseen, powers.scaled_to(unseen, (1, 1))).total / co.solve(unseen).value
        )

    assert kept("rate", 1) >= 0.96
    assert [kept("lloyd-max", bits) for bits in (1, 2, 3)] == pytest.approx(
        np.array([0.700, 0.767, 0.780]) / 0.783, abs=0.005
    )
    assert kept("channel", 1) < kept("channel", 2) < kept("channel", 3) < 1


@pytest.mark.parametrize("design", ["lloyd-max", "channel"])
def test_a_level_for_every_state_loses_nothing(design):
    channel, mu = co.Channel.rayleigh(states=200), (1, 0.8)
    rates = co.rate_bounds(
        channel, co.design_codebook(channel, mu, bits=8, design=design).policy(channel)
    )
    assert rates.corner(mu) == pytest.approx(co.solve(channel, mu).rates, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bits": -1}, "bits"),
        ({"bits": 5, "design": "rate"}, "0 to 4"),
        ({"design": "best"}, "'rate'"),
    ],
)
def test_bad_arguments_are_named(rayleigh, arguments, message):
    with pytest.raises(ValueError, match=message):
        co.design_codebook(rayleigh, **arguments)
