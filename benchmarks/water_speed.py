"""How much processor time a kernel and an inversion take. `make speed` runs it.

With the folder of another checkout as its argument, it also times that one, in turns with this one.
On two free cores, the wait is a little over half of the processor time.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import common  # isort: skip
import numpy as np
from water import sound

from mrsflow.base.datasets import write_result

GROUNDS = (0, 2, 4, 6, 8)  # of water.py: one for each kind of loop, with a resistivity
SEEDS = (0, 1, 2)  # of the chains. They go on until they agree, so one seed's time is much luck.
RESISTIVITIES = {"given": {}, "not given": {"resistivity_ohm_m": [], "interfaces_m": []}}
# It uses only the public API, so that any checkout can run it.
TIMER = """
import json, sys, time, mrsflow, xarray
for path, site, settings in map(json.loads, sys.stdin):
    sounding, start = xarray.load_dataset(path), time.process_time()
    water = mrsflow.invert(sounding, mrsflow.compute_kernel(sounding, **site), **settings)
    print(json.dumps([time.process_time() - start, float(water.r_hat)]), flush=True)
"""


@contextmanager
def timer(checkout):
    """A function that gives that checkout's seconds and R-hat for a sounding's file and site."""
    env = os.environ | {"PYTHONPATH": str(Path(checkout, "src").resolve())}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", TIMER], env=env, **pipes) as process:

        def timed(path, site, **settings):
            print(json.dumps([str(path), site, settings]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield timed


def steeper(site, by_deg):
    """Another dip keeps the fields from the cache."""
    return site | {"inclination_deg": site["inclination_deg"] + by_deg}


def main(*other):
    print(common.hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        timers = [stack.enter_context(timer(each)) for each in (Path(__file__).parents[1], *other)]
        cases = []
        for seed in GROUNDS:
            _, sounding, site = sound(seed)
            write_result(sounding, path := Path(scratch, f"{seed}.nc"))
            cases.append((path, site))
        # A circle and a square compile all the code.
        for timed in timers:
            for path, site in cases[:2]:
                timed(path, steeper(site, 1), steps=5000, chains=2)

        def row(path, site, resistivity):
            told = site | RESISTIVITIES[resistivity]
            runs = np.array(
                [[timed(path, steeper(told, n / 100), seed=n) for timed in timers] for n in SEEDS]
            )
            found = np.c_[runs[..., 0].mean(axis=0), runs[..., 1].max(axis=0)]
            cells = [cell for s, r_hat in found for cell in (f"{s:.1f}", f"{r_hat:.2f}")]
            ratio = [f"{found[0][0] / s:.2f}" for s, _ in found[1:]]
            return f"{site['loop_shape']} of {site['loop_size_m']} m", resistivity, *cells, *ratio

        headings = ["Loop", "Resistivity", "Mean processor time (s)", "Worst R-hat"]
        if other:
            headings += ["The other checkout (s)", "Its R-hat", "Ratio"]
        common.print_table(headings, [row(*case, each) for case in cases for each in RESISTIVITIES])


if __name__ == "__main__":
    main(*sys.argv[1:])
