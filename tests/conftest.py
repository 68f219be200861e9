import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import shutil

import pytest
from hypothesis import settings
from support import TINY, write_sounding

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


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
