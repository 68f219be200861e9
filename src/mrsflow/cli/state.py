"""The output folder's lock, and its memory of the last complete run."""

import json
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click
from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from mrsflow.base.errors import InputError
from mrsflow.base.files import stamp, write_text
from mrsflow.pipeline.keeping import SCRATCH
from mrsflow.pipeline.plan import Plan
from mrsflow.stages.recipes import fingerprint

FINISHED = SCRATCH / "finished.json"
LOG = "logs/snakemake.log"
UNWATCHED = (".snakemake", ".cache", "logs", "__pycache__")
LEASE_S = 30.0  # a run renews its lease three times as often; a file server may lag by seconds


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Keep other runs out of the folder. A killed run leaves nothing to unlock."""
    try:
        (out / SCRATCH).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out / SCRATCH).close()
    except OSError as error:
        raise InputError(
            f"{out}: cannot write here ({error.strerror}). Choose another --out."
        ) from None
    try:
        lock = _acquired_lock(out / SCRATCH)
    except Timeout:
        raise InputError(
            f"{out}: another run is using it. Wait, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _acquired_lock(folder: Path) -> BaseFileLock:
    """The system's lock, which ends with its process; or else a lease, which ends unless renewed.

    Many cluster file systems have no locks, and one node cannot see if another's process lives.
    """
    try:
        (lock := FileLock(folder / "lock", fallback_to_soft=False)).acquire(blocking=False)
        return lock
    except Timeout:
        raise
    except (OSError, NotImplementedError):
        lease = SoftFileLease(folder / "lease", lease_duration=LEASE_S)
    try:
        lease.acquire(blocking=False)
    except Timeout:
        click.echo(f"mrsflow: waiting {LEASE_S:.0f} s to see if another run still lives.", err=True)
        lease.acquire(timeout=1.5 * LEASE_S)
    return lease


def causes(plan: Plan, request: object, *code_folders: Path) -> str:
    """A hash of all that the results depend on: the request, the user's files and the code."""
    raw = [[each.name, each.origin, each.notes, each.given] for each in plan.soundings.values()]
    code = list(map(tree, code_folders))
    return fingerprint([request, sys.executable, plan.survey(), plan.roster, raw, code], 32)


def remember(out: Path, cause: str, current: set[str]) -> None:
    write_text(out / FINISHED, json.dumps({cause + tree(out): sorted(current)}))


def remembered(out: Path, cause: str) -> set[str] | None:
    """The results of the last complete run, if it had this cause and they have not changed.

    Snakemake is slow to find that a large survey is up to date; this takes a second.
    """
    with suppress(OSError, ValueError, KeyError):
        return set(json.loads((out / FINISHED).read_bytes())[cause + tree(out)])
    return None


def tree(folder: Path) -> str:
    """A hash that changes when a file under `folder` does."""
    stamps = []
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(set(folders) - set(UNWATCHED))
        stamps.append(
            [os.path.relpath(parent, folder), [stamp(Path(parent, f)) for f in sorted(files)]]
        )
    return fingerprint(stamps, 32)
