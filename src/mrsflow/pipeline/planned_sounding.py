"""One sounding of a plan: its recipes' folders, its notes, and what its jobs depend on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from mrsflow.base.files import stamp
from mrsflow.config.resolve import Entry
from mrsflow.config.unused import unused_settings
from mrsflow.formats.ingest import recorded_loops
from mrsflow.formats.profile import read_profile
from mrsflow.formats.source import Source
from mrsflow.pipeline import lines
from mrsflow.pipeline.code import code_hash, steps_hash
from mrsflow.pipeline.folders import (
    workflow_key,
)
from mrsflow.pipeline.privacy import notes_without_folders
from mrsflow.records import Note
from mrsflow.simulate import demo
from mrsflow.stages.own import is_own
from mrsflow.stages.recipes import Step, fingerprint
from mrsflow.survey.close_lines import Footprint

OWN_RULE = "own_stage"  # it runs any stage of the user's


class Chain(NamedTuple):
    """A recipe up to one of its stages."""

    steps: tuple[Step, ...]
    made_of: str  # a hash of their settings and code
    source: str  # the folder of the files that the last stage reads
    folder: str  # and of those that it writes


@dataclass(frozen=True)
class PlannedSounding:
    name: str
    entry: Entry
    source: Source
    line: str = ""  # the name of the one whose section it is part of

    @property
    def key(self) -> str:
        return workflow_key(self.name)

    @cached_property
    def pulse_moments(self) -> list[int]:
        return [n for n in self.source.files if n not in self.entry.ingest.skip_pulse_moments]

    @property
    def compared(self) -> list[str]:
        chosen = self.entry.processing
        names = () if self.source.is_table else chosen.compare  # no recipe would change fits
        return [name for name in dict.fromkeys(names) if name != chosen.recipe]

    @cached_property
    def choices(self) -> dict[str, PlannedSounding]:
        """The sounding as each compared choice of `site` and `inversion` has it."""
        entries = {name: self.entry.with_choice(name) for name in self.entry.choices}
        return {name: replace(self, entry=entry) for name, entry in entries.items()}

    @cached_property
    def beside(self) -> dict[str, bool]:
        """The folders in ``recipes/``, and whether each is inverted."""
        of_choices = {name: each.inverted for name, each in self.choices.items()}
        return dict.fromkeys(self.compared, self.inverted) | of_choices

    @cached_property
    def comparison(self) -> dict[str, Any]:
        """What the report sets beside the sounding's own results."""
        profiles = {name: read_profile(path) for name, path in self.entry.profiles.items()}
        return {
            "recipes": self.compared,
            "inverted": [name for name, is_inverted in self.beside.items() if is_inverted],
            "choices": {name: each.keys for name, each in self.entry.choices.items()},
            "profiles": profiles,
        }

    @cached_property
    def recipe_chains(self) -> dict[str, str]:
        """The hash of each recipe's steps."""
        return {name: fingerprint(steps) for name, steps in self.entry.recipes.items()}

    @cached_property
    def chains(self) -> dict[str, Chain]:
        """Every beginning of a recipe that is run, by its hash. Like beginnings share one."""
        chains = {}
        for name in (self.entry.processing.recipe, *self.compared):
            source, steps = "ingest", self.entry.recipes[name]
            for begun in (steps[:count] for count in range(1, len(steps) + 1)):
                rule = OWN_RULE if is_own(begun[-1].stage) else begun[-1].stage
                folder = f"{rule}-{(key := fingerprint(begun))}"
                made_of = fingerprint([begun, steps_hash(begun)], 12)
                chains[key] = Chain(begun, made_of, source, folder)
                source = folder
        return chains

    @cached_property
    def own_chains(self) -> set[str]:
        """Those of the chosen recipe."""
        steps = self.entry.recipes[self.entry.processing.recipe]
        return {fingerprint(steps[:count]) for count in range(1, len(steps) + 1)}

    @property
    def fused(self) -> bool:
        """Stages that are known to pass their records on need no jobs of their own."""
        return self.entry.processing.fuse or self.source.precleaned

    def final_folder(self, recipe: str) -> str:
        return f"{'fuse' if self.fused else 'fit'}-{self.recipe_chains[recipe]}"

    def stage_folders(self, intermediate: bool) -> list[str]:
        """Those that the current results are made from, with or without the steps between."""
        if intermediate and not self.fused:
            return ["ingest", *(chain.folder for chain in self.chains.values())]
        return [self.final_folder(name) for name in (self.entry.processing.recipe, *self.compared)]

    @property
    def used_folders(self) -> list[str]:
        return self.stage_folders(intermediate=True)

    def lineage(self, chain: str) -> str:
        """A hash of the raw files, and of the settings and code, behind the end of a chain."""
        return fingerprint([self._raw_hashes, self.chains[chain].made_of], 24)

    @cached_property
    def _raw_hashes(self) -> dict[int, str]:
        return {number: fingerprint(self.reading(number), 16) for number in self.pulse_moments}

    @cached_property
    def _unused_settings(self) -> list[Note]:
        return unused_settings(self.entry, self.source)

    @property
    def site_notes(self) -> list[Note]:
        """On idle settings of the inversion. The sounding's files do not depend on these."""
        return self._idle_in_inversion + self._idle_comparisons

    @cached_property
    def _idle_comparisons(self) -> list[Note]:
        reasons = {}
        if not (self.inverted or any(self.beside.values())):
            reasons = dict.fromkeys(
                self.entry.profiles, "it has no profile to draw that one beside"
            )
        for name, other in self.choices.items():
            if not other.inverted:
                reasons[name] = "too little is known of the site or the loop to invert it"
            elif other.inversions_settings == self.inversions_settings:
                reasons[name] = "it is inverted just as the sounding itself is"
        return [
            Note.of("setting_unused", key=f"compare.{name}", reason=reason)
            for name, reason in reasons.items()
        ]

    @property
    def inversions_settings(self) -> str:
        """A hash of what decides the profile, beside the sounding."""
        entry = self.entry
        return fingerprint([entry.site.for_inversion, entry.electric, entry.inversion], 16)

    @cached_property
    def _idle_in_inversion(self) -> list[Note]:
        return [
            note
            for note in self._unused_settings
            if note.numbers.get("key", "").startswith(("site.", "inversion."))
        ]

    @property
    def stored_site_notes(self) -> list[dict[str, Any]]:
        """For its report, with the warning that a section goes before its layered profile."""
        on_line = [Note.of("section_goes_before", line=self.line)] if self.line else []
        return [note._asdict() for note in (*self.site_notes, *on_line)]

    @cached_property
    def notes(self) -> list[dict[str, Any]]:
        """What the plan has found of the raw files and the settings, for the sounding's files."""
        idle = [note for note in self._unused_settings if note not in self._idle_in_inversion]
        notes = notes_without_folders([*self.source.notes, *idle], self.source.path)
        return [note._asdict() for note in notes]

    @cached_property
    def origin(self) -> dict[str, str]:
        """The sounding's path, and a hash that changes with anything that is read there."""
        tables = list(map(stamp, self.source.tables))
        state = fingerprint([self._raw_hashes, tables], 16)
        return {"path": str(self.source.path), "state": state}

    @property
    def inverted(self) -> bool:
        """Whether the site and the loop are known well enough for an inversion."""
        return self.footprint is not None

    @cached_property
    def footprint(self) -> Footprint | None:
        """Of its loops, if it is inverted."""
        site, name = self.entry.site, self.entry.place.demo
        if not site.has_field:
            return None
        ingest = self.source, self.pulse_moments, self.entry.ingest
        loops = demo.loops(name) if name else recorded_loops(*ingest)
        return None if loops is None or site.questions(loops) else lines.footprint(site, loops)

    @property
    def given(self) -> list[Any]:
        """All that comes from the files that the config names: tables, soundings and code."""
        sites = [
            [vars(each.entry.site), each.entry.electric] for each in (self, *self.choices.values())
        ]
        sweeps = [self.entry.planned_sweeps[name] for name in self.own_sweeps]
        return [sites, self.comparison, self.recipe_chains, sweeps]

    @property
    def own_sweeps(self) -> list[str]:
        return list(self.entry.sweeps.own or ()) if self.entry.swept else []

    def reading(self, *pulse_moments: int) -> dict[str, Any]:
        """What a job needs to read pulse moments, and stamps that change with their raw files.

        Raw files are not Snakemake's inputs: it cannot name every path, and a survey has too many.
        """
        return {
            "source": str(self.source.path),
            "ingest": {n: vars(self.entry.ingest.of(n)) for n in pulse_moments},
            "raw": fingerprint([self._stamps[number] for number in pulse_moments], 16),
            "rows": {n: row for n, row in self.source.rows.items() if n in pulse_moments},
            "reader": self._reader_code,
        }

    @cached_property
    def _reader_code(self) -> str:
        modules = ["pipeline.raw", "records.files", f"formats.{self.source.reader}"]
        if self.entry.place.demo:
            modules.append("simulate.demo")
        return code_hash(*modules)

    @cached_property
    def _stamps(self) -> dict[int, str]:
        files = self.source.files
        return {n: fingerprint(list(map(stamp, files[n])), 16) for n in self.pulse_moments}

    def size_mb(self, pulse_moment: int) -> float:
        return self.source.sample_bytes[pulse_moment] / 1e6
