"""What cooperation is worth on a channel, against two baselines and for both kinds of radio."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arguments import number
from .._display import RateUnit, markdown_table
from .._types import Duplex, PairLike
from ..channel import Channel
from ..rates import gains_of
from ..solvers.request import Request
from .answers import Answers, answers_of

_PARTS = 8  # a sample is cut into this many parts, whose gains' scatter gives the error
_TOLERANCE, _ROUGH = 1e-7, 1e-5  # for the answers, and for those of the parts
_RADIOS = {
    "alone": "No cooperation",
    "forwarding": "Plain forwarding",
    "half": "Half duplex",
    "full": "Full duplex",
}


class Measures(NamedTuple):
    """Four of the answers of `compare`, as one number each."""

    sum_rate: float
    equal_rates: float
    weaker_rate: float
    power: float


@dataclass(frozen=True)
class Comparison:
    """The answers to the questions of `compare`, for each radio.

    Attributes:
        weaker: The user, 1 or 2, whose direct link has the lower mean SNR.
        alone, half, full: Each radio's `sum_rate`, `equal_rates` and `weaker_rate`, in bits, and
            `power`, the factor on both budgets for the equal rates of no cooperation.
        answers: `answers[radio][question]` has each user's `rates`, the power that each has
            `spent`, and the `measure` that the question is judged by. That is NaN if the answer
            could not be certified.
        unit: The `name` of the unit in which rates are shown, and its `factor` on a rate in bits.
    """

    weaker: int
    alone: Measures
    half: Measures
    full: Measures
    answers: Answers = field(default_factory=dict, repr=False)
    unit: RateUnit = RateUnit()
    _request: Request | None = field(default=None, repr=False, compare=False)

    def gain(self, radio: str = "full", question: str = "fair", over: str = "alone") -> float:
        """The fraction that `radio` adds to the radio `over`, or the dB saved. NaN over nothing."""
        return _gain(self.answers, radio, question, over)

    def error(self, radio: str = "full", question: str = "fair", over: str = "alone") -> float:
        """The standard error of `gain`, from its scatter over eight runs of consecutive states.

        It is NaN unless the states are a sample: at least 16, all equally likely.
        """
        gains = [_gain(part, radio, question, over) for part in self._parts]
        return float(np.std(gains, ddof=1) / math.sqrt(_PARTS)) if gains else math.nan

    def text(self, radio: str = "full", question: str = "fair", over: str = "alone") -> str:
        """`gain` and its `error` for a sentence, as in "7.7 ± 0.2%" or "0.5 ± 0.1 dB"."""
        gain, error = self.gain(radio, question, over), self.error(radio, question, over)
        scale, unit = (1, "\xa0dB") if question == "fair_power" else (100, "%")
        if math.isnan(gain):
            return "an undefined amount"
        places = 2 if 0.005 <= scale * error < 0.05 else 1
        spread = f"\xa0±\xa0{scale * error:.{places}f}" if scale * error >= 0.005 else ""
        return f"{scale * gain:z.{places}f}{spread}{unit}".replace("-", "−")

    def rates(self, radio: str = "full", question: str = "fair") -> tuple[str, str]:
        """Both users' rates for a sentence, in `unit`."""
        rates = self.answers[radio][question].rates
        # What is within the solver's leeway of nothing is 0.
        first, second = (_digits(r * self.unit.factor * (r > 1e-6 * max(rates))) for r in rates)
        return first, second

    def gains(self, duplex: Duplex) -> Measures:
        """The fraction that cooperation adds to each rate, and the dB saved. NaN over nothing."""
        both = zip(getattr(self, duplex), self.alone, strict=True)
        total, equal, weaker, power = (new / old if old else math.nan for new, old in both)
        return Measures(total - 1, equal - 1, weaker - 1, -10 * math.log10(power))

    def table(self) -> str:
        """The answers and the gains, as a table in Markdown, and a note on how to read it."""
        questions = {
            "fair": "**Proportionally fair rates**",
            "sum_rate": "Greatest sum",
            "equal_rates": "Most for the user who has less",
            "weaker_rate": f"Most for user {self.weaker}, at no cost to user {3 - self.weaker}",
            "fair_power": "Power for the fair rates of no cooperation",
        }
        rows = [[name, *(self._cell(r, q) for r in _RADIOS)] for q, name in questions.items()]
        error = ", with its standard error over the sample of fading" if self._parts else ""
        return (
            f"{markdown_table(['', *_RADIOS.values()], rows)}\n\n"
            f"A cell gives the rates of users 1 and 2 in {self.unit.name}, or the shares of their "
            f"budgets that they spend. In bold is the gain over no cooperation{error}. For the "
            r"fair rates it is the gain in $\sqrt{R_1 R_2}$, and for power the total saving. "
            "In plain forwarding a user may hand bits to its partner, who sends them as its own."
        )

    def _cell(self, radio: str, question: str) -> str:
        answer = self.answers[radio][question]
        if math.isnan(answer.measure):
            return "not certified"
        shown = ", ".join(self.rates(radio, question))
        if question == "fair_power" and self._request:
            spent, budgets = ((*x, sum(x)) for x in (answer.spent, self._request.power))
            shares = (s / b if b else 0 for s, b in zip(spent, budgets, strict=True))
            shown = "{:.0%}, {:.0%}; in all {:.0%}".format(*shares)
        if radio == "alone" or math.isnan(self.gain(radio, question)):
            return shown
        gain = ("saves " if question == "fair_power" else "+") + self.text(radio, question)
        return f"{shown}<br>**{gain}**"

    @cached_property
    def _parts(self) -> list[Answers]:
        if not self._request:
            return []
        whole = self._request.channel
        if whole.states < 2 * _PARTS or np.ptp(whole.probability) > 0:
            return []
        links = (np.array_split(s, _PARTS) for s in gains_of(whole))
        parts = (Channel(*gains) for gains in zip(*links, strict=True))
        rough = replace(self._request, tolerance=_ROUGH)
        return [answers_of(replace(rough, channel=part), self.weaker) for part in parts]


