"""The rate terms a1, b and c of constant powers, with their first and second derivatives.

The unknowns are *amplitudes*, shaped (subchannels, 6): the roots of the six powers, in the order of
`Powers`, as shares of the budgets. In them (20) is smooth, and no power can become negative.

Each term is a signed sum of expectations E log(1 + SNR). Each SNR is a sum of *parts*: one gain
times a quadratic form in the amplitudes. So one chain rule serves all three terms. Rates are in
nats without the 1/2.
"""

from dataclasses import dataclass

import numpy as np

from .._compiled import summing_kernel
from .._types import Floats, Ints
from ..rates import log1p
from ..solvers.problem import Problem

S10, S20, S12, S21, BOTH = range(5)  # BOTH is the gain sqrt(s10 s20)
P10, P12, PU1, P20, P21, PU2 = (np.diag(row) for row in np.eye(6))
COHERENT = np.zeros((6, 6))  # the form 2 sqrt(pu1 pu2)
COHERENT[2, 5] = COHERENT[5, 2] = 1

# (11) and (13): each logarithm's sign in a1, b and c, and the parts of its SNR.
_LOGARITHMS = [
    (( 1,  1, 0), {S12: P10 + P12}),
    ((-1, -1, 0), {S12: P10}),
    (( 1,  0, 0), {S10: P10}),
    (( 0,  1, 0), {S21: P20 + P21}),
    (( 0, -1, 0), {S21: P20}),
    (( 0,  1, 0), {S10: P10, S20: P20}),
    (( 0,  0, 1), {S10: P10 + P12 + PU1, S20: P20 + P21 + PU2, BOTH: COHERENT}),
]  # fmt: skip
_SIGNS = np.array([signs for signs, _ in _LOGARITHMS], float)
_FIRST_PART = np.cumsum([0] + [len(parts) for _, parts in _LOGARITHMS])
_PART_SIGNS = np.repeat(_SIGNS, np.diff(_FIRST_PART), axis=0)
_PART_GAINS = np.array([gain for _, parts in _LOGARITHMS for gain in parts])
_PART_FORMS = np.array([form for _, parts in _LOGARITHMS for form in parts.values()])


def scaled_gains(problem: Problem) -> Floats:
    """The five gains times the budgets, shaped (subchannels, 5, states)."""
    states, subchannels = problem.shape
    gains = np.empty((subchannels, 5, states))
    for link, gain in enumerate(problem.gains):
        gains[:, link] = problem.budgets[link % 2] * gain.T
    gains[:, BOTH] = np.sqrt(gains[:, S10]) * np.sqrt(gains[:, S20])
    return gains


@dataclass(frozen=True, eq=False)
class Expansion:
    """The terms and their derivatives at one set of amplitudes, with a row for each subchannel."""

    amplitudes: Floats
    values: Floats  # a1, b and c
    form_slopes: Floats  # of each part's form in the amplitudes
    first: Floats  # the logarithms' derivatives in the parts' forms
    second: Floats

    @classmethod
    def at(cls, amplitudes: Floats, gains: Floats, probability: Floats) -> "Expansion":
        form_slopes = 2 * (amplitudes @ _PART_FORMS).swapaxes(0, 1)
        forms = (form_slopes @ amplitudes[:, :, None])[..., 0] / 2
        logarithms, first, second = _expect(gains, probability, forms, _PART_GAINS, _FIRST_PART)
        return cls(amplitudes, logarithms @ _SIGNS, form_slopes, first, second)

    def gradients(self) -> Floats:
        """The gradients of a1, b and c in the amplitudes, shaped (subchannels, 3, 6)."""
        return (_PART_SIGNS.T * self.first[:, None]) @ self.form_slopes

    def hessian(self, weights: Floats) -> Floats:
        """The Hessian of the sum of a1, b and c with these weights, shaped (subchannels, 6, 6)."""
        of_parts = weights @ _PART_SIGNS.T
        of_forms = 2 * (of_parts * self.first) @ _PART_FORMS.reshape(-1, 36)
        of_logarithms = of_parts[..., None] * self.second @ self.form_slopes
        return of_forms.reshape(-1, 6, 6) + self.form_slopes.swapaxes(1, 2) @ of_logarithms


@summing_kernel
def _expect(
    gains: Floats, probability: Floats, forms: Floats, part_gains: Ints, first_part: Ints
) -> tuple[Floats, Floats, Floats]:
    """Each E log(1 + SNR), and its first and second derivatives in the forms of its parts."""
    (subchannels, parts), states = forms.shape, len(probability)
    logarithms = np.zeros((subchannels, len(first_part) - 1))
    first, second = np.zeros((subchannels, parts)), np.zeros((subchannels, parts, parts))
    snr, slopes = np.empty(states), np.empty((parts, states))
    for i, k in np.ndindex(logarithms.shape):
        own_parts = range(first_part[k], first_part[k + 1])
        snr[:] = 0
        for part in own_parts:
            gain, form = gains[i, part_gains[part]], forms[i, part]
            for state in range(states):
                snr[state] += gain[state] * form
        mean = 0.0
        for state in range(states):
            mean += probability[state] * log1p(snr[state])
        logarithms[i, k] = mean
        for part in own_parts:
            gain, slope, mean = gains[i, part_gains[part]], slopes[part], 0.0
            for state in range(states):
                slope[state] = gain[state] / (1 + snr[state])
                mean += probability[state] * slope[state]
            first[i, part] = mean
            for other in range(first_part[k], part + 1):
                mean = 0.0
                for state in range(states):
                    mean += probability[state] * slope[state] * slopes[other, state]
                second[i, part, other] = second[i, other, part] = -mean
    return logarithms, first, second
