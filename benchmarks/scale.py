"""Time and memory at ten times the usual size, and planning a large survey. `make scale`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from multiprocessing import Pool
from pathlib import Path

import common  # isort: skip

from mrsflow.pipeline.job import decode, encode
from mrsflow.pipeline.plan import memory_mb
from mrsflow.pipeline.receipts import write_receipt
from mrsflow.simulate.field import Field
from mrsflow.simulate.numis import write_numis
from mrsflow.simulate.site import Decay, Site
from mrsflow.stages.recipes import RECIPES

SCRIPTS = Path(__file__).parents[1] / "scripts"
SIZES = {
    "usual": common.USUAL,
    "10 × the stacks": replace(common.USUAL, stacks=160),
    "10 × the length": replace(common.USUAL, noise_s=5.0, signal_s=10.0),
}
SOUNDINGS, PULSE_MOMENTS = 100, 20
# A child starts with its parent's peak memory, so a fresh small process starts the job.
MEASURE = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1e3)
sys.exit(bool(status))
"""


def job(script, task, output, *inputs):
    """A job's wall time in s and its peak memory in MB."""
    command = [sys.executable, SCRIPTS / f"{script}.py", encode(inputs, [output], task)]
    done = subprocess.run(
        [sys.executable, "-c", MEASURE, *command], check=True, stdout=subprocess.PIPE
    )
    return tuple(map(float, done.stdout.splitlines()[-1].split()))


def simulate(site, folder):
    write_numis(folder, [Field(site, seed=1).record(Decay()).records])


def job_sizes(work):
    with Pool(2) as pool:
        pool.starmap(simulate, [(site, work / name) for name, site in SIZES.items()])
    columns = {}
    for name in SIZES:
        reading = {"source": str(work / name), "ingest": {1: {}}}
        steps = [[stage, {}] for stage in RECIPES["default"]]
        column = {"ingest": job("ingest", reading, work / "0.nc")}
        for index, step in enumerate(steps):
            column[step[0]] = job(
                "stage", {"step": step}, work / f"{index + 1}.nc", work / f"{index}.nc"
            )
        column["fused"] = job("fuse", reading | {"steps": steps}, work / "fused.nc")
        columns[name] = {stage: f"{s:.1f} s, {mb:.0f} MB" for stage, (s, mb) in column.items()}
        input_mb = sum(path.stat().st_size for path in (work / name).rglob("*.Pro")) / 1e6
        columns[name]["input, and the memory declared"] = (
            f"{input_mb:.0f} MB, {memory_mb(input_mb)} MB"
        )
    rows = [(stage, *(each[stage] for each in columns.values())) for stage in columns["usual"]]
    common.print_table(["Job", *SIZES], rows)


def survey(work):
    """Planning reads no samples, so the records are tiny.

    The first sounding is processed; its results are then copied for the others and given
    their receipts, which spares 14000 jobs before a rerun can be timed.
    """
    field = Field(Site(references=(), stacks=16, noise_s=0, signal_s=0.04), seed=1)
    numbers = range(1, PULSE_MOMENTS + 1)
    write_numis(
        work / "raw", [field.record(Decay(), q_As=n, pulse_moment=n).records for n in numbers]
    )
    first, *others = names = [f"site{number:03}" for number in range(SOUNDINGS)]
    for name in names:
        shutil.copytree(work / "raw", work / name, copy_function=os.symlink)
    out = work / "results"
    everything = [*(work / name for name in names), "--out", out, "--cores", 2]
    times = {"planning every job": common.mrsflow_run(*everything, "--", "--dry-run", "--quiet")}
    listing = common.mrsflow_output(*everything, "--", "--dry-run", "--printshellcmds")
    jobs = [decode(each) for each in re.findall(r"\.py ([\w-]+) >", listing)]

    common.mrsflow_run(work / first, "--out", out, "--cores", 2)
    for name in others:
        shutil.copytree(out / first, out / name, ignore=lambda *_: [".source"], dirs_exist_ok=True)
    for inputs, outputs, _, made_of, _ in jobs:
        write_receipt([out / p for p in inputs], [out / p for p in outputs], made_of)
    common.mrsflow_run(*everything)
    times["`mrsflow run` with nothing to do"] = common.mrsflow_run(*everything)
    times["Snakemake itself with nothing to do"] = common.mrsflow_run(*everything, "--", "--quiet")
    heading = f"{SOUNDINGS} soundings × {PULSE_MOMENTS} pulse moments"
    common.print_table([heading, "Time (s)"], [(name, f"{s:.1f}") for name, s in times.items()])


if __name__ == "__main__":
    print(common.hardware(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        survey(Path(scratch))
        job_sizes(Path(scratch))
