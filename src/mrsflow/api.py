"""The public functions that check their arguments as the config does."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mrsflow import stages
from mrsflow.config.checks import checked, known
from mrsflow.config.resolve import recipe_steps
from mrsflow.formats import selection
from mrsflow.formats.ingest import ingest
from mrsflow.formats.readers import open_sounding
from mrsflow.records import Records
from mrsflow.stages.recipes import RECIPES


def read_sounding(path: str | Path, **settings: Any) -> dict[int, Records]:
    """The raw records of every pulse moment, by its number. `settings` are those of ``ingest``."""
    chosen, source = checked(selection.Settings, settings, "read_sounding"), open_sounding(path)
    return {
        number: ingest(source, number, chosen).with_notes(
            *(note for note in source.notes if note.pulse_moment in (None, number))
        )
        for number in source.files
        if number not in chosen.skip_pulse_moments
    }


def run_stage(stage: str, records: Records, **settings: Any) -> Records:
    """Run one stage, such as ``run_stage("stack", records, method="median")``."""
    kind = stages.settings_type(known(stage, stages.STAGES, "stage", "run_stage"))
    return stages.run_stage(stage, records, **asdict(checked(kind, settings, stage)))


def run_recipe(recipe: str | Sequence[Any], records: Records) -> Records:
    """Run a built-in recipe by its name, or a list of stages written as in the config."""
    listed = (
        RECIPES[known(recipe, RECIPES, "recipe", "run_recipe")]
        if isinstance(recipe, str)
        else recipe
    )
    return stages.run_steps(records, recipe_steps(listed, {}, "run_recipe"))
