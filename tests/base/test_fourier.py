import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mrsflow.base import fourier


@given(st.integers(0, 999), st.integers(0, 5), st.integers(1, 70))
def test_the_total_power_is_the_sum_of_periodograms(seed, rows, count):
    values = np.random.default_rng(seed).normal(size=(rows, count, 2)) @ [1, 1j]
    length = fourier.fft_length(count)
    expected = np.sum(abs(np.fft.fft(values, length)) ** 2, axis=0)
    np.testing.assert_allclose(fourier.total_power(values, length), expected, 1e-4, 1e-3)
