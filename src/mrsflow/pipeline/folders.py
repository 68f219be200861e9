"""Giving each sounding a folder of its own in the results."""

import os
import re
from pathlib import Path

from mrsflow.errors import InputError
from mrsflow.files import atomic
from mrsflow.stages.recipes import fingerprint

MARKER = ".source"
RESERVED = ("figures", "sweeps", "logs", "resources", "index.html", "survey.csv", "readme.md")
# What survives Snakemake's patterns and a cluster's command lines.
PLAIN = re.compile(r"\w[\w .#()+-]*")


def choose_name(results: Path, wanted: str, source: Path, taken: set[str]) -> str:
    """`wanted`, unless another sounding has that folder, in this run or from an earlier one.

    Then the source's parent folder goes in front, as in ``north-Sounding0001``.
    """
    wanted = wanted.lstrip(".") or "sounding"
    longer = f"{source.parent.name.lstrip('.') or 'sounding'}-{wanted}"
    names = [wanted, longer, f"{longer}-{fingerprint(str(source), 6)}"]
    names = [name for name in names if name.lower() not in (*RESERVED, *taken)]
    own = [name for name in names if _owner(results / name) == _identity(source)]
    free = [name for name in names if _owner(results / name) is None]
    if not own + free:
        raise InputError(f"{source}: it is listed too often. Give each entry a name.")
    return (own + free)[0]


def workflow_key(name: str) -> str:
    """The folder that Snakemake works in: the name itself, or a hidden link to it."""
    return name if PLAIN.fullmatch(name) else f".link-{fingerprint(name)}"


def claim(results: Path, name: str, source: Path) -> None:
    if _owner(results / name) is None:
        with atomic(results / name / MARKER) as partial:
            partial.write_bytes(_identity(source))
    if (link := results / workflow_key(name)).name != name and not link.is_symlink():
        link.symlink_to(name, target_is_directory=True)


def _identity(source: Path) -> bytes:
    return os.fsencode(source.resolve())


def _owner(folder: Path) -> bytes | None:
    """Whose results a folder holds. None if it is free, and empty if it is not ours at all."""
    if (folder / MARKER).is_file():
        return (folder / MARKER).read_bytes()
    visible = folder.is_file() or (folder.is_dir() and any(folder.glob("[!.]*")))
    return b"" if visible else None
