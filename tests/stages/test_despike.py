import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import found, warnings_of, white_records

from mrsflow import run_stage
from mrsflow.records import INVALID, SPIKE
from mrsflow.simulate.site import Decay
from mrsflow.stages.despike import rails
from mrsflow.stages.shared.spikes import energy, runs, widen


@given(st.floats(1, 1000), st.floats(0.4, 1.5))
def test_a_tones_energy_is_its_amplitude_times_the_sine_of_its_step_squared(amplitude, step_rad):
    samples = amplitude * np.cos(step_rad * np.arange(4000) + 1)
    np.testing.assert_allclose(
        energy(samples, 19200), (amplitude * np.sin(step_rad)) ** 2, rtol=5e-3
    )


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.integers(0, 4), st.integers(0, 4))
def test_widen_and_runs(flags, before, after):
    expected = [any(flags[max(0, k - after) : k + before + 1]) for k in range(len(flags))]
    assert list(widen(np.array(flags), before, after)) == expected
    covered = [k for start, end in runs(np.array(flags)) for k in range(start, end)]
    assert covered == list(np.flatnonzero(flags))


def test_a_spike_is_masked_and_a_far_stronger_signal_is_not():
    records = white_records(0, Decay(5000, 0.1), noise_nV=20)
    records.signal[3, 0, 300:330] += 400 * np.cos(np.pi / 2 * np.arange(30))
    despiked = run_stage("despike", records)
    ((start, end),) = runs(despiked.signal_mask[3, 0])
    assert 280 < start <= 300
    assert 330 <= end < 370
    assert found(despiked)["despike_spikes"].sum() == 1
    np.testing.assert_array_equal(despiked.signal, records.signal)


def test_a_loud_stack_is_not_one_long_spike():
    records = white_records(0)
    records.signal[0] *= 20
    assert np.mean(run_stage("despike", records).signal_mask[0] & SPIKE) < 0.02


def test_clipped_samples_are_invalid_for_good():
    records = white_records(0)
    records.signal[1, 0, 500:520] = np.clip(5000 * np.cos(1.3 * np.arange(20)), -1000, 1000)
    mask = run_stage("harmonics", run_stage("despike", records)).signal_mask
    np.testing.assert_array_equal(mask & INVALID != 0, abs(records.signal) == 1000)


@pytest.mark.parametrize("step_nV", [1, 50])
def test_a_coarse_converter_is_not_taken_for_clipping(step_nV):
    samples = np.round(white_records(0).signal / step_nV) * step_nV
    assert rails(samples) == []


def test_a_dropout_is_invalid_and_does_not_lower_the_signal():
    records = white_records(0, Decay(500), noise_nV=20)
    records.signal[:3, 0, 100:900] = 0
    despiked = run_stage("despike", records)
    assert np.count_nonzero(despiked.signal_mask & INVALID) == 3 * 800
    assert found(run_stage("fit", despiked))["amplitude_nV"] == pytest.approx(500, rel=0.01)


def test_a_rail_that_changes_with_the_gain_is_found_and_reported():
    records = white_records(0, Decay())
    limits = np.linspace(80, 150, 8, dtype=np.float32)[:, None, None]
    np.clip(records.signal, -limits, limits, out=records.signal)
    despiked = run_stage("despike", records)
    np.testing.assert_array_equal(
        despiked.signal_mask & INVALID != 0, abs(records.signal) == limits
    )
    assert "clipped" in warnings_of(despiked)
