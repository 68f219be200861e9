"""Driving the Snakefile from the command line."""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from mrsflow.base.errors import InputError
from mrsflow.base.files import stamp, write_text
from mrsflow.cli.engine import Outcome, explanation, run_snakemake
from mrsflow.cli.state import causes, locked, remember, remembered
from mrsflow.cli.surroundings import from_users_folder, refuse_our_options
from mrsflow.formats.listing import is_watched
from mrsflow.pipeline import brisk
from mrsflow.pipeline.keeping import LAUNCHED_CONFIG, told
from mrsflow.pipeline.plan import Plan, make_plan
from mrsflow.pipeline.summary import station_lines, summarise
from mrsflow.pipeline.terminal import encodable, printable


@dataclass(frozen=True)
class Launch:
    """What the user has asked for. The workflow runs in the output folder."""

    values: dict[str, Any]  # the config
    origin: str  # its name in messages
    targets: list[str]
    snakemake_arguments: list[str]
    out: Path | None
    cores: int | None
    verbose: bool
    slurm: bool = False

    @property
    def folder(self) -> Path:
        return (self.out or Path(self.values.get("results") or "results")).expanduser()

    @property
    def config(self) -> dict[str, Any]:
        return self.values | {"results": "."}

    def plan(self) -> Plan:
        refuse_our_options(self.snakemake_arguments)
        plan = make_plan(self.config, self.origin, self.folder)
        if self.slurm and not (
            find_spec("snakemake_executor_plugin_slurm") and shutil.which("sbatch")
        ):
            raise InputError(
                "--slurm needs sbatch on the PATH, and mrsflow installed with [slurm]."
            )
        return plan

    def run(self) -> int:
        """Check everything, run the workflow, and print what came of it."""
        plan = self.plan()
        with locked(self.folder):
            return self.carry_out(plan)

    def carry_out(self, plan: Plan) -> int:
        """The same with a plan, in a folder that is locked."""
        failures = [f"mrsflow: {text}" for text in plan.failures.values()]
        for line in failures + station_lines(plan):
            click.echo(printable(line), err=True)
        outcome = self.make(plan)
        if outcome.status or not outcome.ran:
            return outcome.status
        text, complete = summarise(plan, outcome.current)
        click.echo(encodable(text))
        return 0 if complete else 1

    def make(self, plan: Plan) -> Outcome:
        """Bring the results up to date, or say what went wrong."""
        out, root = self.folder, workflow_root()
        code = Path(__file__).parents[1], root / "workflow", root / "scripts"
        if usual := not self.snakemake_arguments:
            cause = causes(plan, [self.config, self.targets, is_watched()], *code)
            if current := remembered(out, cause):
                return Outcome(ran=True, current=current)
            plan.claim_folders()
        write_text(out / LAUNCHED_CONFIG, json.dumps(self.config))
        soundings, targets = plan.soundings.values(), self.targets
        # To list a sweep is to ask for it. While the instrument records, it waits for the end.
        if any(each.own_sweeps for each in soundings) and not is_watched():
            targets = [*targets, "own_sweeps"]
        more_follows = len(targets) > 1 or any(each.beside for each in soundings)
        news = _new_reports(plan) if more_follows else list
        outcome = run_snakemake(self._command(targets), out, self.verbose, news)
        for line in told(outcome.moves):
            click.echo(printable(f"mrsflow: {line}"), err=True)
        if outcome.status == 2 and (refusal := _refusal(outcome)):
            raise InputError(refusal)
        if not outcome.ran:
            click.echo("".join(outcome.ending), nl=False, err=True)
        elif outcome.status:
            click.echo(explanation(out, outcome.ending), err=True)
            outcome.status = 1
        elif usual:
            remember(out, cause, outcome.current)
        return outcome

    def _command(self, targets: list[str]) -> list[str]:
        root, profile = workflow_root(), "slurm" if self.slurm else "default"
        patient = [brisk.PATIENT] if self.slurm or self.snakemake_arguments else []
        command = [sys.executable, "-X", "utf8", "-m", brisk.__name__, *patient, *targets]
        command += ["--snakefile", str(root / "Snakefile"), "--configfile", str(LAUNCHED_CONFIG)]
        command += ["--nolock", "--nocolor", "--workflow-profile", str(root / "profiles" / profile)]
        if self.slurm and not _has_accounting():
            command += ["--slurm-status-command", "squeue"]
        if self.cores:
            command += ["--cores", str(self.cores)]
        return command + from_users_folder(self.snakemake_arguments, self.folder)


def workflow_root() -> Path:
    """The Snakefile's folder: inside an installed package, or else the checkout."""
    package = Path(__file__).parents[1]
    return (
        package / "workflow"
        if (package / "workflow" / "Snakefile").exists()
        else package.parents[1]
    )


def _refusal(outcome: Outcome) -> str:
    """What the workflow has said of bad input that only its rules could find."""
    lines = (line for line in outcome.ending if line.startswith("mrsflow: "))
    return next(lines, "").removeprefix("mrsflow: ").strip()


def _has_accounting() -> bool:
    return (
        bool(shutil.which("sacct"))
        and not subprocess.run(["sacct", "-n"], capture_output=True).returncode
    )


def _new_reports(plan: Plan) -> Callable[[], list[str]]:
    """A function that names each report once, as soon as it has been written."""
    paths = [plan.results / each.name / "report.html" for each in plan.soundings.values()]
    awaited = {path: stamp(path) for path in paths}

    def news() -> list[str]:
        ready = [path for path, old in awaited.items() if path.exists() and stamp(path) != old]
        for path in ready:
            del awaited[path]
        return [f"Report: {path}" for path in ready]

    return news
