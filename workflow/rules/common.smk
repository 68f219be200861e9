# The plan of the run, and the helpers that keep the rules declarative.

import json
import os
import sys
from pathlib import Path

import mrsflow
from mrsflow.config.resolve import read_config
from mrsflow.errors import InputError
from mrsflow.papers.figures.catalogue import FIGURES, TABLES
from mrsflow.pipeline.code import code_hash
from mrsflow.pipeline.plan import DEMO_FOLDER, make_plan, memory_mb, runtime_min
from mrsflow.pipeline.summary import summarise
from mrsflow.stages import STAGES
from mrsflow.papers.sweeps.grids import SWEEPS

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")


def planned():
    """The plan from --configfile, or else from config/config.yaml, with --config on top."""
    files = workflow.config_settings.configfiles
    origin = str(files[0]) if files else "config/config.yaml"
    try:
        plan = make_plan(({} if files else read_config(Path(origin))) | config, origin)
        if set(str(plan.results)) & set("{}"):
            raise InputError(f"{origin}: results has braces. Use `mrsflow run --out`.")
    except InputError as error:
        sys.exit(f"mrsflow: {error}")
    return plan


PLAN = planned()
RESULTS = PLAN.results
HOME = RESULTS / "{sounding}"


wildcard_constraints:
    sounding=r"[^/]+",
    recipe=r"[\w-]+",
    chain=r"[0-9a-f]+",
    pulse_moment=r"\d+",


onstart:
    PLAN.claim_folders()


onsuccess:
    if "MRSFLOW_LAUNCHED" not in os.environ:
        text, complete = summarise(PLAN, sweeps=True)
        print(text)
        if not complete:
            sys.exit(1)


def sounding_of(wildcards):
    return PLAN.soundings[wildcards.sounding]


def each_sounding(patterns):
    return expand(patterns, sounding=PLAN.soundings)


def script(name):
    """The command for a script. `script:` would rerun every job after a reinstall."""
    python = [sys.executable]
    if "conda" in map(str, workflow.deployment_settings.deployment_method):
        python = ["env", f"PYTHONPATH={Path(mrsflow.__file__).parents[1]}", "python"]
    return [*python, str(ROOT / "scripts" / f"{name}.py")]


def task(describe, *modules):
    """A rule's parameters as JSON, with a hash of the modules that do its work."""
    return lambda wildcards: json.dumps(describe(wildcards) | {"code": code_hash(*modules)})


def memory(input_mb):
    return lambda wildcards, attempt: memory_mb(input_mb(wildcards), attempt)


def minutes(input_mb):
    return lambda wildcards, attempt: runtime_min(input_mb(wildcards), attempt)


def survey_mb(wildcards):
    return 10 + 0.2 * len(PLAN.soundings)


def nothing(wildcards):
    return {}


def sounding_name(wildcards):
    return {"name": sounding_of(wildcards).name}
