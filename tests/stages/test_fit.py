from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from support import STRONG, found, warnings_of, white_records

from mrsflow import run_stage
from mrsflow.decay.envelope import bin_means, demodulate
from mrsflow.decay.gates import gate_edges
from mrsflow.records import INVALID
from mrsflow.simulate.scenarios import best_exponential
from mrsflow.simulate.site import Decay


def fit(records, **settings):
    return found(run_stage("fit", records, **settings))


@given(st.floats(0.015, 1.0), st.floats(-15, 15), st.floats(-3, 3))
def test_a_clean_decay_comes_back(t2star_s, offset_Hz, phase_rad):
    decay = Decay(300, t2star_s, offset_Hz, phase_rad)
    result = found(
        run_stage("fit", run_stage("stack", white_records(0, decay, stacks=3, noise_nV=0.01)))
    )
    assert result["amplitude_nV"] == pytest.approx(300, rel=2e-3)
    assert result["t2star_ms"] == pytest.approx(1e3 * t2star_s, rel=2e-3)
    assert result["frequency_Hz"] == pytest.approx(1500 + offset_Hz, abs=0.02)
    assert result["phase_rad"] == pytest.approx(phase_rad, abs=2e-3)
    assert result["e0_nV"] == pytest.approx(300 * np.exp(0.04 / t2star_s), rel=8e-3)
    true = decay.envelope(np.arange(2400) / 6000)
    edges = np.rint(6000 * np.c_[result["gate_start"], result["gate_end"]]).astype(int)
    gates = [true[start:end].mean() for start, end in edges]
    np.testing.assert_allclose(result["gated_real"] + 1j * result["gated_imag"], gates, atol=0.5)


@given(
    st.sampled_from([9600.0, 10000.0, 19200.0, 51200.0]), st.floats(1000, 2800), st.floats(-50, 50)
)
def test_demodulation_gives_the_envelopes_bin_means(rate_Hz, carrier_Hz, offset_Hz):
    time_s = np.arange(round(0.05 * rate_Hz)) / rate_Hz
    envelope = np.exp(2j * np.pi * offset_Hz * time_s + 1j)
    samples = (envelope * np.exp(2j * np.pi * carrier_Hz * time_s)).real
    expected = bin_means(envelope, rate_Hz)
    np.testing.assert_allclose(
        demodulate(samples, rate_Hz, carrier_Hz)[2:-2], expected[2:-2], atol=3e-3
    )
    steady = np.cos(2 * np.pi * carrier_Hz * time_s + 1)
    np.testing.assert_allclose(demodulate(steady, rate_Hz, carrier_Hz), np.exp(1j), atol=1e-3)


@given(st.integers(20, 20000), st.integers(4, 100))
def test_gates_span_the_record(bins, per_decade):
    edges = gate_edges(bins, per_decade, 19 / 19200)
    assert (edges[0], edges[-1]) == (0, bins)
    assert len(edges) > 20
    assert np.all(np.diff(edges) > 0)


def test_errors_in_white_noise_are_the_cramer_rao_bound():
    """For a long record, var(A) = 8σ² / (n·fs·T2) and var(1/T2) = 16σ² / (n·fs·A²·T2³)."""
    decay = Decay(500, 0.05, 1, 0)
    results = [fit(white_records(seed, decay)) for seed in range(6)]
    unit = 100**2 / (8 * 6000 * 0.05)
    assert np.mean([r["amplitude_err_nV"] for r in results]) == pytest.approx(
        np.sqrt(8 * unit), rel=0.08
    )
    expected_ms = 1e3 * 0.05 * np.sqrt(16 * unit) / 500
    assert np.mean([r["t2star_err_ms"] for r in results]) == pytest.approx(expected_ms, rel=0.08)


@pytest.mark.long
@pytest.mark.parametrize("stacks", [1, 8])
def test_errors_cover_the_truth_in_narrow_band_noise(stacks):
    z = []
    for seed in range(80):
        noise, signal = (
            white_records(seed, stacks=stacks, noise_nV=10),
            white_records(0, STRONG, noise_nV=0),
        )
        coloured = lfilter([1], [1, 0, 0.85], noise.signal).astype(np.float32)
        result = fit(replace(noise, signal=coloured + signal.signal[:stacks]))
        z += [
            (result["amplitude_nV"] - 500) / result["amplitude_err_nV"],
            (result["t2star_ms"] - 150) / result["t2star_err_ms"],
            (result["frequency_Hz"] - 1501.5) / result["frequency_err_Hz"],
            (result["phase_rad"] - 0.7) / result["phase_err_rad"],
        ]
    assert np.sqrt(np.mean(np.square(z))) == pytest.approx(1, abs=0.17)


@pytest.mark.long
@pytest.mark.parametrize("stacks", [1, 8])
def test_the_false_alarm_probability_is_honest(stacks):
    results = [fit(white_records(seed, stacks=stacks, duration_s=0.25)) for seed in range(300)]
    chances = np.array([result["false_alarm_probability"] for result in results])
    assert sum(result["detected"] for result in results) <= 3
    assert 0.08 < np.mean(chances < 0.2) < 0.25
    quiet = next(result for result in results if not result["detected"])
    assert np.isnan(quiet["amplitude_nV"])
    assert quiet["amplitude_limit_nV"] > 0


