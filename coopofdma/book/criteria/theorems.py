"""Try the paper's mathematical statements on many channels, whatever the scenario is."""

import functools
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize_scalar

import coopofdma as co

from ..._types import Floats, Pair
from ...channel import LINKS, Channel
from ...rates import BITS, Links, Six, gains_of, terms_of
from ...region import Region
from ...solution import LEEWAY, Solution
from ...symbolic import notation as n
from ...symbolic.printed import PRINTED
from . import Claim, Result, algorithms, criterion, percent, regions

_NO_PRIORITY = Result("The multipliers of the paper need two positive priorities.", cases=0)


@dataclass(frozen=True)
class Trial:
    """A channel, with budgets of 1, and priorities. `call` is the Python that makes it again."""

    call: str
    channel: Channel
    mu: Pair

    def solve(self, mu: Pair | None = None, **options: Any) -> Solution:
        """`co.solve`, with no warning if it stops short: the criteria see to that."""
        with warnings.catch_warnings(action="ignore", category=co.ConvergenceWarning):
            return co.solve(self.channel, mu or self.mu, **options)


def _means(rng: np.random.Generator, subchannels: int, snr_db: Pair, spread_db: float) -> Floats:
    """A mean gain for each link and subchannel, scattered about one SNR."""
    db = rng.uniform(*snr_db) + rng.uniform(-spread_db, spread_db, (4, 1))
    return subchannels * 10 ** ((db + rng.uniform(-3, 3, (4, subchannels))) / 10)


def random(seed: int) -> Trial:
    """A few states of Rayleigh fading at -20 to 30 dB, with links up to 20 dB apart."""
    rng = np.random.default_rng([seed, 1])
    states, subchannels = rng.integers(1, [21, 6]).tolist()
    means = _means(rng, subchannels, (-20, 30), 10)
    gains = means[:, None] * rng.exponential(size=(4, states, subchannels))
    mu1, mu2 = rng.permutation([1, rng.random()]).tolist()
    return Trial(f"theorems.random({seed})", Channel(*gains), (mu1, mu2))


def hard(seed: int) -> Trial:
    """Exact ties, dead links and rare states at -40 to 60 dB, with extreme priorities."""
    rng = np.random.default_rng([seed, 2])
    states, subchannels = rng.integers(1, 7), rng.integers(1, 5)
    means = _means(rng, 1, (-40, 60), rng.choice([0, 20]))[:, 0].round(9)
    gains = means[:, None, None] * rng.integers(0, 4, (4, states, subchannels))
    gains[:2, 0, 0] = means[:2]  # so that each user has some rate
    if rng.random() < 0.3:  # a user on the edge between two of Lemma 1's classes
        gains[2] = gains[0]
    if rng.random() < 0.3:  # users that are alike
        gains[[1, 3]] = gains[[0, 2]]
    s10, s20, s12, s21 = gains
    channel = Channel(s10, s20, s12, s21, rng.dirichlet(np.full(states, 0.5)))
    mu1, mu2 = rng.permutation([1, rng.choice([0, 1e-4, 0.5, 1 - 1e-6, 1])]).tolist()
    return Trial(f"theorems.hard({seed})", channel, (mu1, mu2))


def fading(law: str, seed: int) -> Trial:
    """3,000 independent draws of "Rayleigh" or "uniform" fading, in place of a continuous law."""
    rng = np.random.default_rng([seed, 3])
    subchannels = int(rng.integers(1, 4))
    shape = 4, 3_000 // subchannels, subchannels
    draws = rng.exponential(size=shape) if law == "Rayleigh" else rng.uniform(0, 2, shape)
    gains = _means(rng, subchannels, (-10, 30), 10)[:, None] * draws
    return Trial(f"theorems.fading({law!r}, {seed})", Channel(*gains), (1, 1))


def lemma_1(trial: Trial) -> Claim:
    return regions.lemma_1(_repeated(trial.channel), _stream(trial))


def concave(trial: Trial) -> Claim:
    return regions.concave(_repeated(trial.channel), _stream(trial))


def contains(trial: Trial) -> Claim:
    inter, intra = (trial.solve(scheme=scheme).rates for scheme in ("inter", "intra"))
    claim = regions.contains(*(Region(np.array([x]), np.array([trial.mu])) for x in (inter, intra)))
    return claim if trial.channel.subchannels > 1 else replace(claim, cases=0)  # one scheme


def strictly_convex(law: str, trial: Trial) -> Claim:
    return regions.strictly_convex(law, [trial.solve(mu) for mu in regions.EDGES[:3]])


def iterative_converges(trial: Trial) -> Claim:
    run = trial.solve(method="iterative", tolerance=1e-7, max_iterations=20_000)
    return algorithms.iterative_is_optimal([run], [trial.solve()])


def subgradient_converges(trial: Trial) -> Claim:
    run = trial.solve(method="subgradient", tolerance=5e-3, max_iterations=1_000_000)
    return algorithms.subgradient_converges((trial.solve(), run))


