"""Ingest: a reader's stacks become one pulse moment's records, whatever the instrument."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrsflow import limits
from mrsflow.errors import InputError
from mrsflow.formats.readers import reader
from mrsflow.formats.selection import Settings
from mrsflow.formats.source import Shot, Source, left_out, listed, warning
from mrsflow.records import LEFT_OUT, Note, Records, finding

LARGEST_NV = 1e12  # a kilovolt: such a sample is a damaged byte
LOWEST_TRANSMIT_HZ = 500.0
LONGEST_PULSE_S = 2.0  # or dead time


class _Layout(NamedTuple):
    coils: tuple[int, ...]
    sample_rate_Hz: float
    signal_samples: int
    noise_samples: int
    pulse_ms: float
    dead_time_ms: float


def ingest(source: Source, pulse_moment: int, settings: Settings) -> Records:
    """Read a pulse moment. If nothing of it can be used, the result is `Records.failed`."""
    settings = settings.of(pulse_moment)
    shots, notes = [], []
    try:
        if source.sample_bytes[pulse_moment] > limits.ARRAY_BYTES:
            raise InputError(f"it is over the limit of {limits.ARRAY_BYTES >> 30} GB")
        for item in reader(source.reader).read(source, pulse_moment, settings):
            if isinstance(item, Note):
                notes.append(item)
            elif item.number in settings.skip_stacks:
                notes.append(
                    Note("ingest", "info", f"Stack {item.number} {LEFT_OUT}, as the config asks.")
                )
            elif fault := _fault(item):
                notes.append(left_out(item.origin, fault))
            else:
                shots.append(item)
        if not shots:
            names = [path.name for path in source.files[pulse_moment]]
            raise InputError(f"no stack can be used in {listed(names, 3)}")
        shots, misfits = _alike(shots)
        records = _assemble(shots, choose_coils(shots[0], settings), settings)
    except (InputError, OSError) as error:
        text = f"Pulse moment {pulse_moment} failed: {str(error).rstrip('.')}."
        remedy = "Restore its files, or list it in ingest.skip_pulse_moments."
        return Records.failed(pulse_moment, *notes, Note("ingest", "error", text, remedy))
    return records.with_notes(*dict.fromkeys(notes), *misfits, *_damage(shots, records))


def choose_coils(shot: Shot, settings: Settings) -> tuple[int, ...]:
    """The coils to use, the primary first."""
    own = shot.coil_numbers if shot.roles is None else shot.roles
    if not own and settings.primary_coil is None:
        raise InputError(f"{shot.origin} names no primary coil. Set ingest.primary_coil")
    primary = settings.primary_coil or own[0]
    references = settings.reference_coils
    chosen = (primary, *(c for c in (own if references is None else references) if c != primary))
    if absent := [coil for coil in chosen if coil not in shot.coil_numbers]:
        raise InputError(
            f"{shot.origin} has no coil {listed(absent)}, only {listed(list(shot.coil_numbers), 8)}"
            ". Correct ingest.primary_coil or ingest.reference_coils"
        )
    return chosen


def _fault(shot: Shot) -> str | None:
    acquisition, samples = shot.acquisition, shot.signal.shape[-1]
    rate, transmit = acquisition.sample_rate_Hz, acquisition.transmit_Hz
    if not LOWEST_TRANSMIT_HZ <= transmit < 0.45 * rate:
        return f"a transmit frequency of {transmit:g} Hz is impossible at {rate:g} samples a second"
    if samples < limits.SHORTEST_RECORD_S * rate:
        return f"its record is shorter than {1e3 * limits.SHORTEST_RECORD_S:.0f} ms"
    times_s = acquisition.pulse_s, acquisition.dead_time_s
    if not all(0 <= time_s <= LONGEST_PULSE_S for time_s in times_s):
        return "its pulse length or dead time is impossible"
    if not (0 <= acquisition.q_As < np.inf and np.isfinite(shot.carrier_phase_rad)):
        return "its pulse moment or phase is not a number"
    return None


def _layout(shot: Shot) -> _Layout:
    return _Layout(
        shot.coil_numbers,
        shot.acquisition.sample_rate_Hz,
        shot.signal.shape[-1],
        0 if shot.noise is None else shot.noise.shape[-1],
        round(1e3 * shot.acquisition.pulse_s),
        round(1e3 * shot.acquisition.dead_time_s),
    )


def _alike(shots: list[Shot]) -> tuple[list[Shot], list[Note]]:
    """The stacks with the commonest layout, and a warning for each of the others."""
    counts = Counter(map(_layout, shots))
    usual = max(counts, key=lambda each: (counts[each], each.signal_samples, len(each.coils)))
    notes = []
    for shot in shots:
        differences = [
            f"{name.replace('_', ' ')} {own}, not {common}"
            for name, own, common in zip(_Layout._fields, _layout(shot), usual, strict=True)
            if own != common
        ]
        if differences:
            text = f"{shot.origin} {LEFT_OUT}: unlike its fellows it has {'; '.join(differences)}."
            notes.append(warning(text, "If it belongs to another sounding, move it there."))
    return [shot for shot in shots if _layout(shot) == usual], notes


def _assemble(shots: list[Shot], coils: tuple[int, ...], settings: Settings) -> Records:
    rows = [shots[0].coil_numbers.index(coil) for coil in coils]
    acquisition = replace(
        shots[0].acquisition,
        q_As=float(np.mean([shot.acquisition.q_As for shot in shots]).round(9)),
        transmit_Hz=float(np.median([shot.acquisition.transmit_Hz for shot in shots])),
        loop_size_m=settings.loop_size_m or shots[0].acquisition.loop_size_m,
    )
    signal = np.array([shot.signal[rows] for shot in shots], np.float32)
    noise = np.array(
        [np.empty((len(rows), 0)) if shot.noise is None else shot.noise[rows] for shot in shots],
        np.float32,
    )
    for samples in (signal, noise):
        samples[~(abs(samples) < LARGEST_NV)] = np.nan
    if np.isnan(signal[:, 0]).all() or np.nanmin(signal[:, 0]) == np.nanmax(signal[:, 0]):
        raise InputError(f"the primary coil, number {coils[0]}, recorded nothing")
    records = Records.create(
        acquisition,
        signal,
        noise,
        carrier_phase_rad=[shot.carrier_phase_rad % (2 * np.pi) for shot in shots],
        noise_lead_s=[shot.noise_lead_s for shot in shots],
        stack_numbers=[shot.number for shot in shots],
        coil_numbers=coils,
    )
    polarity = np.array([shot.polarity for shot in shots], np.int32)
    return records.with_findings(
        record_polarity=finding("record", polarity, "1", "polarity as stored; not applied")
    )


def _damage(shots: list[Shot], records: Records) -> Iterator[Note]:
    for shot, *masks in zip(shots, records.signal_mask, records.noise_mask, strict=True):
        if count := sum(map(np.count_nonzero, masks)):
            text = f"{shot.origin} has {count} non-finite or unusable samples, which are masked."
            yield warning(text, "Copy it from the instrument again.")