def test_the_limit_covers_a_signal_that_is_too_weak():
    results = [fit(white_records(seed, Decay(20, 0.01))) for seed in range(40)]
    limits = [result["amplitude_limit_nV"] for result in results if not result["detected"]]
    assert len(limits) > 25
    assert np.mean(np.array(limits) > 20) > 0.9


def test_a_spike_in_one_stack_is_no_decay():
    for seed in range(10):
        records = white_records(seed)
        records.signal[0, 0] += white_records(0, Decay(5000, 0.01), noise_nV=0).signal[0, 0]
        assert not fit(run_stage("stack", records, method="mean"))["detected"]


def test_two_decays_get_the_least_squares_exponential_and_a_warning():
    decays = Decay(600, 0.03), Decay(400, 0.3)
    records = white_records(1, *decays, noise_nV=20)
    mask = records.signal_mask.copy()
    mask[:6, :, 100:500] = INVALID
    fitted = run_stage("fit", replace(records, signal_mask=mask))
    amplitude, rate = best_exponential(
        records.time_s, sum(d.envelope(records.time_s) for d in decays)
    )
    assert found(fitted)["amplitude_nV"] == pytest.approx(abs(amplitude), rel=0.01)
    assert found(fitted)["t2star_ms"] == pytest.approx(-1e3 / rate.real, rel=0.01)
    assert "not one exponential" in warnings_of(fitted)
    assert fit(records, start_ms=200)["t2star_ms"] == pytest.approx(300, rel=0.05)


@pytest.mark.parametrize("decay", [Decay(300, 50.0), Decay(300, 0.2, 20.4)])
def test_a_fit_at_a_bound_is_flagged(decay):
    assert "at a bound" in warnings_of(run_stage("fit", white_records(0, decay)))


def test_gates_are_data_and_not_the_model():
    records = white_records(0, STRONG, noise_nV=5)
    records.signal[:, 0, 600:612] += records.modulate(np.full(2400, 80j))[:, 600:612]
    result = fit(records)
    gate = np.searchsorted(result["gate_end"], 0.1005)
    start, end = (round(6000 * result[name][gate]) for name in ("gate_start", "gate_end"))
    bump = result["gated_imag"][gate] - STRONG.envelope(records.time_s)[start:end].mean().imag
    assert bump == pytest.approx(80 * 12 / (end - start), rel=0.15)


def test_a_decay_outside_the_search_is_not_reported_as_dry_ground():
    fitted = run_stage("fit", white_records(0, Decay(30, 0.3, 45)))
    assert not found(fitted)["detected"]
    assert "+45 Hz from the transmitter" in warnings_of(fitted)


def test_a_weak_decays_errors_exceed_the_linear_ones():
    """To first order, T2* has √2 times the relative error of the amplitude."""
    strong, weak = (fit(white_records(0, Decay(size_nV, 0.05), stacks=32)) for size_nV in (500, 16))
    quotients = [
        each["t2star_err_ms"] / each["t2star_ms"] * each["amplitude_nV"] / each["amplitude_err_nV"]
        for each in (strong, weak)
    ]
    assert quotients[0] == pytest.approx(np.sqrt(2), rel=0.03)
    assert quotients[1] > 1.05 * np.sqrt(2)


def test_noise_that_all_stacks_share_is_in_the_errors():
    records = white_records(0, STRONG)
    records.signal[:] += white_records(1, stacks=1, noise_nV=35).signal
    bound_nV = np.sqrt(8 * (100**2 / 8 + 35**2) / (6000 * 0.15))
    assert fit(records)["amplitude_err_nV"] == pytest.approx(bound_nV, rel=0.12)


def test_an_error_is_never_far_below_the_scatter_of_the_stacks():
    records = white_records(0, STRONG, noise_nV=5)
    records.signal[:, 0, 60:66] += np.outer([300, -300] * 4, np.cos(np.pi / 2 * np.arange(6)))
    result = fit(records)
    assert result["gated_error"][np.searchsorted(result["gate_end"], 0.0105)] > 20


def test_a_masked_start_is_named_and_no_decay_is_sought_that_it_would_hide():
    records = white_records(0)
    mask = records.signal_mask.copy()
    mask[..., :600] = INVALID
    fitted = run_stage("fit", replace(records, signal_mask=mask))
    assert "start is masked" in warnings_of(fitted)
    assert (
        found(fitted)["amplitude_limit_nV"] < 1.5 * np.exp(3.5) * fit(records)["amplitude_limit_nV"]
    )


def test_no_decay_counts_that_is_stronger_than_the_raw_records():
    stacked = run_stage("stack", white_records(0, STRONG, noise_nV=5))
    fitted = run_stage("fit", replace(stacked, signal=2 * stacked.signal))
    assert not found(fitted)["detected"]
    assert "a signal may have gone" in warnings_of(fitted)
