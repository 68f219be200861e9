"""A job as its script sees it: its files and its task, all in one argument.

That argument is compressed JSON in Base64, which needs no quoting in any shell and keeps a survey's
command within Windows' limit. The job's log begins with it in plain text.
"""

import base64
import json
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mrsflow.pipeline.receipts import write_receipt


class Job(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    task: dict[str, Any]
    threads: int


def encode(
    inputs: Iterable, outputs: Iterable, task: dict[str, Any], made_of: str = "", threads: int = 1
) -> str:
    text = json.dumps([list(map(str, inputs)), list(map(str, outputs)), task, made_of, threads])
    return base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def decode(argument: str) -> list[Any]:
    """The arguments that `encode` was given."""
    return json.loads(zlib.decompress(base64.urlsafe_b64decode(argument + "==")))


@contextmanager
def this_job() -> Iterator[Job]:
    """The job on the command line. If the block succeeds, its outputs get their receipt."""
    inputs, outputs, task, made_of, threads = decode(sys.argv[1])
    print(json.dumps([inputs, outputs, task]), flush=True)
    job = Job(list(map(Path, inputs)), list(map(Path, outputs)), task, threads)
    yield job
    write_receipt(job.inputs, job.outputs, made_of)
