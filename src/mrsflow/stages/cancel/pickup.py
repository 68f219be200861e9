"""Does a reference coil see the NMR signal? Cancelling with it would then scale the signal."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from mrsflow.stages.cancel.band import Band

# Noise exceeds the first in one channel, plus the second for each further one, about once in
# 10 000 tests.
PLAIN_PICKUP, PER_FURTHER_CHANNEL = 9.0, 2.5


class Pickup(NamedTuple):
    shares: np.ndarray  # (channel,) complex: the multiple of the signal that each one holds
    covariance: np.ndarray

    def significance(self, channels: list[int]) -> float:
        """The channels' joint χ² / 2, over the value that shows a pickup plainly."""
        shares, covariance = self.shares[channels], self.covariance[np.ix_(channels, channels)]
        statistic = np.vdot(shares, np.linalg.pinv(covariance, hermitian=True) @ shares).real
        return float(statistic / (PLAIN_PICKUP + PER_FURTHER_CHANNEL * (len(channels) - 1)))

    def clean(self) -> list[int] | None:
        """The most channels that hold no signal, or None if that cannot be told.

        Shared noise hides a small pickup from a coil alone. It shows between coils, so at least
        two must vouch for each other once any is known to see the signal.
        """
        everyone = list(range(len(self.shares)))
        if self.significance(everyone) < 1:
            return everyone
        for size in range(len(everyone) - 1, 1, -1):
            best = min(map(list, combinations(everyone, size)), key=self.significance)
            if self.significance(best) < 1:
                return best
        return None


def measure_pickup(band: Band, channels: np.ndarray, signal: np.ndarray) -> Pickup:
    """Match spectra (stack, channel, frequency) with the signal's own (stack, frequency)."""
    energy = np.sum(abs(signal) ** 2, dtype=float)
    shares = np.einsum("scf,sf->c", channels, signal.conj()).astype(complex) / energy
    noise = ((channels - shares[:, None] * signal[:, None]) * abs(signal)[:, None]).swapaxes(0, 1)
    noise = noise.reshape(len(shares), -1)
    return Pickup(shares, noise @ noise.conj().T * (band.length / band.samples / energy**2))
