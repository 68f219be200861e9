"""Whatever has happened to the results or their causes, a run equals a run from nothing."""

import os
import random
import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest
import runs
import xarray as xr
from support import TINY, write_sounding

from mrsflow.pipeline.audit import MARKER, Audit
from mrsflow.pipeline.receipts import is_current, write_receipt

SMALL = replace(TINY, references=(), supplies=(), discharges=(), sample_rate_Hz=9600.0)
RECIPES = "recipes: {a: [stack, fit], b: [{stack: {method: mean}}, fit]}"
SETTINGS = {
    "recipe": ("a", "b"),
    "compare": ("[]", "[b]"),
    "keep_intermediate": ("false", "true"),
    "fuse": ("false", "true"),
    "fit": ("{}", "{start_ms: 9}"),
    "ingest": ("{}", "{skip_pulse_moments: [2]}"),
}
HAPPENINGS = ("record", "forget", "delete", "copy", "restore")


def run(work, out, settings):
    lines = [RECIPES, *(f"{key}: {value}" for key, value in settings.items())]
    runs.run(work / "S", out, "\n".join(lines))


def visible(out):
    paths = (path.relative_to(out) for path in out.rglob("*") if path.is_file())
    return {path for path in paths if not any(p.startswith((".", "logs")) for p in path.parts)}


def change(kind, chance, work, settings):
    """A thing that users do, besides changing a setting."""
    out = work / "out"
    if kind == "record":
        shutil.rmtree(work / "S")
        write_sounding(
            work / "S", replace(SMALL, stacks=chance.randint(2, 5)), seed=chance.randrange(99)
        )
    elif kind == "forget":
        hidden = [path for path in out.rglob(".*") if path.is_dir()]
        for path in chance.sample(sorted(hidden), len(hidden) // 2 + 1):
            shutil.rmtree(path, ignore_errors=True)
    elif kind == "delete":
        for path in chance.sample(
            sorted(path for path in visible(out) if "mine" not in path.name), 3
        ):
            (out / path).unlink()
    elif kind == "copy":  # without dates, and without Snakemake's records
        shutil.copytree(
            out, work / "copy", copy_function=shutil.copyfile, ignore=lambda *_: [".snakemake"]
        )
        shutil.rmtree(out)
        (work / "copy").rename(out)
        for path in sorted(visible(out)):  # and from a time zone that is ahead
            os.utime(out / path, (time.time() + 3600,) * 2)
    else:
        shutil.copy(work / "first.csv", out / "S" / "sounding.csv")
    key = chance.choice(list(SETTINGS))
    settings[key] = chance.choice(SETTINGS[key])


@pytest.mark.long
def test_a_random_history(tmp_path):
    chance, out, fresh = random.Random(1), tmp_path / "out", tmp_path / "fresh"
    settings = {key: chance.choice(values) for key, values in SETTINGS.items()}
    write_sounding(tmp_path / "S", SMALL)
    run(tmp_path, out, settings)
    shutil.copy(out / "S" / "sounding.csv", tmp_path / "first.csv")
    own = []
    for first in range(0, 4 * 3, 3):
        for index in range(first, first + 3):
            change(HAPPENINGS[index % len(HAPPENINGS)], chance, tmp_path, settings)
        for folder in sorted({(out / path).parent for path in visible(out)}):
            own.append(folder / f"mine-{first}.nc")
            own[-1].write_text("mine")
        run(tmp_path, out, settings)
        assert all(path.exists() for path in own)
        shutil.rmtree(fresh, ignore_errors=True)
        run(tmp_path, fresh, settings)
        for path in visible(fresh):
            if path.suffix in (".csv", ".html"):
                assert (out / path).read_bytes() == (fresh / path).read_bytes(), path
            elif path.suffix == ".nc" and "stages" not in path.parts:
                xr.testing.assert_identical(
                    xr.load_dataset(out / path), xr.load_dataset(fresh / path)
                )


@pytest.mark.long
def test_an_earlier_recipe_sees_new_raw_files(tmp_path):
    settings, out = {"keep_intermediate": "false", "compare": "[a, b]"}, tmp_path / "out"
    write_sounding(tmp_path / "S", replace(SMALL, stacks=2), pulse_moments=1)
    run(tmp_path, out, settings | {"recipe": "a"})
    write_sounding(tmp_path / "S", replace(SMALL, stacks=5), pulse_moments=1)
    shutil.rmtree(out / ".snakemake")
    run(tmp_path, out, settings | {"recipe": "a"})
    for folder in (out / "S", out / "S" / "recipes" / "b"):
        assert xr.load_dataset(folder / "sounding.nc").stacks_used.item() == 5


@pytest.fixture
def job(tmp_path, monkeypatch):
    """A script, an input and two outputs, with their receipt."""
    monkeypatch.chdir(tmp_path)
    script, source, *outputs = paths = list(map(Path, ("job.py", "input", "output", "second")))
    for path in paths:
        path.write_text("1")
    write_receipt(script, "{}", [source], outputs)
    return script, outputs


@pytest.mark.parametrize("spoiled", [None, "input", "output", "second", ".receipts/output.json"])
@pytest.mark.parametrize("how", ["changed", "lost"])
def test_a_receipt_vouches_only_for_the_files_that_it_lists(job, tmp_path, spoiled, how):
    script, outputs = job
    if spoiled and how == "lost":
        (tmp_path / spoiled).unlink()
    elif spoiled:
        (tmp_path / spoiled).write_text("2")
    assert is_current(outputs[0], script, "{}") == (not spoiled)
    assert not is_current(outputs[0], script, '{"another": "setting"}')


def test_a_result_is_not_current_while_anything_behind_it_is_outdated(job):
    script, outputs = job
    Path("last").write_text("1")
    write_receipt(script, "{}", outputs[1:], [Path("last")])
    for settings, expected in (("{}", {"output", "second", "last"}), ("[]", set())):
        audit = Audit(runs_jobs=False)
        assert audit.is_outdated(outputs, script, settings) == (not expected)
        assert not audit.is_outdated([Path("last")], script, "{}")
        assert audit.current(Path()) == expected


@pytest.mark.parametrize("runs_jobs", [False, True])
def test_a_file_from_the_future_is_dated_back_unless_nothing_may_change(job, runs_jobs):
    script, outputs = job
    os.utime(outputs[0], (time.time() + 3600,) * 2)
    assert not Audit(runs_jobs).is_outdated(outputs, script, "{}")
    assert (outputs[0].stat().st_mtime < Path(MARKER).stat().st_mtime) == runs_jobs
