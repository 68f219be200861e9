"""From a config file's bytes to its values, and laying one config over another."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mrsflow.base.errors import InputError
from mrsflow.base.text import read_text

NULLS = ("", "~", "null", "Null", "NULL")
# In double quotes YAML would read the \n of C:\new as a line break. No path is meant that way.
WINDOWS_PATH = re.compile(r'"(?:[A-Za-z]:|\.\.?)(?:\\[^"\\\n]+)+\\?"')


def read_yaml(path: Path) -> Any:
    """Every value stays text until its setting gives it a type, so that ``1e-3``
    is a number and a sounding called ``007`` keeps its zeros."""
    from ruamel.yaml import YAML, YAMLError

    try:
        text = read_text(path)
        if path.suffix == ".json":
            return json.loads(text)
        # A space that came from a web page or a word processor would hide in a key.
        text = text.replace("\N{NO-BREAK SPACE}", " ")
        text = WINDOWS_PATH.sub(lambda path: path[0].replace("\\", "\\\\"), text)
        return with_nulls(YAML(typ="base", pure=True).load(text))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. `mrsflow init` writes a config.") from None
    except (YAMLError, RecursionError, json.JSONDecodeError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = " ".join(str(getattr(error, "problem", None) or error).split())[:120]
        raise InputError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({problem}). "
            "Indent with spaces, and put a Windows path in single quotes."
        ) from None


def with_nulls(values: Any) -> Any:
    """The values, with YAML's words for nothing as None, and its merge keys applied."""
    if isinstance(values, Mapping):
        own = {key: with_nulls(each) for key, each in values.items()}
        inherited = own.pop("<<", None) or []
        for each in inherited if isinstance(inherited, list) else [inherited]:
            own = {**each, **own} if isinstance(each, Mapping) else own | {"<<": each}
        return own
    if isinstance(values, list):
        return [with_nulls(each) for each in values]
    return None if isinstance(values, str) and values in NULLS else values


def overlaid(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with the values of `top`, merged section by section as Snakemake does."""
    merged = dict(base)
    for key, value in top.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = overlaid(base[key], value) if both else value
    return merged
