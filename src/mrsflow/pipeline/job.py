"""What the rules' scripts share: their command line, and running steps so that none stops a run."""

import argparse
import json
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mrsflow.records import Note, Records
from mrsflow.stages import run_stage


class Job(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    task: dict[str, Any]


def this_job() -> Job:
    parser = argparse.ArgumentParser()
    parser.add_argument("--input", nargs="*", type=Path, default=[])
    parser.add_argument("--output", nargs="+", type=Path, required=True)
    parser.add_argument("--task", type=json.loads, required=True)
    arguments = parser.parse_args()
    return Job(arguments.input, arguments.output, arguments.task)


def read_raw(task: dict[str, Any]) -> Iterator[Records]:
    """The pulse moments of a task that `Sounding.reading` made, one at a time."""
    from mrsflow.formats.ingest import ingest
    from mrsflow.formats.readers import open_sounding
    from mrsflow.formats.selection import Settings

    source = open_sounding(task["source"])
    for number, settings in task["ingest"].items():
        yield ingest(source, int(number), Settings(**settings))


def run_guarded(records: Records, steps: Iterable[tuple[str, dict[str, Any]]]) -> Records:
    """Run stages in order. Records that break one become a failed pulse moment, which says so."""
    for stage, settings in steps:
        try:
            records = run_stage(stage, records, **settings)
        except (ArithmeticError, IndexError, ValueError) as error:
            traceback.print_exc()
            number = records.acquisition.pulse_moment
            text = f"Pulse moment {number} failed in {stage}: {error}."
            remedy = (
                "Look at its records with `mrsflow inspect`, and report this with the job's log."
            )
            return Records.failed(number, *records.notes, Note(stage, "error", text, remedy))
    return records
