"""Driving the Snakefile from the command line."""

import ctypes
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections import deque
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from mrsflow.cli.state import STATE, causes, locked, tree
from mrsflow.cli.surroundings import environment, from_users_folder
from mrsflow.errors import InputError
from mrsflow.files import write_text
from mrsflow.pipeline.plan import make_plan
from mrsflow.pipeline.summary import summarise
from mrsflow.pipeline.terminal import printable

LOG = "logs/snakemake.log"
PROGRESS = re.compile(r"(\d+) of (\d+) steps")
FAILED_JOB_LOG = re.compile(r"\s+log: (.+?)(, \S+slurm_logs.*)? \(check log")
# With these Snakemake answers a question and runs nothing.
QUESTIONS = re.compile(
    r"-\w*n\w*|--(dry-?run|dag|rulegraph|filegraph|summary|list.*|lint|report|help)"
)
FULL_DISK_BYTES = 50 * 2**20
PR_SET_PDEATHSIG = 1


def workflow_root() -> Path:
    """The Snakefile's folder: inside an installed package, or else the checkout."""
    package = Path(__file__).parents[1]
    return (
        package / "workflow"
        if (package / "workflow" / "Snakefile").exists()
        else package.parents[1]
    )


def launch(
    values: dict[str, Any],
    origin: str,
    targets: list[str],
    snakemake_arguments: list[str],
    out: Path | None,
    cores: int | None,
    verbose: bool,
    slurm: bool = False,
) -> int:
    """Check everything, run the workflow in the output folder, and print what came of it."""
    out = (out or Path(values.get("results") or "results")).expanduser()
    values = values | {"results": "."}
    plan = make_plan(values, origin, out)
    if slurm and not (find_spec("snakemake_executor_plugin_slurm") and shutil.which("sbatch")):
        raise InputError("--slurm needs sbatch on the PATH, and mrsflow installed with [slurm].")
    for failure in plan.failures:
        click.echo(f"mrsflow: {printable(failure)}", err=True)
    question = any(map(QUESTIONS.fullmatch, snakemake_arguments))
    root, finished = workflow_root(), out / STATE / "finished"
    code = Path(__file__).parents[1], root / "workflow", root / "scripts"
    with locked(out):
        plan.claim_folders()
        # Snakemake needs a minute to find that a large survey is up to date; this takes a second.
        cause = causes(plan, [values, targets], *code)
        if (
            snakemake_arguments
            or not finished.exists()
            or finished.read_text() != cause + tree(out)
        ):
            finished.unlink(missing_ok=True)
            write_text(out / STATE / "config.json", json.dumps(values))
            command = [
                *_command(targets, cores, slurm),
                *from_users_folder(snakemake_arguments, out),
            ]
            status, ending = _run(command, out, verbose or question)
            if question:
                return status
            if status:
                click.echo(_explanation(out, ending), err=True)
                return 1
            if not snakemake_arguments:
                write_text(finished, cause + tree(out))
    text, complete = summarise(plan, "sweeps" in targets)
    click.echo(text + (f"\nFigures: {out / 'figures'}" if "figures" in targets else ""))
    return 0 if complete else 1


def _command(targets: list[str], cores: int | None, slurm: bool) -> list[str]:
    root = workflow_root()
    command = [sys.executable, "-m", "snakemake", *targets, "--snakefile", str(root / "Snakefile")]
    command += ["--configfile", f"{STATE}/config.json", "--nolock", "--nocolor"]
    command += ["--workflow-profile", str(root / "profiles" / ("slurm" if slurm else "default"))]
    if slurm:
        accounting = (
            subprocess.run(["sacct", "-n"], capture_output=True) if shutil.which("sacct") else None
        )
        if accounting is None or accounting.returncode:
            command += ["--slurm-status-command", "squeue"]
    return command + (["--cores", str(cores)] if cores else [])


def _run(command: list[str], out: Path, verbose: bool) -> tuple[int, list[str]]:
    """Run Snakemake. Returns its status, and the last lines that it printed."""
    ending: deque[str] = deque(maxlen=400)
    console = Console(stderr=True)
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(
        *columns, console=console, transient=True, disable=verbose or not console.is_terminal
    )
    with (
        (out / LOG).open("w", encoding="utf-8") as log,
        subprocess.Popen(
            command,
            cwd=out,
            env=environment(out),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            preexec_fn=_die_with_parent,
        ) as process,
        bar,
    ):
        task, shown = bar.add_task("Planning", total=None), -1
        try:
            for line in process.stdout or ():
                ending.append(line.rstrip())
                print(line, end="", file=log, flush=True)
                if verbose:
                    click.echo(line, nl=False)
                elif match := PROGRESS.match(line):
                    done, total = map(int, match.groups())
                    bar.update(task, description="Jobs", completed=done, total=total)
                    if not console.is_terminal and shown < (shown := 5 * done // total):
                        click.echo(f"{done} of {total} jobs done", err=True)
        except BaseException:
            _stop(process)
            raise
    return process.returncode, list(ending)


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


def _stop(process: subprocess.Popen) -> None:
    """Interrupt Snakemake and its jobs, which lets it cancel what it has submitted."""
    try:
        os.killpg(process.pid, signal.SIGINT)
        process.communicate(timeout=30)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        os.killpg(process.pid, signal.SIGKILL)
    except ProcessLookupError:
        pass


def _explanation(out: Path, ending: list[str]) -> str:
    logs = dict.fromkeys(out / match[1] for line in ending if (match := FAILED_JOB_LOG.match(line)))
    causes = {log: _last_line(log) for log in logs}
    said = "\n".join([*ending, *causes.values()])
    if (
        re.search("No space left|quota exceeded", said)
        or shutil.disk_usage(out).free < FULL_DISK_BYTES
    ):
        return (
            f"mrsflow: {out}: the disk is full. Free some space; the same command resumes the run."
        )
    lines = [f"{log}: {cause}" for log, cause in causes.items()] or [
        line for line in ending if line
    ][-4:]
    lines.append(f"The run is incomplete; see {out / LOG}. The same command resumes it.")
    return "\n".join(f"mrsflow: {printable(line)}" for line in lines)


def _last_line(log: Path) -> str:
    text = log.read_text(errors="replace").strip() if log.is_file() else ""
    # The first line is the job's task.
    return (
        text.partition("\n")[2].rpartition("\n")[2]
        or "the job was killed, perhaps for want of memory or time"
    )
