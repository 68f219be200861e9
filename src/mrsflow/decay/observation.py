"""The stacked envelope as a linear observation of the signal.

With s the true envelope and ŝ the estimate that the stages protected, the stack y holds
``y = s + n - (A / W) (s - ŝ)``. W is each bin's total weight, and A is what the noise models
absorbed. With the information matrix ``Q = W - A``, the vector ``d = W (y - ŝ) + Q ŝ`` is
``Q s`` plus noise whose covariance is proportional to Q, whatever ŝ was.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mrsflow.decay.envelope import bin_means, bin_times_s, ratio, residual_envelopes
from mrsflow.records import Ensemble, Records

NOISE_BINS = 3  # averaging these keeps about ±150 Hz around the carrier
NEGLIGIBLE_LOSS = 3e-4
MOST_MODES = 64  # the weakest beyond these take next to nothing, and would make the cost quadratic


@dataclass(frozen=True)
class Observation:
    time_s: np.ndarray  # (bin,)
    data: np.ndarray  # (bin,): d
    weight: np.ndarray  # (bin,): W
    kept: np.ndarray  # (bin,): W less the diagonal part of A
    lines: np.ndarray  # (mode, bin): the rest of A is lines.T @ lines.conj()
    scatter: np.ndarray  # (record, bin): each record's part in the noise of d
    effective_stacks: float

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])

    def information(self, envelopes: np.ndarray) -> np.ndarray:
        """Q applied to each envelope (..., bin)."""
        return self.kept * envelopes - (envelopes @ self.lines.conj().T) @ self.lines

    def at_least_scatter(self, readings: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """Each variance of ``Σ conj(reading) d``, raised if the records plainly scatter more.

        A spectrum takes noise to be steady. A spike, or ringing after the pulse, is not.
        """
        stacks = self.effective_stacks
        if stacks <= 2:
            return variance
        scatter = np.sum(abs(self.scatter @ readings.conj().T) ** 2, axis=0) * stacks / (stacks - 1)
        return np.where(
            scatter > variance * (1 + 1.5 / np.sqrt(stacks - 1)) ** 2, scatter, variance
        )

    def between(self, start_s: float, end_s: float) -> Observation:
        """The same, with no weight outside a window."""
        inside = (self.time_s >= start_s) & (self.time_s <= end_s)
        return replace(
            self,
            data=self.data * inside,
            weight=self.weight * inside,
            kept=self.kept * inside,
            lines=self.lines * inside,
            scatter=self.scatter * inside,
        )


def record_noise_nV(envelopes: np.ndarray, coverage: np.ndarray) -> np.ndarray:
    """Each record's rms noise near the carrier, from its residual envelope; NaN if all masked."""
    bins = envelopes.shape[1] // NOISE_BINS * NOISE_BINS
    coarse = envelopes[:, :bins].reshape(len(envelopes), -1, NOISE_BINS).mean(axis=-1)
    power = ratio(np.mean(abs(coarse) ** 2, axis=1) / 2, coverage.mean(axis=1))
    return np.where(coverage.mean(axis=1) > 0, np.sqrt(power), np.nan)


def inverse_variance_weights(noise_nV: np.ndarray) -> np.ndarray:
    """Weights that sum to 1; a record whose noise is NaN gets none."""
    weights = np.nan_to_num(1 / (noise_nV**2 + 1e-12))
    return weights / weights.sum() if weights.any() else weights


def gather(envelopes: np.ndarray, coverage: np.ndarray, weights: np.ndarray) -> Ensemble:
    """The records' weights and their deviations from the weighted mean."""
    bin_weights = weights[:, None] * coverage
    mean = ratio(weights @ envelopes, bin_weights.sum(axis=0))
    deviations = ratio(envelopes - coverage * mean, coverage)
    return Ensemble(deviations.astype(np.complex64), bin_weights.astype(np.float32))


def stacked_lines(lines: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A few rows (mode, bin) that absorb what all the records' weighted `lines` do."""
    rows = (np.sqrt(weights)[:, None, None] * lines).reshape(-1, lines.shape[-1])
    rows = rows[np.sum(abs(rows) ** 2, axis=1) > 1e-3 * NEGLIGIBLE_LOSS / len(weights)]
    kept = rows[:0]
    for start in range(0, len(rows), 2 * MOST_MODES):
        both = np.concatenate([kept, rows[start : start + 2 * MOST_MODES]])
        losses, mixtures = np.linalg.eigh(both @ both.conj().T)
        kept = mixtures[:, losses > NEGLIGIBLE_LOSS][:, -MOST_MODES:].conj().T @ both
    return kept


def observe(records: Records) -> Observation:
    """The observation that a stack gives; unstacked records are weighted by their noise."""
    envelopes, coverage = residual_envelopes(records)
    estimate, rate = records.estimate, records.acquisition.sample_rate_Hz
    if records.ensemble is None:
        weights = inverse_variance_weights(record_noise_nV(envelopes, coverage))
        ensemble = gather(envelopes, coverage, weights)
        lines, share = stacked_lines(estimate.lines, weights), weights @ estimate.share
        weight = ensemble.weights.sum(axis=0, dtype=float)
        weighted = weights @ envelopes
    else:
        ensemble, lines, share = records.ensemble, estimate.lines[0], estimate.share[0]
        weight = ensemble.weights.sum(axis=0, dtype=float)
        weighted = weight * ratio(envelopes[0], coverage[0])
    shares = ensemble.weights.sum(axis=1, dtype=float)
    kept = np.maximum(weight - share, 0)
    observation = Observation(
        time_s=bin_times_s(len(weight), rate),
        data=weighted,
        weight=weight,
        kept=kept,
        lines=_within(lines.astype(complex), kept),
        scatter=ensemble.weights * ensemble.deviations,
        effective_stacks=float(ratio(shares.sum() ** 2, np.sum(shares**2))),
    )
    protected = observation.information(bin_means(estimate.envelope, rate))
    return replace(observation, data=weighted + protected)


def _within(lines: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Lines scaled so that none absorbs more than there is, as masks made after them could mean."""
    lines = lines * (kept > 0)
    losses, mixtures = np.linalg.eigh(ratio(lines, kept) @ lines.conj().T)
    scale = np.sqrt(np.minimum(1, 0.999 / np.maximum(losses, 1e-12)))
    return (mixtures * scale).conj().T @ lines
