"""Theorem 1 on arrays: the best powers of every state and subchannel, at given prices."""

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import priorities
from .._arrays import reals
from .._types import PairLike
from ..channel import Channel
from ..rates import Powers, gains_of, like_gains
from . import edges, problem, sweep, theorem1


def powers_at_prices(
    channel: Channel, mu: PairLike, prices: tuple[ArrayLike, ArrayLike], beta: ArrayLike
) -> Powers:
    """Theorem 1: the most profitable powers of each state and subchannel, with no budget.

    They maximise (w1 - w2) a1 + w2 b + beta c - lambda1 P1 - lambda2 P2, where wk = max(muk - beta,
    0) and Pk is all of user k's power. If mu2 > mu1, the users change places. The terms are those
    of `RateTerms`, but with ln(1 + x) for C(x). S4 follows the footnote; a tie goes to one user.

    Args:
        channel, mu: The gains and the priorities, as in `solve`.
        prices: (lambda1, lambda2), in the units of `Solution.multipliers`. Each is a number, or an
            array that broadcasts to the gains. An infinite price keeps a user silent.
        beta: The weight of what the receiver takes in, from 0 to max(mu). It too may be an array.

    Example:
        >>> powers_at_prices(Channel(0.5, 0.5, 1, 1), (1, 1), prices=(0.25, 0.25), beta=0.75).pu1
        array([[0.5]])
    """
    gains, mu = gains_of(channel), priorities(mu)
    order, top = problem.Order.of(mu), max(mu)
    if not np.iterable(prices) or len(prices) != 2:
        raise ValueError("prices must be a pair, with a number or an array for each user.")
    given = zip(("lambda1", "lambda2", "beta"), (*prices, beta), strict=True)
    spread = np.array([like_gains(name, reals(name, x), channel.shape) for name, x in given])
    price, betas = spread[:2], spread[2].ravel() / top
    if not (price > top / edges.HIGHEST_SNR * np.maximum(gains[:2], gains[2:])).all():
        raise ValueError("Each price must be positive, and above 1e-60 of max(mu) times a gain.")
    if not 0 <= betas.min() <= betas.max() <= 1:
        raise ValueError(f"beta must be from 0 to the higher priority, {top:g}.")
    betas = betas if np.ptp(betas) else betas[:1]  # pairs that share a beta are solved together
    scales = order(top / price)
    links = np.reshape(theorem1.scaled(order.links(gains), *scales), (4, len(betas), -1))
    six = sweep.respond(links, np.full(len(betas), links.shape[2]), min(mu) / top, betas)
    return order.powers(six.reshape(6, *channel.shape) * scales.repeat(3, axis=0))
