from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import windows
from support import STRONG, warnings_of, white_records

from mrsflow import run_recipe
from mrsflow.simulate.white_noise import subtraction_trial
from mrsflow.stages.spectral import Settings, Window, subtract, window


def test_the_papers_simulation_gains_at_least_18_dB():
    assert np.mean([subtraction_trial(seed).gain_dB for seed in range(100)]) >= 18


@pytest.mark.parametrize("name", get_args(Window))
def test_windows_against_scipy(name):
    kind = {"gaussian": ("gaussian", 0.4 * 64), "rectangular": "boxcar"}.get(name, name)
    np.testing.assert_allclose(
        window(name, 64), windows.get_window(kind, 129, False)[1::2], atol=1e-12
    )


@given(
    st.sampled_from(get_args(Window)), st.integers(8, 200), st.floats(0.1, 1), st.integers(20, 500)
)
def test_subtracting_nothing_returns_the_record(name, frame, hop_share, length):
    noisy, noise = np.random.default_rng(length).normal(size=(2, length))
    result = subtract(noisy, noise, frame, max(1, int(hop_share * frame)), Settings(name, alpha=0))
    np.testing.assert_allclose(result, noisy, atol=1e-7)


@pytest.mark.parametrize(("alpha", "amplitude"), [(4, np.sqrt(25 - 4)), (30, np.sqrt(0.01))])
def test_a_tone_follows_equation_13(alpha, amplitude):
    tone = np.cos(2 * np.pi * np.arange(1024) / 8)
    result = subtract(5 * tone, tone, 64, 32, Settings(alpha=alpha, floor=0.01))
    np.testing.assert_allclose(result[64:-64], amplitude * tone[64:-64], atol=0.02 * amplitude)


@pytest.mark.parametrize("recipe", ["spectral", "full"])
def test_its_results_carry_a_warning(recipe):
    assert "biases amplitudes" in warnings_of(run_recipe(recipe, white_records(0, STRONG)))
