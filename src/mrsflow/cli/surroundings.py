"""Snakemake runs in the output folder, and must not be steered by another workflow's settings."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from mrsflow.cli.state import STATE
from mrsflow.pipeline.processes import LAUNCHER

# Snakemake's options that take a file or a folder, and those that may take a name instead.
PATH_OPTIONS = (
    *("--report", "--report-stylesheet", "--report-metadata", "--report-html-path"),
    *("--report-html-stylesheet-path", "--archive", "--export-cwl", "--generate-unit-tests"),
    *("--runtime-profile", "--shadow-prefix", "--conda-prefix", "--conda-base-path"),
    *("--apptainer-prefix", "--singularity-prefix", "--slurm-logdir", "--configfile"),
)
NAME_OR_PATH_OPTIONS = ("--profile", "--workflow-profile")


def from_users_folder(arguments: list[str], out: Path) -> list[str]:
    """Snakemake's arguments, with their relative paths counted from where the user is."""
    result, option = [], ""
    for argument in arguments:
        if argument.startswith("-"):
            option, equals, value = argument.partition("=")
            result.append(f"{option}={_path(value, option, out)}" if equals else argument)
            option = "" if equals else option
        else:
            result.append(_path(argument, option, out))
            option = ""
    return result


def environment(out: Path) -> dict[str, str]:
    """`--profile` still chooses a profile; the variable is more likely another workflow's."""
    variables = {key: value for key, value in os.environ.items() if key != "SNAKEMAKE_PROFILE"}
    if not _can_write(user_cache_path() / "snakemake"):
        cache = out.absolute() / STATE / "cache"
        variables |= {"XDG_CACHE_HOME": str(cache), "MPLCONFIGDIR": str(cache / "matplotlib")}
    return variables | {LAUNCHER: str(os.getpid()), "PYTHONUTF8": "1"}


def _path(value: str, option: str, out: Path) -> str:
    path = Path(value).expanduser().absolute()
    if option in PATH_OPTIONS or (option in NAME_OR_PATH_OPTIONS and path.exists()):
        return str(path)
    # A target, which Snakemake knows by its path within the output folder. A rule has no slash.
    if len(Path(value).parts) > 1 and path.resolve().is_relative_to(out.resolve()):
        return path.resolve().relative_to(out.resolve()).as_posix()
    return value


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