@criterion("lemma-1-region", "theorem", "Section IV, after Lemma 1")
def lemma_1_on_the_region(trial: Trial) -> Result:
    r"""One fresh codeword for each user is enough for the whole region.

    On one state of $\mathcal S_4$, the best policy with one fresh codeword for each user must come
    within one part in a million of the proven optimum of all six powers.
    """
    best, channel = trial.solve(s4="optimal"), trial.channel
    if co.classify(channel).tolist() != [[4]] or not best.converged:
        return Result(r"The test needs one state of $\mathcal S_4$ with a proven optimum.", cases=0)
    links, p = Links(*(getattr(channel, x).item() for x in LINKS)), best.powers

    def rate(direct: tuple[int, ...], q1: float, q2: float) -> float:  # concave in q1 and q2
        one, two = ((d * q, (1 - d) * q, 1 - q) for d, q in zip(direct, (q1, q2), strict=True))
        a1, a2, b, c = BITS * np.array(terms_of(links, Six(*one, *two)))
        return np.dot(trial.mu, co.RateBounds(a1, a2, min(b, c)).corner(trial.mu))

    def peak(f: Callable[..., float], *given: object) -> float:
        found = minimize_scalar(lambda q: -f(*given, q), bounds=(0, 1), options={"xatol": 1e-10})
        return -found.fun

    plain = best.value
    if (p.p10 * p.p12 + p.p20 * p.p21).any():
        plain = max(peak(functools.partial(peak, rate), d) for d in product((0, 1), repeat=2))
    loss = 1 - plain / best.value
    return Result(f"The best such policy loses {percent(loss)}.", cases=1, margins=[LEEWAY - loss])


@criterion("problem-14", "theorem", "Section IV-A, (14)")
def problem_14(trial: Trial) -> Result:
    r"""The maximum of problem (14) lies on the boundary of the region.

    We start from the optimum, and move the favoured user's common power to its fresh codeword, a
    tenth at a time. As (14) is printed, none of these policies may score a part in a million above
    the true optimum. One that does has $R_2 < 0$, which (14) does not forbid
    ([note 1](notes-on-the-paper.ipynb#note-r2)).
    """
    channel, four, x = _in_symbols(trial)
    fresh, common = four.reshape(2, 2, -1)
    moves = np.linspace(0, 1, 11)[:, None, None] * common * [[1], [0]]
    terms = [regions.under_lemma_1(channel, fresh + move, common - move) for move in moves]
    a1, _, b, c = (terms @ channel.probability.repeat(channel.subchannels)).T
    score = max(x["mu1"] * a1 + min(trial.mu) * (np.minimum(b, c) - a1))
    excess = score / trial.solve().upper_bound - 1
    measured = f"A policy scores {percent(max(excess, 0))} more than any pair of rates can."
    return Result(measured, cases=1, margins=[LEEWAY - excess])


@criterion("lemma-2", "theorem", "Section IV-B, Lemma 2", mended=True)
def lemma_2(trial: Trial) -> Result:
    r"""Powers are optimal if and only if they satisfy the conditions (22)–(27).

    At the optimal multipliers, the solver's powers meet the printed conditions to 0.1% of the price
    of power. No random change to them raises a state's Lagrangian by 0.1% of its power's cost. We
    leave out a priority of zero. We add $R_2 \ge 0$ to problem (14), which omits it
    ([note 1](notes-on-the-paper.ipynb#note-r2)).

    Repair: Use (36) where (24) is 0/0 ([note 4](notes-on-the-paper.ipynb#note-zero)). Allow
    equality at zero power ([note 8](notes-on-the-paper.ipynb#note-iff)). If a direct link is dead,
    let (16) be slack ([note 2](notes-on-the-paper.ipynb#note-equality)).
    """
    if not min(trial.mu) > 0:
        return _NO_PRIORITY
    channel, four, x = _in_symbols(trial)
    in_s4, prices = co.classify(channel) == 4, np.array([x["lambda1"], x["lambda2"]])
    fresh = np.where(in_s4, _printed("lhs", x, "25", "26"), _printed("lhs", x, "22", "23"))
    at_zero = np.divide(*(_printed(side, x, "36") for side in ("lhs", "rhs")))
    worth = np.array([fresh, _printed("lhs", x, "24")]) / prices[:, None, None]
    worth[1] = np.where(four[1] > 0, worth[1], at_zero)
    miss = np.where(four > 0, abs(worth - 1), worth - 1).max(initial=0)

    def profit(powers: Floats) -> Floats:  # from the rates (11)-(13), and not from the conditions
        a1, _, b, c = regions.under_lemma_1(channel, *powers) / BITS
        rate = (x["mu1"] - x["mu2"]) * a1 + x["mu2"] * (x["gamma1"] * b + x["gamma2"] * c)
        return rate - prices @ powers.sum(axis=0)

    own, rng = four.reshape(2, 2, -1), _stream(trial)
    rivals = [abs(own + k * (own + 1) * rng.normal(size=own.shape)) for k in np.logspace(-3, 0, 20)]
    gain = max(0, np.max([(profit(p) - profit(own)) / (prices @ p.sum(axis=0)) for p in rivals]))
    measured = f"The conditions are off by {percent(miss)}, and a change gains {percent(gain)}."
    return Result(measured, cases=channel.s10.size, margins=[1e-3 - miss, 1e-3 - gain])


