"""Writing files so that they appear whole or not at all, and noticing when one changes."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    for abandoned in target.parent.glob(f".partial-*-of-{glob.escape(target.name)}"):
        abandoned.unlink(missing_ok=True)
    # A job that outlived its killed run may still be writing, so each process has its own name.
    partial = target.with_name(f".partial-{os.getpid()}-of-{target.name}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def stamp(path: Path) -> tuple:
    """What changes when a file does."""
    try:
        status = path.stat()
    except OSError:
        return (path.name,)
    # The change time also catches a file that was replaced by one of the same size and date.
    return path.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns
