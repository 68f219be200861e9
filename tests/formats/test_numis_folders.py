"""Folders as they come from the field."""

import shutil
import struct
from dataclasses import replace

import numpy as np
import pytest
from support import STRONG, TINY, found, warnings_of, write_sounding

import mrsflow
from mrsflow.simulate.site import Reference

FIRST_SAMPLE = 1052 + 4 + 176 + 4


def assert_same(path, clean_folder):
    read, clean = mrsflow.read_sounding(path), mrsflow.read_sounding(clean_folder)
    assert list(read) == list(clean)
    for number, records in read.items():
        assert records.acquisition == clean[number].acquisition
        assert records.notes == ()
        np.testing.assert_array_equal(records.signal, clean[number].signal)
        np.testing.assert_array_equal(records.carrier_phase_rad, clean[number].carrier_phase_rad)


def test_the_phase_is_corrected_for_generator_and_timing(clean_folder):
    for records in mrsflow.read_sounding(clean_folder).values():
        fit = found(mrsflow.run_recipe("default", records))
        assert fit["phase_rad"] == pytest.approx(STRONG.phase_rad, abs=4 * fit["phase_err_rad"])
        assert fit["phase_err_rad"] < 0.05


@pytest.mark.parametrize("case", [str.lower, str.upper])
def test_any_letter_case(folder, clean_folder, case):
    for path in sorted(folder.rglob("*"), reverse=True):
        path.rename(path.with_name(case(path.name)))
    assert_same(folder, clean_folder)


def test_litter_is_ignored(folder, clean_folder):
    for name in ("Thumbs.db", "._Q1#1.Pro", "Q1#1 - Copy.Pro", "Q1#2 (2).Pro", "Copie de Q1#1.Pro"):
        (folder / "RawData" / name).write_bytes(b"\0\5\26\7")
    (folder / "NumisData - Copy.inp").write_text("1 9 9 9 9 9 9 9")
    shutil.copytree(folder / "RawData", folder / "RawData - Copy")
    assert_same(folder, clean_folder)


def test_raw_data_itself_and_links(tmp_path, clean_folder):
    (tmp_path / "link").symlink_to(clean_folder)
    assert_same(clean_folder / "RawData", clean_folder)
    assert_same(tmp_path / "link", clean_folder)


def test_tables_from_a_french_laptop(folder, clean_folder):
    for path in folder.glob("NumisData.*"):
        text = "Données\n\n" + path.read_text().replace(".", ",").replace(" ", "\t")
        path.write_text(text, encoding="utf-16")
    assert_same(folder, clean_folder)


def replace_with_other_site(path, **changes):
    other = write_sounding(path.parents[2] / "other", replace(TINY, stacks=1, **changes), 1)
    shutil.copy(other / "RawData" / "Q1#1.Pro", path)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_bytes(path.read_bytes()[:9000]),
        lambda path: replace_with_other_site(path, signal_s=0.2),
        lambda path: replace_with_other_site(path, sample_rate_Hz=9600),
        lambda path: replace_with_other_site(path, references=(Reference(),) * 2),
    ],
    ids=["gap", "empty", "cut off", "length", "rate", "coils"],
)
@pytest.mark.parametrize("stack", [1, 4])
def test_a_bad_stack_is_named_and_the_rest_is_read(folder, damage, stack):
    damage(folder / "RawData" / f"Q2#{stack}.Pro")
    read = mrsflow.read_sounding(folder)
    assert list(read[2].stack_numbers) == [n for n in (1, 2, 3, 4) if n != stack]
    assert f"Q2#{stack}.Pro" in warnings_of(read[2]) or "ends at Q2#3.Pro" in warnings_of(read[2])
    assert read[1].notes == ()


def test_non_finite_samples_are_masked(folder):
    path = folder / "RawData" / "Q1#2.Pro"
    data = bytearray(path.read_bytes())
    struct.pack_into("<3f", data, FIRST_SAMPLE + 40, np.nan, np.inf, 1e30)
    path.write_bytes(data)
    records = mrsflow.read_sounding(folder)[1]
    assert list(np.flatnonzero(records.noise_mask[1, 0])) == [10, 11, 12]
    assert "Q1#2.Pro has 3 non-finite" in warnings_of(records)
    assert found(mrsflow.run_recipe("default", records))["amplitude_nV"] == pytest.approx(
        500, rel=0.15
    )


def test_without_the_table_q_comes_from_the_current(folder):
    (folder / "NumisData.inp").unlink()
    records = mrsflow.read_sounding(folder)[3]
    assert records.acquisition.q_As == pytest.approx(1.5, rel=1e-4)
    assert "NumisData.inp is missing" in warnings_of(records)


def test_a_table_that_disagrees_with_the_current_is_doubted(folder):
    table = folder / "NumisData.inp"
    table.write_text(table.read_text().replace("1500.00", "1 500.00"))
    assert "but the current 1.5" in warnings_of(mrsflow.read_sounding(folder)[3])


def test_without_the_generator_phase(folder):
    (folder / "NumisData.02").unlink()
    assert "NumisData.02 is missing" in warnings_of(mrsflow.read_sounding(folder)[2])


def test_a_skipped_and_an_unrecorded_pulse_moment(folder):
    table = folder / "NumisData.inp"
    table.write_text(table.read_text().replace("2 1000.00 1", "2 1000.00 0"))
    for path in folder.glob("RawData/Q3#*"):
        path.unlink()
    (records,) = mrsflow.read_sounding(folder).values()
    assert "marks pulse moment 2 as skipped" in warnings_of(records)
    assert "no Q3#*.Pro" in warnings_of(records)


def test_a_stray_second_signal_and_a_changing_polarity_are_reported(folder):
    path = folder / "RawData" / "Q1#3.Pro"
    data = bytearray(path.read_bytes())
    struct.pack_into("<i", data, 1052 + 4 + 96, 1)
    second = FIRST_SAMPLE + 4 * round(19200 * (TINY.noise_s + TINY.signal_s)) + 4
    data[second : second + 4] = struct.pack("<i2f", 8, 1, 2)
    path.write_bytes(data)
    records = mrsflow.read_sounding(folder)[1]
    assert "The second signal is left out" in warnings_of(records)
    assert "polarity field differs in Q1#3.Pro" in warnings_of(records)
    assert list(found(records)["record_polarity"]) == [0, 0, 1, 0]


def test_coil_roles_and_skipping(clean_folder):
    clean = mrsflow.read_sounding(clean_folder)
    read = mrsflow.read_sounding(
        clean_folder, primary_coil=2, skip_stacks={1: [2, 3]}, skip_pulse_moments=[3]
    )
    assert list(read) == [1, 2]
    np.testing.assert_array_equal(read[1].signal, clean[1].signal[[0, 3], ::-1])
    assert read[2].stacks == 4
    assert mrsflow.read_sounding(clean_folder, reference_coils=[])[1].coils == 1
    assert "has no coil 4" in warnings_of(mrsflow.read_sounding(clean_folder, primary_coil=4)[1])
