"""Python processes that run one job after another.

Starting Python and importing its libraries costs more than most stages do. So on a workstation,
Snakemake's threads hand their scripts to workers, which start as they are needed and end with
Snakemake. No shell takes part. A worker reads each job as a line of JSON, and answers when it is
done. A job that fails ends its worker.
"""

import json
import os
import runpy
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

RAISED = 1  # Python's exit status after an exception
SETTINGS = {
    # Snakemake has counted one core for the job.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "VECLIB_MAXIMUM_THREADS": "1",
    # glibc would return each large array to the system, and fetch the next one page by page.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}


class Workers:
    """The idle workers. Any number of threads may call `run` at once."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen] = []

    def run(self, command: list[str], log: str) -> bool:
        """Do what ``python script arguments >log 2>&1`` does, and say whether it succeeded."""
        python, *arguments = command
        try:
            worker = self._idle.pop()  # the last to work has most likely the libraries loaded
        except IndexError:
            return self._serves(_start(python), arguments, log)
        # An error may come of what earlier jobs have loaded, so it counts only in a new process.
        return self._serves(worker, arguments, log) or (
            worker.returncode == RAISED and self._serves(_start(python), arguments, log)
        )

    def _serves(self, worker: subprocess.Popen, arguments: list[str], log: str) -> bool:
        assert worker.stdin and worker.stdout
        with suppress(OSError):  # a worker that has died gives no answer
            print(json.dumps([arguments, str(log)]), file=worker.stdin, flush=True)
        if not worker.stdout.readline():
            worker.wait()
            return False
        self._idle.append(worker)
        return True


def _start(python: str) -> subprocess.Popen:
    return subprocess.Popen(
        [python, "-P", "-X", "utf8", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | SETTINGS,
        text=True,
    )


def _serve() -> None:
    answers = os.dup(sys.stdout.fileno())
    for line in sys.stdin:
        sys.argv, log = json.loads(line)
        _write_to(log)
        runpy.run_path(sys.argv[0], run_name="__main__")
        _write_to(os.devnull)  # Windows cannot delete a log that is open
        os.write(answers, b"done\n")


def _write_to(path: str) -> None:
    with Path(path).open("wb") as file:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        _serve()
    os._exit(0)  # all is written, and unloading the libraries takes time
