"""The four links' gains over fading states and subchannels."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arguments import count
from ._display import html_table
from ._types import Floats

LINKS = {
    "s10": "user 1 to receiver",
    "s20": "user 2 to receiver",
    "s12": "user 1 to user 2",
    "s21": "user 2 to user 1",
}
Labels = Sequence[str] | range
Seed = int | np.random.Generator | np.random.SeedSequence | None
_DIRECT_LEVELS = tuple(k / 40 for k in range(1, 11))
_INTER_USER_LEVELS = tuple(k / 100 for k in range(26, 36))
_IF_NEGATIVE = "If the values are in dB, use Channel.from_db."
_IF_COMPLEX = f"{_arrays.NOT_A_GAIN} Use Channel.from_coefficients."
_FLAT = 1e-3  # No echo that matters comes within so small a part of a sample.


class ChannelWarning(UserWarning):
    """A channel was read or made, but perhaps not as its owner meant."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Channel:
    """A fading channel: the gains of the four links in each state and on each subchannel.

    Gains are shaped (states, subchannels). So a plain vector, such as ``[0.2, 0.4]``, is two
    states of one subchannel. For one state on two subchannels, write ``[[0.2, 0.4]]``.

    A channel copies its arguments and cannot be changed. Bad values raise `ValueError`.

    Args:
        s10, s20, s12, s21: Linear power gains over the noise, from node k to node l (0 is the
            receiver). A number is one state or, beside arrays, the same gain everywhere.
        probability: One entry per state, summing to 1 up to rounding. By default all states are
            equally likely.
        state_labels, subchannel_labels: Distinct names, kept as text. By default both are
            numbered from 1.

    Example:
        >>> Channel([0.2, 0.4], [0.3, 0.1], 0.6, 0.6, probability=[0.75, 0.25])
        <Channel: 2 states x 1 subchannel; mean gains s10=0.25, s20=0.25, s12=0.6, s21=0.6>
        >>> Channel([[0.2, 0.4]], [[0.3, 0.1]], 0.6, 0.6)
        <Channel: 1 state x 2 subchannels; mean gains s10=0.3, s20=0.2, s12=0.6, s21=0.6>
    """

    s10: Floats
    s20: Floats
    s12: Floats
    s21: Floats
    probability: Floats
    state_labels: Labels
    subchannel_labels: Labels

    def __init__(
        self,
        s10: ArrayLike,
        s20: ArrayLike,
        s12: ArrayLike,
        s21: ArrayLike,
        probability: ArrayLike | None = None,
        *,
        state_labels: Labels | None = None,
        subchannel_labels: Labels | None = None,
    ) -> None:
        given = _by_link((s10, s20, s12, s21), probability)
        gains = {link: _linear(link, given[link], _IF_NEGATIVE, _IF_COMPLEX) for link in LINKS}
        shape = states, subchannels = _common_shape(gains)
        arrays = {
            link: gain.reshape(shape) if gain.ndim else np.full(shape, gain)
            for link, gain in gains.items()
        }
        arrays["probability"] = _probability(probability, states)
        vars(self).update(
            {name: _arrays.read_only(array) for name, array in arrays.items()},
            state_labels=_labels("state", state_labels, states),
            subchannel_labels=_labels("subchannel", subchannel_labels, subchannels),
        )

    @classmethod
    def from_db(
        cls,
        s10_db: ArrayLike,
        s20_db: ArrayLike,
        s12_db: ArrayLike,
        s21_db: ArrayLike,
        probability: ArrayLike | None = None,
    ) -> "Channel":
        """Make a channel from gains in decibels, 10 log10(s). ``-inf`` is a dead link."""
        given = _by_link((s10_db, s20_db, s12_db, s21_db), probability)
        s10, s20, s12, s21 = (
            _from_db(f"{link}_db", given[link], _arrays.NOT_A_GAIN) for link in LINKS
        )
        return cls(s10, s20, s12, s21, probability)

    @classmethod
    def from_coefficients(
        cls,
        h10: ArrayLike,
        h20: ArrayLike,
        h12: ArrayLike,
        h21: ArrayLike,
        noise: ArrayLike,
        probability: ArrayLike | None = None,
    ) -> "Channel":
        """Make a channel from real or complex coefficients: ``s_kl = |h_kl|**2 / noise[l]``.

        `noise` is the noise power on one subchannel, in the unit of the power budgets. Give one
        number, or three for the receiver, user 1 and user 2, or an array shaped (3, subchannels).
        """
        powers = _arrays.reals("noise", noise)
        if powers.shape[:1] not in ((), (3,)) or not np.all((powers > 0) & (powers < np.inf)):
            raise ValueError(
                "noise must be one positive power, or three: at the receiver, user 1 and user 2."
            )
        gains = {}
        for link, values in _by_link((h10, h20, h12, h21), probability).items():
            name = f"h{link[1:]}"
            h = _arrays.numbers(name, values)
            square = _arrays.squared(h)
            _arrays.require_non_negative(square, _arrays.indexed(name, h.shape))
            if powers.ndim == 2 and h.shape[1:] != powers.shape[1:]:
                raise ValueError(f"noise has {powers.shape[1]} subchannels; {name} is {h.shape}.")
            gains[link] = square / (powers[int(link[2])] if powers.ndim else powers)
        return cls(gains["s10"], gains["s20"], gains["s12"], gains["s21"], probability)

    @classmethod
    def rayleigh(
        cls,
        s10: ArrayLike = 0.3,
        s20: ArrayLike = 0.3,
        s12: ArrayLike = 0.6,
        s21: ArrayLike = 0.6,
        subchannels: int = 3,
        states: int = 10_000,
        seed: Seed = 0,
    ) -> "Channel":
        """Draw equally likely states of Rayleigh fading, independent over links and subchannels.

        The seed is 0 unless you give another, so the same call gives the same channel every time.
        In a Monte Carlo loop, give each draw its own seed, or pass one generator to all of them.

        Args:
            s10, s20, s12, s21: Mean power gains, linear: a number, or one per subchannel.
            subchannels, states: The shape of the channel.
            seed: A whole number, a NumPy ``SeedSequence``, a NumPy ``Generator``, which the draw
                advances, or None for a draw that cannot be repeated.

        Raises:
            ValueError: An argument is out of range, or the means do not fit the subchannels.
        """
        shape = count("states", states, least=1), count("subchannels", subchannels, least=1)
        rng = _generator(seed)
        means = _means(subchannels, s10, s20, s12, s21)
        return cls(*(rng.exponential(size=shape) * mean for mean in means))

    @classmethod
    def multipath(
        cls,
        s10: ArrayLike = 0.3,
        s20: ArrayLike = 0.3,
        s12: ArrayLike = 0.6,
        s21: ArrayLike = 0.6,
        subchannels: int = 64,
        states: int = 1_000,
        seed: Seed = 0,
        *,
        delays: ArrayLike = (0, 1, 2, 4, 7),
        profile_db: ArrayLike = (0, -2, -5, -9, -14),
    ) -> "Channel":
        """Draw the frequency responses of an OFDM channel with a multipath delay profile.

        Each link has its own Rayleigh taps. `delays` are in samples (seconds times the bandwidth)
        and need not be whole. `profile_db` gives the taps' relative mean powers. The other
        arguments are those of `rayleigh`, from which this differs in that neighbouring
        subchannels fade together. As there, the default seed gives the same channel every time.

        Delays that are all below a thousandth of a sample get a warning, since they are likely to
        be in seconds.
        """
        states = count("states", states, least=1)
        subchannels = count("subchannels", subchannels, least=1)
        rng = _generator(seed)
        lags = _linear("delays", delays).ravel()
        profile = _from_db("profile_db", profile_db).ravel()
        if lags.size != profile.size or not profile.any():
            raise ValueError("delays and profile_db need one entry per tap, and a tap with power.")
        if 0 < lags.max() < _FLAT:
            doubt = (
                f"delays are in samples, and the longest is {lags.max():g}, so the fading is flat. "
                "If they are in seconds, multiply them by the whole bandwidth in hertz, which is "
                f"subchannels times the width of one. At 20 MHz, {lags.max():g} s is "
                f"{lags.max() * 20e6:g} samples."
            )
            warnings.warn(doubt, ChannelWarning, stacklevel=2)
        phases = np.exp(-2j * np.pi * np.outer(lags, np.arange(subchannels)) / subchannels)
        gains = []
        for mean in _means(subchannels, s10, s20, s12, s21):
            real, imaginary = rng.normal(size=(2, states, lags.size))
            taps = (real + 1j * imaginary) * np.sqrt(profile / profile.sum() / 2)
            gains.append(np.abs(taps @ phases) ** 2 * mean)
        return cls(*gains)

    @classmethod
    def uniform_grid(
        cls,
        direct: ArrayLike = _DIRECT_LEVELS,
        inter_user: ArrayLike = _INTER_USER_LEVELS,
        subchannels: int = 3,
    ) -> "Channel":
        """Make every combination of the given gains an equally likely state.

        s10 and s20 range over `direct`, s12 and s21 over `inter_user`, and all subchannels are
        alike. States run in C order over (s10, s20, s12, s21), so one subchannel's values reshape
        to that grid. The defaults are our reconstruction of the setting of the paper's Figs. 4-7.
        """
        far, near = _linear("direct", direct).ravel(), _linear("inter_user", inter_user).ravel()
        shape = (far.size * near.size) ** 2, count("subchannels", subchannels, least=1)
        grid = np.meshgrid(far, far, near, near, indexing="ij")
        return cls(*(np.broadcast_to(gain.reshape(-1, 1), shape) for gain in grid))

    @property
    def shape(self) -> tuple[int, int]:
        """(states, subchannels)."""
        return self.s10.shape[0], self.s10.shape[1]

    @property
    def states(self) -> int:
        """The number of fading states."""
        return self.shape[0]

    @property
    def subchannels(self) -> int:
        """The number of subchannels, the paper's N."""
        return self.shape[1]

    def without_cooperation(self) -> "Channel":
        """The same channel with users that cannot hear each other: s12 = s21 = 0."""
        silence = _arrays.read_only(np.zeros(self.shape))
        other = object.__new__(type(self))  # Read-only arrays that passed the checks can be shared.
        vars(other).update(vars(self), s12=silence, s21=silence)
        return other

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickling and deep copies forget that an array is read-only."""
        vars(self).update(state)
        for name in (*LINKS, "probability"):
            _arrays.read_only(getattr(self, name))

    def _mean(self, link: str) -> float:
        return float((self.probability @ getattr(self, link)).mean())

    def _size(self) -> str:
        counts = zip(self.shape, ("state", "subchannel"), strict=True)
        return " x ".join(f"{size:,} {noun}{'s' * (size != 1)}" for size, noun in counts)

    def __repr__(self) -> str:
        means = ", ".join(f"{link}={self._mean(link):.3g}" for link in LINKS)
        return f"<Channel: {self._size()}; mean gains {means}>"

    def _repr_html_(self) -> str:
        rows = []
        for link, meaning in LINKS.items():
            gain, mean = getattr(self, link), self._mean(link)
            values = mean, 10 * np.log10(mean) if mean else -np.inf, gain.min(), gain.max()
            rows.append([f"{link}, {meaning}", *(f"{value:.3g}" for value in values)])
        caption = f"Channel: {self._size().replace(' x ', ' × ')}"
        return html_table(caption, rows, ["Link", "Mean gain", "in dB", "Least", "Most"])


def _by_link(arrays: Sequence[ArrayLike], probability: ArrayLike | None) -> dict[str, ArrayLike]:
    """The four links' arrays by name, if no labels on them speak against using them by position."""
    given = dict(zip(LINKS, arrays, strict=True))
    _arrays.require_same_order(given | {"probability": probability})
    for link, values in given.items():
        if [name for name, _ in _arrays.labelled_axes(values)] == ["subchannel", "state"]:
            raise ValueError(f"{link} has the axes (subchannel, state). Transpose it.")
    return given


