"""Every rule's memory beside what it declares, and planning a large survey. `make scale`.

It fails if a job takes more than it declares. Give `jobs` or `survey` to run only that half.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import common  # isort: skip
import numpy as np

from mrsflow.pipeline.job import PARSER
from mrsflow.pipeline.keeping import SCRATCH
from mrsflow.pipeline.receipts import checksums, write_receipt
from mrsflow.pipeline.resources import SNAKEMAKE_MB
from mrsflow.pipeline.settings_files import read_task
from mrsflow.simulate.field import Field
from mrsflow.simulate.numis import write_numis
from mrsflow.simulate.site import Decay, SyntheticSite

SNAKEFILE = Path(__file__).parents[1] / "Snakefile"
SMALL = replace(common.USUAL, stacks=4, noise_s=0.3, signal_s=0.3)
# The values that need most memory.
SWEEPS = {"step_size": [0.01], "taps": [400], "forgetting": [1], "frame_ms": [48]}
SWEEPS |= {"alpha": [2], "floor": [0.01]}
GROUND = {"inclination_deg": 60, "resistivity_ohm_m": [100, 5, 30], "interfaces_m": [10, 40]}
EIGHT = GROUND | {"loop_shape": "square eight", "loop_lobes": "corner", "loop_azimuth_deg": 30}
# Each with its site, its number of pulse moments, its config, and further options.
CASES = {
    "small": (SMALL, 2, {"site": GROUND, "compare": ["full"], "sweeps": SWEEPS}, ["--figures"]),
    "40 short pulse moments": (SMALL, 40, {"site": EIGHT, "recipe": "stack", "fuse": True}, []),
    "the demo's fences": (None, 0, {"site": GROUND, "fuse": True, "sweeps": SWEEPS}, ["--figures"]),
    "10 × the stacks": (replace(common.USUAL, stacks=160), 1, {}, []),
    "10 × the length": (replace(common.USUAL, noise_s=5.0, signal_s=10.0), 1, {}, []),
    "the same, fused": (replace(common.USUAL, noise_s=5.0, signal_s=10.0), 1, {"fuse": True}, []),
}
SOUNDINGS, PULSE_MOMENTS = 100, 20
JOB = re.compile(
    r"^rule (\w+):\n(?: .*\n)*? +resources:.*?mem_mb=(\d+).*\n+Shell command: (.*)", re.M
)
# A child starts with its parent's peak memory, so a fresh small process starts the job.
MEASURE = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage.ru_maxrss * 1024 / 1e6)
sys.exit(bool(status))
"""


def simulate(folder, site, count):
    field, q_As = Field(site, seed=1), np.geomspace(0.2, 8, count).tolist()
    records = [field.record(Decay(), q_As=q, pulse_moment=n) for n, q in enumerate(q_As, 1)]
    write_numis(folder, [each.records for each in records])
    return folder


def planned_jobs(*arguments):
    """Each job's rule, declared memory in MB and command, in an order in which they can run."""
    listing = common.mrsflow_output(*arguments, "--", "--dry-run", "--printshellcmds")
    return [(rule, int(mb), shlex.split(command)) for rule, mb, command in JOB.findall(listing)]


def parsed(command):
    """The files on a job's command line."""
    at = command.index("--log")
    return PARSER.parse_args([*command[at : at + 4], *command[at + 5 :]])


def peak_mb(command, folder):
    """With a temporary folder of its own, a job compiles its code, as on a cluster's fresh node."""
    with tempfile.TemporaryDirectory() as own:
        measure = [sys.executable, "-c", MEASURE, *map(str, command)]
        return float(subprocess.check_output(measure, cwd=folder, env=os.environ | {"TMPDIR": own}))


def tightest_jobs(work, site, count, config, options):
    """By rule, the memory taken and the memory declared for the script, where they are closest."""
    work.mkdir()
    sounding = str(simulate(work / "raw", site, count)) if site else {"demo": "fences"}
    (work / "config.json").write_text(json.dumps(config | {"soundings": [sounding]}))
    out, found = work / "results", {}
    arguments = "--config", work / "config.json", "--out", out, "--cores", 2, *options
    for rule, declared_mb, command in planned_jobs(*arguments):
        (out / parsed(command).log).parent.mkdir(parents=True, exist_ok=True)
        found.setdefault(rule, []).append((peak_mb(command, out), declared_mb - SNAKEMAKE_MB))
    return {rule: max(jobs, key=lambda mb: mb[0] / mb[1]) for rule, jobs in found.items()}


def job_sizes(work):
    columns = [tightest_jobs(work / f"case{n}", *case) for n, case in enumerate(CASES.values())]
    rules = dict.fromkeys(rule for column in columns for rule in column)
    rows = [
        [rule, *("{:.0f} of {}".format(*each[rule]) if rule in each else "" for each in columns)]
        for rule in rules
    ]
    common.print_table(["MB taken, of those declared", *CASES], rows)
    return [
        rule for each in columns for rule, (taken, declared) in each.items() if taken > declared
    ]


def survey(work):
    """Planning reads no samples, so the records are tiny.

    The first sounding is processed; its results are then copied for the others and given
    their receipts, which spares 14000 jobs before a rerun can be timed.
    """
    simulate(
        work / "raw",
        SyntheticSite(references=(), stacks=16, noise_s=0, signal_s=0.04),
        PULSE_MOMENTS,
    )
    first, *others = names = [f"site{number:03}" for number in range(SOUNDINGS)]
    for name in names:
        shutil.copytree(work / "raw", work / name, copy_function=os.symlink)
    out = work / "results"
    everything = [*(work / name for name in names), "--out", out, "--cores", 2]
    times = {"planning every job": common.mrsflow_run(*everything, "--", "--dry-run", "--quiet")}
    jobs = planned_jobs(*everything)
    reading = [sys.executable, "-m", "snakemake", "-l", "-s", SNAKEFILE]
    snakemake_mb = peak_mb([*reading, "--configfile", SCRATCH / "config.json"], out)

    common.mrsflow_run(work / first, "--out", out, "--cores", 2)
    common.mrsflow_run(*everything, "--", "--omit-from", "ingest")  # writes the settings files
    for name in others:
        own = shutil.ignore_patterns(".source", ".settings")
        shutil.copytree(out / first, out / name, ignore=own, dirs_exist_ok=True)
    for job in (parsed(command) for rule, _, command in jobs if rule != "survey"):
        inputs, outputs = ([out / path for path in each] for each in (job.input[:-1], job.output))
        for path in outputs:
            path.touch()
        written = checksums(outputs, outputs[0].parent)
        write_receipt(read_task(out / job.settings), inputs, outputs, written)
    common.mrsflow_run(*everything)
    times["`mrsflow run` with nothing to do"] = common.mrsflow_run(*everything)
    times["Snakemake itself with nothing to do"] = common.mrsflow_run(*everything, "--", "--quiet")
    heading = f"{SOUNDINGS} soundings × {PULSE_MOMENTS} pulse moments"
    common.print_table([heading, "Time (s)"], [(name, f"{s:.1f}") for name, s in times.items()])
    print(f"Snakemake reads that workflow in {snakemake_mb:.0f} MB.", end="\n\n")
    return ["Snakemake"] * (2 * snakemake_mb > SNAKEMAKE_MB)


if __name__ == "__main__":
    print(common.hardware(), end="\n\n")
    halves = {"survey": survey, "jobs": job_sizes}
    with tempfile.TemporaryDirectory() as scratch:
        over = [each for half in sys.argv[1:] or halves for each in halves[half](Path(scratch))]
    if over:
        sys.exit(f"These take more memory than they declare: {', '.join(over)}.")
