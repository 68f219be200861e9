# The config, and the plan that is made of it: the soundings, their pulse moments and their recipes.

import inspect
import json
import os
import sys
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path

from mrsflow.base.errors import InputError
from mrsflow.config.reading import overlaid, with_nulls
from mrsflow.config.resolve import read_config
from mrsflow.pipeline.invocation import invocation
from mrsflow.pipeline.keeping import LAUNCHED_CONFIG
from mrsflow.pipeline.plan import make_plan
from mrsflow.pipeline.processes import LAUNCHER, end_with

INVOCATION = invocation(workflow)
ROOT = INVOCATION.folder.parents[1]
IS_LAUNCHED = LAUNCHER in os.environ and INVOCATION.is_main_process  # by `mrsflow run`


def given_config():
    """The values and their origin: a module's config, --configfile, or config/config.yaml."""
    if INVOCATION.snakefile.resolve() != (ROOT / "Snakefile").resolve():
        return with_nulls(config), "the module's config"
    files = INVOCATION.configfiles or [Path("config/config.yaml")]
    if "__use_yte__" in config or any(
        b"__use_yte__" in f.read_bytes() for f in files if f.exists()
    ):
        return with_nulls(config), str(files[0])
    values = {}
    for layer in (*map(config_in, files), with_nulls(INVOCATION.overrides)):
        values = overlaid(values, layer)
    return values, str(files[0])


def config_in(path):
    """Snakemake's own reading would turn a user's name such as 2026_01 into a number."""
    is_ours = path.absolute() == LAUNCHED_CONFIG.absolute()
    return json.loads(path.read_bytes()) if is_ours else read_config(path)


@contextmanager
def refusing():
    """Bad input ends the run with one line, and with the status that `mrsflow` has for it."""
    try:
        yield
    except InputError as error:
        print(f"mrsflow: {error}", file=sys.stderr)
        sys.exit(2)


@refusing()
def checked_plan():
    values, origin = given_config()
    plan = make_plan(values, origin)
    if set(str(plan.results)) & set("{}"):
        raise InputError(f"{origin}: results has braces. Use `mrsflow run --out`.")
    return plan


if IS_LAUNCHED:
    end_with(int(os.environ[LAUNCHER]))
PLAN = checked_plan()
RESULTS = PLAN.results
HOME = RESULTS / "{sounding}"


def signed(function):
    """Snakemake asks for a function's signature at every call, a tenth of a survey's planning."""
    function.__signature__ = inspect.signature(function)
    return function


def sounding_of(wildcards):
    """For the job of a compared choice, with that choice's site and inversion."""
    sounding = PLAN.soundings[wildcards.sounding]
    if sounding.choices:
        return sounding.choices.get(wildcards.get("recipe"), sounding)
    return sounding


def planned(name):
    """A function of the wildcards that gives this attribute of the job's sounding."""
    return lambda wildcards: attrgetter(name)(sounding_of(wildcards))


def configured(section):
    """The same for a section of the config, with the sounding's own values in it."""
    return planned(f"entry.{section}")


def each_sounding(patterns):
    return expand(patterns, sounding=PLAN.soundings)


def name_label(wildcards):
    return {"name": sounding_of(wildcards).name}