def _linear(name: str, values: ArrayLike, if_negative: str = "", if_complex: str = "") -> Floats:
    """A copy of `values`, which must be finite and not negative."""
    array = _arrays.reals(name, values, if_complex)
    _arrays.require_non_negative(array, _arrays.indexed(name, array.shape), if_negative)
    return array


def _from_db(name: str, values: ArrayLike, if_complex: str = "") -> Floats:
    db = _arrays.reals(name, values, if_complex)
    return _arrays.from_decibels(db, _arrays.indexed(name, db.shape))


def _common_shape(gains: dict[str, Floats]) -> tuple[int, int]:
    shapes = {(len(s), s.size // len(s)) for s in gains.values() if s.ndim}
    if len(shapes) > 1:
        found = ", ".join(f"{name} is {s.shape}" for name, s in gains.items())
        raise ValueError(f"The gains must share one shape, (states, subchannels), but {found}.")
    return shapes.pop() if shapes else (1, 1)


def _probability(values: ArrayLike | None, states: int) -> Floats:
    if values is None:
        return np.full(states, 1 / states)
    given = _arrays.reals("probability", values)
    if given.size != states or given.squeeze().ndim > 1:
        raise ValueError(
            f"probability has shape {given.shape}, but needs one entry per state: {states}. "
            "Gains are shaped (states, subchannels)."
        )
    place = _arrays.indexed("probability", (states,))
    return _arrays.normalised("probability", given.ravel(), place)


def _labels(kind: str, given: Labels | None, size: int) -> Labels:
    if given is None:
        return range(1, size + 1)
    labels = given if isinstance(given, range) else tuple(map(str, given))
    if len(labels) != size:
        raise ValueError(f"There are {len(labels)} {kind} labels for {size} {kind}s.")
    if isinstance(labels, tuple) and len(set(labels)) < size:
        raise ValueError(f"The {kind} label {Counter(labels).most_common(1)[0][0]!r} is repeated.")
    return labels


def _generator(seed: Seed) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    try:
        return np.random.default_rng(count("seed", seed, least=0))
    except ValueError as error:
        raise ValueError(f"{error} It may also be a Generator, a SeedSequence or None.") from None


def _means(subchannels: int, *values: ArrayLike) -> Iterator[Floats]:
    for name, value in zip(LINKS, values, strict=True):
        mean = _linear(name, value, "Mean gains are linear, not in dB.")
        if mean.shape not in ((), (1,), (subchannels,)):
            raise ValueError(f"{name} needs one mean gain, or one per subchannel ({subchannels}).")
        yield mean


def check_channel(channel: object) -> None:
    if not isinstance(channel, Channel):
        raise TypeError(
            f"Expected a Channel, not {type(channel).__name__}. "
            "Make one with Channel(s10, s20, s12, s21) or read_channel(file)."
        )
