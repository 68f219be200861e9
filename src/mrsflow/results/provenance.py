"""What a result was made from."""

import hashlib
import json
import platform
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import xarray as xr

from mrsflow.formats.source import Source

LIBRARIES = ("numpy", "scipy", "netCDF4", "xarray")


def with_provenance(sounding: xr.Dataset, source: Source, **attributes: Any) -> xr.Dataset:
    """The sounding with its inputs' checksums, the libraries' versions and `attributes`."""
    root = source.path if source.path.is_dir() else source.path.parent
    paths = dict.fromkeys(chain(*source.files.values(), source.tables))
    checksums = {str(path.relative_to(root)): _sha256(path) for path in paths}
    versions = {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}
    texts = {
        name: value.encode(errors="replace").decode()
        if isinstance(value, str)
        else json.dumps(value)
        for name, value in {"source": str(source.path), **attributes}.items()
    }
    return sounding.assign_attrs(texts, sha256=json.dumps(checksums), versions=json.dumps(versions))


def _sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
