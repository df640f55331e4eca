"""The boundary of a rate region, traced by its supporting lines."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _arguments as check
from ._display import UNIT, html_table
from ._types import Duplex, Floats, Method, Pair, PairLike, S4Rule, Scheme
from .channel import Channel
from .solution import ConvergenceWarning, Multipliers
from .solvers.driver import solver_for
from .solvers.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAT = 1e-8  # a chord this close to the boundary, relative to its distance from 0, is left alone
_SAME = 1e-10  # points this close differ by rounding
_FIRST_PRIORITIES = (0.0, 1.0), (1.0, 1.0), (1.0, 0.0)
_TILT = 1e-9  # priorities this far from (1, 1) reach the far corner of the sum-rate face
_NODES = 4  # known points from which the multipliers are guessed; more would fit a sample's noise


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """A convex rate region.

    Attributes:
        boundary: Achievable (R1, R2) in bits, shaped (points, 2), from the R2 axis to the R1 axis.
            The chords between them are achievable too, by time sharing.
        mu: The priorities that gave each point, shaped like `boundary`. The larger one is 1.
        converged: Whether every solve converged.
    """

    boundary: Floats
    mu: Floats
    converged: bool = True

    def support(self, mu: PairLike) -> float:
        """The greatest mu1 R1 + mu2 R2 on `boundary`. `support((1, 1))` is the sum rate."""
        return float((self.boundary @ check.priorities(mu)).max())

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the boundary on `ax`, by default pyplot's current axes, and return the axes.

        `style` goes to `Axes.plot`: `label`, `color` and so on. The axes start at zero, and still
        grow to hold later curves.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        (line,) = ax.plot(self.boundary[:, 0], self.boundary[:, 1], **style)
        # A sticky edge stops the margin at zero. `set_xlim(0)` would also stop the autoscaling.
        for edges in line.sticky_edges:
            edges.append(0.0)
        ax.set(xlabel=f"$R_1$ ({UNIT})", ylabel=f"$R_2$ ({UNIT})")
        return ax

    def _repr_html_(self) -> str:
        limits = {"R1": (1, 0), "R2": (0, 1), "R1 + R2": (1, 1)}
        rows = [(rate, f"{self.support(mu):.6g}") for rate, mu in limits.items()]
        return html_table(self._title(), rows, ["Rate", f"At most ({UNIT})"])

    def _title(self) -> str:
        return f"Region of {len(self.boundary)} points{'' if self.converged else ', NOT converged'}"

    def __repr__(self) -> str:
        r1, r2, total = (self.support(mu) for mu in ((1, 0), (0, 1), (1, 1)))
        return (
            f"{self._title()}: "
            f"R1 <= {r1:.6g}, R2 <= {r2:.6g}, R1 + R2 <= {total:.6g} bit per channel use"
        )


def trace_region(
    rates_for: Callable[[Pair], PairLike],
    points: int = 33,
    *,
    callback: Callable[[int, int], object] | None = None,
) -> Region:
    """Trace the region of any family of policies.

    It starts with both ends and the sum-rate point. Between two known points the boundary lies in
    the triangle of their chord and their supporting lines. The highest triangle is split next, with
    the priorities normal to its chord, so points gather where the boundary bends.

    Args:
        rates_for: Gives the (R1, R2) of the family's best policy for the priorities `mu`.
        points: The most points on the boundary, at least 5. A region with few corners has fewer.
        callback: Called with the points so far and `points`.
    """
    points = check.count("points", points, 5)
    found = [_Point(mu, check.pair("the rate", rates_for(mu))) for mu in _FIRST_PRIORITIES]
    heights = [_height(upper, lower) for upper, lower in pairwise(found)]
    while len(found) < 2 * points and max(heights) > 0:
        done = _vertices(found)
        if callback:
            callback(min(done, points), points)
        if done >= points:
            break
        k = heights.index(max(heights))
        upper, lower = found[k : k + 2]
        mu = _normal(upper.rates, lower.rates)
        new = _Point(mu, check.pair("the rate", rates_for(mu)))
        if np.dot(mu, new.rates) <= np.dot(mu, upper.rates) * (1 + _FLAT):  # a flat face
            heights[k] = 0.0
        else:
            found.insert(k + 1, new)
            heights[k : k + 1] = _height(upper, new), _height(new, lower)
    return _hull(found, points)


class _Point(NamedTuple):
    """A point of the boundary, and the normal of its supporting line."""

    mu: Pair
    rates: Pair


def _vertices(found: list[_Point]) -> int:
    """The distinct points, and the shadows of the two ends on the axes."""
    distinct = len({point.rates for point in found})
    return distinct + (found[0].rates[0] > 0) + (found[-1].rates[1] > 0)


def _normal(upper: Pair, lower: Pair) -> Pair:
    mu1, mu2 = upper[1] - lower[1], lower[0] - upper[0]
    if abs(mu1 - mu2) < _TILT * mu1:
        return 1 - _TILT, 1.0
    return mu1 / max(mu1, mu2), mu2 / max(mu1, mu2)


def _height(upper: _Point, lower: _Point) -> float:
    """How far the boundary between two points can lie from their chord."""
    (x0, y0), (x1, y1) = upper.rates, lower.rates
    dx, dy = x1 - x0, y0 - y1
    if not (dx > 0 and dy > 0):
        return 0.0
    first, chord, last = math.atan2(*upper.mu), math.atan2(dy, dx), math.atan2(*lower.mu)
    if not first < chord < last:
        return 0.0
    height = math.hypot(dx, dy) / (1 / math.tan(chord - first) + 1 / math.tan(last - chord))
    distance = x0 * math.sin(chord) + y0 * math.cos(chord)
    return height if height > _FLAT * distance else 0.0


def _turn(first: _Point, middle: _Point, last: _Point) -> float:
    """Twice the area of their triangle. It is positive if the boundary turns clockwise."""
    (x0, y0), (x1, y1), (x2, y2) = first.rates, middle.rates, last.rates
    return (y1 - y0) * (x2 - x1) - (x1 - x0) * (y2 - y1)


def _hull(found: list[_Point], points: int) -> Region:
    """The convex hull of the points and their shadows on the axes."""
    right, top = np.max([point.rates for point in found], axis=0)
    in_order = sorted(found, key=lambda point: (point.rates[0], -point.rates[1]))
    kept = [_Point((0.0, 1.0), (0.0, top))]
    for point in [*in_order, _Point((1.0, 0.0), (right, 0.0))]:
        is_same = math.dist(point.rates, kept[-1].rates) <= _SAME * math.hypot(*point.rates)
        if is_same and point.rates[1] > 0:
            continue
        while len(kept) > 1 and _turn(kept[-2], kept[-1], point) <= 0:
            kept.pop()
        kept.append(point)
    while len(kept) > points:  # only an inexact family leaves more: drop the slightest corner
        del kept[min(range(1, len(kept) - 1), key=lambda k: _turn(*kept[k - 1 : k + 2]))]
    mus, rates = zip(*kept, strict=True)
    return Region(np.array(rates), np.array(mus))


def rate_region(
    channel: Channel,
    power: PairLike = (1, 1),
    scheme: Scheme = "inter",
    s4: S4Rule = "direct",
    method: Method = "newton",
    *,
    peak: PairLike | None = None,
    duplex: Duplex = "full",
    coherent: bool = True,
    points: int = 33,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    step: float | None = None,
    callback: Callable[[int, int], object] | None = None,
) -> Region:
    """The whole region with optimal power control.

    `points` and `callback` are those of `trace_region`, and the other arguments those of `solve`.
    If any point has not converged, one `ConvergenceWarning` says so.
    """
    request = Request.of(
        channel,
        power,
        peak,
        duplex=duplex,
        coherent=coherent,
        scheme=scheme,
        s4=s4,
        method=method,
        tolerance=tolerance,
        max_iterations=max_iterations,
        step=step,
    )
    solver = solver_for(request)
    known: dict[Pair, Floats] = {}
    shortfalls = []

    def rates_for(mu: Pair) -> Pair:
        solution = solver.solve(mu, near=_interpolate(known, mu), rates_only=True)
        found = solution.multipliers
        known[mu] = np.append((found.lambda1, found.lambda2), found.beta)
        if not solution.converged:
            shortfalls.append((abs(solution.gap), solver.shortfall(solution)))
        return solution.rates

    region = trace_region(rates_for, points, callback=callback)
    if shortfalls:
        count = f"{len(shortfalls)} of {len(known)} boundary points have not converged."
        warnings.warn(f"{count} At worst, {max(shortfalls)[1]}", ConvergenceWarning, stacklevel=2)
    return replace(region, converged=not shortfalls)


def _interpolate(known: dict[Pair, Floats], mu: Pair) -> Multipliers | None:
    """Guess the multipliers by the polynomial through the nearest points on this side of (1, 1)."""
    x, leader = min(mu), mu.index(1)
    same_side = (other for other in known if other[leader] == 1 and all(other))
    side = {min(other): known[other] for other in same_side}
    nodes = sorted(side, key=lambda node: abs(node - x))[:_NODES]
    if len(nodes) < (2 if min(side, default=1) < x else _NODES):  # extrapolating needs them all
        return None
    weights = [math.prod((x - b) / (a - b) for b in nodes if b != a) for a in nodes]  # Lagrange's
    with np.errstate(invalid="ignore"):  # a budget of zero has an infinite price
        guess = np.dot(weights, [side[node] for node in nodes])
    if not 0 < guess.min() <= guess.max() < math.inf:
        return None
    return Multipliers(guess[0], guess[1], guess[2:])
