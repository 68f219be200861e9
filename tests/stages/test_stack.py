from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import STRONG, found, warnings_of, white_records

from mrsflow import run_recipe, run_stage
from mrsflow.stages.stack import Settings, average


def romanovsky(values, significance):
    values = list(values)
    while len(values) > 3:
        suspect = max(values, key=lambda value: abs(value - np.mean(values)))
        rest = [value for value in values if value != suspect]
        limit = stats.t.ppf(1 - significance / 2, len(rest) - 1) * np.sqrt(1 + 1 / len(rest))
        if abs(suspect - np.mean(rest)) <= limit * np.std(rest, ddof=1):
            break
        values = rest
    return np.mean(values)


def trimmed(values):
    cut = round(len(values) / 4)
    return np.sort(values)[cut : len(values) - cut].mean() if len(values) > 2 else np.mean(values)


@given(st.integers(0, 999), st.integers(1, 14))
def test_averages_of_the_unmasked_samples(seed, stacks):
    random = np.random.default_rng(seed)
    samples = random.standard_t(2, (stacks, 12)).astype(np.float32)
    usable = random.random(samples.shape) < 0.8
    plain = {"mean": np.mean, "median": np.median, "trimmed": trimmed}
    for method, reference in (plain | {"romanovsky": lambda v: romanovsky(v, 0.05)}).items():
        result = average(samples, usable, np.ones((stacks, 1)), Settings(method, 0.5, 0.05))
        expected = [
            reference(v[ok]) if ok.any() else 0 for v, ok in zip(samples.T, usable.T, strict=True)
        ]
        np.testing.assert_allclose(result, expected, rtol=1e-4, atol=1e-5)


def test_the_median_loses_half_pi_in_gaussian_noise():
    records = white_records(0, stacks=101)
    mean, median = (run_stage("stack", records, method=m).signal.var() for m in ("mean", "median"))
    assert median / mean == pytest.approx(np.pi / 2, rel=0.08)


def test_inverse_variance_weights_reach_the_least_noise():
    levels = np.array([1, 1, 2, 3, 5, 8, 1, 0.5], np.float32)
    records = white_records(0)
    stacked = run_stage("stack", replace(records, signal=records.signal * levels[:, None, None]))
    assert stacked.signal.std() == pytest.approx(100 / np.sqrt(np.sum(levels**-2)), rel=0.05)


def test_a_dead_stack_is_left_out_and_does_not_take_all_the_weight():
    for decays in ((), (STRONG,)):
        records = white_records(0, *decays)
        records.signal[2] = 7
        fitted = run_recipe(["stack", "fit"], records)
        assert found(fitted)["stacks_used"] == 7
        assert "Stack 3 is left out" in warnings_of(fitted)
    assert found(fitted)["amplitude_nV"] == pytest.approx(500, rel=0.02)


def test_each_stack_is_turned_by_its_own_carrier_phase():
    records = replace(white_records(0), carrier_phase_rad=np.arange(8.0))
    signal = records.signal + records.modulate(STRONG.envelope(records.time_s))[:, None]
    result = found(run_recipe(["stack", "fit"], replace(records, signal=signal)))
    assert result["amplitude_nV"] == pytest.approx(500, rel=0.02)
    assert result["phase_rad"] == pytest.approx(0.7, abs=0.02)
