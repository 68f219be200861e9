"""The 2020 paper's simulation: a decay in white noise, and a second record of that noise."""

from typing import NamedTuple

import numpy as np

from mrsflow.simulate.site import Decay
from mrsflow.stages.spectral import Settings, subtract

SAMPLE_RATE_HZ = 25000.0
SAMPLES = 6400
LARMOR_HZ = 2335.0
NOISE_NV = 61.45
SIGNAL = Decay(amplitude_nV=130.0, t2star_s=0.15, offset_Hz=LARMOR_HZ, phase_rad=0.0)
FRAME, HOP = 1200, 600


class Trial(NamedTuple):
    true: np.ndarray
    noise: np.ndarray
    noisy: np.ndarray
    cleaned: np.ndarray

    @property
    def gain_dB(self) -> float:
        return 10 * np.log10(
            np.sum((self.noisy - self.true) ** 2) / np.sum((self.cleaned - self.true) ** 2)
        )


def subtraction_trial(seed: int) -> Trial:
    true = SIGNAL.envelope(np.arange(SAMPLES) / SAMPLE_RATE_HZ).real
    added, noise = np.random.default_rng(seed).normal(0, NOISE_NV, (2, SAMPLES))
    settings = Settings(window="hamming", alpha=9.8, floor=0.001)
    return Trial(true, noise, true + added, subtract(true + added, noise, FRAME, HOP, settings))
