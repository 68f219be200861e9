"""White noise whose variance pulses as 1 + DEPTH · cos(2π · 100 Hz · t), under a 50 Hz supply."""

import numpy as np
import pytest
from support import STRONG, found

from mrsflow import Acquisition, Records, run_stage
from mrsflow.decay.pulsing import between_pulses

DEPTH = 0.7
# Inverse-variance weights divide the variance by mean(v) · mean(1 / v).
BEST_RATIO = (1 - DEPTH**2) ** 0.25


def stacked(seed, depth=DEPTH, in_step=False, transmit_Hz=2025.0, method="weighted", supply_Hz=50):
    random, time_s = np.random.default_rng(seed), np.arange(4000) / 8000
    angle = 2 * np.pi * (supply_Hz * time_s + random.random((8, 1)) * (not in_step))
    signal = random.normal(0, 200, angle.shape) * np.sqrt(1 + depth * np.cos(2 * angle))
    orders = range(round(1650 / supply_Hz), round(2450 / supply_Hz), 2)
    signal += sum(300 * np.cos(order * angle + order**2) for order in orders)
    signal += (STRONG.envelope(time_s) * np.exp(2j * np.pi * transmit_Hz * time_s)).real
    acquisition = Acquisition(
        sample_rate_Hz=8000, transmit_Hz=transmit_Hz, pulse_s=0.04, dead_time_s=0.02, q_As=1.0
    )
    records = Records.create(acquisition, signal[:, None])
    return run_stage("stack", run_stage("harmonics", records), method=method)


def fitted(records):
    return found(run_stage("fit", records))


def test_the_error_shrinks_as_theory_says():
    errors_nV = [
        [fitted(stacked(seed, depth))["amplitude_err_nV"] for depth in (DEPTH, 0)]
        for seed in range(8)
    ]
    pulsing_nV, steady_nV = np.mean(errors_nV, axis=0)
    assert pulsing_nV / steady_nV == pytest.approx(BEST_RATIO, rel=0.06)


def test_steady_noise_keeps_its_weights():
    assert not any(between_pulses(stacked(seed, depth=0)) for seed in range(8))


def test_a_railway_sets_no_weights():
    records = stacked(0, supply_Hz=16.7)
    assert found(records)["supply_nominal"].tolist() == [16.7]
    assert between_pulses(records) is None


def test_a_plain_mean_is_fitted_as_it_is():
    weighted, mean = (fitted(stacked(0, method=each)) for each in ("weighted", "mean"))
    assert weighted["amplitude_err_nV"] < 0.93 * mean["amplitude_err_nV"]


@pytest.mark.long
@pytest.mark.parametrize("site", [{}, {"in_step": True}, {"transmit_Hz": 2047.0}])
def test_the_errors_stay_honest(site):
    """Also if every stack starts at the same phase of the mains, or a line is 1.5 Hz away."""
    truth = {"amplitude_{}nV": 500, "t2star_{}ms": 150, "phase_{}rad": 0.7}
    fits = [fitted(stacked(seed, **site)) for seed in range(60)]
    scores = [
        [(fit[name.format("")] - value) / fit[name.format("err_")] for name, value in truth.items()]
        for fit in fits
    ]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.2)
    assert abs(np.mean(scores, axis=0)).max() < 0.45
