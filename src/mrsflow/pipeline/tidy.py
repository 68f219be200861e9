"""Deleting a sounding's files that no current result needs. Only our own kinds of file go."""

import contextlib
import re
from pathlib import Path

from mrsflow.pipeline.receipts import FOLDER, receipt_path

STAGE_FOLDER = re.compile(r"ingest|[a-z_]+-[0-9a-f]{8}")
STAGE_FILE = re.compile(r"(?:\.partial-\d+-of-)?q(\d+)\.(?:nc|log)(?:\.json)?")
COMPARED = ("sounding.csv", "sounding.nc", "notes.csv")
INVERTED = ("kernel.nc", "water.csv", "water.nc")


def tidy(
    home: Path,
    folders: list[str],
    logs: list[str],
    pulse_moments: list[int],
    compared: list[str],
    inverted: bool,
) -> None:
    """Keep the stage files in `folders` and the logs in `logs`, for these pulse moments."""
    for parent, kept in ((home / "stages", folders), (home / "logs", logs)):
        for folder in parent.glob("*"):
            if STAGE_FOLDER.fullmatch(folder.name):
                _keep_only(folder, pulse_moments if folder.name in kept else [])
    for folder in home.glob("recipes/*"):
        if folder.name not in compared:
            _remove(folder, COMPARED)
            (home / "logs" / f"sounding-{folder.name}.log").unlink(missing_ok=True)
    _remove_if_empty(home / "recipes")
    if not compared:
        _remove(home, (".first_report",))
    if not inverted:
        _remove(home, INVERTED)


def _keep_only(folder: Path, pulse_moments: list[int]) -> None:
    for path in [*folder.glob("*"), *folder.glob(f"{FOLDER}/*")]:
        if (match := STAGE_FILE.fullmatch(path.name)) and int(match[1]) not in pulse_moments:
            path.unlink(missing_ok=True)
    _remove_if_empty(folder / FOLDER, folder)


def _remove(folder: Path, names: tuple[str, ...]) -> None:
    for name in names if folder.is_dir() else ():
        (folder / name).unlink(missing_ok=True)
        receipt_path(folder / name).unlink(missing_ok=True)
    _remove_if_empty(folder / FOLDER, folder)


def _remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()
