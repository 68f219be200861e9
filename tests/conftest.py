import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import shutil

import pytest
from hypothesis import settings
from runs import run
from support import TINY, write_sounding

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
STARTERS = {"run", "planned", "snakemake", "mrsflow_command", "command"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark each test that calls one of the `STARTERS`, or needs the finished run."""
    for item in items:
        called = STARTERS.intersection(item.function.__code__.co_names, vars(item.module))
        if called or "finished" in item.fixturenames:
            item.add_marker("workflow")


@pytest.fixture(scope="session")
def clean_folder(tmp_path_factory):
    """A small NUMIS sounding of three pulse moments. Do not change it."""
    folder = tmp_path_factory.mktemp("raw") / "Sounding0001"
    write_sounding(folder, TINY, pulse_moments=3)
    return folder


@pytest.fixture
def folder(clean_folder, tmp_path):
    """A copy of it to damage."""
    return shutil.copytree(clean_folder, tmp_path / "Sounding0001")


@pytest.fixture(scope="session")
def finished(clean_folder, tmp_path_factory):
    """The results of `clean_folder` with no settings, and what the run printed. Only read them."""
    results = tmp_path_factory.mktemp("finished") / "out"
    return results, run(clean_folder, results, "", "--cores", 2)


@pytest.fixture
def out(finished, tmp_path):
    """A copy of those results, in which to run again."""
    return shutil.copytree(finished[0], tmp_path / "out")
