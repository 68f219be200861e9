"""The order of work: the lines, the masks and the signal estimate each improve the others."""

from dataclasses import replace

import numpy as np

from mrsflow.decay.estimate import refine
from mrsflow.records import Finding, Note, Records, finding
from mrsflow.stages.harmonics import Settings
from mrsflow.stages.harmonics.comb import Comb, absorbed_lines
from mrsflow.stages.harmonics.search import Found, Spectra
from mrsflow.stages.harmonics.trace import Layout, Trace
from mrsflow.stages.shared.spikes import Thresholds, count_spikes, find_spikes

MOST_SUPPLIES = 3
COFREQUENCY_HZ = 3.0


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
        self.combs: list[Comb] = []

    def run(self) -> Records:
        settings, has_signal = self.settings, "signal" in self.parts
        spectra = self.spectra()
        for _ in range(MOST_SUPPLIES):
            if (found := spectra.supply(settings.supplies_Hz, settings.tolerance)) is None:
                break
            self.add(found)
            spectra = self.spectra()
        phase_rad = self.records.carrier_phase_rad if has_signal else None
        for _ in range(settings.max_tones):
            if (found := spectra.tone(phase_rad)) is None:
                break
            self.add(found)
            spectra = self.spectra()
        if self.combs:
            self.revise_masks()
            self.improve()
        if not has_signal:
            return replace(self.records, noise=self.residual(0), noise_mask=self.masks[0])
        result = refine(self.result())
        return result.with_findings(**self.findings()).with_notes(*self.notes(result))

    def spectra(self) -> Spectra:
        known = [comb.found for comb in self.combs]
        return Spectra(self.traces, self.records.acquisition.transmit_Hz, known)

    def add(self, found: Found) -> None:
        """Fit one more supply or tone, so well that what is left of it is not found again."""
        comb, is_supply = Comb(found, self.traces, self.basis), len(found.orders) > 1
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

    def improve(self, combs: list[Comb] | None = None) -> None:
        for comb in combs or self.combs:
            comb.step(self.suspect_Hz, self.settings.flicker)

    def revise_masks(self) -> None:
        if self.settings.spike_mad is None:
            return
        thresholds = Thresholds(upper_mad=self.settings.spike_mad)
        rate = self.records.acquisition.sample_rate_Hz
        peak_nV = abs(self.records.estimate.envelope).max()
        self.masks = [
            find_spikes(self.residual(part), mask, rate, thresholds, peak_nV)
            for part, mask in enumerate(self.masks)
        ]
        for index, trace in enumerate(self.traces):
            trace.set_masks([mask[index] for mask in self.masks])

    def protect_signal(self) -> None:
        """Take a better signal estimate out of the traces, for the next pass to spare."""
        old = self.records.estimate
        envelope = refine(self.result()).estimate.envelope
        change = self.records.modulate(envelope - old.envelope)
        for trace, samples in zip(self.traces, change, strict=True):
            trace.records[-1][0] -= samples
        self.records = replace(self.records, estimate=replace(old, envelope=envelope))

    @property
    def suspect_Hz(self) -> list[float]:
        """Where the signal may be. An early estimate can be wrong, so the carrier counts too."""
        if "signal" not in self.parts:
            return []
        return [self.records.acquisition.transmit_Hz, larmor_Hz(self.records)]

    def residual(self, part: int) -> np.ndarray:
        return np.array([trace.records[part] for trace in self.traces])

    def result(self) -> Records:
        records = self.records.with_residual(self.residual(-1))
        if len(self.parts) > 1:
            records = replace(records, noise=self.residual(0), noise_mask=self.masks[0])
        lines = [absorbed_lines(self.combs, records)] if self.combs else []
        estimate = replace(records.estimate, lines=np.hstack([records.estimate.lines, *lines]))
        return replace(records, signal_mask=self.masks[-1], estimate=estimate)

    def findings(self) -> dict[str, Finding]:
        tracks = np.array([[s.frequency_and_drift for s in comb.stacks] for comb in self.combs])
        frequency_Hz, drift = tracks.reshape(len(self.combs), len(self.traces), 2).transpose(
            2, 0, 1
        )
        nominal_Hz = np.array([comb.nominal_Hz for comb in self.combs])
        rms_nV = np.array([comb.rms_nV for comb in self.combs])
        spikes = sum(map(count_spikes, self.masks))
        joined = np.int8(len(self.parts) > 1)
        return {
            "supply_nominal": finding("supply", nominal_Hz, "Hz", "nominal; none for a lone tone"),
            "supply_rms": finding("supply", rms_nV, "nV", "rms in the primary coil"),
            "supply_frequency": finding("supply record", frequency_Hz, "Hz", "fundamental"),
            "supply_drift": finding("supply record", drift, "Hz s-1", "the fundamental's drift"),
            "harmonics_spikes": finding("record receiver", spikes, "1", "spikes under the lines"),
            "harmonics_joined": finding("", joined, "1", "1 if fitted with the noise record"),
        }

    def notes(self, result: Records) -> list[Note]:
        if not self.combs:
            return [Note("harmonics", "info", "No supply or tone was found, so none was removed.")]
        present_Hz = np.concatenate([comb.present_Hz for comb in self.combs])
        if not np.any(abs(present_Hz - larmor_Hz(result)) < COFREQUENCY_HZ):
            return []
        text = (
            f"A line lies within {COFREQUENCY_HZ:g} Hz of the signal; the errors include its cost."
        )
        return [Note("harmonics", "info", text)]


def larmor_Hz(records: Records) -> float:
    """The signal estimate's mean frequency, or the transmit frequency while there is none."""
    envelope, acquisition = records.estimate.envelope, records.acquisition
    lag = round(0.002 * acquisition.sample_rate_Hz)
    turn = np.angle(np.vdot(envelope[:-lag], envelope[lag:])) / (2 * np.pi * lag)
    return acquisition.transmit_Hz + float(turn) * acquisition.sample_rate_Hz
