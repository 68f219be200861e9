"""Checks against other programs' results on files that are not part of the project."""

import csv
import sys
from pathlib import Path

import numpy as np

import mrsflow
from mrsflow.formats.numis.pro import read_pro

root = Path(sys.argv[1])

samples = root / "formats" / "samples"
rows = list(csv.DictReader((samples / "expected.csv").read_text().splitlines()))
for row in rows:
    pro = read_pro(samples / row["file"])
    (receiver,) = (each for each in pro.receivers if each.slot == int(row["slot"]))
    record = getattr(receiver, row["record"])
    read = {
        "samples": len(record),
        "first_nV": record[0],
        "last_nV": record[-1],
        "sample_rate_Hz": receiver.sample_rate_Hz,
        "transmit_Hz": pro.transmit_Hz,
        "pulse_s": receiver.pulse_s,
        "dead_time_s": receiver.dead_time_s,
        "loop_size_m": receiver.loop_size_m,
        "turns": receiver.loop_turns,
    }
    for name, value in read.items():
        assert abs(value - float(row[name])) < 6e-4, (row, name, value)
print(f"{len(rows)} NUMIS records match MRSmatlab's reading.")

field = root / "recordings" / "gmr-field"
expected = np.genfromtxt(field / "least-squares-fits.csv", delimiter=",", names=True)
raw = mrsflow.read_sounding(field / "FID_40ms.mat")
sounding = mrsflow.assemble(mrsflow.run_recipe("default", each) for each in raw.values())
np.testing.assert_allclose(sounding.q_As, expected["q_As"], atol=1e-4)
np.testing.assert_allclose(sounding.amplitude_nV, expected["amplitude_nV"], rtol=0.03)
np.testing.assert_allclose(sounding.t2star_ms, expected["t2star_ms"], rtol=0.08)
np.testing.assert_allclose(sounding.frequency_Hz, expected["frequency_Hz"], rtol=0, atol=0.1)
worst = [float(abs(sounding[n] / expected[n] - 1).max()) for n in ("amplitude_nV", "t2star_ms")]
print("The GMR sounding is within {:.2%} in amplitude and {:.2%} in T2*.".format(*worst))

layers = [line.split() for line in (field / "resistivity.txt").read_text().splitlines()[1:]]
kernel = mrsflow.compute_kernel(
    sounding,
    inclination_deg=43.9,
    loop_shape="square",
    loop_size_m=100,
    temperature_C=27,
    resistivity_ohm_m=[float(row[0]) for row in layers],
    interfaces_m=np.cumsum([float(row[1]) for row in layers[:-1]]).tolist(),
)
water = mrsflow.invert(sounding, kernel)
vendor = np.loadtxt(field / "vendor-inversion.txt")[:-1]
windows_m = np.array([0, 6, 12, 20, 40, 60])


def window_means(tops_m, bottoms_m, values):
    overlap = np.minimum(bottoms_m[:, None], windows_m[1:]) - np.maximum(
        tops_m[:, None], windows_m[:-1]
    )
    return 100 * values @ np.maximum(overlap, 0) / np.maximum(overlap, 0).sum(axis=0)


draws = window_means(water.layer_top.values, water.layer_bottom.values, water.water_samples.values)
ours, theirs = np.median(draws, axis=0), window_means(vendor[:, 0], vendor[:, 1], vendor[:, 10])
print(f"Its water is {ours.round(1)} %, and the vendor's {theirs.round(1)} %. {water.verdict}.")
np.testing.assert_allclose(ours, theirs, rtol=0, atol=4.5)
