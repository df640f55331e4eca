"""The scenario's file, and the channels that chapters take from it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tiny_book import ROOT

import coopofdma as co
from coopofdma import book
from coopofdma.book.reading import Peaks, Width, with_parameters
from coopofdma.book.scenario import Scenario, load
from coopofdma.book.scenario.loading import MOST_BYTES

LAYOUTS = ROOT / "tests/cases/layouts"
UPLINK = (ROOT / "scenarios/uplink.yml").read_text()


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "mine.yml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(tmp_path / "mine.yml")

    return read


@pytest.fixture
def measured(tmp_path, read):
    """State k has the gain k, and the first state never occurs."""
    gains = np.arange(11.0)[:, None] * [1, 1]
    chances = gains[:, 0] / gains[:, 0].sum()
    np.savez(tmp_path / "g.npz", s10=gains, s20=gains, s12=gains, s21=gains, probability=chances)
    return read("channel_file: g.npz")


def test_the_default_is_the_reconstruction(rayleigh):
    default = book.ScenarioFile().read("scenario", "")
    assert default.reconstructed and not default.files
    assert_array_equal(default.channel(2000, 0).s21, rayleigh.s21)
    assert_allclose(default.grid().s12, co.Channel.uniform_grid().s12)
    assert_allclose(default.grid().s10, co.Channel.uniform_grid().s10)


def test_an_empty_file_and_the_example_for_the_paper_hold_the_defaults(read):
    for scenario in (read(""), read("power:\nuniform:\n"), load(ROOT / "scenarios/paper.yml")):
        assert vars(scenario) | {"path": None} == vars(Scenario())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unequal_users_on_any_number_of_subchannels(read, encoding):
    text = "power: [2, 1e-1]\nrayleigh: {s10: &m [1, 2, 3, 4], s20: 1e-1, s12: *m, s21: 010}"
    scenario = read(text.encode(encoding))
    assert scenario.power == (2, 0.1) and not scenario.reconstructed
    assert scenario.means == ((1, 2, 3, 4), (0.1,) * 4, (1, 2, 3, 4), (10,) * 4)
    assert_allclose(scenario.channel(20_000, 0).s10.mean(axis=0), [1, 2, 3, 4], rtol=0.03)
    flat = "rayleigh: {s10: 1, s20: 1, s12: 2, s21: 2"
    assert [read(flat + end).subchannels for end in ("}", ", subchannels: 256}")] == [3, 256]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("powr: [1, 1]", "no key 'powr'. Did you mean power?"),
        ("peak_power: [1, 1]", "Did you mean peak"),
        ("max_power: [1, 1]", "Did you mean peak"),
        ("noise_power: 1", "Did you mean noise"),
        ("bandwidth: 1MHz", "Did you mean subchannel_width"),
        ("subchannels: 4", "It belongs under rayleigh"),
        ("levels: 4", "It belongs under uniform"),
        ("rayleigh:\n  s10: 1\n  noise: 2", "noise .*It belongs at the top level"),
        ("noise_figure: 5dB", "Add the noise figure to the density"),
        ("noise: -169 dBm/Hz + 5 dB", "Add the noise figure to the density"),
        ("noise: [-174dBm/Hz+5dB, -165dBm/Hz, -165dBm/Hz]", "Add the noise figure"),
        ("noise: -169,5dBm/Hz", "decimal comma"),
        ("subchannel_width: 312,5kHz", "decimal comma"),
        ("rayleigh: {s10: 3,5dB}", "5dB is not a key. A decimal comma"),
        ("rayleigh: {s10: []}", "s10 must be"),
        ("rayleigh: {S12: 1}", "rayleigh: There is no key 'S12'. Did you mean s12?"),
        ("rayleigh: {s10: [1, 2], s20: [1, 2, 3]}", "s10 has 2, s20 has 3"),
        ("rayleigh: {subchannels: 5, s10: [1, 2]}", "s10 has 2, subchannels is 5"),
        ("rayleigh: {s10: -128dBm}", "s10 must be .*-128dB"),
        ("rayleigh: {s10: 9999dB}", "s10 must be"),
        ("noise: 2\nrayleigh: {s10: 1}", "all four mean gains, as in s20"),
        ("noise: floor", "must be a value, or a name in a channel_file"),
        ("peak: [1, 0]", "peak: .*above 0"),
        ("peak: [23dBm, 23dBm]", "the noise needs one too"),
        ("subchannel_width: 180k", "subchannel_width must be"),
        (UPLINK.replace("subchannel_width", "#"), "is a density.*subchannel_width"),
        (UPLINK.replace("peak:", "#"), "neither a budget nor a peak"),
        (UPLINK.replace("-169dBm/Hz, ", ""), "one value, or three"),
        ("rayleigh: {s20: [1, -2, 3]}", "s20 must be .*at least 0.*-128dB"),
        ("rayleigh: {s20: 0}", "s20 is 0 everywhere"),
        ("rayleigh: {s20: .nan}", "s20 must be"),
        ("rayleigh: 3", "rayleigh: Expected lines"),
        ("power: 1", "power must be two values"),
        ("power: {a: 1, b: 2}", "power must"),
        ("power: [1, 0]", "power: .*above 0"),
        ("power: [23dBm, 1W]", "power 23dBm .*noise"),
        ("power: [1, 1]\npower: [2, 2]", "line 2: power is given twice"),
        ("power: [1, 1\n", "line 2: This is not YAML"),
        ("a: &a [1, 1]\nb: [*a, *a]", "line 2: A list may hold only numbers"),
        ("power: !!python/object/apply:os.getpid []", "power must"),
        ("uniform: {levels: 1}", "uniform: levels must be"),
        ("uniform: {direct_range: [2, 1]}", "direct_range .*lower end first"),
        ("channel_file: gone.csv", "channel_file: There is no file .*gone.csv"),
        ("channel_file: mine.yml", "channel_file: "),
        ("channel_file: x\nnames: [a]", "names must pair"),
        ((LAYOUTS / "windows-path.yml").read_text(), "line 1: .*backslash.*single quotes"),
        (r'channel_file: "data\new.csv"', "There is no file .*backslash"),
        pytest.param("power: " + "[" * 5000, "nested too deeply", id="deep lists"),
        pytest.param("{a: " * 5000, "nested too deeply", id="deep mappings"),
        ("rayleigh: {s10: 0,3}", "3 is not a key. A decimal comma"),
        ("transpose: true", "transpose is for a channel_file"),
        (b"\xff\x00\x81", "not a YAML text"),
        pytest.param("#" * (MOST_BYTES + 1), "1,000,000 bytes", id="too large"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(read, text, said):
    with pytest.raises(ValueError, match=f"mine.yml: .*{said}") as error:
        read(text)
    assert "\n" not in str(error.value)


def test_a_decimal_comma_is_warned_of_on_standard_error_and_on_the_page(capfd):
    file = LAYOUTS / "decimal-comma.yml"
    with pytest.warns(UserWarning, match="comma.yml: rayleigh: s.. is 0,.* a decimal comma"):
        assert load(file).means.s10 == (0, 3)
    scenario = book.ScenarioFile().read("scenario", file)
    assert "decimal comma" in scenario.summary() and "decimal comma" in capfd.readouterr().err


def test_a_decimal_comma_is_named_when_it_makes_the_lists_differ(read):
    with pytest.raises(ValueError, match="s10 has 2, s20 has 3.*decimal comma"):
        read("rayleigh:\n  s10: 0,3\n  s20: [1, 2, 3]")


def test_a_pair_stays_a_pair_and_brackets_say_that_a_list_is_meant(read):
    scenario = read("power: 2,1\nrayleigh: {s10: [0,3], s20: [1, 2], s12: 1, s21: 1}")
    assert (scenario.power, scenario.means.s10, scenario.doubts) == ((2, 1), (0, 3), ())


@pytest.mark.parametrize("none", ["null", "~", "", "''"])
def test_a_null_name_says_that_there_is_no_such_column(tmp_path, read, none):
    (tmp_path / "g.csv").write_text("state,s10,s20,s12,s21,a,b\n" + "1,1,1,1,1,5,6\n" * 3)
    scenario = read(f"channel_file: g.csv\nnames:\n  state: {none}\n  ignore: [a, b]")
    assert (scenario.measured.states, scenario.doubts) == (3, ())


def test_a_file_with_no_direct_link_is_refused(tmp_path, read):
    (tmp_path / "g.csv").write_text("s10,s20,s12,s21\n1,0,1,1\n")
    with pytest.raises(ValueError, match="channel_file: s20 is 0 everywhere"):
        read("channel_file: g.csv")


def test_the_readers_options_reach_the_file(tmp_path, read):
    h = np.full((2, 5), 1e-6j)
    np.savez(tmp_path / "h.npz", a=2 * h, h20=h, h12=h, h21=h)
    scenario = read(
        "channel_file: h.npz\nnames: {h10: a}\nnoise: -90dBm\ntranspose: yes\npower: [20dBm, 1W]"
    )
    assert scenario.power == pytest.approx((0.1, 1))
    assert_allclose(scenario.channel(100, 0).s10, np.full((5, 2), 4.0))
    assert [path.name for path in scenario.files] == ["mine.yml", "h.npz"]


def test_a_file_is_used_whole_or_sampled_and_says_which(measured):
    assert measured.channel(11, 0) is measured.measured
    assert measured.describe(measured.measured).startswith("the 11 states on two subchannels")
    part = measured.channel(4, 0)
    assert "four states on two subchannels, picked at random" in measured.describe(part)
    assert_allclose(part.probability, part.s10[:, 0] / part.s10[:, 0].sum())


def test_a_file_is_resampled_by_its_probabilities_and_split_without_overlap(measured):
    assert measured.resample(50_000, 0).s10.mean() == pytest.approx(385 / 55, rel=0.01)
    assert measured.means.s10 == pytest.approx((7, 7))
    seen, unseen = (set(half.s10[:, 0]) for half in measured.split(100, 100, 0))
    assert not seen & unseen and seen | unseen == set(range(1, 11))


def test_scaling_moves_the_file_and_its_means_together(measured):
    scaled = measured.scaled(direct=2, inter_user=10)
    assert scaled.channel(99, 0).s20.max() == 20 and scaled.channel(99, 0).s12.max() == 100
    assert scaled.means.s21 == pytest.approx((70, 70))


def test_a_chapters_own_parameters_win(measured):
    assert measured.but(power=None, direct_means=None).measured is measured.measured
    own = measured.but(power=(3, 4), direct_means=(1, 2, 3), inter_user_means=(5,))
    assert (own.power, own.measured) == ((3, 4), None)
    assert own.means == ((1, 2, 3), (1, 2, 3), (5, 5, 5), (5, 5, 5))
    with pytest.raises(ValueError, match="as many entries as direct_means"):
        Scenario().but(direct_means=(1, 2))


def test_but_takes_powers_with_units_where_the_noise_has_one(read):
    for power in (("20dBm", "100 mW"), (0.1, 0.1)):
        assert read(UPLINK).but(power=power).power == pytest.approx((0.1, 0.1))
    with pytest.raises(ValueError, match="the noise needs one too"):
        Scenario().but(peak=("20dBm", "20dBm"))


def test_means_that_are_left_out_repeat_over_the_subchannels(read):
    assert read("rayleigh: {subchannels: 5}").means.s12 == (0.3, 0.6, 0.9, 0.3, 0.6)
    assert read("rayleigh: {s10: [1, 2]}").means.s20 == (0.45, 0.3)


def test_a_link_budget_adds_up_in_decibels(read):
    uplink = read(UPLINK)
    assert uplink.power == uplink.peak == pytest.approx((0.19953, 0.19953), abs=1e-5)
    assert (uplink.subchannel_width, uplink.subchannels, uplink.doubts) == (180e3, 6, ())
    # 23 dBm less the loss, over the listener's density plus 52.55 dB for 180 kHz.
    snr_db = 10 * np.log10(np.array(uplink.means)[:, 0] * uplink.power[0])
    assert_allclose(snr_db, [11.45, 2.45, 13.45, 13.45], atol=0.005)
    assert uplink.power_text((1, 0)) == ["30 dBm", "-inf dBm"]
    for part in (
        "average power budgets of 23 dBm and 23 dBm",
        "-137.0 dB",
        "180 kHz",
        "-169dBm/Hz",
    ):
        assert part in uplink.summary()


def test_each_listener_has_its_own_noise_and_a_gain_may_be_in_decibels(read):
    means = "rayleigh:\n  s10: [10dB, -10 dB]\n  s20: 0 dB\n  s12: 4\n  s21: 4"
    scenario = read(f"noise: [1, 2, 4]\npeak: [3, inf]\n{means}")
    assert_allclose(scenario.means, [[10, 0.1], [1, 1], [1, 1], [2, 2]])
    assert (scenario.power, scenario.peak) == ((1, 1), (3, np.inf))
    assert "Peak power is limited to 3 for user 1." in scenario.summary()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("rayleigh: {s10: -128dB, s20: -137dB}", "-133 dB"),
        (UPLINK.replace(" -128dB", " 128dB"), "change their sign"),
        (UPLINK.replace("s12: -122dB", "s12: 122dB"), "partners.*change their sign"),
    ],
)
def test_a_missing_noise_or_a_loss_for_a_gain_is_warned_of(read, text, said):
    with pytest.warns(UserWarning, match=said):
        assert "implausible" in read(text).summary()


def test_a_noise_below_thermal_is_warned_of(read):
    with pytest.warns(UserWarning, match="-169 dBm, far below the thermal noise of -121 dBm"):
        assert "thermal" in read(UPLINK.replace("-169dBm/Hz", "-169dBm")).summary()


@pytest.mark.parametrize("gains", ["0, 10, 20 dB", "[0, 10, 20 dB]", "0 10 20dB", "1, 10, 100"])
def test_a_unit_after_the_last_gain_is_for_all(read, gains):
    scenario = read(f"rayleigh:\n  s10: {gains}")
    assert (scenario.means.s10, scenario.doubts) == ((1, 10, 100), ())


@pytest.mark.parametrize(
    ("gains", "means", "said"),
    [
        ("[10dB, 5]", (10, 5), "others were read as linear"),
        ("[0, 10dB]", (0, 10), "others were read as linear"),
        ("0,10dB", (1, 10), "decimal comma"),
        ("-10,0 dB", (0.1, 1), "decimal comma"),
    ],
)
def test_gains_that_can_be_read_two_ways_are_warned_of(read, gains, means, said):
    with pytest.warns(UserWarning, match=said):
        assert read(f"rayleigh:\n  s10: {gains}").means.s10 == means


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("-1", "\u20131"),
        (": ", ":\u00a0"),
        (" ", "\u00a0"),
        (": ", ":"),
        ("dB", "\u202fdB"),
        ("180kHz", "180_000"),
        ("23dBm", "\u201c23dBm\u201d"),
    ],
)
def test_a_scenario_as_it_is_pasted_or_typed(read, plain, typed):
    scenario, meant = read(UPLINK.replace(plain, typed)), read(UPLINK)
    assert (scenario.means, scenario.peak, scenario.doubts) == (meant.means, meant.peak, ())


def test_a_special_space_within_a_files_name_stays(tmp_path, read):
    (tmp_path / "a\u00a0b.csv").write_text("s10,s20,s12,s21\n1,2,1,1\n")
    assert read("channel_file:\u00a0a\u00a0b.csv").means.s20 == (2,)


def test_the_width_reaches_a_channel_file(read):
    file = ROOT / "tests/cases/units/density.csv"
    keys = f"channel_file: {file}\nnoise: noise (W/Hz)\npeak: [200mW, 200mW]\n"
    scenario = read(f"{keys}subchannel_width: 180 kHz")
    assert co.solve(scenario.measured, power=scenario.power).value == pytest.approx(4.335629)
    with pytest.raises(ValueError, match="subchannel_width"):
        read(keys)


@pytest.mark.parametrize(
    ("more", "given", "power", "peak"),
    [
        ("", {}, "23 dBm", "23 dBm"),
        ("", {"peak": "1 W,1 W"}, "1 W", "1 W"),
        ("", {"power": ("50mW", "50mW")}, "50 mW", "199.526 mW"),
        ("power: [10dBm, 10dBm]", {"peak": "1W,inf"}, "10 dBm", "30 dBm"),
        ("power: [23dBm, 23dBm]", {"peak": "26dBm,26dBm"}, "23 dBm", "26 dBm"),
        ("", {"power": (0.1, 0.1)}, "20 dBm", "23 dBm"),
    ],
)
def test_a_chapters_budgets_and_peaks_replace_the_scenarios(read, more, given, power, peak):
    given = given | {"peak": Peaks(optional=True).read("peak", given.get("peak"))}
    system = with_parameters(read(UPLINK + more), None, **given)
    assert [system.power_text(pair)[0] for pair in (system.power, system.peak)] == [power, peak]


def test_a_chapters_own_file_peak_and_width(read):
    file, width = ROOT / "tests/cases/units/coefficients.csv", Width().read("width", "180 kHz")
    own = with_parameters(
        Scenario(), file, noise="-170dBm/Hz", peak=("200mW", "200mW"), subchannel_width=width
    )
    assert own.power == own.peak == (0.2, 0.2) and own.subchannel_width == 180e3
    assert co.solve(own.measured, power=own.power).value == pytest.approx(4.335629)
    inherited = with_parameters(read(UPLINK), file, noise="-170dBm/Hz")
    assert_allclose(inherited.measured.s10, own.measured.s10)
    assert with_parameters(read(UPLINK), None, peak=("inf", "inf"), power=("1W", "1W")).peak is None
    with pytest.raises(ValueError, match="goes with its subchannel_width"):
        with_parameters(read(UPLINK), None, subchannel_width="15kHz")