def compare(
    channel: Channel,
    power: PairLike,
    *,
    peak: PairLike | None = None,
    subchannel_width: float | None = None,
) -> Comparison:
    """Put the same questions to four radios: `"alone"`, `"forwarding"`, `"half"` and `"full"`.

    The first does not cooperate. In the second a user may also hand bits to its partner, who sends
    them on as its own, with the best schedule and powers. The others are the paper's scheme, in
    half and in full duplex. No answer wastes a rate that one user could have for free, and none
    depends on how the users are numbered.

    - `"fair"`: What are the proportionally fair rates? The measure is sqrt(R1 R2).
    - `"sum_rate"`: What is the greatest sum of the rates?
    - `"equal_rates"`: What is the greatest rate that both users can have?
    - `"weaker_rate"`: What can the weaker user have, if the other keeps the rate that it has at the
      greatest sum without cooperation?
    - `"fair_power"`: What power carries the fair rates of no cooperation? The measure is the total.

    `power` and `peak` are those of `solve`. With a `subchannel_width` in hertz, rates are shown in
    kbit/s or Mbit/s.
    """
    request = Request.of(channel, power, peak, tolerance=_TOLERANCE)
    if subchannel_width is not None and number("subchannel_width", subchannel_width) == 0:
        raise ValueError("subchannel_width must be above 0 Hz.")
    # The links to the partner, and then the budgets and the peaks, settle a tie.
    limits = request.peak or (math.inf, math.inf)
    means = [channel.probability @ s.sum(axis=1) for s in gains_of(channel)]
    snr = np.reshape(means, (2, 2)) * np.minimum(request.power, limits)
    first, second = zip(*snr, request.power, limits, strict=True)
    weaker = 2 if second <= first else 1

    answers = answers_of(request, weaker)
    alone, half, full = (
        Measures(*(answers[radio][question].measure for question in Measures._fields))
        for radio in ("alone", "half", "full")
    )
    unit = RateUnit.of(subchannel_width, alone.sum_rate)
    return Comparison(weaker, alone, half, full, answers, unit, request)


def _gain(answers: Answers, radio: str, question: str, over: str) -> float:
    new, old = (answers[each][question].measure for each in (radio, over))
    if not old > 0:
        return math.nan
    return 10 * math.log10(old / new) if question == "fair_power" else new / old - 1


def _digits(rate: float) -> str:
    """Three digits, without an exponent."""
    return f"{rate:.{max(2 - math.floor(math.log10(rate)), 0)}f}" if rate > 0 else f"{rate:.0f}"
