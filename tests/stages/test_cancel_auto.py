from dataclasses import replace

import numpy as np
import pytest
from support import found, warnings_of

import mrsflow
from mrsflow.simulate.field import Field
from mrsflow.simulate.site import Decay, Reference, Site

GOOD = Reference(noise=0.2)
SHARED = Site(shared_noise_nV=700, references=(GOOD,) * 3)
RECIPE = ["despike", "cancel", "stack", "fit"]


def test_useless_references_change_nothing():
    records = Field(Site(), 0).record(Decay()).records
    np.testing.assert_array_equal(mrsflow.run_stage("cancel", records).signal, records.signal)


@pytest.mark.parametrize("jitter_s", [0, 1e-5, 1.5e-4])
def test_shared_noise_goes_whatever_the_clocks(jitter_s):
    simulation = Field(replace(SHARED, jitter_s=jitter_s, clock_error=3e-5), 1).record(Decay())
    cancelled = mrsflow.run_stage("cancel", simulation.records)
    assert np.std(cancelled.signal[:, 0] - simulation.ideal) < 0.45 * SHARED.noise_nV


def test_known_clock_offsets_are_measured():
    records = Field(replace(SHARED, jitter_s=0), 1).record().records
    shifts = np.array([0, 3, -2, 1, 7, -4, 0, 2, -1, 5, -6, 1])
    for samples in (records.signal, records.noise):
        for record, shift in zip(samples[:, 2], shifts, strict=True):
            record[:] = np.roll(record, shift)
    jitter_s = found(mrsflow.run_stage("cancel", records))["reference_jitter"]
    np.testing.assert_allclose(jitter_s[1:], [0, shifts.std() / 19200, 0], atol=2e-6)


@pytest.mark.parametrize("fault", ["dead", "railed", "useless"])
def test_a_faulty_reference_is_dropped_by_name(fault):
    site = replace(SHARED, references=(GOOD, Reference(fault=fault), GOOD))
    fitted = mrsflow.run_recipe(RECIPE, Field(site, 2).record(Decay()).records)
    assert "Reference coil 3 is dropped" in warnings_of(fitted)
    assert list(found(fitted)["reference_used"]) == [0, 1, 0, 1]
    assert found(fitted)["amplitude_nV"] == pytest.approx(200, abs=30)


def sounding_with_pickup(pickups, amplitude_nV, pulse_moments):
    field = Field(replace(SHARED, references=tuple(Reference(0.2, each) for each in pickups)), 3)
    raw = (field.record(Decay(amplitude_nV), q_As=n, pulse_moment=n) for n in range(pulse_moments))
    return mrsflow.assemble(mrsflow.run_recipe(RECIPE, each.records) for each in raw)


@pytest.mark.parametrize(
    ("pickups", "amplitude_nV", "pulse_moments", "message", "largest_error_nV"),
    [
        ((0, 0.4, 0), 400, 2, "coil 3 is dropped: it sees the signal", 15),
        ((0.3, -0.3j, 0.4), 800, 2, "What they took is put back", 70),
        ((0.3,), 250, 14, "Over the whole sounding", 60),
    ],
)
def test_pickup_does_not_bias_the_result(
    pickups, amplitude_nV, pulse_moments, message, largest_error_nV
):
    sounding = sounding_with_pickup(pickups, amplitude_nV, pulse_moments)
    assert message in sounding.warnings[0].item()
    assert (sounding.amplitude_err_nV < largest_error_nV).all()
    assert (abs(sounding.amplitude_nV - amplitude_nV) < 3 * sounding.amplitude_err_nV).all()
    assert (abs(sounding.phase_rad - 2) < 3 * sounding.phase_err_rad).all()


def test_clean_references_raise_no_alarm():
    assert set(sounding_with_pickup((0, 0, 0), 1000, 6).warnings.values) == {""}
