"""Claims about the power maps of Figs. 5-7, at equal priorities on a uniform grid."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Floats, Mask
from ...channel import Channel
from ...solution import Solution
from ...symbolic import kkt_residuals
from . import Claim, Result, criterion, percent

MODERATE = 0.15 / 0.25  # the direct gain of Fig. 6, over the greatest
_TINY = 1e-3  # a power, or a difference, below this fraction of the largest counts as zero
_NOT_S1 = r"The paper's maps lie wholly in $\mathcal S_1$, and this one does not."


@dataclass(frozen=True, eq=False)
class Maps:
    """Subchannel 1's powers where s10 = s20 = `direct`, with s12 down and s21 across."""

    direct: float
    levels: Floats
    water: Floats  # the water levels of (29a) and (30a)
    p12: Floats
    p21: Floats
    pu1: Floats
    pu2: Floats
    equal_budgets: bool = True

    @property
    def in_s1(self) -> bool:
        return bool(self.levels.min() > self.direct)

    @property
    def largest(self) -> float:
        return float(np.max([self.p12, self.p21, self.pu1, self.pu2])) or 1.0

    def on(self, power: Floats) -> Mask:
        return power > _TINY * self.largest

    def corner(self, row: int, column: int) -> tuple[list[bool], str]:
        """Which of p12, p21 and pU1 are on, and their values in words."""
        three = np.array([p[row, column] for p in (self.p12, self.p21, self.pu1)])
        text = "$p_{{12}}$ = {:.3g}, $p_{{21}}$ = {:.3g} and $p_{{U_1}}$ = {:.3g}".format(*three)
        return self.on(three).tolist(), text

    def off_waterfilling(self) -> Floats:
        """How far p12 or p21 is from (29a) or (30a), as a fraction of the largest power."""
        first, second = np.maximum(self.water[:, None] - 1 / self.levels, 0)
        return np.maximum(abs(self.p12 - first[:, None]), abs(self.p21 - second)) / self.largest

    def pouring(self) -> Mask:
        """Where waterfilling can be seen: it gives some power, or some inter-user power is on."""
        return self.on(self.p12 + self.p21) | (self.off_waterfilling() > _TINY)


def cut(grid: Channel, solution: Solution, near: float) -> Maps:
    """The maps of a uniform grid with rising levels, at the direct gain nearest to `near`."""
    direct = grid.s10.flat[abs(grid.s10 - near).argmin()]
    here, levels = (grid.s10[:, 0] == direct) & (grid.s20[:, 0] == direct), np.unique(grid.s12)
    m, p = solution.multipliers, solution.powers
    prices = np.array([m.lambda1, m.lambda2])
    water = (np.array(solution.mu) - m.beta) * prices.sum() / prices**2
    p12, p21, pu1, pu2 = (x[here, 0].reshape(len(levels), -1) for x in (p.p12, p.p21, p.pu1, p.pu2))
    return Maps(direct, levels, water, p12, p21, pu1, pu2, solution.power[0] == solution.power[1])


def observe(grid: Channel, solution: Solution) -> dict[str, Claim]:
    """What the paper says of the shapes in Figs. 5 and 6, by name."""
    cuts = [cut(grid, solution, gain) for gain in np.unique(grid.s10)]
    strong, moderate = cuts[-1], cut(grid, solution, MODERATE * cuts[-1].direct)
    others = [maps for maps in cuts if maps.direct != moderate.direct]
    found = [(strong, test(strong)) for test in (always_common, single_user)]
    found += [(moderate, test(moderate)) for test in (both_weak, one_user, both_strong)]
    found.append((moderate, common_gives_way(moderate, *others)))
    claims = [x if maps.in_s1 else replace(x, measured=_NOT_S1, cases=0) for maps, x in found]
    claims += [exclusive_use(grid, solution), equal_common(strong, moderate)]
    return {claim.name: claim for claim in claims}


@criterion("always-common", "observation", "Section V, Fig. 5")
def always_common(strong: Maps) -> Result:
    """With the strongest direct links, the common powers are always positive.

    Both are positive at every point of the map.
    """
    on = strong.on(np.minimum(strong.pu1, strong.pu2))
    measured = f"$p_{{U_1}}$ runs from {strong.pu1.min():.3g} to {strong.pu1.max():.3g}."
    return Result(measured, cases=on.size, met=[on.all()])


