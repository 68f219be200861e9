"""Despiking: mask spikes and clipped samples (Dalgaard et al. 2012)."""

from dataclasses import dataclass, replace

import numpy as np

from mrsflow.decay.estimate import refine
from mrsflow.records import INVALID, Note, Records, finding
from mrsflow.settings import setting
from mrsflow.spikes import Thresholds, count_spikes, remask, runs

FEWEST_AT_A_RAIL = 3
FLAT_S = 0.005


@dataclass(frozen=True)
class Settings:
    """Mask what the energy operator shows to be a spike, and what the receiver clipped."""

    upper_mad: float = setting(15.0, "A spike crosses the median plus this many MADs.", gt=0)
    lower_mad: float = setting(2.0, "It lasts while it stays this many MADs above it.", ge=0)
    hold_ms: float = setting(
        3.0, "Mask this much more, for the tail under the noise.", ge=0, le=100
    )

    def __post_init__(self) -> None:
        if self.lower_mad > self.upper_mad:
            raise ValueError("lower_mad must not exceed upper_mad")


def despike(records: Records, settings: Settings) -> Records:
    """Search twice: the first masks give a signal estimate, under which smaller spikes show."""
    if records.acquisition.precleaned:
        text = "Nothing was masked: the instrument's software has cleaned and stacked the records."
        return records.with_notes(Note("despike", "info", text))
    thresholds = Thresholds(settings.upper_mad, settings.lower_mad, settings.hold_ms)
    records = refine(remask(with_clipping_masked(records), thresholds))
    if records.estimate.envelope.any():
        records = remask(records, thresholds)
    masks = records.signal_mask, records.noise_mask
    spikes = sum(map(count_spikes, masks))
    invalid = sum(np.count_nonzero(mask & INVALID, axis=-1) for mask in masks)
    return records.with_findings(
        despike_spikes=finding("record receiver", spikes, "1", "spikes found in the raw records"),
        despike_invalid=finding("record receiver", invalid, "1", "clipped or missing samples"),
    )


def with_clipping_masked(records: Records) -> Records:
    """The records with the samples flagged that sit on a rail, or where a receiver fell silent."""
    samples = np.concatenate([records.noise, records.signal], axis=-1)
    invalid = clipped(samples) | flat(samples, round(FLAT_S * records.acquisition.sample_rate_Hz))
    noise_flags, signal_flags = np.split(invalid * INVALID, [records.noise.shape[-1]], axis=-1)
    return replace(
        records,
        signal_mask=records.signal_mask | signal_flags,
        noise_mask=records.noise_mask | noise_flags,
    )


def flat(samples: np.ndarray, count: int) -> np.ndarray:
    """Whether each sample belongs to `count` or more equal ones in a row."""
    flags = np.zeros(samples.shape, bool)
    same = samples[..., 1:] == samples[..., :-1]
    for record in zip(*np.nonzero(np.count_nonzero(same, axis=-1) >= count - 1), strict=True):
        stretches = runs(same[record])
        for start, end in stretches[np.diff(stretches)[:, 0] >= count - 1]:
            flags[record][start : end + 1] = True
    return flags


def clipped(samples: np.ndarray) -> np.ndarray:
    """Whether each sample (stack, coil, time) sits on its coil's upper or lower rail.

    A rail is an extreme value that recurs, and far more often than the value next to it. That
    tells it from the top step of a coarse converter, and from the crest of a steady tone.
    """
    at_rail = np.zeros(samples.shape, bool)
    for coil in range(samples.shape[1]):
        values = samples[:, coil]
        top, bottom = values.max(), values.min()
        for rail in (top, bottom):
            hits = values == rail
            if (count := np.count_nonzero(hits)) >= FEWEST_AT_A_RAIL:
                distance = abs(values[~hits] - rail)
                nearest = max(distance.min(initial=np.inf), 1e-4 * (top - bottom))
                if count >= FEWEST_AT_A_RAIL * np.count_nonzero(distance <= nearest):
                    at_rail[:, coil] |= hits
    return at_rail
