"""The sweeps' tidy tables, and the advice that follows from them."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

from mrsflow.papers.sweeps.grids import MAP, SWEEPS, TABLES, Sweep
from mrsflow.results.tables import read_table, write_table

Rows = list[dict[str, Any]]
CONFIDENCE = 0.975
# An rms error this many times another is worse, even if a few trials make all the difference.
PLAINLY_WORSE = 1.5
ADVICE = (
    *("sounding", "sweep", "setting", "snr_dB", "gain_dB", "remark"),
    *("error_percent", "baseline_error_percent", "range"),
)
NO_USE = "No setting beats leaving the stage out."


def gather_sweeps(points: list[Path], folder: Path, sounding: str) -> None:
    """Write a table for each sweep from its points' files, and ``best.csv``."""
    tables = {
        sweep: [row for path in points if path.parent.name == sweep for row in read_table(path)]
        for sweep in SWEEPS
    }
    tables[MAP] = tables["filter_length"]
    step = (
        _advised(SWEEPS["step_size"], _with_ties(tables["step_size"])) or tables["step_size"][0]
    )["step_size"]
    tables["filter_length"] = [row for row in tables[MAP] if row["step_size"] == step]
    advice = []
    for name in TABLES:
        rows = _with_ties(tables[name])
        shown = [{k: v for k, v in row.items() if not k.endswith("trials")} for row in rows]
        write_table(folder / f"{name}.csv", [{"sounding": sounding} | row for row in shown])
        sweep = SWEEPS["filter_length" if name == MAP else name]
        advice.append({"sounding": sounding, "sweep": name} | _advice(sweep, rows))
    write_table(folder / "best.csv", advice, ADVICE)


def is_worse(trials: np.ndarray, other: np.ndarray) -> bool:
    """Whether one setting's squared errors exceed another's, by a paired t test."""
    difference, count = trials - other, len(trials)
    by_chance = stdtrit(count - 1, CONFIDENCE) * difference.std(ddof=1) / np.sqrt(count)
    return bool(difference.mean() > min(by_chance, (PLAINLY_WORSE**2 - 1) * other.mean()))


def _trials(row: dict[str, Any], column: str = "trials") -> np.ndarray:
    return np.array(row[column].split(), float)


def _best(rows: Rows) -> dict[str, Any] | None:
    scored = (row for row in rows if row["trials"])
    return min(scored, key=lambda row: float(row["error_percent"]), default=None)


def _with_ties(rows: Rows) -> Rows:
    """With the column ``among_best``: whether a row cannot be told from the best."""
    best = _best(rows)
    return [
        row
        | {"among_best": bool(best and row["trials"] and not is_worse(*map(_trials, (row, best))))}
        for row in rows
    ]


def _advised(sweep: Sweep, rows: Rows) -> dict[str, Any] | None:
    """Of equally good cancellers, the one that leaves least noise: that is measured more precisely.

    It is no guide for spectral subtraction, where less noise means less signal.
    """
    if sweep.stage == "spectral":
        return _best(rows)
    tied = (row for row in rows if row["among_best"])
    return max(tied, key=lambda row: float(row["snr_dB"]), default=None)


def _advice(sweep: Sweep, rows: Rows) -> dict[str, Any]:
    if (best := _advised(sweep, rows)) is None:
        return {"remark": rows[0]["remark"]}
    scores = {
        key: best[key] for key in ("snr_dB", "gain_dB", "error_percent", "baseline_error_percent")
    }
    if not is_worse(_trials(best, "baseline_trials"), _trials(best)):
        left_out = {"snr_dB": -float(best["zeros_gain_dB"]), "gain_dB": 0.0}
        return scores | left_out | {"remark": NO_USE}
    axes = [*sweep.axes, *filter(None, [sweep.within])]
    values = {key: value for key, value in sweep.fixed.items() if isinstance(value, str)}
    values |= {axis: best[axis] for axis in axes}
    grids = {axis: list(dict.fromkeys(row[axis] for row in rows)) for axis in axes}
    swept = {axis: grid for axis, grid in grids.items() if len(grid) > 1}
    tied = [row for row in rows if row["among_best"]]
    at_edge = len(swept) == 1 and best in (rows[0], rows[-1])
    return scores | {
        "setting": f"{sweep.stage}: {{{', '.join(f'{k}: {v}' for k, v in values.items())}}}",
        "remark": "This is an end of the grid." if at_edge else "",
        "range": _range(swept, tied, len(rows)) if len(tied) > 1 else "",
    }


def _range(grids: dict[str, list[str]], tied: Rows, count: int) -> str:
    """Such as "taps 2 to 10 and 400". Over several settings, not every combination need be good."""
    parts = []
    for axis, grid in grids.items():
        good = {row[axis] for row in tied}
        runs = (list(run) for holds, run in groupby(grid, good.__contains__) if holds)
        spans = (" to ".join(dict.fromkeys([run[0], run[-1]])) for run in runs)
        parts.append(f"{axis} {' and '.join(spans)}")
    return parts[0] if len(parts) == 1 else f"{len(tied)} of {count} with {', '.join(parts)}"
