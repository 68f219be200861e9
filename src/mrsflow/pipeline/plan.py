"""The plan of a run: the soundings that the config names, their files, and the jobs' parameters."""

from collections.abc import Container, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from mrsflow.aquifers import settings as well
from mrsflow.base.errors import InputError
from mrsflow.base.text import folded
from mrsflow.config.resolve import Config, Entry, resolve
from mrsflow.formats.ingest import require_settings
from mrsflow.formats.readers import open_sounding
from mrsflow.formats.source import Source
from mrsflow.pipeline import lines, roster
from mrsflow.pipeline.folders import (
    SURVEY_FILES,
    choose_name,
    claim,
    demo_folder,
    refuse_open_files,
    refuse_raw_data,
)
from mrsflow.pipeline.keeping import GivenFiles, files_named
from mrsflow.pipeline.planned_sounding import PlannedSounding
from mrsflow.pipeline.privacy import notes_without_folders
from mrsflow.pipeline.roster import Enrolled
from mrsflow.records import Note
from mrsflow.report.document.project import Project
from mrsflow.simulate import demo
from mrsflow.stages.own import is_own
from mrsflow.survey.close_lines import CloseLine, Footprint, close_lines
from mrsflow.survey.stations import Station


@dataclass(frozen=True)
class Plan:
    results: Path
    keep_intermediate: bool
    soundings: dict[str, PlannedSounding]  # by key
    failures: dict[str, str]  # why each of the other soundings cannot be used, by name
    earlier: list[Enrolled]  # the survey's soundings that this run leaves as they are
    stations: dict[str, Station]  # of all three, by name
    notes: list[Note]  # on the table of stations
    table: Path | None  # of stations
    roster: list[Enrolled] | None  # the survey after this run; None leaves it as it is
    project: Project
    well: well.Settings
    lines: dict[str, CloseLine]  # those that get a section, by their folders' names

    def claim_folders(self) -> None:
        GivenFiles(self.given_files()).refuse_among(self.results / name for name in SURVEY_FILES)
        for sounding in self.soundings.values():
            claim(self.results, sounding.name, sounding.source.path)
        refuse_open_files(self.results, [each.name for each in self.soundings.values()])
        if self.roster is not None:
            roster.write_roster(self.results, self.roster)
            roster.write_section(self.results, "project", self.project)
            roster.write_section(self.results, "well", self.well)

    def given_files(self) -> list[Path]:
        """The user's files that the run reads, apart from those within a sounding's folder."""
        paths = [self.table] if self.table else []
        for each in self.soundings.values():
            paths += [each.source.path, *each.source.tables, *files_named(each.entry.site_sections)]
            paths += files_named([choice.site for choice in each.entry.choices.values()])
            paths += each.entry.profiles.values()
            steps = (step for recipe in each.entry.recipes.values() for step in recipe)
            paths += files_named([step.settings for step in steps if is_own(step.stage)])
        return paths + [Path(each.path) for each in self.roster or () if each.name in self.failures]

    def line(self, folder: str) -> dict[str, Any]:
        """A section's settings. Hashes stand in for earlier soundings' files, as in `survey`."""
        line = self.lines[folder]
        names = [stop.name for stop in line.stops]
        earlier = [each for each in self.earlier if each.name in names]
        hashes = {each.name: roster.finished_files(each, self.results) for each in earlier}
        finished = [name for name in names if name not in hashes or "water.nc" in hashes[name]]
        return {"name": line.name, "stops": line.stops, "finished": finished, "earlier": hashes}

    def survey(self) -> dict[str, Any]:
        """The survey's settings. No job makes an earlier sounding's files, so hashes stand in."""
        inverted = {each.name: each.inverted for each in self.soundings.values()}
        failures = {each.name: each.failure for each in self.roster or () if each.failure}
        hashes = {}
        for each in self.earlier:
            hashes[each.name] = files = roster.finished_files(each, self.results)
            if "sounding.nc" not in files:
                failures.setdefault(each.name, roster.UNFINISHED)
            elif not each.failure:
                inverted[each.name] = "water.nc" in files
        notes = notes_without_folders(self.notes, self.table) if self.table else self.notes
        return {
            "stations": [each._asdict() for each in self.stations.values()],
            "notes": [each._asdict() for each in notes],
            "inverted": inverted,
            "failures": failures,
            "earlier": hashes,
            "lines": list(self.lines),
            "project": asdict(self.project),
            "well": asdict(self.well),
        }


