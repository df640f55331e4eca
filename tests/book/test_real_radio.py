"""The models of "On a real radio", taken from the chapter's own cells."""

from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import exp1, j0, jn_zeros
from scipy.stats import ncx2, norm
from tiny_book import ROOT

import coopofdma as co
from coopofdma import book

ONE_STATE = co.Channel(s10=4, s20=1, s12=9, s21=6)
POWERS = co.Powers(*np.reshape([0.1, 0.4, 1.0, 0.2, 0.3, 2.0], (6, 1, 1)))


def capacity(snr):
    return np.log2(1 + snr) / 2


@pytest.fixture(scope="module")
def radio():
    cells = nbformat.read(ROOT / "chapters/real-radio.ipynb", 4).cells
    imports = next(cell.source for cell in cells if "book.setup(" in cell.source)
    names = {"seed": 0, "scenario": book.Scenario(power=(4, 8))}  # an even power of 2
    exec(imports.split("book.setup(")[0], names)
    for cell in cells:
        if "model" in cell.metadata.get("tags", []):
            exec(cell.source, names)
    return SimpleNamespace(**names)


def test_with_no_fault_each_model_gives_the_ideal_terms(radio):
    channel = co.Channel.rayleigh(states=7)
    powers = co.Powers(*np.random.default_rng(0).random((6, 7, 3)))
    expected = [term.sum() for term in vars(co.rate_terms(channel, powers)).values()]
    models = {radio.phase_error: 0, radio.self_interference: -np.inf, radio.late_knowledge: 0}
    for model, none in models.items():
        assert model(channel, powers, none) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("degrees", [10, 60, 120])
def test_phase_error_is_the_integral_over_the_angle(radio, degrees):
    def rate(angle):
        beam = abs(np.sqrt(4 * 1.0) + np.sqrt(1 * 2.0) * np.exp(1j * angle)) ** 2
        return capacity(4 * 0.5 + 1 * 0.5 + beam) * norm.pdf(angle, scale=np.radians(degrees))

    expected = quad(rate, *np.radians([-8 * degrees, 8 * degrees]))[0]
    assert radio.phase_error(ONE_STATE, POWERS, degrees)[3] == pytest.approx(expected, rel=1e-5)


def test_self_interference_grows_with_the_listener_s_own_power(radio):
    a1, a2, _, _ = radio.self_interference(ONE_STATE, POWERS, 10)  # eta = 5
    assert a1 == pytest.approx(capacity(9 * 0.4 / (1 + 5 * 2.5 + 9 * 0.1)) + capacity(4 * 0.1))
    assert a2 == pytest.approx(capacity(6 * 0.3 / (1 + 5 * 1.5 + 6 * 0.2)) + capacity(1 * 0.2))


def test_leakage_deafens_a_listener_that_sends_only_on_another_subchannel(radio):
    channel, six = co.Channel([[0, 0]], 0, 9, 0), np.zeros((6, 1, 2))
    six[1, 0, 0], six[3, 0, 1] = 0.4, 3  # p12 on the first subchannel, and p20 on the second
    a1 = [radio.self_interference(channel, co.Powers(*six), 10, db)[0] for db in (-np.inf, -10)]
    assert a1 == pytest.approx([capacity(9 * 0.4), capacity(9 * 0.4 / (1 + 5 * 0.1 * 3))])


@pytest.mark.parametrize(("power", "mean", "moving_ends"), [(0, 4, 1), (1, 9, 2)])
def test_late_knowledge_leaves_a_rician_link(radio, power, mean, moving_ends):
    r = 0.642512**moving_ends  # J0(2 pi 0.2) for each
    gain = ncx2(2, 2 * r**2 / (1 - r**2), scale=mean * (1 - r**2) / 2)
    p10_or_p12 = co.Powers(*np.eye(6)[power].reshape(6, 1, 1))
    a1 = radio.late_knowledge(ONE_STATE, p10_or_p12, 0.2)[0]
    assert a1 == pytest.approx(gain.expect(capacity), rel=0.01)


@pytest.mark.parametrize("draw", range(4))
def test_the_small_loss_of_a_short_delay_is_not_drowned_by_sampling_error(radio, draw):
    # The loss is of second order in the distance. The error of unpaired draws is of first order.
    r = j0(2 * np.pi * 0.003)
    gain = ncx2(2, 2 * r**2 / (1 - r**2), scale=4 * (1 - r**2) / 2)
    exact = quad(lambda s: (capacity(4) - capacity(s)) * gain.pdf(s), 3, 5, points=[4])[0]
    p10 = co.Powers(*np.eye(6)[0].reshape(6, 1, 1))
    loss = capacity(4) - radio.late_knowledge(ONE_STATE, p10, 0.003, draw)[0]
    assert loss == pytest.approx(exact, rel=0.1)


def test_the_simulation_moves_both_ends_of_the_links_between_the_users(radio):
    old, new = radio.fading_after(0)[..., 0], radio.fading_after(0.2)[..., 0]
    found = [np.corrcoef(x, y)[0, 1].real for x, y in zip(old, new, strict=True)]
    assert found == pytest.approx(0.642512 ** np.array([1, 1, 2, 2]), abs=0.03)


def test_useless_knowledge_leaves_no_beam(radio):
    common = co.Powers(*np.reshape([0, 0, 1, 0, 0, 2], (6, 1, 1)))
    mean_snr = 4 * 1 + 1 * 2
    c = radio.late_knowledge(ONE_STATE, common, jn_zeros(0, 1)[0] / (2 * np.pi))[3]
    assert c == pytest.approx(np.exp(1 / mean_snr) * exp1(1 / mean_snr) / np.log(4), rel=0.01)


@pytest.mark.parametrize(
    ("model", "fault", "size"),
    [
        ("phase_error", "degrees", 70),
        ("self_interference", "residue_db", 5),
        ("late_knowledge", "wavelengths", 0.25),
    ],
)
def test_each_model_matches_the_signals_with_all_six_powers(radio, model, fault, size):
    example = radio.example
    powers = co.Powers(*(np.full(example.shape, p) for p in vars(POWERS).values()))
    simulated = radio.simulate(powers, **{fault: size})
    assert getattr(radio, model)(example, powers, size)[2:] == pytest.approx(simulated, abs=0.03)
    assert radio.ideal(example, powers)[2:] != pytest.approx(simulated, abs=0.1)


@pytest.mark.parametrize(
    ("model", "size"), [("phase_error", 60), ("self_interference", 5), ("late_knowledge", 0.15)]
)
def test_each_model_weighs_its_states_and_treats_the_users_alike(radio, model, size):
    rng, model = np.random.default_rng(3), getattr(radio, model)
    gains, six = rng.exponential(size=(4, 2, 2)), rng.random((6, 2, 2))
    terms = model(co.Channel(*gains, [0.25, 0.75]), co.Powers(*six), size)

    rows = [0, 1, 1, 1]
    repeated = model(co.Channel(*gains[:, rows]), co.Powers(*six[:, rows]), size)
    swapped = co.Channel(*gains[[1, 0, 3, 2]], [0.25, 0.75])
    mirrored = model(swapped, co.Powers(*np.roll(six, 3, axis=0)), size)[[1, 0, 2, 3]]
    error = 0.02 if model is radio.late_knowledge else 1e-12  # only that model draws at random
    assert repeated == pytest.approx(terms, rel=error)
    assert mirrored == pytest.approx(terms, rel=error)
