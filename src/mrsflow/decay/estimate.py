"""Refining the signal estimate that the stages protect."""

from dataclasses import dataclass, replace

import numpy as np

from mrsflow.decay.detection import Bounds, Detection, MatchedFilters
from mrsflow.decay.envelope import bin_means, bin_times_s
from mrsflow.decay.model import Model, fit_model
from mrsflow.decay.noise import FEWEST_STACKS, Noise, measure_noise
from mrsflow.decay.observation import Observation, observe
from mrsflow.records import Records

WORTH_PROTECTING = 0.1  # a decay with a higher false-alarm probability is taken for noise
WIDE_BOUNDS = Bounds(offset_Hz=50.0)


@dataclass(frozen=True)
class Analysis:
    observation: Observation
    noise: Noise
    detection: Detection
    model: Model

    @property
    def envelope(self) -> np.ndarray:
        return self.model.envelope(self.observation.time_s)

    @property
    def misfit(self) -> np.ndarray:
        """What the model leaves of the data, times each bin's weight."""
        return self.observation.data - self.observation.information(self.envelope)

    def error(self, of_model: np.ndarray, of_misfit: np.ndarray) -> np.ndarray:
        """One sigma of either part of ``of_model @ envelope + of_misfit @ misfit``, row by row.

        That sum estimates ``of_model @ s``. It is linear in the data, so its error is the noise
        that it passes, plus the part of the departure that the prior held back.
        """
        observation, basis = self.observation, self.model.basis(self.observation.time_s)
        weighted = observation.information(basis)
        through_model = (of_model @ basis.T - of_misfit @ weighted.T) @ self.model.covariance
        readings = (of_misfit + through_model @ basis.conj()).conj()
        white = np.sum(readings.conj() * observation.information(readings), axis=1).real
        held_back = readings.conj() @ weighted[2:].T - of_model @ basis[2:].T
        variance = observation.at_least_scatter(readings, white * self.noise.level(readings))
        variance += self.model.departure_nV2 * np.sum(abs(held_back) ** 2, axis=1)
        return np.sqrt(variance / 2)


def analyse(observation: Observation, bounds: Bounds) -> Analysis:
    """Find the decay, fit it, and measure the noise beside it."""
    filters, noise = MatchedFilters(observation, bounds), measure_noise(observation)
    start = filters.search(noise).rate
    # With few stacks the noise comes from the residual, which the first fit has yet to clean.
    for _ in range(1 if observation.effective_stacks >= FEWEST_STACKS else 3):
        model = fit_model(observation, noise, start, bounds)
        noise = measure_noise(observation, model.envelope(observation.time_s))
    detection = filters.search(noise)
    if detection.false_alarm > WORTH_PROTECTING:
        model = Model.nothing()
    return Analysis(observation, noise, detection, model)


def refine(records: Records) -> Records:
    """The records with a signal estimate from their present stack.

    What the earlier noise models took of the old estimate's error is given back.
    """
    observation = observe(records)
    if np.mean(observation.kept > 0) < 0.2:
        return records
    envelope = analyse(observation, WIDE_BOUNDS).model.envelope(records.time_s)
    return with_estimate(records, envelope)


def with_estimate(records: Records, envelope: np.ndarray) -> Records:
    """The records as they would be, had their noise models protected `envelope`."""
    old, rate = records.estimate, records.acquisition.sample_rate_Hz
    records = replace(records, estimate=replace(old, envelope=envelope.astype(np.complex64)))
    if records.ensemble is not None:
        weight = np.maximum(records.ensemble.weights.sum(axis=0), 1e-6)
    elif old.lines.size or old.share.any():
        weight = np.float32(1)
    else:
        return records
    change = bin_means(records.estimate.envelope - old.envelope, rate)
    taken = old.share * change + np.einsum("smb,sm->sb", old.lines, old.lines.conj() @ change)
    bin_time_s, time_s = bin_times_s(len(change), rate), records.time_s
    signal = records.signal.copy()
    signal[:, 0] += records.modulate(
        np.array([np.interp(time_s, bin_time_s, row) for row in taken / weight])
    )
    return replace(records, signal=signal)
