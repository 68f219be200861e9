"""The second signal's kernel, against the Bloch equations and the closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from mrsflow.water.second_pulse import Pulse, second_terms

TIPS, TURNS = st.floats(0.01, 12), st.floats(-3, 3)


def rotation(tip, detuning):
    """Of (Re m, Im m, Mz), by dm/dt = iδm + θMz and dMz/dt = -θ Re m."""
    return expm(np.array([[0, -detuning, tip], [detuning, 0, 0], [-tip, 0, 0]]))


def terms(first, second, detuning=0.0, turn=0.0, fade=np.inf):
    pulses = (Pulse(np.asarray(tip), np.asarray(detuning)) for tip in (first, second))
    return second_terms(*pulses, np.asarray(turn), fade)


@given(TIPS, TIPS, TURNS, TURNS, st.floats(0, 1), st.floats(0, 1))
def test_against_the_bloch_equations(first, second, detuning, turn, unrecovered, outlasting):
    x, y, z = rotation(first, detuning) @ [0, 0, 1]
    m = complex(x, y) * outlasting * np.exp(1j * turn)
    x, y, _ = rotation(second, detuning) @ [m.real, m.imag, 1 - (1 - z) * unrecovered]
    factors = [1, -unrecovered, outlasting, outlasting]
    assert factors @ terms(first, second, detuning, turn) == pytest.approx(complex(x, y), abs=1e-9)


@pytest.mark.parametrize(("tip_deg", "ratio"), [(30, 0.33), (60, 0.59), (90, 1), (120, 1.68)])
def test_the_apparent_t1_is_off_unless_the_tip_is_right(tip_deg, ratio):
    tip = np.radians(tip_deg)
    recovered, lost, _, _ = terms(tip, tip).real
    apparent = -1 / np.log(1 - (recovered - lost / np.e) / np.sin(tip))
    assert apparent == pytest.approx(ratio, abs=0.01)


def test_near_the_wire_the_slow_beat_of_two_unequal_pulses_stays():
    """sin θ' (1 - cos θ) holds ½ sin(θ - θ'), which is slow where θ itself is far too fast."""
    assert terms(300.0, 299.0, fade=50)[1] == pytest.approx(np.sin(1) / 2, abs=1e-6)
