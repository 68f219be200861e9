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
