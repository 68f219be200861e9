"""What else could look like this decay? A steady tone, or ringing too weak to be found as such.

Being unlikely in noise is not enough: the decay must also explain the data better than each rival.
If the rival were true, twice the log-likelihood ratio Δ would be a χ² of one degree of freedom, on
one side only. So the *doubt* is ``Φ(-√(2Δ))``, the chance that the rival gives so clear a decay.

A slow decay in a short record is nearly steady. There the noise record decides, since a tone is on
before the pulse and the water's signal is not.
"""

import math
from typing import NamedTuple

import numpy as np

from mrsflow.decay import ringing
from mrsflow.decay.envelope import bin_times_s, noise_envelopes, ratio
from mrsflow.decay.exponentials import Bounds
from mrsflow.decay.noise import Noise
from mrsflow.decay.observation import Observation
from mrsflow.records import Records

# The rival rings a little faster than the shortest decay, so that a decay near that bound can win.
RIVAL_RINGING = 0.75
SHORTEST_WITNESS_S = 0.1  # a shorter noise record cannot tell a tone from its neighbours
WITNESSED_SHARE = 0.5  # of the tone's amplitude: nearer to all of it than to none
WITNESSED_POWER = 3.0  # over the noise's, which noise alone reaches once in twenty


class Witness(NamedTuple):
    """The stacked noise record."""

    time_s: np.ndarray  # (bin,)
    data: np.ndarray  # (bin,): its envelope in nV, times `weight`
    weight: np.ndarray  # (bin,)

    def reading(self, offset_Hz: float) -> tuple[float, float]:
        """A steady tone's amplitude in nV, and its variance for noise of unit level."""
        total = self.weight.sum()
        return abs(self.data @ np.exp(-2j * np.pi * offset_Hz * self.time_s)) / total, 1 / total


def witness(records: Records, observation: Observation) -> Witness | None:
    """The noise record, stacked as the observation was; None if there is too little of it."""
    rate = records.acquisition.sample_rate_Hz
    if records.noise.shape[-1] < SHORTEST_WITNESS_S * rate:
        return None
    envelopes, coverage = noise_envelopes(records)
    weights = observation.shares if records.ensemble is None else np.ones(1)
    if (weights @ coverage).sum() * observation.step_s < SHORTEST_WITNESS_S / 2:
        return None
    return Witness(bin_times_s(coverage.shape[1], rate), weights @ envelopes, weights @ coverage)


def ringing_doubt(observation: Observation, noise: Noise, rate: complex, water: Bounds) -> float:
    """The doubt that the fitted `rate` is ringing: a little faster, or just out of the band."""
    rivals = [complex(-1 / (RIVAL_RINGING * water.shortest_s), rate.imag)]
    if -1 / rate.real < ringing.LONGEST_S:
        rivals.append(complex(rate.real, math.copysign(2 * np.pi * water.offset_Hz, rate.imag)))
    return _doubt(observation, noise, rate, rivals)


def tone_doubt(records: Records, observation: Observation, noise: Noise, rate: complex) -> float:
    """The doubt that the fitted `rate` is a steady tone's; 0 if the noise record lacks it."""
    doubt = _doubt(observation, noise, rate, [1j * rate.imag])
    if doubt < 1e-9 or (before := witness(records, observation)) is None:
        return doubt
    tone = np.exp(1j * rate.imag * observation.time_s)
    after_nV = ratio(abs(np.vdot(tone, observation.data)), observation.energy(tone))
    before_nV, variance = before.reading(rate.imag / (2 * np.pi))
    # Among many stacks a tone adds up only if it is locked to the pulse, so it must prove itself.
    proven = before_nV**2 > WITNESSED_POWER * variance * noise.level(tone)
    return doubt * (before_nV > WITNESSED_SHARE * after_nV and (proven or not noise.resolved))


def doubt_from(log_likelihood_ratio: float) -> float:
    """``Φ(-√(2Δ))``, and 1/2 where the rival is the better."""
    return math.erfc(math.sqrt(max(log_likelihood_ratio, 0))) / 2


def _doubt(observation: Observation, noise: Noise, rate: complex, rivals: list[complex]) -> float:
    shapes = np.exp(np.outer([rate, *rivals], observation.time_s))
    explained = ratio(abs(shapes.conj() @ observation.data) ** 2, observation.energy(shapes))
    return doubt_from(float(ratio(explained[0] - explained[1:].max(), noise.level(shapes[0]))))