@criterion("theorem-1", "theorem", "Section IV-B, Theorem 1", mended=True)
def theorem_1(trial: Trial) -> Result:
    r"""The optimal powers are given by the closed forms (28)–(33b).

    At the optimal multipliers, the printed formulas give back the powers that we tested against
    Lemma 2, to 0.1% of the largest. They are not defined for a priority or a direct gain of zero
    ([note 5](notes-on-the-paper.ipynb#note-dead)), so we leave those cases out.
    We add $R_2 \ge 0$ to problem (14), which omits it
    ([note 1](notes-on-the-paper.ipynb#note-r2)).
    """
    if not min(trial.mu) > 0:
        return _NO_PRIORITY
    channel, four, x = _in_symbols(trial)
    in_s4, common = co.classify(channel) == 4, _printed("rhs", x, "28")
    on = np.where(in_s4, _printed("rhs", x, "29b", "30b"), _printed("rhs", x, "29a", "30a"))
    off = np.where(in_s4, _printed("rhs", x, "32b", "33b"), _printed("rhs", x, "32a", "33a"))
    printed = np.where(common > 0, [on, common], [off, np.zeros_like(common)])
    live = channel.s10 * channel.s20 > 0
    miss = abs(printed - four)[..., live].max() / four.max()
    return Result(f"The error is {percent(miss)}.", cases=live.sum(), margins=[1e-3 - miss])


def _in_symbols(trial: Trial) -> tuple[Channel, Floats, dict[str, Any]]:
    """The optimum as the paper has it, with user 1 as the one of greater priority.

    Returns the channel, the two fresh and the two common powers, and the value of each symbol.
    """
    s = trial.channel
    if trial.mu[0] < trial.mu[1]:
        s = Channel(s.s20, s.s10, s.s21, s.s12, s.probability)
    best = replace(trial, channel=s).solve((max(trial.mu), min(trial.mu)))
    m, p = best.multipliers, best.policy(s)
    four = np.array([[p.p10 + p.p12, p.p20 + p.p21], [p.pu1, p.pu2]])
    mu2 = max(best.mu[1], m.beta, 1e-300)  # where R2 >= 0 binds, mu2 rises to beta
    x = {"mu1": best.mu[0], "mu2": mu2, "gamma1": 1 - m.beta / mu2, "gamma2": m.beta / mu2}
    x |= {"lambda1": m.lambda1, "lambda2": m.lambda2, "s10": s.s10, "s20": s.s20}
    x |= {"s1m": np.maximum(s.s10, s.s12), "s2n": np.maximum(s.s20, s.s21)}
    return s, four, x | dict(zip(("p1m", "p2n", "pu1", "pu2"), (*four[0], *four[1]), strict=True))


def _printed(side: str, values: dict[str, Any], *numbers: str) -> Floats:
    """The "lhs" or "rhs" of some printed equations, also in states where they do not apply."""
    with np.errstate(all="ignore"):
        return np.array(_formulas(side, numbers, tuple(values))(*values.values()))


@functools.cache
def _formulas(side: str, numbers: tuple[str, ...], names: tuple[str, ...]) -> Callable[..., list]:
    functions = {
        "plus": lambda x: np.maximum(x, 0),
        "f": lambda a, b, c: np.maximum((-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a), 0),
    }
    sides = [getattr(x, side).subs(n.A, n.A_IN_FULL) for k in numbers for x in PRINTED[k]]
    return sp.lambdify([getattr(n, name) for name in names], sides, [functions, "numpy"])


def _repeated(channel: Channel) -> Channel:
    """Each state ten times, to meet ten sets of random powers."""
    return Channel(*np.repeat(gains_of(channel), 10, axis=1))


def _stream(trial: Trial) -> np.random.Generator:
    return np.random.default_rng(list(trial.call.encode()))


def on_all(test: Callable[[Trial], Claim], trials: Iterable[Trial]) -> Claim:
    """A statement on all the trials. One counter-example decides, and the worst is shown."""
    results = [(test(trial), trial) for trial in trials]
    counted = [(claim, trial) for claim, trial in results if claim.cases]
    if not counted:
        return replace(results[0][0], measured="No trial could have failed.")
    worst, trial = min(counted, key=lambda result: min(result[0].margins))
    broken = sum(not all(claim.met) for claim, _ in counted)
    which = "the worst counter-example" if broken else "the channel that came nearest to doing so"
    measured = (
        f"Of {len(results):,} channels, {len(counted):,} could have broken the claim, and "
        f"{broken or 'none'} did. On {which}, {worst.measured[0].lower()}{worst.measured[1:]} "
        f"To make that channel again, import `theorems` from `coopofdma.book.criteria`, and call "
        f"`{trial.call}`."
    )
    return replace(worst, measured=measured, cases=sum(claim.cases for claim, _ in counted))
