"""Claims about the power maps of Figs. 5-7, at equal priorities on a uniform grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._compiled import Array
from ...channel import Channel
from ...solution import Solution
from ...symbolic import kkt_residuals
from . import Claim, percent

_TINY = 1e-3  # a power, or a difference, below this fraction of the largest counts as zero


@dataclass(frozen=True, eq=False)
class Maps:
    """Subchannel 1's powers where s10 = s20 = `direct`, with s12 down and s21 across."""

    direct: float
    levels: Array
    water: Array  # the water levels of (29a) and (30a)
    p12: Array
    p21: Array
    pu1: Array
    pu2: Array

    @property
    def largest(self) -> float:
        return float(np.max([self.p12, self.p21, self.pu1, self.pu2])) or 1.0

    def on(self, power: Array) -> NDArray[np.bool_]:
        return power > _TINY * self.largest

    def corner(self, row: int, column: int) -> tuple[list[bool], str]:
        """Which of p12, p21 and pU1 are on, and their values in words."""
        three = np.array([p[row, column] for p in (self.p12, self.p21, self.pu1)])
        text = "$p_{{12}}$ = {:.3f}, $p_{{21}}$ = {:.3f} and $p_{{U_1}}$ = {:.3f}".format(*three)
        return self.on(three).tolist(), text

    def off_waterfilling(self) -> Array:
        """How far p12 or p21 is from (29a) or (30a), as a fraction of the largest power."""
        first, second = np.maximum(self.water[:, None] - 1 / self.levels, 0)
        return np.maximum(abs(self.p12 - first[:, None]), abs(self.p21 - second)) / self.largest


def cut(grid: Channel, solution: Solution, near: float) -> Maps:
    """The maps of a uniform grid with rising levels, at the direct gain nearest to `near`."""
    direct = grid.s10.flat[abs(grid.s10 - near).argmin()]
    here, levels = (grid.s10[:, 0] == direct) & (grid.s20[:, 0] == direct), np.unique(grid.s12)
    m, p = solution.multipliers, solution.powers
    prices = np.array([m.lambda1, m.lambda2])
    water = (np.array(solution.mu) - m.beta) * prices.sum() / prices**2
    four = (x[here, 0].reshape(len(levels), -1) for x in (p.p12, p.p21, p.pu1, p.pu2))
    return Maps(direct, levels, water, *four)


def always_common(strong: Maps) -> Claim:
    return Claim(
        "always-common", "Section V, Fig. 5",
        "With the strongest direct links, the common powers are always positive.",
        "Both are positive at every point of the map.",
        f"$p_{{U_1}}$ runs from {strong.pu1.min():.3f} to {strong.pu1.max():.3f}.",
        [bool(strong.on(np.minimum(strong.pu1, strong.pu2)).all())],
    )  # fmt: skip


def single_user(strong: Maps) -> Claim:
    error = strong.off_waterfilling().max()
    return Claim(
        "single-user-waterfilling", "Section V, Fig. 5",
        "With the strongest direct links, the inter-user powers follow single-user waterfilling.",
        "At every point they equal (29a) and (30a), to 0.1% of the largest power.",
        f"They differ by at most {error:.3%} of it.",
        [error <= _TINY],
    )  # fmt: skip


def equal_common(strong: Maps, moderate: Maps) -> Claim:
    errors = [abs(maps.pu1 - maps.pu2).max() / maps.largest for maps in (strong, moderate)]
    return Claim(
        "equal-common", "Section V, Figs. 5 and 6", "The two users' common powers are equal.",
        "In each figure they agree to 0.1% of the largest power.",
        f"They differ by at most {max(errors):.3%} of it.",
        [error <= _TINY for error in errors],
    )  # fmt: skip


def one_user(moderate: Maps) -> Claim:
    on, text = moderate.corner(0, -1)
    return Claim(
        "one-user", "Section V, Fig. 6",
        "With moderate direct links and $s_{21}$ much the stronger, only user 2 sends.",
        "At the least $s_{12}$ and the greatest $s_{21}$, only $p_{21}$ is positive.",
        f"There {text}.",
        [on == [False, True, False]],
    )  # fmt: skip


def both_strong(moderate: Maps) -> Claim:
    on, text = moderate.corner(-1, -1)
    drop = moderate.p12[-1, -2] - moderate.p12[-1, -1]
    return Claim(
        "both-strong", "Section V, Fig. 6",
        "When both inter-user links are strong, the users only exchange bits, by simultaneous "
        "waterfilling.",
        "At the greatest $s_{12}$ and $s_{21}$, only $p_{12}$ and $p_{21}$ are positive; and the "
        "last step up in $s_{21}$ lowers $p_{12}$.",
        f"There {text}; the step lowers $p_{{12}}$ by {abs(drop) if drop > -5e-4 else drop:.3f}.",
        [on == [True, True, False], bool(moderate.on(drop))],
    )  # fmt: skip


