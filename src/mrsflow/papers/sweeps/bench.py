"""The test bench: a site's noise records, with a known signal added to every second one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mrsflow.papers.sweeps.grids import SWEEPS, Point
from mrsflow.records import Note, Records
from mrsflow.simulate.site import Decay
from mrsflow.stages import run_stage

# The 2012 paper's signal, which is at 2137 Hz where the transmitter is at 2136 Hz.
SIGNAL = Decay(amplitude_nV=200.0, t2star_s=0.2, offset_Hz=1.0, phase_rad=2.0)
SHORTEST_S = 0.1


def make_bench(pulse_moments: Iterable[Records], pairs: int) -> Records:
    """Pair up noise records: the first of a pair trains, and the second gets `SIGNAL`."""
    first, noises = None, []
    for records in pulse_moments:
        if (
            not records.stacks
            or records.noise.shape[-1] < SHORTEST_S * records.acquisition.sample_rate_Hz
        ):
            continue
        first = first or records
        if records.noise.shape[1:] == first.noise.shape[1:]:
            noises += list(np.where(records.noise_mask, np.nan, records.noise))
        if len(noises) >= 2 * pairs:
            break
    if first is None or len(noises) < 4:
        text = f"The sweeps need four noise records of {SHORTEST_S} s or more, which this lacks."
        return Records.failed(1, Note("sweeps", "warning", text))
    both = np.array(noises[: 2 * min(pairs, len(noises) // 2)])
    bench = Records.create(
        first.acquisition, both[1::2], both[::2], coil_numbers=first.coil_numbers
    )
    signal = bench.signal.copy()
    signal[:, 0] += true_signal(bench)
    return replace(bench, signal=signal)


def true_signal(bench: Records) -> np.ndarray:
    return bench.modulate(SIGNAL.envelope(bench.time_s))


def signal_to_noise_dB(records: Records) -> float:
    """Equation 5, ``Σ syn² / Σ (y - syn)²``, over the primary coil's unmasked samples."""
    usable = records.signal_mask[:, 0] == 0
    true = true_signal(records)
    error = np.ma.masked_array(records.signal[:, 0] - true, ~usable, float)
    error -= error.mean(axis=1)[:, None]  # a receiver's offset is not noise
    return float(10 * np.log10(np.sum(true[usable] ** 2, dtype=float) / np.sum(error**2)))


def score(
    bench: Records, point: Point, despike: dict[str, Any], settings: dict[str, Any]
) -> dict[str, Any]:
    """One row of a sweep's table. The scores are empty where the stage could not work."""
    row: dict[str, Any] = {
        **point.values,
        "snr_dB": "",
        "gain_dB": "",
        "amplitude_bias_percent": "",
    }
    stage = SWEEPS[point.sweep].stage
    before = run_stage("despike", bench, **despike)
    if stage == "spectral":
        before = run_stage("stack", before, method="mean")
    after = run_stage(stage, before, **settings)
    if not bench.stacks or after.signal is before.signal:
        return row | {"remark": after.notes[-1].text}
    true = true_signal(after) * (after.signal_mask[:, 0] == 0)
    kept = np.sum(after.signal[:, 0] * true, dtype=float) / np.sum(true**2, dtype=float)
    return row | {
        "snr_dB": signal_to_noise_dB(after),
        "gain_dB": signal_to_noise_dB(after) - signal_to_noise_dB(before),
        "amplitude_bias_percent": 100 * (kept - 1),
        "remark": "",
    }
