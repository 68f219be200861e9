"""Keeping the user's files: nothing is written over unless a receipt shows that it is a job's own.

Any other file in the way is moved to ``earlier/DATE/`` beside it, and the user is told. A file that
the run itself reads is never moved: the run is refused.
"""

import filecmp
import glob
import itertools
import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mrsflow.base.errors import InputError
from mrsflow.base.files import replace_file
from mrsflow.pipeline.receipts import Task, checksums, is_a_jobs_own, write_receipt

# Within Snakemake's own folder. The workflow keeps there what matters only while it runs.
SCRATCH = Path(".snakemake", "mrsflow")
MOVES = SCRATCH / "set-aside.jsonl"
LAUNCHED_CONFIG = SCRATCH / "config.json"  # which `mrsflow run` writes for Snakemake
EARLIER = "earlier"
MOST_TOLD = 10
NOT_A_JOBS = "was edited, or is not known to be mrsflow's"


class Move(NamedTuple):
    old: str
    new: str
    reason: str


class GivenFiles:
    """The files that a run reads. Each is known under any name: by a link, or in another case."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = {_file_key(path): path for path in paths}
        self._paths.pop(None, None)

    def refuse_among(self, outputs: Iterable[Path]) -> None:
        for output in outputs:
            if given := self._paths.get(_file_key(output)):
                raise InputError(
                    f"{given}: the run reads this file, but would write its own {output.name} in "
                    "that place. Rename the file, or choose another output folder."
                )


def files_named(settings: Any) -> Iterator[Path]:
    """The value of every key that ends in ``_file``, at any depth."""
    if isinstance(settings, Mapping):
        for key, value in settings.items():
            if str(key).endswith("_file") and value:
                yield Path(str(value)).expanduser()
            yield from files_named(value)
    elif isinstance(settings, list | tuple):
        for each in settings:
            yield from files_named(each)


def not_a_jobs(paths: Iterable[Path], first: Path) -> list[Path]:
    """Those of the paths at which lies something that the job of `first` may not replace."""
    return [path for path in paths if os.path.lexists(path) and not is_a_jobs_own(path, first)]


def set_aside(paths: list[Path], home: Path, reason: str = NOT_A_JOBS) -> list[Move]:
    """Move files within `home` to one place in its ``earlier/``, where they replace nothing."""
    if not paths:
        return []
    names = [path.relative_to(home) for path in paths]
    place = _free_place(home, names)
    for name in names:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        replace_file(home / name, place / name)
    return [Move(str(home / name), str(place / name), reason) for name in names]


@contextmanager
def draft_folder(first: Path) -> Iterator[Path]:
    """An empty hidden folder beside `first`, for files that are then given to `publish`."""
    job = first.name.replace(".", "_")
    for abandoned in first.parent.glob(f".draft-*-{glob.escape(job)}"):
        if abandoned.name.split("-", 2)[2] == job:
            shutil.rmtree(abandoned, ignore_errors=True)
    # A job that outlived its killed run may still be writing, so each process has its own name.
    draft = first.with_name(f".draft-{os.getpid()}-{job}")
    draft.mkdir(parents=True)
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def publish(draft: Path, first: Path) -> tuple[list[Path], list[Move]]:
    """Move the drafts to the folder of `first`. Returns them there, and what had to give way."""
    home = first.parent
    drafts = {
        home / path.relative_to(draft): path for path in sorted(draft.rglob("*")) if path.is_file()
    }
    in_the_way = [path for path in not_a_jobs(drafts, first) if not _is_like(path, drafts[path])]
    moves = set_aside(in_the_way, home)
    for target, path in drafts.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, target)
    return list(drafts), moves


@contextmanager
def written_outright(outputs: list[Path]) -> Iterator[tuple[Path, list[Move]]]:
    """For a command without a workflow: a folder of drafts, and afterwards what had to give way."""
    moves: list[Move] = []
    with draft_folder(outputs[0]) as draft:
        yield draft, moves
        published, moved = publish(draft, outputs[0])
    moves += moved
    write_receipt(Task(), [], outputs, checksums(published, outputs[0].parent))


def note_moves(moves: list[Move]) -> None:
    """For the end of the run, since nobody reads what a job prints."""
    if moves:
        SCRATCH.mkdir(parents=True, exist_ok=True)
        with MOVES.open("a", encoding="utf-8") as file:
            file.write("".join(f"{json.dumps(each)}\n" for each in moves))


def noted_moves(workdir: Path) -> list[Move]:
    """The moves that have been noted there since this was last asked."""
    moves = []
    with suppress(OSError, ValueError):
        for line in (workdir / MOVES).read_text("utf-8").splitlines():
            old, new, reason = json.loads(line)
            moves.append(Move(str(workdir / old), str(workdir / new), reason))
    (workdir / MOVES).unlink(missing_ok=True)
    return moves


def told(moves: list[Move]) -> list[str]:
    """A sentence for each, the tables and pages before the stage files and logs."""
    moves = sorted(moves, key=lambda each: (each.old.endswith(".log"), len(Path(each.old).parts)))
    lines = [f"{old} {reason}. It is kept as {new}." for old, new, reason in moves[:MOST_TOLD]]
    if more := moves[MOST_TOLD:]:
        lines.append(f"{len(more)} more files are kept so, each in {EARLIER}/ beside its place.")
    return lines


def _free_place(home: Path, names: list[Path]) -> Path:
    """The day's folder, or else that with a number. Nothing is moved through a link."""
    earlier = next(path for path in _numbered(home / EARLIER) if _is_folder_or_free(path))
    return next(
        place
        for place in _numbered(earlier / time.strftime("%Y-%m-%d"))
        if _is_folder_or_free(place)
        if not any(os.path.lexists(place / name.parts[0]) for name in names)
    )


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in itertools.count(2):
        yield path.with_name(f"{path.name}_{number}")


def _is_folder_or_free(path: Path) -> bool:
    return not path.is_symlink() and (path.is_dir() or not path.exists())


def _is_like(path: Path, draft: Path) -> bool:
    return not path.is_symlink() and path.is_file() and filecmp.cmp(path, draft, shallow=False)


def _file_key(path: Path) -> tuple[int, ...] | None:
    """With the size and the date, since some network drives give every file the same number."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
