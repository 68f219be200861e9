"""Hashes of source code, since Snakemake does not notice an edit to an imported module."""

import ast
import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


@cache
def code_hash(*modules: str) -> str:
    """A hash of these modules of the package and of all that they import from it.

    A module brings the templates that lie beside it.
    """
    seen: set[Path] = set()
    waiting = [path for name in modules if (path := _source(f"mrsflow.{name}"))]
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            waiting += _imports(path)
    templates = {each for path in seen for each in path.parent.glob("templates/*")}
    digest = hashlib.sha256()
    for path in sorted([*seen, *templates]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _source(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != "mrsflow" or not parts:
        return None
    stem = PACKAGE.joinpath(*parts)
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _imports(path: Path) -> tuple[Path, ...]:
    found = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mrsflow"):
            found += [
                _source(f"{node.module}.{each.name}") or _source(str(node.module))
                for each in node.names
            ]
    return tuple(filter(None, found))
