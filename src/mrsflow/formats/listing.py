"""Listing a sounding's folder. Under ``--watch``, files that are still being written do not show.

The watcher names the finished files in a file of its own, and that file in an environment variable.
So the plan and all of its jobs see the same files, however the folder grows meanwhile.
"""

import json
import os
from pathlib import Path

FINISHED_VARIABLE = "MRSFLOW_FINISHED_FILES"


def is_watched() -> bool:
    return FINISHED_VARIABLE in os.environ


def entries(folder: Path) -> list[Path]:
    """The folder's files and subfolders, by name."""
    found = sorted(folder.iterdir())
    if not is_watched():
        return found
    finished = set(json.loads(Path(os.environ[FINISHED_VARIABLE]).read_bytes()))
    return [path for path in found if str(path) in finished or path.is_dir()]
