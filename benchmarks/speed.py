"""Speed beside the Python peers, on one synthetic sounding. Run it with `make speed`."""

import contextlib
import io
import json
import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

import common  # isort: skip
import numpy as np
import padasip
from akvo.tressel.harmonic import minHarmonic
from numpy.lib.stride_tricks import sliding_window_view

import mrsflow
from mrsflow.simulate import demo
from mrsflow.simulate.numis import write_numis
from mrsflow.stages.cancel.adaptive import nlms

Q_AS = np.geomspace(0.12, 9.0, 12).round(4)
SITE = {"inclination_deg": demo.INCLINATION_DEG, "resistivity_ohm_m": [demo.RESISTIVITY_OHM_M]}
AKVO_RECORDS = 24  # timed, and scaled to all of them
RATE_HZ = common.USUAL.sample_rate_Hz


def seconds(work, repeats=1):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def akvo(record):
    with contextlib.redirect_stdout(io.StringIO()):
        minHarmonic(record, RATE_HZ, np.arange(len(record)) / RATE_HZ, 50.0, 29, 56, 1, 0.1, False)


def main():
    sounding = demo.sound(common.USUAL, demo.GROUNDS["powerlines"], Q_AS, seed=1)
    records = np.concatenate([each.signal for each in sounding]).reshape(-1, int(RATE_HZ))
    sample = list(records[:: len(records) // AKVO_RECORDS + 1].astype(float))
    akvo_s = seconds(lambda: [akvo(each) for each in sample[:8]]) / 8
    with Pool(2) as pool:
        akvo_all_s = seconds(lambda: pool.map(akvo, sample, 1)) * len(records) / len(sample)

    # Ours is the whole stage: the search, the noise records, the masks and the signal estimate.
    despiked = [mrsflow.run_stage("despike", each) for each in sounding]
    ours_s = seconds(lambda: [mrsflow.run_stage("harmonics", each) for each in despiked]) / len(
        records
    )

    taps, coils = 20, sounding[0].signal[0].astype(float)
    primary, references = coils[0, taps - 1 :].copy(), coils[1:].copy()
    rows = sliding_window_view(references, taps, axis=1).swapaxes(0, 1).reshape(len(primary), -1)
    peer = padasip.filters.FilterNLMS(n=3 * taps, mu=1e-3, w="zeros")
    padasip_s = seconds(lambda: peer.run(primary, rows), 5)
    adapting, weights = np.ones(len(primary), bool), np.zeros((3, taps))
    nlms_s = seconds(lambda: nlms(primary, references, adapting, weights, 1e-3, 1.0), 25)

    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        write_numis(work / "site", sounding)
        (work / "fuse.yaml").write_text("fuse: true\n")
        staged_s = common.mrsflow_run(work / "site", "--cores", 2, "--out", work / "staged")
        fused_s = common.mrsflow_run(
            work / "site", "--cores", 2, "--out", work / "fused", "--config", work / "fuse.yaml"
        )
        # The first inversion compiles what the second finds in the cache.
        water = work / "site", "--cores", 2, "--config", work / "site.yaml", "--out"
        for out, fuse in (("staged", False), ("fused", True)):
            (work / "site.yaml").write_text(json.dumps({"fuse": fuse, "site": SITE}))
            water_s = common.mrsflow_run(*water, work / out, "--", "--until", "invert")

    print(common.hardware(), end="\n\n")
    everything = f"Akvo on {len(records)} records, two cores"
    results = [
        ("harmonic removal per record", ours_s, "Akvo", akvo_s),
        ("NLMS, 3 × 20 taps, 1 s", nlms_s, "padasip", padasip_s),
        ("`mrsflow run --cores 2`", staged_s, everything, akvo_all_s),
        ("the same with `fuse: true`", fused_s, everything, akvo_all_s),
        ("kernel and inversion", water_s, "the fused run above", fused_s),
    ]
    common.print_table(
        ["Work", "mrsflow (s)", "Peer", "Peer (s)", "Ratio"],
        [(work, f"{a:.3g}", peer, f"{b:.3g}", f"{b / a:.3g}×") for work, a, peer, b in results],
    )


if __name__ == "__main__":
    main()
