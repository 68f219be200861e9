"""The roster of a survey: who belongs to it, so that running a part of it again keeps it whole.

A sounding that a run does not name keeps its results, and takes part with those. Its raw data need
not be there. The demo's soundings are synthetic, and so neither join nor are joined.
"""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from mrsflow.base.checks import checked
from mrsflow.base.errors import InputError
from mrsflow.base.files import write_text
from mrsflow.base.text import folded
from mrsflow.config.resolve import Config, Entry
from mrsflow.config.schema import DEMO_TABLE, Place
from mrsflow.config.stations import NO_ROW, Placed, place_soundings
from mrsflow.formats.source import Source
from mrsflow.inversion.site import site_from
from mrsflow.pipeline.folders import MARKER, demo_folder
from mrsflow.pipeline.keeping import LAUNCHED_CONFIG
from mrsflow.pipeline.privacy import without_folders
from mrsflow.pipeline.receipts import identity, read_receipt
from mrsflow.survey.stations import Station

Section = TypeVar("Section")

FILE = ".survey.json"
POSITION = ("latitude_deg", "longitude_deg")
OF_A_STATION = (*POSITION, "rock", "borehole_file", "borehole_name")  # which no result holds
UNFINISHED = "Its results are unfinished, edited or of an early release. Run it again."


class Enrolled(NamedTuple):
    """A sounding as the last run that named it saw it."""

    name: str
    path: str  # of its raw data
    first_file: str | None  # the identity of one raw file, by which moved data are known again
    table: str | None  # of stations, if that has a row for it
    positions: list[dict[str, Any]]  # from the config: the whole run's, and its own block's
    station: dict[str, Any]
    inverted: bool = False
    failure: str = ""
    footprint: Sequence[Any] | None = None  # of its loops, so that it stays on its line

    def is_another_than(self, path: str) -> bool:
        """Whether it has results that a failure at that path must not take the place of."""
        return not self.failure and self.path != raw_path(path)


def enrolled(name: str, entry: Entry, source: Source | None, failure: str) -> Enrolled:
    """A sounding of this run, as far as it is known before the table of stations is read."""
    files = [path for each in source.files.values() for path in each] if source else []
    positions = [
        {key: section[key] for key in keys if key in section}
        for section, keys in zip(entry.site_sections, (POSITION, OF_A_STATION), strict=True)
    ]
    path = source.path if source else Path(entry.place.path or "").expanduser()
    first_file, reason = identity(files[0]) if files else None, without_folders(failure, path)
    return Enrolled(name, raw_path(path), first_file, None, positions, {}, failure=reason)


def raw_path(given: str | Path) -> str:
    return os.path.realpath(Path(given).expanduser())


def read_roster(results: Path, dropped: Iterable[str]) -> list[Enrolled]:
    """The survey's soundings, but for those that are dropped or whose folder is gone."""
    try:
        roster = [Enrolled(**each) for each in json.loads((results / FILE).read_bytes())]
    except (OSError, ValueError, TypeError):
        roster = _of_earlier_releases(results)
    names = set(map(folded, dropped))
    return [each for each in roster if folded(each.name) not in names and _is_there(each, results)]


def write_roster(results: Path, roster: list[Enrolled]) -> None:
    write_text(results / FILE, json.dumps([each._asdict() for each in roster], indent=1))


def write_section(results: Path, name: str, section: Any) -> None:
    """Keep a section of the config that is of the whole survey, such as `project`."""
    write_text(results / f".{name}.json", json.dumps(asdict(section), indent=1))


def surveys_section(results: Path, name: str, given: Section, earlier: list[Enrolled]) -> Section:
    """A run of a part of a survey that sets nothing in such a section keeps the survey's."""
    kind, file = type(given), f".{name}.json"
    if earlier and given == kind():
        with suppress(OSError, ValueError):
            return checked(kind, json.loads((results / file).read_bytes()), file)
    return given


def left_out(roster: list[Enrolled], named: list[Enrolled]) -> list[Enrolled]:
    """Those that a run does not name, under whatever name and wherever their data have moved."""
    paths, names = {each.path for each in named}, {each.name.lower() for each in named}
    known = {old.path for old in roster}
    newcomers = {each.first_file for each in named if each.first_file and each.path not in known}
    return [
        old
        for old in roster
        if old.path not in paths and old.name.lower() not in names
        if old.first_file not in newcomers or Path(old.path).exists()
    ]


