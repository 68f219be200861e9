"""Run a script in a conda environment, with the package from wherever Snakemake found it.

Usage: with_package.py PACKAGE SCRIPT ARGUMENT... Putting the package's parent on PYTHONPATH would
put all that is installed beside it before the environment's own libraries.
"""

import runpy
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_, package, *sys.argv = sys.argv
spec = spec_from_file_location("mrsflow", Path(package, "__init__.py"))
assert spec is not None and spec.loader is not None
sys.modules["mrsflow"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["mrsflow"])
runpy.run_path(sys.argv[0], run_name="__main__")
