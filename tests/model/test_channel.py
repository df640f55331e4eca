import dataclasses
import doctest
import itertools
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import coopofdma.channel
from coopofdma import Channel


def test_the_docstring_example_runs():
    assert doctest.testmod(coopofdma.channel) == (0, 2)


@pytest.mark.parametrize(
    ("gain", "shape"), [(2, (1, 1)), ([1, 2, 3], (3, 1)), ([[1, 2, 3]], (1, 3))]
)
def test_shapes(gain, shape):
    channel = Channel(gain, gain, gain, 0)
    assert channel.shape == channel.s21.shape == (channel.states, channel.subchannels) == shape
    assert_allclose(channel.probability, np.full(shape[0], 1 / shape[0]))


@pytest.mark.parametrize("dtype", [bool, "u1", ">i4", "f2", "f4", ">f8", np.longdouble, object])
def test_any_real_dtype_and_layout_becomes_contiguous_float64(dtype):
    gain = np.array([[1, 0, 1], [0, 0, 1]], dtype=dtype).T
    s10 = Channel(gain, gain, gain, gain).s10
    assert s10.dtype == np.float64 and s10.flags.c_contiguous
    assert s10.tolist() == [[1, 0], [0, 0], [1, 1]]


def test_a_channel_and_its_caller_cannot_change_each_other():
    gain, probability = np.ones((3, 2)), np.full(3, 0.333)
    channel = Channel(gain, gain, gain, gain, probability)
    assert_array_equal(probability, 0.333)
    gain[:] = probability[:] = 7
    assert_array_equal(channel.s12, 1)
    assert_allclose(channel.probability, 1 / 3)
    for array in (channel.s10, channel.probability, channel.without_cooperation().s12):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        channel.s10 = gain


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"s12": [[1], [-71.2]]}, r"s12\[1, 0\]: -71.2 is negative.*from_db"),
        ({"s20": [1, np.nan]}, r"s20\[1\]: nan"),
        ({"s20": np.inf}, "s20: inf"),
        ({"s21": [1, 1j]}, "s21 is complex.*from_coefficients"),
        ({"s21": [1, 2, 3]}, r"one shape.*s21 is \(3,\)"),
        ({"s21": [[1, 2]]}, "one shape"),
        ({"s10": []}, "s10 is empty"),
        ({"s10": ["1", "2"]}, "not text"),
        ({"s10": [[1, 2], [3]]}, "equal length"),
        ({"s10": np.ones((2, 1, 1))}, "Reshape"),
        ({"s10": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"s10": [np.ma.array([1], mask=[1]), np.ma.array([2])]}, "masked"),
        ({"s21": np.array([1, 1j], dtype=object)}, "s21 is complex"),
        ({"probability": [1]}, "one entry per state"),
        ({"probability": [0.5, 0.4]}, "sum to 0.9,"),
        ({"probability": [0.5, 0.49]}, "sum to 0.99,"),
        ({"probability": [1.5, -0.5]}, r"probability\[1\]: -0.5 is negative"),
        ({"state_labels": ["a", "a"]}, "'a' is repeated"),
        ({"subchannel_labels": ["a", "b"]}, "2 subchannel labels for 1"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        Channel(**dict.fromkeys(["s10", "s20", "s12", "s21"], [1, 2]) | change)


@pytest.mark.parametrize("probability", [[0.33] * 3, [0.17] * 6, [0.143] * 7, [0, 1]])
def test_rounded_and_zero_probabilities_pass(probability):
    channel = Channel(np.ones(len(probability)), 1, 1, 1, probability)
    assert channel.probability.sum() == pytest.approx(1, abs=1e-15)


def test_from_db():
    channel = Channel.from_db([10, -np.inf], [0, 20], -10, -30)
    assert_allclose(np.c_[channel.s10, channel.s20, channel.s12], [[10, 1, 0.1], [0, 100, 0.1]])
    with pytest.raises(ValueError, match=r"s20_db\[1\]: 5000 dB is too large"):
        Channel.from_db(0, [0, 5000], 0, 0)


def test_each_coefficient_meets_the_noise_of_the_node_that_hears_it():
    channel = Channel.from_coefficients(3 + 4j, np.int8(-100), 2j, 1, noise=(5, 0.5, 8))
    gains = [channel.s10, channel.s20, channel.s12, channel.s21]
    assert_allclose(np.ravel(gains), [5, 2000, 0.5, 2])
    h = np.full((1, 2), 2j)
    coloured = Channel.from_coefficients(h, h, h, h, noise=[[1, 2], [4, 8], [16, 32]])
    assert_allclose(coloured.s21, [[1, 0.5]])


@pytest.mark.parametrize("noise", [0, -90, np.nan, (1, 2), np.ones((3, 2))])
def test_bad_noise_is_refused(noise):
    with pytest.raises(ValueError, match="noise"):
        Channel.from_coefficients(1, 1, 1, 1, noise)


def test_an_array_of_objects_keeps_its_imaginary_parts():
    h = np.array([np.complex128(3 + 4j), 2], dtype=object)
    assert Channel.from_coefficients(h, h, h, h, noise=1).s10.tolist() == [[25], [4]]


@pytest.mark.parametrize(
    "make", [Channel, Channel.from_db, partial(Channel.from_coefficients, noise=1)]
)
def test_labelled_arrays_are_not_paired_against_their_labels(make):
    frame = pd.DataFrame([[1.0, 2], [3, 4]], index=["dry", "wet"], columns=[11, 12])
    named = pd.DataFrame(frame.to_numpy()).rename_axis(index="time", columns="tone")
    for ours, other in [
        (frame, frame.T),
        (frame, frame[::-1]),
        (frame, frame[[12, 11]]),
        (named, named.T),
    ]:
        with pytest.raises(ValueError, match="s12 has the axes or the labels of s10 in another"):
            make(ours, ours, other, ours)
    with pytest.raises(ValueError, match="probability has the axes or the labels"):
        make(frame, frame, frame, frame, probability=pd.Series({"wet": 0.1, "dry": 0.9}))
    with pytest.raises(ValueError, match="Transpose it"):
        make(*[named.rename_axis(index="subchannel", columns="state")] * 4)
    # Labels that have nothing in common say nothing, as when rows are picked from one table.
    other = frame.set_axis(["a", "b"])
    assert_allclose(make(frame, frame, other, frame).s12, make(*[frame.to_numpy()] * 4).s12)


def test_a_vector_beside_a_matrix_is_not_in_another_order():
    frame = pd.DataFrame([[1.0, 2], [3, 4]])
    assert_allclose(Channel(*[frame] * 4, pd.Series([0.1, 0.9])).probability, [0.1, 0.9])


def test_nor_is_it_if_xarray_holds_them_without_labels():
    xr = pytest.importorskip("xarray")
    gains = xr.DataArray(np.ones((2, 3)), dims=("state", "subchannel"))
    probability = xr.DataArray([0.1, 0.9], dims="state")
    assert_allclose(Channel(*[gains] * 4, probability).probability, [0.1, 0.9])


def test_rayleigh_keeps_its_random_stream():
    channel = Channel.rayleigh(s20=(1, 2), subchannels=2, states=5, seed=3)
    draws = np.random.default_rng(3).exponential(size=(4, 5, 2))
    assert_array_equal(channel.s20, draws[1] * (1, 2))
    assert_array_equal(channel.s21, draws[3] * 0.6)


@pytest.mark.parametrize("draw", [Channel.rayleigh, Channel.multipath])
@pytest.mark.parametrize(
    "bad", [{"states": 0}, {"subchannels": 2.5}, {"seed": -1}, {"s12": -3}, {"s10": (1, 2)}]
)
def test_random_channels_name_a_bad_argument(draw, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        draw(**bad)


def test_two_equal_taps_give_the_textbook_frequency_correlation():
    channel = Channel.multipath(
        s10=2, subchannels=8, states=40_000, delays=(0, 1), profile_db=(3, 3)
    )
    assert_allclose(channel.s10.mean(axis=0), 2, rtol=0.02)  # Four standard errors.
    assert_allclose(np.corrcoef(channel.s10.T)[0], np.cos(np.pi * np.arange(8) / 8) ** 2, atol=0.03)


def test_uniform_grid_lists_every_combination_in_order():
    channel = Channel.uniform_grid([1, 2], [3, 4, 5], subchannels=2)
    states = np.stack([channel.s10, channel.s20, channel.s12, channel.s21], axis=-1)
    expected = list(itertools.product([1, 2], [1, 2], [3, 4, 5], [3, 4, 5]))
    assert_array_equal(states[:, 0], expected)
    assert_array_equal(states[:, 1], expected)
    assert Channel.uniform_grid().shape == (10_000, 3)


def test_without_cooperation_silences_only_the_inter_user_links():
    channel = Channel([1, 3], 2, 5, 6, [0.25, 0.75], state_labels=["day", "night"])
    alone = channel.without_cooperation()
    assert "s10=2.5, s20=2, s12=0, s21=0" in repr(alone)
    assert alone.state_labels == ("day", "night") and channel.s12.all()
    assert re.findall(">([^<]+)</td>", alone._repr_html_())[:4] == ["2.5", "3.98", "1", "3"]