@criterion("single-user-waterfilling", "observation", "Section V, Fig. 5")
def single_user(strong: Maps) -> Result:
    """With the strongest direct links, inter-user powers follow single-user waterfilling.

    At every point they equal (29a) and (30a), to 0.1% of the largest power. We do not count the
    points where the powers and the formulas are all zero.
    """
    error = strong.off_waterfilling().max()
    measured = f"They differ from the formulas by at most {error:.3%} of the largest power."
    return Result(measured, cases=strong.pouring().sum(), met=[error <= _TINY])


@criterion("equal-common", "observation", "Section V, Figs. 5 and 6")
def equal_common(strong: Maps, moderate: Maps) -> Result:
    """By symmetry, the two users' common powers are equal.

    In each figure they agree to 0.1% of the largest power.
    """
    if not strong.equal_budgets:
        return Result("The budgets differ, so there is no symmetry.", cases=0)
    errors = [abs(maps.pu1 - maps.pu2).max() / maps.largest for maps in (strong, moderate)]
    return Result(
        f"They differ by at most {max(errors):.3%} of the largest power.",
        cases=sum(maps.on(maps.pu1 + maps.pu2).sum() for maps in (strong, moderate)),
        met=[error <= _TINY for error in errors],
    )


@criterion("one-user", "observation", "Section V, Fig. 6")
def one_user(moderate: Maps) -> Result:
    """Where user 2 has much the stronger inter-user link, it alone sends.

    At the least $s_{12}$ and the greatest $s_{21}$, only $p_{21}$ is positive.
    """
    on, text = moderate.corner(0, -1)
    return Result(f"There {text}.", cases=1, met=[on == [False, True, False]])


@criterion("both-strong", "observation", "Section V, Fig. 6")
def both_strong(moderate: Maps) -> Result:
    """Where both inter-user links are strong, there is only simultaneous waterfilling.

    At the greatest $s_{12}$ and $s_{21}$, only $p_{12}$ and $p_{21}$ are positive. The users
    compete there: the last step up in $s_{21}$ lowers $p_{12}$.
    """
    on, text = moderate.corner(-1, -1)
    drop = moderate.p12[-1, -2] - moderate.p12[-1, -1]
    change = f"lowers $p_{{12}}$ by {drop:.3g}" if moderate.on(drop) else "does not lower $p_{12}$"
    met = [on == [True, True, False], bool(moderate.on(drop))]
    return Result(f"There {text}. The last step {change}.", cases=2, met=met)


@criterion("both-weak", "observation", "Section V, Fig. 6")
def both_weak(moderate: Maps) -> Result:
    """Where both inter-user links are weak, only the common codeword is sent.

    At the least $s_{12}$ and $s_{21}$, only the common powers are positive.
    """
    on, text = moderate.corner(0, 0)
    return Result(f"There {text}.", cases=1, met=[on == [False, False, True]])


@criterion("common-gives-way", "observation", "Caption of Fig. 6")
def common_gives_way(moderate: Maps, *others: Maps) -> Result:
    """Single-user waterfilling applies until strong inter-user links switch common power off.

    Wherever common and inter-user power are both on, (29a) and (30a) hold to 0.1% of the largest
    power. We test this in Fig. 6, and in the same map for every other direct gain at which common
    power is off somewhere. In Fig. 6, common power must also go from on to off as the inter-user
    gains grow, and never rise.
    """
    like_it = [maps for maps in others if maps.in_s1 and not maps.on(maps.pu1).all()]
    tested = [m.off_waterfilling()[m.on(m.pu1) & m.pouring()] for m in (moderate, *like_it)]
    errors = np.concatenate(tested)
    on = moderate.on(moderate.pu1)
    rises = any(moderate.on(np.diff(moderate.pu1, axis=k)).any() for k in range(2))
    gives_way = not rises and on[0, 0] and not on[-1, -1]
    shape = (
        f"In Fig. 6 common power is on at {on.sum()} of {on.size} points, and "
        f"{'sometimes' if rises else 'never'} rises."
    )
    if not errors.size:  # with half of it untested, the claim can fail but cannot be seen
        measured = f"No point has both powers on, so the formulas are not tested. {shape}"
        return Result(measured, cases=0 if gives_way else on.size, met=[gives_way])
    return Result(
        f"Both powers are on at {errors.size} points, {tested[0].size} of them in Fig. 6, and the "
        f"formulas are off by at most {errors.max():.3%} there. {shape}",
        cases=errors.size,
        met=[errors.max() <= _TINY, gives_way],
    )


