# How a job gets its settings, when it runs again, and what it may take.

import atexit
import gc
import json
from contextlib import suppress
from functools import cache

from mrsflow.pipeline import workers
from mrsflow.pipeline.audit import MARKER, Audit
from mrsflow.pipeline.commands import ON_WINDOWS, quoted, shell_command
from mrsflow.pipeline.invocation import execution
from mrsflow.pipeline.plan import memory_mb, runtime_min
from mrsflow.pipeline.processes import FINISHED, STARTED
from mrsflow.pipeline.summary import station_lines, summarise
from mrsflow.pipeline.terminal import encodable, printable

RUN_SCRIPT = shell_command(ROOT, "conda" in INVOCATION.deployment)
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
RANKS = {key: rank for rank, key in enumerate(PLAN.soundings)}
os.environ.pop(workers.ADDRESS, None)  # another run's
# A survey's jobs are millions of objects, which Python would search for garbage again and again,
# and for seconds more as it ends.
gc.set_threshold(workers.RARE_COLLECTION)
atexit.register(gc.freeze)


def settings(**values):
    """A job's settings, as JSON on its command line. A value may be a function of the wildcards.

    With the script's code they must hold all that the outputs depend on, apart from input files.
    """

    texts = {}

    def as_json(wildcards):
        if (job := tuple(sorted(wildcards.items()))) not in texts:
            given = {
                key: each(wildcards) if callable(each) else each for key, each in values.items()
            }
            texts[job] = json.dumps(given, default=vars)
        return texts[job]

    def on_posix(wildcards):
        return quoted("--settings", as_json(wildcards))

    def on_windows(wildcards, input, output):
        return quoted("--input", *input, "--output", *output, "--settings", as_json(wildcards))

    arguments = on_windows if ON_WINDOWS else on_posix
    arguments.as_json = as_json
    return signed(arguments)


def if_outdated(name):
    """An input that has a job of this rule run again where its receipt does not hold."""

    @cache
    def declared():
        own = getattr(rules, name)
        return list(map(str, own.output)), ROOT / "scripts" / own.params.script, own.params

    def marker(wildcards):
        if not INVOCATION.is_main_process:
            return []
        patterns, script, params = declared()
        outputs = [Path(each.format_map(wildcards)) for each in patterns]
        is_outdated = begin().is_outdated(outputs, script, params.settings.as_json(wildcards))
        return MARKER if is_outdated else ancient(MARKER)

    return signed(marker)


@cache
def begin():
    """Prepare the run, as its first job is planned. Snakemake would skip a module's `onstart`."""
    how = execution(workflow)
    audit = Audit(how.runs_jobs)
    if not how.runs_jobs:
        return audit
    try:
        PLAN.claim_folders()
    except InputError as error:
        sys.exit(f"mrsflow: {error}")
    # A benchmark measures a job's own process, and an environment has its own Python.
    if how.is_local and not (how.is_benchmarked or INVOCATION.deployment):
        with suppress(OSError):
            os.environ[workers.ADDRESS] = workers.shared().address
    if IS_LAUNCHED:
        print(STARTED, file=sys.stderr, flush=True)
        atexit.register(lambda: print(FINISHED, json.dumps([*current()]), file=sys.stderr))
        return audit
    for line in station_lines(PLAN):
        print(printable(line), file=sys.stderr)
    if how.touches:
        atexit.register(current)
    return audit


@cache
def current():
    """The results that are current, once the run is over."""
    if execution(workflow).touches:
        begin().accept_touched()
    return begin().current(RESULTS)


def print_summary():
    if not IS_LAUNCHED:
        text, complete = summarise(PLAN, current())
        print(encodable(text))
        if not complete:
            sys.exit(1)


@signed
def urgency(wildcards):
    """The chosen recipe comes before those that it is compared with, and each sounding in turn.

    So the first reports are soon there, and one sounding's inversion runs beside the next's stages.
    """
    if not wildcards.get("sounding"):
        return 3
    sounding = sounding_of(wildcards)
    if wildcards.get("recipe") or wildcards.get("chain", "") not in ("", *sounding.own_chains):
        return 1
    return 3 - RANKS[wildcards.sounding] / len(RANKS)


def input_mb(wildcards):
    """About what a job reads. A stack is a small part of the records that it was made from."""
    if not wildcards.get("sounding"):
        return 10 + 0.2 * len(PLAN.soundings)
    sounding = sounding_of(wildcards)
    if wildcards.get("pulse_moment"):
        return sounding.size_mb(int(wildcards.pulse_moment))
    return sum(map(sounding.size_mb, sounding.pulse_moments)) / 4


def memory(base_mb, size_mb=input_mb):
    """What a script takes whatever it reads, and more for its input."""
    return lambda wildcards, attempt: memory_mb(base_mb, size_mb(wildcards), attempt)


def minutes(size_mb=input_mb):
    return lambda wildcards, attempt: runtime_min(size_mb(wildcards), attempt)
