"""The four links' gains over fading states and subchannels."""

import numpy as np


class Channel:
    def __init__(self, s10, s20, s12, s21, probability=None):
        gains = [np.array(s, dtype=float, order="C") for s in (s10, s20, s12, s21)]
        gains = [s if s.ndim == 2 else s.reshape(-1, 1) for s in gains]
        self.s10, self.s20, self.s12, self.s21 = gains
        self.shape = self.states, self.subchannels = self.s10.shape
        uniform = np.full(self.states, 1 / self.states)
        self.probability = uniform if probability is None else np.array(probability, dtype=float)
        for array in (*gains, self.probability):
            array.flags.writeable = False

    @classmethod
    def rayleigh(cls, s10=0.3, s20=0.3, s12=0.6, s21=0.6, subchannels=3, states=10_000, seed=0):
        rng = np.random.default_rng(seed)
        shape = (states, subchannels)
        return cls(*(rng.exponential(size=shape) * np.asarray(m) for m in (s10, s20, s12, s21)))

    def without_cooperation(self):
        zero = np.zeros(self.shape)
        return Channel(self.s10, self.s20, zero, zero, self.probability)
