"""An outer bound on capacity, by dependence balance. "How close to capacity?" proves it."""

from collections.abc import Callable

import numpy as np

from ._types import Floats, Pair, PairLike
from .channel import Channel, check_channel
from .region import Region, trace_region
from .solvers import solve


def capacity_bound(channel: Channel, mu: PairLike = (1, 1), power: PairLike = (1, 1)) -> float:
    """A value of mu1 R1 + mu2 R2, in bits, that no code of any kind exceeds.

    It holds in the model (1)-(3) with independent noises, under the budgets (7), even if all three
    nodes know all the fading in advance. It is not always reachable: it is loosest where the
    partners hear each other poorly. The arguments are those of `solve`, and it costs one solve.
    If that does not converge, a `ConvergenceWarning` says so, and the result is still a bound.

    Example:
        >>> import coopofdma as co
        >>> channel = co.Channel(s10=1, s20=1, s12=4, s21=4)
        >>> round(co.solve(channel).value / co.capacity_bound(channel), 3)
        0.985
    """
    return solve(_listening_together(channel), mu, power, "inter", "direct").upper_bound


def outer_region(
    channel: Channel,
    power: PairLike = (1, 1),
    points: int = 33,
    *,
    callback: Callable[[int, int], object] | None = None,
) -> Region:
    """A polygon that holds the capacity region: no code reaches a point outside it.

    Each side lies on a line mu1 R1 + mu2 R2 = `capacity_bound`, and `mu` gives one side through
    each vertex. `trace_region` chooses the sides, with `points` and `callback`, so there are about
    `points` vertices. Its own chords would cut into the region.
    """
    stronger = _listening_together(channel)
    bounds: dict[Pair, float] = {}
    converged = []

    def rates_for(mu: Pair) -> Pair:
        solution = solve(stronger, mu, power, "inter", "direct")
        bounds[mu] = solution.upper_bound
        converged.append(solution.converged)
        return solution.rates

    trace_region(rates_for, points, callback=callback)
    right, top = bounds[1, 0], bounds[0, 1]
    polygon = np.array([(0, 0, 0, 0), (0, top, 0, 1), (right, top, 1, 0), (right, 0, 1, 0)], float)
    for mu, bound in bounds.items():
        polygon = _cut(polygon, mu, bound)
    return Region(polygon[1:, :2], polygon[1:, 2:], all(converged))


def _listening_together(channel: Channel) -> Channel:
    """The channel on which each partner hears what the receiver hears of the other, as well.

    InterSCE's region on it is the outer bound. Its S4 states are those in which neither partner
    hears anything, and only there is the footnote's sum-rate term a bound on every code. So a link
    that is too faint to change a sum in floating point still raises it by one digit.
    """
    check_channel(channel)

    def pooled(direct: Floats, partner: Floats) -> Floats:
        total = direct + partner
        return np.nextafter(total, np.inf, out=total, where=(partner > 0) & (total == direct))

    s12, s21 = pooled(channel.s10, channel.s12), pooled(channel.s20, channel.s21)
    return Channel(channel.s10, channel.s20, s12, s21, channel.probability)


def _cut(polygon: Floats, mu: Pair, bound: float) -> Floats:
    """The part of a convex polygon, in rows of (R1, R2, mu1, mu2), where mu . R <= `bound`."""
    excess = polygon[:, :2] @ mu - bound
    kept = []
    for this, following in enumerate(np.roll(np.arange(len(polygon)), -1)):
        if excess[this] <= 0:
            kept.append(polygon[this])
        if np.sign(excess[this]) * np.sign(excess[following]) < 0:
            share = excess[this] / (excess[this] - excess[following])
            crossing = (1 - share) * polygon[this, :2] + share * polygon[following, :2]
            kept.append(np.append(crossing, mu))
    return np.array(kept)