def make_plan(values: Mapping[str, Any], origin: str = "config", workdir: Path = Path()) -> Plan:
    """Check the config and list the soundings. Only if none is usable is that an error."""
    config = resolve(values, origin)
    results = workdir / config.run.results
    if not config.entries:
        raise InputError(
            f"{origin}: no sounding is given. Name a folder, or list it under soundings."
        )
    is_demo = all(entry.place.demo for entry in config.entries)
    before = [] if is_demo else roster.read_roster(results, config.run.drop)
    entries, sources, failures = _named_soundings(config, results, workdir, before)
    named = {
        name: roster.enrolled(name, entry, sources.get(name), failures.get(name, ""))
        for name, entry in entries.items()
        if not entry.place.demo
    }
    earlier = [old for old in roster.left_out(before, [*named.values()]) if old.name not in entries]
    config, (entries, stations, notes) = roster.place_survey(config, entries, before, earlier)
    soundings = [PlannedSounding(name, entries[name], source) for name, source in sources.items()]
    loops = {each.name: each.footprint for each in soundings if each.footprint}
    loops |= {old.name: Footprint(*old.footprint) for old in earlier if old.footprint}
    close = close_lines(list(stations.values()), loops)
    sloping = lines.with_slopes({each.name: each.entry for each in soundings}, close)
    on_line = {stop.name: line.name for line in reversed(close) for stop in line.stops}
    soundings = [
        replace(each, entry=sloping.get(each.name, each.entry), line=on_line[each.name])
        if each.name in on_line
        else each
        for each in soundings
    ]
    for each in soundings:
        _ = each.given  # so that a faulty file is refused before any job
    members = [
        *earlier,
        *(
            each._replace(inverted=name in loops, footprint=loops.get(name))
            for name, each in named.items()
        ),
    ]
    return Plan(
        results,
        config.run.keep_intermediate,
        {each.key: each for each in soundings},
        failures,
        earlier,
        stations,
        notes,
        config.table_of_stations,
        None if is_demo else roster.with_stations(members, stations, config),
        roster.surveys_section(results, "project", config.project, earlier),
        roster.surveys_section(results, "well", config.well, earlier),
        lines.by_folder(close),
    )


def _named_soundings(
    config: Config, results: Path, workdir: Path, before: list[Enrolled]
) -> tuple[dict[str, Entry], dict[str, Source], dict[str, str]]:
    """By their names in the results: all entries, the sources of those that open, and why not."""
    entries: dict[str, Entry] = {}
    sources: dict[str, Source] = {}
    failures: dict[str, str] = {}
    for entry in config.entries:
        try:
            source = _source(entry, workdir)
            require_settings(source, entry.ingest)
            if set(source.files) <= set(entry.ingest.skip_pulse_moments):
                raise InputError(f"{source.path}: ingest.skip_pulse_moments leaves none. Keep one.")
        except InputError as error:
            path = entry.place.path or ""
            others = [old.name for old in before if old.is_another_than(path)]
            name = _unused(entry.place.name or Path(path).stem or "sounding", [*entries, *others])
            failures[name] = str(error)
        else:
            refuse_raw_data(results, source.path)
            taken = {name.lower() for name in sources}
            name = choose_name(results, entry.place.name or source.name, source.path, taken)
            if name in failures:  # which has no folder, and so gives way
                other = _unused(name, entries)
                entries[other], failures[other] = entries.pop(name), failures.pop(name)
            sources[name] = source
        entries[name] = entry
    dropped = set(map(folded, config.run.drop))
    for name in [name for name in entries if folded(name) in dropped]:
        del entries[name], (sources if name in sources else failures)[name]
    if not sources:
        raise InputError("\n".join(failures.values()) or "drop leaves no sounding. Name another.")
    return entries, sources, failures


def _unused(name: str, taken: Container[str]) -> str:
    return _unused(f"{name}'", taken) if name in taken else name


def _source(entry: Entry, workdir: Path) -> Source:
    if (name := entry.place.demo) is None:
        return open_sounding(str(entry.place.path))
    # The files do not exist until their rule has run, but the site says what they will be.
    site, numbers = demo.SITES[name], range(1, demo.PULSE_MOMENTS + 1)
    size = 4 * site.stacks * (1 + len(site.references)) * (site.noise_s + site.signal_s)
    sizes = dict.fromkeys(numbers, round(size * site.sample_rate_Hz))
    folder = (workdir / demo_folder() / name).resolve()
    return Source(folder, "numis.poly", "synthetic site", dict.fromkeys(numbers, ()), sizes)