def both_weak(moderate: Maps) -> Claim:
    on, text = moderate.corner(0, 0)
    return Claim(
        "both-weak", "Section V, Fig. 6",
        "When both inter-user links are weak, the subchannel carries only the common codeword.",
        "At the least $s_{12}$ and $s_{21}$, only the common powers are positive.",
        f"There {text}.",
        [on == [False, False, True]],
    )  # fmt: skip


def common_gives_way(moderate: Maps) -> Claim:
    on = moderate.on(moderate.pu1)
    error = moderate.off_waterfilling()[on].max(initial=0)
    shared = on & moderate.on(moderate.p12 + moderate.p21)
    rises = any(moderate.on(np.diff(moderate.pu1, axis=k)).any() for k in range(2))
    return Claim(
        "common-gives-way", "Caption of Fig. 6",
        "Single-user waterfilling applies while common power is on, and stronger inter-user links "
        "switch it off.",
        "Common power is on somewhere, and wherever it is, (29a) and (30a) apply to 0.1% of the "
        "largest power. It never rises with either gain, and goes from on to off across the map.",
        f"It is on at {on.sum()} of {on.size} points, {shared.sum()} of them with inter-user power "
        f"too. The error there is {error:.3%}, and it {'sometimes' if rises else 'never'} rises.",
        [bool(on.any()) and error <= _TINY, not rises and on[0, 0] and not on[-1, -1]],
    )  # fmt: skip


def exclusive_use(grid: Channel, solution: Solution) -> Claim:
    p = solution.powers
    powers = np.array([p.p12, p.p21, p.pu1 + p.pu2])[..., 0]
    first, second, common = powers > _TINY * powers.max()
    uses = (first ^ second) & ~common, first & second & ~common, common & ~first & ~second
    shares = np.array(uses) @ grid.probability
    return Claim(
        "exclusive-use", "Sections I and V",
        "The optimal powers sometimes give a subchannel to one user or one task.",
        "Each of these covers at least 1% of all states: one user alone, a two-way exchange "
        "alone, and the common codeword alone.",
        f"They cover {percent(*shares)}.",
        list(shares >= 0.01),
    )  # fmt: skip


def kkt(grid: Channel, solution: Solution, *figures: Maps) -> Claim:
    shown = (grid.s10 == grid.s20) & np.isin(grid.s10, [maps.direct for maps in figures])
    worst = max(residual[shown].max() for residual in kkt_residuals(grid, solution).values())
    return Claim(
        "kkt", "Section V, Figs. 5 and 6",
        "The iterative algorithm's powers satisfy the optimality conditions.",
        "At every point of both figures, (22)–(24) are met to 0.1% of the price of power.",
        f"The largest miss is {worst:.0e} of the price.",
        [worst <= _TINY],
    )  # fmt: skip


def _errors(stopped: Maps, optimal: Maps) -> list[float]:
    """The root mean square errors of p21 and pU1, each over the peak of its optimal map."""
    pairs = (stopped.p21, optimal.p21), (stopped.pu1, optimal.pu1)
    floor = _TINY * optimal.largest
    return [np.sqrt(np.mean((x - best) ** 2)) / max(best.max(), floor) for x, best in pairs]


def fresh_has_settled(stopped: Maps, optimal: Maps) -> Claim:
    error = _errors(stopped, optimal)[0]
    return Claim(
        "fresh-settled", "Section V, Fig. 7(a)",
        "The subgradient method's inter-user powers have nearly converged.",
        "The root mean square error of $p_{21}$ is at most 5% of the optimal map's peak.",
        f"It is {percent(error)}.",
        [error <= 0.05],
    )  # fmt: skip


def common_has_not(stopped: Maps, optimal: Maps) -> Claim:
    fresh, common = _errors(stopped, optimal)
    empty = "" if optimal.on(optimal.pu1).any() else " of the power that counts as zero (no peak)"
    return Claim(
        "common-unsettled", "Section V, Fig. 7(b)",
        "The subgradient method's common power has not converged, though it is close.",
        "The root mean square error of $p_{U_1}$, over the optimal map's peak, is above both 1% "
        "and that of $p_{21}$; and it is at most 20%.",
        f"It is {percent(common)}{empty}.",
        [common > max(0.01, fresh), common <= 0.2],
    )  # fmt: skip


def longer_run(iterative: Solution, subgradient: Solution) -> Claim:
    fast, slow = (run.history.seconds[-1] for run in (iterative, subgradient))
    return Claim(
        "longer-run", "Caption of Fig. 7",
        "The subgradient method runs far longer than the iterative algorithm in uniform fading.",
        "It runs at least ten times as long as the iterative algorithm takes to finish.",
        f"It runs {slow / fast:.1f} times as long.",
        [slow >= 10 * fast], timing=True,
    )  # fmt: skip
