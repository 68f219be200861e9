"""The stages, and how a recipe runs them.

A stage called `name` is the module ``mrsflow.stages.name``. It holds a frozen dataclass `Settings`
and a function ``name(records, settings) -> records``. Modules load only when they are asked for,
and they import nothing heavier than NumPy until they run.
"""

from collections.abc import Iterable
from dataclasses import asdict, replace
from importlib import import_module
from typing import Any

from mrsflow.records import Records
from mrsflow.stages.shared.diagnostics import diagnose
from mrsflow.stages.shared.first_look import first_look

STAGES = ("despike", "harmonics", "spike_model", "cancel", "spectral", "stack", "fit")


def settings_type(stage: str) -> type:
    """The dataclass that declares a stage's settings."""
    return import_module(f"{__name__}.{stage}").Settings


def run_stage(stage: str, records: Records, **settings: Any) -> Records:
    """Run one stage, then add its diagnostics and its settings to the records."""
    if not records.stacks:
        return records
    chosen = settings_type(stage)(**settings)
    if not records.history:
        records = diagnose(first_look(records), "ingest")
    result = getattr(import_module(f"{__name__}.{stage}"), stage)(records, chosen)
    step = {"stage": stage, "settings": asdict(chosen)}
    result = replace(result, history=(*records.history, step))
    return diagnose(result, stage) if result.stacks and stage != "fit" else result


def run_steps(records: Records, steps: Iterable[tuple[str, dict[str, Any]]]) -> Records:
    """Run stages in order, each with its settings."""
    for stage, settings in steps:
        records = run_stage(stage, records, **settings)
    return records
