"""The plan of the run, and the helpers that keep the rules declarative."""

import json
import os
import sys
from pathlib import Path

import mrsflow
from mrsflow.config.resolve import read_config
from mrsflow.errors import InputError
from mrsflow.figures.catalogue import FIGURES, TABLES
from mrsflow.pipeline.code import code_hash
from mrsflow.pipeline.plan import DEMO_FOLDER, make_plan, memory_mb, runtime_min
from mrsflow.pipeline.summary import summarise
from mrsflow.stages import STAGES
from mrsflow.sweeps.grids import SWEEPS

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
RESULTS = "" if PLAN.results == Path() else f"{PLAN.results}{os.sep}"
HOME = RESULTS + "{sounding}/"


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


def raw_files(wildcards):
    """Only the demo's raw files are made by a rule; others are watched by their stamps."""
    site = sounding_of(wildcards).entry.place.demo
    return [f"{DEMO_FOLDER}/{site}"] if site else []


def records_file(sounding, folder, pulse_moment):
    return f"{RESULTS}{sounding.key}/stages/{folder}/q{pulse_moment}.nc"


def intermediate(path):
    return path if PLAN.keep_intermediate else temp(path)


def pulse_moment_mb(wildcards):
    return sounding_of(wildcards).size_mb(int(wildcards.pulse_moment))


def reading(wildcards):
    return sounding_of(wildcards).reading(int(wildcards.pulse_moment))


def steps_of(stage, wildcards):
    return sounding_of(wildcards).chains[f"{stage}-{wildcards.chain}"]


def previous_records(stage):
    def path(wildcards):
        sounding = sounding_of(wildcards)
        folder = sounding.folder(steps_of(stage, wildcards)[:-1])
        return records_file(sounding, folder, wildcards.pulse_moment)

    return path


def last_step(stage):
    return lambda wildcards: {"steps": steps_of(stage, wildcards)[-1:]}


def whole_recipe(wildcards):
    steps = steps_of("fit", wildcards)
    stages = code_hash(*(f"stages.{step.stage}" for step in steps))
    return reading(wildcards) | {"steps": steps, "stages": stages}


def recipe_of(wildcards):
    return wildcards.get("recipe") or sounding_of(wildcards).entry.processing.recipe


def fitted_records(wildcards):
    sounding = sounding_of(wildcards)
    folder = sounding.final_folder(recipe_of(wildcards))
    return [records_file(sounding, folder, n) for n in sounding.pulse_moments]


def sounding_mb(wildcards):
    """A stack is a small part of the records that it was made from."""
    sounding = sounding_of(wildcards)
    return sum(map(sounding.size_mb, sounding.pulse_moments)) / 4


def survey_mb(wildcards):
    return 10 + 0.2 * len(PLAN.soundings)


def assembly(wildcards):
    sounding = sounding_of(wildcards)
    return {
        "name": sounding.name,
        "recipe": recipe_of(wildcards),
        "source": str(sounding.source.path),
        "notes": sounding.source.notes,
        "ingest": vars(sounding.entry.ingest),
    }


def compared_soundings(wildcards):
    recipes = sounding_of(wildcards).compared
    return [f"{RESULTS}{wildcards.sounding}/recipes/{r}/sounding.nc" for r in recipes]


def survey_members(wildcards):
    return {"failures": PLAN.failures}


def nothing(wildcards):
    return {}


def bench_reading(wildcards):
    sounding = sounding_of(wildcards)
    pairs = sounding.entry.sweeps.pairs
    return sounding.reading(*sounding.pulse_moments) | {"pairs": pairs}


def bench_mb(wildcards):
    """A pulse moment, or pairs of one-second records from four coils if that is more."""
    keys = [wildcards.sounding] if wildcards.get("sounding") else PLAN.soundings
    soundings = [PLAN.soundings[key] for key in keys]
    return sum(
        max(each.size_mb(each.pulse_moments[0]), 0.6 * each.entry.sweeps.pairs)
        for each in soundings
    )


def sweep_point(wildcards):
    sounding, stage = sounding_of(wildcards), SWEEPS[wildcards.sweep].stage
    point = sounding.points[wildcards.sweep, wildcards.point]
    return {
        "point": point,
        "despike": sounding.entry.sections["despike"],
        "settings": sounding.entry.sections[stage] | point.settings,
        "stage": code_hash(f"stages.{stage}"),
    }


def sweep_points(wildcards):
    folder = f"{RESULTS}sweeps/{wildcards.sounding}/points"
    return [f"{folder}/{sweep}/{label}.csv" for sweep, label in sounding_of(wildcards).points]


def sounding_name(wildcards):
    return {"name": sounding_of(wildcards).name}


def exhibit(wildcards):
    return (FIGURES | TABLES)[wildcards.get("figure") or wildcards.table]


def exhibit_inputs(wildcards):
    folders = [f"{RESULTS}sweeps/{key}" for key in PLAN.soundings]
    return [f"{folder}/{name}" for name in exhibit(wildcards).needs for folder in folders]


def exhibit_task(wildcards):
    soundings, chosen = PLAN.soundings.values(), exhibit(wildcards)
    sites = {each.name: each.entry.recipes if chosen.runs_recipes else {} for each in soundings}
    return {
        "name": wildcards.get("figure") or wildcards.table,
        "sites": sites if chosen.needs else {},
        "drawing": code_hash(f"figures.{chosen.module}", *(f"stages.{s}" for s in STAGES)),
    }


def caption(wildcards):
    return exhibit(wildcards).caption
