"""The order of work: the lines, the masks and the signal estimate each improve the others.

1. Supplies are found and fitted one by one, each in what those before it leave.
2. Tones that wander are tracked record by record.
3. Steady tones follow: first those near the carrier that the noise record shows.
4. After each source that reaches the signal, the signal estimate is refined; after each supply, and
   at the end, the spikes are sought again, since smaller ones now show.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from mrsflow.decay.estimate import refine
from mrsflow.decay.noise import FEWEST_STACKS
from mrsflow.decay.rivals import WITNESSED_SHARE
from mrsflow.records import SPIKE, Estimate, Finding, Note, Records, finding
from mrsflow.stages.harmonics import Settings, offset
from mrsflow.stages.harmonics.absorption import Lines, absorb
from mrsflow.stages.harmonics.comb import Comb
from mrsflow.stages.harmonics.folded import FoldedComb
from mrsflow.stages.harmonics.search import SIGNAL_HZ, Found, Spectra
from mrsflow.stages.harmonics.trace import Layout, Trace
from mrsflow.stages.harmonics.wander import Wanderers
from mrsflow.stages.shared.spikes import (
    Thresholds,
    count_spikes,
    find_graded_spikes,
    periodic_spikes,
)

MOST_SUPPLIES = 3
COFREQUENCY_HZ = 3.0
ADOPTED_HZ = 8.0  # a tone this near the signal estimate may be a part of it
MOST_WANDERERS = 3  # in one record
UNTANGLING_STEPS = 3
# Of the threshold's energy: a shared spike may stand twice as high in one coil as in another.
LARGE_SPIKE = 4.0

NOTHING_FOUND = Note("harmonics", "info", "No supply or tone was found, so none was removed.")
WANDERING = Note("harmonics", "info", "A wandering tone is tracked and removed stack by stack.")
COFREQUENCY = Note(
    "harmonics",
    "info",
    f"A line lies within {COFREQUENCY_HZ:g} Hz of the signal; the errors include its cost.",
)
TONE_ON_THE_SIGNAL = Note(
    "harmonics",
    "warning",
    "A steady tone lies on the signal, and so few stacks cannot tell them apart. The signal may be "
    "missed, or the fit further off than its errors say.",
    "More stacks would tell.",
)


class NotJoined(Exception):
    """The noise record does not run on in phase into the signal record."""


class Removal:
    """Removes the lines from `parts`: the noise records, the signal records, or both as one."""

    def __init__(self, records: Records, settings: Settings, parts: tuple[str, ...]) -> None:
        self.records, self.settings, self.parts = records, settings, parts
        self.masks = [getattr(records, f"{part}_mask") for part in parts]
        samples = [records.residual() if part == "signal" else records.noise for part in parts]
        lengths = tuple(each.shape[-1] for each in samples)
        layout = Layout(records.acquisition.sample_rate_Hz, lengths)
        self.traces = [
            Trace(
                layout,
                [each[index] for each in samples],
                [mask[index] for mask in self.masks],
                starts_s=[-lead_s, 0.0][-len(parts) :],
            )
            for index, lead_s in enumerate(records.noise_lead_s)
        ]
        self.basis = layout.slow_basis(self.traces[0].time_s)
        self.combs: list[Comb | FoldedComb] = []
        self.offset: FoldedComb | None = None  # that one of the combs, if any
        self.doubted = False  # whether the estimate that came in has been set aside
        self.wanderers = Wanderers(self.traces, records.acquisition.transmit_Hz, "signal" in parts)

    def run(self, before: "Removal | None" = None) -> Records:
        """`before` has run on the noise records alone, and knows what is on before the pulse."""
        settings, has_signal = self.settings, "signal" in self.parts
        if self.fold_Hz and self.expects_offset(before):
            self.add_offset(before)
        spectra = self.spectra()
        for _ in range(MOST_SUPPLIES):
            if (found := spectra.supply(settings.supplies_Hz, settings.tolerance)) is None:
                break
            self.add(found)
            spectra = self.spectra()
        if self.fold_Hz and not (has_signal or self.offset) and offset.is_left(self.traces):
            self.add_offset()
            spectra = self.spectra()
        if before:
            self.wanderers.before_nV = before.wanderers.before_nV
        # A folded tone cannot be followed across the band's edge.
        if settings.max_tones and not self.fold_Hz and self.add_wanderers():
            spectra = self.spectra()
        self.add_tones(spectra, before.tones_near_carrier if before else [])
        if self.sources:
            self.revise_masks()
            self.improve()
        if not has_signal:
            return replace(self.records, noise=self.residual(0), noise_mask=self.masks[0])
        result = refine(self.result())
        return result.with_findings(**self.findings()).with_notes(*self.notes(result))

    @property
    def sources(self) -> list[Lines]:
        return [*self.combs, *[self.wanderers] * bool(self.wanderers)]

    @property
    def fold_Hz(self) -> float:
        return self.records.acquisition.envelope_rate_Hz

    @property
    def known(self) -> list[Found]:
        return [comb.found for comb in self.combs]

    @property
    def tones_near_carrier(self) -> list[Comb | FoldedComb]:
        transmit_Hz = self.records.acquisition.transmit_Hz
        tones = [comb for comb in self.combs if len(comb.orders) == 1 and comb is not self.offset]
        return [tone for tone in tones if abs(tone.line_Hz[0] - transmit_Hz) < SIGNAL_HZ]

    def spectra(self, part: int = -1) -> Spectra:
        transmit_Hz = self.records.acquisition.transmit_Hz
        return Spectra(self.traces, transmit_Hz, self.known, part, self.fold_Hz)

    def expects_offset(self, before: "Removal | None") -> bool:
        """Only noise records can show an offset, or rule it out."""
        if "signal" in self.parts:
            return before is None or before.offset is not None
        return offset.stands_out(self.traces)

    def add_offset(self, before: "Removal | None" = None) -> None:
        if not self.settings.max_tones:
            return
        gain = 1.0
        if before and before.offset and offset.is_resolved(before.offset, before.combs):
            gain = offset.carry_over(before.offset, self.traces)
        carrier_Hz = np.full(len(self.traces), self.records.acquisition.transmit_Hz)
        self.add(Found(np.nan, carrier_Hz, np.array([1]), gain))
        self.offset = cast(FoldedComb, self.combs[-1])

    def add_tones(self, spectra: Spectra, witnessed: Sequence[Comb | FoldedComb]) -> None:
        """A tone that is on before the pulse is no signal, even if the estimate has adopted it."""
        supplies, most = len(self.combs), len(self.combs) + self.settings.max_tones
        for before in witnessed:
            found = before.found
            adopted = abs(np.median(found.fundamental_Hz) - larmor_Hz(self.records)) < ADOPTED_HZ
            if adopted and np.sqrt(2) * before.rms_nV > self.misleading_nV:
                self.doubt_estimate()
                self.improve()  # or the supplies would be given back what they never took
            self.add(replace(found, known_gain=1.0) if adopted else found)
        if len(self.parts) > 1:
            while len(self.combs) < most and (tone := self.spectra(0).tone(None, near_only=True)):
                self.add(tone)
        if len(self.combs) > supplies:
            spectra = self.spectra()
        phase_rad = self.records.carrier_phase_rad if "signal" in self.parts else None
        while len(self.combs) < most and (tone := spectra.tone(phase_rad)):
            self.add(tone)
            spectra = self.spectra()

    def add_wanderers(self) -> bool:
        for _ in range(min(MOST_WANDERERS, self.settings.max_tones)):
            if not self.search_wanderers():
                break
            # Flicker has taken up a tone wherever it crossed a line; steady lines give that back.
            for _ in range(UNTANGLING_STEPS):
                for comb in self.combs:
                    comb.step(self.suspect_Hz, flickering=False)
                self.wanderers.step()
            self.revise_masks()
            self.improve()
            if "signal" in self.parts:
                self.protect_signal()
            self.improve()
        return bool(self.wanderers)

    def search_wanderers(self) -> bool:
        found, wanderers = False, self.wanderers
        for part in wanderers.parts:
            wanderers.witnessed |= wanderers.before_nV > self.misleading_nV
            if part == wanderers.signal_part and wanderers.witnessed.any():
                self.doubt_estimate()
            found |= wanderers.search(part, self.known)
        return found

    def add(self, found: Found) -> None:
        """Fit one more supply or tone, so well that what is left of it is not found again."""
        is_supply = len(found.orders) > 1
        if is_supply and self.settings.spike_mad is not None:
            self.unmask_crests(found)
        comb = (
            FoldedComb(found, self.traces, self.records.acquisition)
            if self.fold_Hz
            else Comb(found, self.traces, self.basis)
        )
        comb.step(self.suspect_Hz, flickering=False)
        if is_supply:
            # Flicker may have taken up part of the new supply; steady lines give that back.
            for earlier in self.combs:
                earlier.step(self.suspect_Hz, flickering=False)
        comb.step(self.suspect_Hz, flickering=False)
        if len(self.parts) > 1 and not self.combs and not comb.joins():
            raise NotJoined
        self.combs.append(comb)
        if is_supply:
            self.revise_masks()
            self.improve()
        if "signal" in self.parts and comb.reaches(self.records.acquisition.transmit_Hz):
            self.protect_signal()
        self.improve(None if is_supply else [comb])

    def unmask_crests(self, supply: Found) -> None:
        """In a quiet coil a supply's crests pass for spikes, and no fit could then see them."""
        for index, trace in enumerate(self.traces):
            period = trace.layout.sample_rate_Hz / supply.fundamental_Hz[index]
            crests = [periodic_spikes(mask[index], period) for mask in self.masks]
            if any(each.any() for each in crests):
                usable = trace.layout.unpack(trace.usable)
                trace.set_masks([~(a | b) for a, b in zip(usable, crests, strict=True)])

    def improve(self, combs: list[Comb | FoldedComb] | None = None) -> None:
        for comb in combs or self.combs:
            comb.step(self.suspect_Hz, self.settings.flicker)
        self.wanderers.step()

    def revise_masks(self) -> None:
        """The references are fitted on the primary coil's samples, less their own large spikes.

        Noise that the coils share then misleads all their fits alike, and that error cancels with
        it. A spike that only one of them masks would leave a line that no reference predicts.
        """
        if self.settings.spike_mad is None:
            return
        thresholds = Thresholds(upper_mad=self.settings.spike_mad)
        rate = self.records.acquisition.sample_rate_Hz
        peak_nV, unfitted = self.records.estimate.peak_nV, []
        for part, mask in enumerate(self.masks):
            self.masks[part], large = find_graded_spikes(
                self.residual(part), mask, rate, thresholds, peak_nV, [1.0, LARGE_SPIKE]
            )
            unfitted.append(large | self.masks[part][:, :1] & SPIKE)
        for index, trace in enumerate(self.traces):
            trace.set_masks([mask[index] for mask in unfitted])

    @property
    def misleading_nV(self) -> float:
        """A weaker tone cannot be what the estimate holds, and is no reason to expose a signal."""
        return WITNESSED_SHARE * float(np.sqrt(np.mean(abs(self.records.estimate.envelope) ** 2)))

    def doubt_estimate(self) -> None:
        """Set the first estimate aside: it may have adopted a tone, and would hide it."""
        if not self.doubted:
            estimate, self.doubted = self.records.estimate, True
            self.protect(replace(estimate, envelope=0 * estimate.envelope))

    def protect_signal(self) -> None:
        """Take a better signal estimate out of the traces, for the next pass to spare."""
        self.protect(replace(refine(self.result()).estimate, lines=self.records.estimate.lines))

    def protect(self, estimate: Estimate) -> None:
        old, self.records = self.records, replace(self.records, estimate=estimate)
        change = self.records.expected() - old.expected()
        for trace, samples in zip(self.traces, change, strict=True):
            trace.records[-1][0] -= samples

    @property
    def suspect_Hz(self) -> list[float]:
        """Where the signal may be. An early estimate can be wrong, so the carrier counts too."""
        if "signal" not in self.parts:
            return []
        return [self.records.acquisition.transmit_Hz, larmor_Hz(self.records)]

    def residual(self, part: int) -> np.ndarray:
        return np.array([trace.records[part] for trace in self.traces])

    def result(self) -> Records:
        records, residuals = self.records, [self.residual(part) for part in range(len(self.parts))]
        estimate = records.estimate
        if self.sources:
            lines, primary = absorb(self.sources, self.traces, records)
            estimate = replace(estimate, lines=np.hstack([estimate.lines, lines]))
            for residual, finished in zip(residuals, primary, strict=True):
                residual[:, 0] = finished
        if len(self.parts) > 1:
            records = replace(records, noise=residuals[0], noise_mask=self.masks[0])
        records = records.with_residual(residuals[-1])
        return replace(records, signal_mask=self.masks[-1], estimate=estimate)

    def findings(self) -> dict[str, Finding]:
        tracks = np.array([[s.frequency_and_drift for s in comb.stacks] for comb in self.combs])
        frequency_Hz, drift = tracks.reshape(len(self.combs), len(self.traces), 2).transpose(
            2, 0, 1
        )
        nominal_Hz = np.array([comb.nominal_Hz for comb in self.combs])
        rms_nV = np.array([comb.rms_nV for comb in self.combs])
        spikes = sum(map(count_spikes, self.masks))
        sizes_nV, wander_Hz = np.full((2, len(self.traces)), np.nan)
        for index in range(len(self.traces)):
            if tones := self.wanderers.in_signal(index):
                tone = max(tones, key=lambda each: each.energy)
                sizes_nV[index] = tone.size_nV.mean()
                wander_Hz[index] = tone.carrier_Hz + np.median(tone.offset_Hz)
        joined = np.int8(len(self.parts) > 1)
        return {
            "supply_nominal": finding("supply", nominal_Hz, "Hz", "nominal; none for a lone tone"),
            "supply_rms": finding("supply", rms_nV, "nV", "rms in the primary coil"),
            "supply_frequency": finding("supply record", frequency_Hz, "Hz", "fundamental"),
            "supply_drift": finding("supply record", drift, "Hz s-1", "the fundamental's drift"),
            "wander_amplitude": finding("record", sizes_nV, "nV", "the strongest wandering tone"),
            "wander_frequency": finding("record", wander_Hz, "Hz", "that tone's median frequency"),
            "harmonics_spikes": finding("record receiver", spikes, "1", "spikes under the lines"),
            "harmonics_joined": finding("", joined, "1", "1 if fitted with the noise record"),
        }

    def notes(self, result: Records) -> list[Note]:
        signal_Hz = larmor_Hz(result)
        beside = [c for c in self.combs if np.any(abs(c.present_Hz - signal_Hz) < COFREQUENCY_HZ)]
        tone_beside = any(comb.known_gain and comb is not self.offset for comb in beside)
        alone = self.offset if self.offset and self.offset.known_gain == 1 else None
        applies = {
            NOTHING_FOUND: not self.sources,
            WANDERING: bool(self.wanderers),
            COFREQUENCY: bool(beside),
            TONE_ON_THE_SIGNAL: tone_beside and result.stacks < FEWEST_STACKS,
            offset.TANGLED: alone is not None and not offset.is_resolved(alone, self.combs),
        }
        return [note for note, holds in applies.items() if holds]


def larmor_Hz(records: Records) -> float:
    """The signal estimate's mean frequency, or the transmit frequency while there is none."""
    envelope, acquisition = records.estimate.envelope, records.acquisition
    lag = round(0.002 * acquisition.sample_rate_Hz)
    turn = np.angle(np.vdot(envelope[:-lag], envelope[lag:])) / (2 * np.pi * lag)
    return acquisition.transmit_Hz + float(turn) * acquisition.sample_rate_Hz
