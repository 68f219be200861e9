"""The sweeps' tidy tables."""

from pathlib import Path
from typing import Any

from mrsflow.papers.sweeps.grids import SWEEPS
from mrsflow.results.tables import read_table, write_table


def gather_sweeps(points: list[Path], folder: Path, sounding: str) -> None:
    """Write a table for each sweep from its points' files, and ``best.csv``."""
    best = []
    for sweep in SWEEPS:
        paths = [path for path in points if path.parent.name == sweep]
        rows = [{"sounding": sounding} | row for path in paths for row in read_table(path)]
        write_table(folder / f"{sweep}.csv", rows)
        best.append({"sounding": sounding, "sweep": sweep} | _best(sweep, rows))
    write_table(folder / "best.csv", best)


def _best(sweep: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    if not (scored := [row for row in rows if row["snr_dB"]]):
        return {"setting": "", "snr_dB": "", "gain_dB": "", "remark": rows[0]["remark"]}
    top = max(scored, key=lambda row: float(row["snr_dB"]))
    stage, fixed, axes = SWEEPS[sweep]
    values = {key: fixed[key] for key in fixed if key == "method"} | {
        axis: top[axis] for axis in axes
    }
    at_edge = len(axes) == 1 and len(rows) > 1 and top in (rows[0], rows[-1])
    return {
        "setting": f"{stage}: {{{', '.join(f'{key}: {value}' for key, value in values.items())}}}",
        "snr_dB": top["snr_dB"],
        "gain_dB": top["gain_dB"],
        "remark": "This is an end of the grid." if at_edge else "",
    }