@criterion("exclusive-use", "observation", "Sections I and V")
def exclusive_use(grid: Channel, solution: Solution) -> Result:
    """The optimal powers sometimes give a subchannel to one user or one task.

    Each of these covers at least 1% of all states: one user alone, both users' fresh codewords
    alone, and the common codeword alone.
    """
    p = solution.powers
    powers = np.array([p.p10 + p.p12, p.p20 + p.p21, p.pu1 + p.pu2])[..., 0]
    first, second, common = powers > _TINY * powers.max()
    uses = (first ^ second) & ~common, first & second & ~common, common & ~first & ~second
    shares = np.array(uses) @ grid.probability
    measured = "One user sends alone in {} of the states. Only the two fresh codewords are sent in "
    measured += "{}, and only the common one in {}."
    return Result(measured.format(*map(percent, shares)), cases=3, met=shares >= 0.01)


@criterion("kkt", "observation", "Section V, Figs. 5 and 6")
def kkt(grid: Channel, solution: Solution, *figures: Maps) -> Result:
    """The iterative algorithm's powers satisfy the optimality conditions.

    At every point of both figures, (22)–(27) are met to 0.1% of the price of power.
    """
    shown = (grid.s10 == grid.s20) & np.isin(grid.s10, [maps.direct for maps in figures])
    worst = max(residual[shown].max() for residual in kkt_residuals(grid, solution).values())
    measured = f"No condition is off by more than {worst:.0e} of the price."
    return Result(measured, cases=shown.sum(), met=[worst <= _TINY])


def _error(stopped: Floats, optimal: Floats) -> float:
    """The root mean square error, over the optimal map's peak."""
    return np.sqrt(np.mean((stopped - optimal) ** 2)) / optimal.max()


@criterion("fresh-settled", "speed", "Section V, Fig. 7(a)")
def fresh_has_settled(stopped: Maps, optimal: Maps) -> Result:
    """The subgradient method's inter-user powers have nearly converged.

    The root mean square error of $p_{21}$ is at most 5% of the optimal map's peak.
    """
    if not optimal.on(optimal.p21).any():
        return Result("The optimal map has no $p_{21}$.", cases=0)
    error = _error(stopped.p21, optimal.p21)
    return Result(f"The error is {percent(error)} of the peak.", cases=1, met=[error <= 0.05])


@criterion("common-unsettled", "speed", "Section V, Fig. 7(b)")
def common_has_not(stopped: Maps, optimal: Maps) -> Result:
    """The subgradient method's common power has not converged, though it is close.

    The root mean square error of $p_{U_1}$ is between 1% and 20% of the optimal map's peak, and is
    greater than that of $p_{21}$.
    """
    if not (optimal.on(optimal.p21).any() and optimal.on(optimal.pu1).any()):
        return Result("The optimal map lacks $p_{21}$ or $p_{U_1}$.", cases=0)
    fresh, common = _error(stopped.p21, optimal.p21), _error(stopped.pu1, optimal.pu1)
    met = [common > max(0.01, fresh), common <= 0.2]
    measured = f"The error is {percent(common)} for $p_{{U_1}}$ and {percent(fresh)} for $p_{{21}}$"
    return Result(f"{measured}.", cases=2, met=met)


@criterion("longer-run", "speed", "Caption of Fig. 7", timing=True)
def longer_run(iterative: Solution, subgradient: Solution) -> Result:
    """The subgradient method runs far longer than the iterative algorithm.

    It runs at least ten times as long as the iterative algorithm takes to finish.
    """
    fast, slow = (run.history.seconds[-1] for run in (iterative, subgradient))
    return Result(f"It runs {slow / fast:.1f} times as long.", cases=1, met=[slow >= 10 * fast])
