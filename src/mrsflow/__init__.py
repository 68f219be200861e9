"""Magnetic resonance sounding: from raw records to fitted decays with honest errors.

The names in `__all__` are the public API (docs/python.md); every module beneath is internal.
They load on first use, since each job of the workflow imports this package.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from mrsflow.api import read_sounding, run_recipe, run_stage
    from mrsflow.errors import InputError
    from mrsflow.formats.netcdf.files import read_records, write_records
    from mrsflow.records import Acquisition, Records
    from mrsflow.report.plots.sounding import plot_sounding
    from mrsflow.results.sounding import assemble

_HOMES = {
    "Acquisition": "records",
    "InputError": "errors",
    "Records": "records",
    "assemble": "results.sounding",
    "plot_sounding": "report.plots.sounding",
    "read_records": "formats.netcdf.files",
    "read_sounding": "api",
    "run_recipe": "api",
    "run_stage": "api",
    "write_records": "formats.netcdf.files",
}
__all__ = [
    "Acquisition",
    "InputError",
    "Records",
    "assemble",
    "plot_sounding",
    "read_records",
    "read_sounding",
    "run_recipe",
    "run_stage",
    "write_records",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mrsflow' has no attribute {name!r}")
    return getattr(import_module(f"mrsflow.{_HOMES[name]}"), name)