def place_survey(
    config: Config, named: Mapping[str, Entry], roster: list[Enrolled], earlier: list[Enrolled]
) -> tuple[Config, Placed]:
    """Place this run's soundings among the earlier ones. The config gains any table that is used.

    An earlier one keeps its station if the table has no row for it, or if the table is neither its
    own nor given by the user.
    """
    if not earlier:
        return config, place_soundings(config, named)
    to_place = earlier
    if not config.run.stations:
        config = _with_the_surveys_table(config, roster, earlier)
        to_place = [each for each in earlier if each.table in (None, config.run.stations)]
    example = next(iter(named.values()))
    others = {each.name: _entry_of(each, example) for each in to_place}
    placed = place_soundings(config, {**named, **others})
    with_row = {name: others[name] for name in others if _has_row(config, placed.stations[name])}
    if config.run.stations and len(with_row) < len(others):  # or they would be said to lack a row
        placed = place_soundings(config, {**named, **with_row})
    kept = {
        each.name: Station.from_stored(each.station)
        for each in earlier
        if each.name not in with_row
    }
    stations = placed.stations | kept
    order = [*(old.name for old in roster if old.name in stations), *stations]
    return config, placed._replace(stations={name: stations[name] for name in order})


def with_stations(
    members: list[Enrolled], stations: Mapping[str, Station], config: Config
) -> list[Enrolled]:
    """The roster to be stored, in the stations' order. Who kept a station keeps its table too."""
    by_name, roster = {each.name: each for each in members}, []
    for name, station in stations.items():
        if member := by_name.get(name):
            is_kept = member.station and station == Station.from_stored(member.station)
            if not is_kept and _has_row(config, station):
                member = member._replace(table=raw_path(str(config.run.stations)))
            roster.append(member._replace(station=station._asdict()))
    return roster


def finished_files(member: Enrolled, results: Path) -> dict[str, str]:
    """The identities of an earlier sounding's dataset and its inversion, if jobs left them so."""
    home, files = results / member.name, {}
    table, inversion = read_receipt(home / "sounding.csv"), read_receipt(home / "water.csv")
    found = identity(home / "sounding.nc")
    if found and table and table.outputs.get("sounding.nc") == found:
        files["sounding.nc"] = found
        if member.inverted and inversion and inversion.inputs.get("sounding.nc") == found:
            water = identity(home / "water.nc")
            if water and inversion.outputs.get("water.nc") == water:
                files["water.nc"] = water
    return files


def _with_the_surveys_table(
    config: Config, roster: list[Enrolled], earlier: list[Enrolled]
) -> Config:
    """A run of a part of a survey that gives no table of stations takes the survey's."""
    others = {each.name for each in earlier}
    again = [old for old in roster if old.table and old.name not in others]
    if again and not Path(str(again[0].table)).exists():
        raise InputError(
            f"{again[0].table}: the survey's table of stations, which places {again[0].name}, is "
            "no longer there. Give it with --stations."
        )
    tables = (each.table for each in again or roster if each.table and Path(each.table).exists())
    return replace(config, run=replace(config.run, stations=next(tables, None)))


def _has_row(config: Config, station: Station) -> bool:
    return config.run.stations not in (None, "", DEMO_TABLE) and NO_ROW not in station.warning


def _is_there(member: Enrolled, results: Path) -> bool:
    """A failure may have no folder. It stays unless it looks like a slip in typing a path."""
    has_folder = (results / member.name / MARKER).is_file()
    return has_folder or bool(member.failure and (member.table or os.path.lexists(member.path)))


def _entry_of(member: Enrolled, example: Entry) -> Entry:
    """Enough of an entry to find the sounding's row, and to check the row as it was before."""
    for_all, own = member.positions
    others = {key: value for key, value in example.site_sections[0].items() if key not in POSITION}
    return replace(
        example,
        place=Place(member.path),
        site=site_from(member.name, for_all, own),
        site_sections=(others | for_all, own),
    )


def _of_earlier_releases(results: Path) -> list[Enrolled]:
    """They kept no roster. Release 0.3.0 lists the stations in a receipt; others left folders."""
    if receipt := read_receipt(results / "survey.csv"):
        stations = json.loads(receipt.settings).get("stations", [])
    else:
        stations = [{"name": path.parent.name} for path in sorted(results.glob(f"*/{MARKER}"))]
    table, roster = None, []
    with suppress(OSError, ValueError):
        table = json.loads((results / LAUNCHED_CONFIG).read_bytes()).get("stations")
    table = None if table == DEMO_TABLE else table
    for station in stations:
        home, own = results / station["name"], {key: station.get(key) for key in POSITION}
        with suppress(OSError):
            path = os.fsdecode((home / MARKER).read_bytes())
            if Path(path).parent.parts[-2:] != demo_folder().parts[-2:]:
                inverted = (home / "water.nc").exists()
                roster.append(Enrolled(home.name, path, None, table, [{}, own], station, inverted))
    return roster
