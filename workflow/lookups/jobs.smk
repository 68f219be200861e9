# How a job gets its settings and its command, in which order jobs start, and what each may take.

from collections import namedtuple
from functools import cache

from mrsflow.pipeline.code import script_hash
from mrsflow.pipeline.commands import ON_WINDOWS, shell_command, with_files
from mrsflow.pipeline.receipts import Task
from mrsflow.pipeline.resources import memory_mb, runtime_min
from mrsflow.pipeline.settings_files import PlannedJob, settings_path

RUN_SCRIPT = shell_command(ROOT, "conda" in INVOCATION.deployment)
ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
RANKS = {key: rank for rank, key in enumerate(PLAN.soundings)}
DEMO_RANKS = {PLAN.soundings[key].entry.place.demo: rank for key, rank in RANKS.items()}
INVERSION_LAG = 4.5  # soundings; they take about as long to clean as the sampler to compile
Declared = namedtuple("Declared", "code outputs log")


def script_file(name):
    """A file of scripts/. On Windows the job's files must be quoted here."""
    if not ON_WINDOWS:
        return name

    def arguments(wildcards, input, output):
        return with_files(name, input.settings, input, output)

    arguments.name = name
    return arguments


def settings_file(rule_name, shared_over=None, **values):
    """The input that holds a job's settings. A value may be a function of the wildcards.

    With the script's code they must hold all that the outputs depend on, apart from input files.
    Jobs that differ only in the wildcard `shared_over` have one file.
    """
    RULE_NAMES.append(rule_name)
    files, added = {}, {}

    def file_and_task(wildcards):
        own = {key: each for key, each in sorted(wildcards.items()) if key != shared_over}
        if (key := tuple(own.values())) not in files:
            path = settings_path(RESULTS / own.pop("sounding", ""), rule_name, *own.values())
            given = {
                key: each(wildcards) if callable(each) else each for key, each in values.items()
            }
            files[key] = path, Task(declared(rule_name).code, json.dumps(given, default=vars))
        return files[key]

    @signed
    def up_to_date(wildcards):
        path, task = file_and_task(wildcards)
        if not INVOCATION.is_main_process:
            return path
        _, outputs, log = declared(rule_name)
        if (log := log.format_map(wildcards)) not in added:
            outputs = [Path(each.format_map(wildcards)) for each in outputs]
            with refusing():
                added[log] = planned_jobs().add(PlannedJob(task, path, outputs, log)).as_posix()
        return added[log]

    return up_to_date


@cache
def declared(rule_name):
    """The hash of a rule's code, and the patterns of its outputs and its log."""
    own = getattr(rules, rule_name)
    script = ROOT / "scripts" / getattr(own.params.script, "name", own.params.script)
    return Declared(script_hash(script), list(map(str, own.output)), str(own.log[0]))


@signed
def urgency(wildcards, lag=0):
    """The chosen recipe comes before those that it is compared with, and each sounding in turn.

    So the first reports are soon there, and one sounding's inversion runs beside the next's stages.
    """
    if site := wildcards.get("site"):
        return 3 - DEMO_RANKS.get(site, 0) / len(RANKS)
    if not wildcards.get("sounding"):
        return 3
    sounding = sounding_of(wildcards)
    if wildcards.get("recipe") or wildcards.get("chain", "") not in ("", *sounding.own_chains):
        return 1
    return 3 - min((RANKS[wildcards.sounding] + lag) / len(RANKS), 1)


def inversion_urgency(wildcards):
    """The first inversion may have to compile. Another beside it would only wait on its core."""
    return urgency(wildcards, INVERSION_LAG if RANKS[wildcards.sounding] else 0)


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
