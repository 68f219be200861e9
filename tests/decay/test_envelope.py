import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mrsflow.decay.envelope import between_centres


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 9), st.floats(0, 1))
def test_between_centres_is_linear_interpolation(seed, width, cells, beyond):
    values = np.random.default_rng(seed).normal(size=(2, cells, 2)) @ [1, 1j]
    points = np.arange(int((cells + beyond) * width))
    centres = np.arange(cells) * width + (width - 1) / 2
    expected = [np.interp(points, centres, row) for row in values]
    np.testing.assert_allclose(between_centres(values, width, len(points)), expected, atol=1e-6)
