"""Is there a decay in the stacks that is missing from their sum?

Stacks that are added with wrong phases cancel their own signal, and the ground looks dry. That is
what an undeclared phase cycle does, and what a mistake in a reader would do. The decay then lives
on in the records' deviations from their mean.

Tones and harmonics live there too, but they are as strong at a record's end as at its start. So
each deviation is matched with a decay, and with the same decay reversed in time. The difference of
the two magnitudes, in units of the noise, has a mean of zero for any steady noise. Its mean over
the records is tested as in Student's t.
"""

from typing import NamedTuple

import numpy as np

from mrsflow.decay.envelope import nearest, ratio
from mrsflow.decay.noise import fft_length
from mrsflow.decay.observation import Observation

DECAY_TIMES_S = np.array([0.04, 0.12])
SKIPPED_S = 0.02  # at both ends: ringing need not follow the carrier's phase
NOISE_BAND_HZ = 80.0
RAYLEIGH_MEDIAN = np.sqrt(np.log(2))  # of |z|, for a unit complex Gaussian
FLICKER = 0.15  # a strong line may change by this share of its amplitude within a record
MOST_FROM_ONE = 4.0  # in units of noise, so that no burst in one record decides
LEAST_SPREAD = 0.8  # noise alone spreads the difference by 0.66, and by 1 on a steady line
SIGNIFICANT = 5.5  # noise alone reaches this about once in 100 000 searches
LEAST_SHARE = 0.2  # of the stack's own power: with less, its amplitude is within 10 %


class Cancellation(NamedTuple):
    """Each array is (decay time, frequency)."""

    offset_Hz: np.ndarray  # (frequency,)
    score: np.ndarray  # standard normal, or narrower, if no decay is cancelled
    lost: np.ndarray  # nV²: the decay's power in the deviations
    kept: np.ndarray  # nV²: and in the stack

    @classmethod
    def pooled(cls, tests: list["Cancellation"]) -> "Cancellation":
        """Independent tests as one, on the first one's frequencies."""
        offset_Hz, total = tests[0].offset_Hz, np.zeros((3, *tests[0].score.shape))
        for test in tests:
            total += np.array(test[1:])[..., nearest(test.offset_Hz, offset_Hz)]
        return cls(offset_Hz, total[0] / np.sqrt(len(tests)), total[1], total[2])

    @property
    def found(self) -> bool:
        best = np.unravel_index(self.score.argmax(), self.score.shape)
        return bool(
            self.score[best] > SIGNIFICANT and self.lost[best] > LEAST_SHARE * self.kept[best]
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
    length = fft_length(bins)
    offset_Hz = np.fft.fftshift(np.fft.fftfreq(length, observation.step_s))
    band = abs(offset_Hz) <= max(NOISE_BAND_HZ, reach_Hz)

    def amplitudes_nV(rows: np.ndarray) -> np.ndarray:
        """(row, decay time, frequency)."""
        spectra = np.fft.fft((rows[:, None] * decays).astype(np.complex64), length)
        return abs(np.fft.fftshift(spectra, axes=-1)[..., band])

    early, late = amplitudes_nV(deviations), amplitudes_nV(deviations[:, ::-1].conj())
    noise_nV = np.median(np.concatenate([early, late], axis=-1), axis=-1) / RAYLEIGH_MEDIAN
    unit_nV = np.hypot(noise_nV[..., None], FLICKER * np.maximum(early, late))
    fading = np.clip(ratio(early - late, unit_nV), -MOST_FROM_ONE, MOST_FROM_ONE)
    spread = np.maximum(fading.std(axis=0, ddof=1), LEAST_SPREAD)
    # Noise that is louder after the pulse is so at all frequencies, and a decay at one.
    mean = fading.mean(axis=0)
    mean -= np.maximum(np.median(mean, axis=-1, keepdims=True), 0)
    stack = ratio(observation.data, observation.weight)[None, span]
    near = abs(offset_Hz[band]) <= reach_Hz
    return Cancellation(
        offset_Hz[band][near],
        score=(mean / spread * np.sqrt(records - 1))[:, near],
        lost=np.mean(early**2 - late**2, axis=0)[:, near],
        kept=amplitudes_nV(stack)[0][:, near] ** 2,
    )
