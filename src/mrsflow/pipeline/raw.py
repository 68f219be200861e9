"""Reading raw files within a job."""

from collections.abc import Iterator
from typing import Any

from mrsflow.formats.ingest import ingest
from mrsflow.formats.readers import open_sounding
from mrsflow.formats.selection import Settings
from mrsflow.records import Records


def read_raw(task: dict[str, Any]) -> Iterator[Records]:
    """The pulse moments of a task that `Sounding.reading` made, one at a time."""
    source = open_sounding(task["source"])
    for number, settings in task["ingest"].items():
        yield ingest(source, int(number), Settings(**settings))
