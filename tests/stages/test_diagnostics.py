import numpy as np
import pytest
from support import STRONG, found, white_records

from mrsflow import run_stage


def test_spectrum_coherence_and_noise_have_their_closed_forms():
    records = white_records(0, stacks=64, coils=2, duration_s=1)
    records.signal[:, 0] += 3 * records.signal[:, 1]
    result = found(run_stage("stack", records, method="mean"))
    assert list(result["step"]) == ["ingest", "stack"]
    assert result["spectrum"][0].mean() == pytest.approx(2 * 10 * 100**2 / 6000, rel=0.02)
    assert result["coherence"][0, 1].mean() == pytest.approx(0.9, abs=0.005)
    assert result["attenuation"][0, 1].mean() == pytest.approx(10, abs=0.2)
    assert np.divide(*result["step_noise"]) == pytest.approx(8, rel=0.08)


def test_stacking_one_record_buys_nothing_however_strong_the_signal():
    result = found(run_stage("stack", white_records(0, STRONG, stacks=1, noise_nV=5)))
    assert np.divide(*result["step_noise"]) == pytest.approx(1, rel=0.02)
