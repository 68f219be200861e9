"""Is there a decay in the stacks that is missing from their sum?

Stacks that are added with wrong phases cancel their own signal, and the ground looks dry. That is
what an undeclared phase cycle does, and what a mistake in a reader would do. The decay then lives
on in the records' deviations from their mean.

Tones and harmonics live there too, but they are as strong at a record's end as at its start. So
each deviation is matched with a decay, and with the same decay reversed in time. The difference of
the two magnitudes, in units of the noise, has a mean of zero for any steady noise. Its mean over
the records is tested as in Student's t. Where the whole records plainly hold a decay, less is asked
of the deviations, so that a single inverted stack shows too.
"""

from typing import NamedTuple

import numpy as np

from mrsflow.base import fourier
from mrsflow.decay.envelope import nearest, ratio
from mrsflow.decay.observation import Observation

DECAY_TIMES_S = np.array([0.04, 0.12])
SKIPPED_S = 0.02  # at both ends: ringing need not follow the carrier's phase
NOISE_BAND_HZ = 80.0
RAYLEIGH_MEDIAN = np.sqrt(np.log(2))  # of |z|, for a unit complex Gaussian
FLICKER = 0.15  # a strong line may change by this share of its amplitude within a record
MOST_FROM_ONE = 4.0  # in units of noise, so that no burst in one record decides
LEAST_SPREAD = 0.8  # noise alone spreads the difference by 0.66, and by 1 on a steady line
SIGNIFICANT = 5.5  # noise alone reaches this about once in 100 000 searches
SUGGESTIVE = 3.0  # enough at the one frequency where the records are known to hold a decay
LEAST_SHARE = 0.2  # of the stack's own power: with less, its amplitude is within 10 %


class Cancellation(NamedTuple):
    """Each array is (decay time, frequency)."""

    offset_Hz: np.ndarray  # (frequency,)
    score: np.ndarray  # standard normal, or narrower, if no decay is cancelled
    presence: np.ndarray  # the same for a decay in the whole records, whatever its phases
    lost: np.ndarray  # nV²: the decay's power in the deviations
    kept: np.ndarray  # nV²: and in the stack

    @classmethod
    def pooled(cls, tests: list["Cancellation"]) -> "Cancellation":
        """Independent tests as one, on the first one's frequencies."""
        offset_Hz, total = tests[0].offset_Hz, np.zeros((4, *tests[0].score.shape))
        for test in tests:
            total += np.array(test[1:])[..., nearest(test.offset_Hz, offset_Hz)]
        return cls(offset_Hz, *total[:2] / np.sqrt(len(tests)), *total[2:])

    @property
    def records_hold_a_decay(self) -> bool:
        return bool(self.presence.max() > SIGNIFICANT)

    @property
    def found(self) -> bool:
        # Less is asked only at the decay's own frequency: its flanks offer many chances.
        held = np.where(self.presence > SIGNIFICANT, self.lost + self.kept, 0)
        at_decay = (held > 0) & (held == held.max(axis=1, keepdims=True))
        margin = self.score - np.where(at_decay, SUGGESTIVE, SIGNIFICANT)
        # Judged where the decay is: far from it, the stack holds too little to compare with.
        best = np.argmax(np.where(margin > 0, self.lost + self.kept, -np.inf))
        return bool(
            margin.flat[best] > 0 and self.lost.flat[best] > LEAST_SHARE * self.kept.flat[best]
        )


def cancellation(observation: Observation, reach_Hz: float) -> Cancellation | None:
    """The test within `reach_Hz` of the transmitter; None with fewer than two records."""
    used = observation.shares > 0
    skipped = round(SKIPPED_S / observation.step_s)
    span = slice(observation.first_bin + skipped, -skipped)
    deviations = (observation.scatter[used] / observation.shares[used, None])[:, span]
    records, bins = deviations.shape
    if records < 2 or bins < 2 * skipped:
        return None
    decays = np.exp(-observation.step_s * np.arange(bins) / DECAY_TIMES_S[:, None])
    decays /= np.sum(decays**2, axis=1, keepdims=True)
    length = fourier.fft_length(bins)
    offset_Hz = np.fft.fftshift(np.fft.fftfreq(length, observation.step_s))
    band = abs(offset_Hz) <= max(NOISE_BAND_HZ, reach_Hz)

    def amplitudes_nV(rows: np.ndarray) -> np.ndarray:
        """(row, decay time, frequency)."""
        spectra = fourier.fft((rows[:, None] * decays).astype(np.complex64), length)
        return abs(np.fft.fftshift(spectra, axes=-1)[..., band])

    def both_ways(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return amplitudes_nV(rows), amplitudes_nV(rows[:, ::-1].conj())

    stack = ratio(observation.data, observation.weight)[None, span]
    early, late = both_ways(deviations)
    near = abs(offset_Hz[band]) <= reach_Hz
    return Cancellation(
        offset_Hz[band][near],
        score=np.sqrt(records - 1) * _fading(early, late)[:, near],
        presence=np.sqrt(records) * _fading(*both_ways(deviations + stack))[:, near],
        lost=np.mean(early**2 - late**2, axis=0)[:, near],
        kept=amplitudes_nV(stack)[0][:, near] ** 2,
    )


def _fading(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """The mean of early less late (record, decay time, frequency), over its spread in a record."""
    noise_nV = np.median(np.concatenate([early, late], axis=-1), axis=-1) / RAYLEIGH_MEDIAN
    unit_nV = np.hypot(noise_nV[..., None], FLICKER * np.maximum(early, late))
    fading = np.clip(ratio(early - late, unit_nV), -MOST_FROM_ONE, MOST_FROM_ONE)
    mean = fading.mean(axis=0)
    # Noise that is louder after the pulse is so at all frequencies, and a decay at one.
    mean -= np.maximum(np.median(mean, axis=-1, keepdims=True), 0)
    return mean / np.maximum(fading.std(axis=0, ddof=1), LEAST_SPREAD)
