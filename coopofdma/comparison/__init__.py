"""What cooperation is worth on a channel, against two baselines and for both kinds of radio."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _arguments as check
from .._display import RateUnit, markdown_table
from .._types import Duplex, Floats, PairLike
from ..by_state import is_sample, standard_error
from ..channel import Channel
from ..rates import gains_of
from ..sampling import margin
from ..solution import LEEWAY
from ..solvers.request import Request
from .answers import QUESTIONS, RADIOS, Answer, Answerer

if TYPE_CHECKING:
    import pandas

_MOST_PARTS = 16  # into which a sample is cut, where the Lagrangians cannot give an error
_TOLERANCE, _ROUGH = 1e-7, 1e-5  # for the answers, and for those of the parts
_HEADINGS = "No cooperation", "Plain forwarding", "Half duplex", "Full duplex"  # of the `RADIOS`
_IN_DECIBELS = "fair_power", "power"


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
            `spent`, and the `measure` that the question is judged by. An answer that could not be
            certified is NaN.
        unit: The `name` of the unit in which rates are shown, and its `factor` on a rate in bits.
    """

    weaker: int
    alone: Measures
    half: Measures
    full: Measures
    answers: dict[str, dict[str, Answer]] = field(default_factory=dict, repr=False)
    unit: RateUnit = RateUnit()
    _request: Request | None = field(default=None, repr=False, compare=False)
    _scatter: dict[tuple[str, str], Floats] = field(default_factory=dict, repr=False, compare=False)

    def gain(self, radio: str = "full", question: str = "fair", over: str = "alone") -> float:
        """The fraction by which `radio` beats the radio `over`, or the dB of power that it saves.

        A gain over nothing is NaN, and so is one that rests on an answer that is not certified.

        Raises:
            ValueError: If a radio or the question is not one of those of `compare`.
        """
        new, old = self._answer(radio, question), self._answer(over, question, "over")
        return _gain(question, new.measure, old.measure)

    def error(self, radio: str = "full", question: str = "fair", over: str = "alone") -> float:
        """The standard error of `gain`, over the sample of fading.

        It is NaN unless the states are a sample: at least 16, all equally likely. They must be
        independent. It comes from each state's Lagrangian, except for `"weaker_rate"` and
        `"fair_power"`. Those are asked again on up to 16 parts of the sample, which is slower, and
        leaves their error uncertain by about a fifth.
        """
        gain = self.gain(radio, question, over)
        if math.isnan(gain) or not self._is_sample:
            return math.nan
        if (radio, question) not in self._scatter:
            gains = [
                _gain(question, *(part.answer(each, question).measure for each in (radio, over)))
                for part in self._parts
            ]
            return float(np.std(gains, ddof=1) / math.sqrt(len(gains)))
        assert self._request is not None
        difference = self._scatter[radio, question] - self._scatter[over, question]
        relative = standard_error(self._request.channel, difference)
        return relative * (10 / math.log(10) if question in _IN_DECIBELS else 1 + gain)

    def text(self, radio: str = "full", question: str = "fair", over: str = "alone") -> str:
        """`gain` and its 95 % interval for a sentence, as in "7.7 ± 0.5%" or "0.5 ± 0.1 dB"."""
        gain = self.gain(radio, question, over)
        if math.isnan(gain):
            return "an undefined amount"
        scale, unit = (1, "\xa0dB") if question in _IN_DECIBELS else (100, "%")
        width = scale * self._margin(radio, question, over)
        places = 2 if 0.005 <= width < 0.05 else 1
        spread = f"\xa0±\xa0{width:.{places}f}" if width >= 0.005 else ""
        return f"{scale * gain:z.{places}f}{spread}{unit}".replace("-", "−")

    def rates(self, radio: str = "full", question: str = "fair") -> tuple[str, str]:
        """Both users' rates for a sentence, in `unit`."""
        rates = self._answer(radio, question).rates
        shown = (0.0 if rate <= LEEWAY * max(rates) else rate * self.unit.factor for rate in rates)
        first, second = map(_digits, shown)
        return first, second

    def gains(self, duplex: Duplex) -> Measures:
        """`gain` for each of the four `Measures`: three fractions, and the dB that are saved."""
        check.choice("duplex", duplex, ("full", "half"))
        return Measures(*map(_gain, Measures._fields, getattr(self, duplex), self.alone))

    def frame(self) -> "pandas.DataFrame":
        """The answers as a pandas table, with a row for each radio and question.

        The columns are `radio`, `question`, the rates `R1` and `R2` in bits, the mean powers
        `spent1` and `spent2`, the `measure`, and the `gain` over no cooperation with its `error`.
        """
        import pandas  # it takes long to load

        return pandas.DataFrame(
            {
                "radio": radio,
                "question": question,
                "R1": answer.rates[0],
                "R2": answer.rates[1],
                "spent1": answer.spent[0],
                "spent2": answer.spent[1],
                "measure": answer.measure,
                "gain": self.gain(radio, question),
                "error": self.error(radio, question),
            }
            for radio, answers in self.answers.items()
            for question, answer in answers.items()
        )

    def table(self) -> str:
        """The answers and the gains, as a table in Markdown, and a note on how to read it."""
        questions = {
            "fair": "**Proportionally fair rates**",
            "sum_rate": "Greatest sum",
            "equal_rates": "Most for the user who has less",
            "weaker_rate": f"Most for user {self.weaker}, at no cost to user {3 - self.weaker}",
            "fair_power": "Least power for the fair rates of no cooperation",
        }
        rows = [[name, *(self._entry(r, q) for r in RADIOS)] for q, name in questions.items()]
        interval = ", and ± is its 95% interval over the sample of fading" * self._is_sample
        no_lock = " The radios have no phase lock." if not self._is_coherent else ""
        return (
            f"{markdown_table(['', *_HEADINGS], rows)}\n\n"
            f"Each entry gives the rates of users 1 and 2 in {self.unit.name}, or the shares of "
            f"their budgets that they spend. In bold is the gain over no cooperation{interval}. "
            r"For the fair rates it is the gain in $\sqrt{R_1 R_2}$. The saving is in the total "
            "power that is radiated, and not in what the batteries supply. In plain forwarding a "
            f"user may hand bits to its partner, who sends them as its own.{no_lock}"
        )

    def _answer(self, radio: str, question: str, argument: str = "radio") -> Answer:
        check.choice(argument, radio, RADIOS)
        check.choice("question", question, QUESTIONS)
        return self.answers[radio][question]

    def _margin(self, radio: str, question: str, over: str) -> float:
        error = self.error(radio, question, over)
        is_from_parts = self._is_sample and (radio, question) not in self._scatter
        return margin(error, len(self._parts) if is_from_parts else None)

    def _entry(self, radio: str, question: str) -> str:
        answer = self.answers[radio][question]
        if not answer.is_certified:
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

    @property
    def _is_sample(self) -> bool:
        return self._request is not None and is_sample(self._request.channel)

    @property
    def _is_coherent(self) -> bool:
        return self._request is None or self._request.coherent

    @cached_property
    def _parts(self) -> list[Answerer]:
        """One for each run of consecutive states. Each solves only what it is asked."""
        assert self._request is not None
        whole, rough = self._request.channel, replace(self._request, tolerance=_ROUGH)
        count = min(_MOST_PARTS, whole.states // 2)
        links = (np.array_split(gain, count) for gain in gains_of(whole))
        parts = (Channel(*gains) for gains in zip(*links, strict=True))
        return [Answerer(replace(rough, channel=part), self.weaker) for part in parts]


def compare(
    channel: Channel,
    power: PairLike = (1, 1),
    *,
    peak: PairLike | None = None,
    coherent: bool = True,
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
    - `"fair_power"`: What is the least total power, within the budgets, that carries the fair
      rates of no cooperation? This is radiated power, and not what the batteries supply.
    - `"power"`: What is the least factor on both budgets that carries its equal rates?

    Args:
        channel, power, peak: As in `solve`.
        coherent: Whether `"half"` and `"full"` have phase lock. The other two never have.
        subchannel_width: In hertz. With it, rates are shown in kbit/s or Mbit/s.

    Returns:
        A `Comparison`. Its `table()` is for reading, and its `frame()` for further work.

    Example:
        >>> import coopofdma as co
        >>> co.compare(co.Channel(s10=1, s20=1, s12=100, s21=100), coherent=False).text("half")
        '0.0%'
    """
    request = Request.of(channel, power, peak, coherent=coherent, tolerance=_TOLERANCE)
    if subchannel_width is not None and check.number("subchannel_width", subchannel_width) == 0:
        raise ValueError("subchannel_width must be above 0 Hz.")
    weaker = _weaker_user(request)
    answerer = Answerer(request, weaker)
    answers = {radio: {q: answerer.answer(radio, q) for q in QUESTIONS} for radio in RADIOS}
    alone, half, full = (
        Measures(*(answers[radio][question].measure for question in Measures._fields))
        for radio in ("alone", "half", "full")
    )
    return Comparison(
        weaker=weaker,
        alone=alone,
        half=half,
        full=full,
        answers=answers,
        unit=RateUnit.of(subchannel_width, alone.sum_rate),
        _request=request,
        _scatter=answerer.scatter,
    )


def _weaker_user(request: Request) -> int:
    """The user, 1 or 2, whose direct link has the lower mean SNR.

    The links to the partner settle a tie, and then the budgets and the peaks.
    """
    channel, peaks = request.channel, request.peak or (math.inf, math.inf)
    s10, s20, s12, s21 = (channel.probability @ gain.sum(axis=1) for gain in gains_of(channel))
    power1, power2 = request.usable
    first = s10 * power1, s12 * power1, power1, peaks[0]
    second = s20 * power2, s21 * power2, power2, peaks[1]
    return 2 if second <= first else 1


def _gain(question: str, new: float, old: float) -> float:
    """The gain of the measure `new` over `old`: a fraction, or for a power the dB saved."""
    if not old > 0:
        return math.nan
    ratio = 1.0 if abs(new / old - 1) < LEEWAY else new / old
    return 10 * math.log10(1 / ratio) if question in _IN_DECIBELS else ratio - 1


def _digits(rate: float) -> str:
    """Three digits, without an exponent."""
    return f"{rate:.{max(2 - math.floor(math.log10(rate)), 0)}f}" if rate > 0 else f"{rate:.0f}"
