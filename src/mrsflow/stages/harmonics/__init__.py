"""Model-based removal of powerline harmonics (after Larsen et al. 2013; see docs/methods.md)."""

from dataclasses import dataclass, replace

import numpy as np

from mrsflow.decay.envelope import bin_means
from mrsflow.decay.estimate import refine
from mrsflow.records import Finding, Note, Records, finding
from mrsflow.settings import setting
from mrsflow.spikes import Thresholds, count_spikes, find_spikes
from mrsflow.stages.harmonics.comb import Comb
from mrsflow.stages.harmonics.search import Found, Spectra
from mrsflow.stages.harmonics.trace import Layout, Trace

MOST_SUPPLIES = 3
SHORTEST_S = 0.1  # a shorter record cannot tell one line from the next
LONGEST_GAP_S = 0.5
COFREQUENCY_HZ = 3.0


@dataclass(frozen=True)
class Settings:
    """Find the supplies and steady tones, and subtract their lines from every coil."""

    supplies_Hz: tuple[float, ...] = setting(
        (50.0, 60.0, 16.7), "The nominal fundamentals to look for, from 10 to 100 Hz."
    )
    tolerance: float = setting(0.03, "How far off nominal a supply may run.", gt=0, le=0.08)
    max_tones: int = setting(4, "How many tones that belong to no supply to remove.", ge=0, le=50)
    flicker: bool = setting(True, "Let the lines' amplitudes change within a record.")
    join_noise_record: bool = setting(
        True, "Fit the noise and signal records as one, where the data confirm that they join."
    )
    spike_mad: float | None = setting(
        20.0, "Find the spikes afresh at this many MADs; null keeps the masks.", ge=2
    )

    def __post_init__(self) -> None:
        if not all(10 <= each <= 100 for each in self.supplies_Hz):
            raise ValueError("supplies_Hz must lie between 10 and 100")


class NotJoined(Exception):
    """The noise record does not run on in phase into the signal record."""


def harmonics(records: Records, settings: Settings) -> Records:
    """Subtract ``Re Σ a_k(t) exp(2πi k θ(t))`` for each supply, and revise the masks."""
    rate = records.acquisition.sample_rate_Hz
    if records.signal.shape[-1] < SHORTEST_S * rate:
        text = f"No harmonics were removed: the records are shorter than {SHORTEST_S} s."
        return records.with_notes(Note("harmonics", "warning", text))
    gap_s = records.noise_lead_s - records.noise.shape[-1] / rate
    if records.has_noise and settings.join_noise_record and np.all(abs(gap_s) < LONGEST_GAP_S):
        try:
            return Removal(records, settings, ("noise", "signal")).run()
        except NotJoined:
            text = (
                "The noise record does not join the signal record in phase: they are fitted apart."
            )
            records = records.with_notes(Note("harmonics", "info", text))
    if records.noise.shape[-1] >= SHORTEST_S * rate:
        records = Removal(records, settings, ("noise",)).run()
    return Removal(records, settings, ("signal",)).run()


class Removal:
    """Alternates between the lines, the masks and the signal estimate, each improving the others."""

    def __init__(self, records: Records, settings: Settings, parts: tuple[str, ...]) -> None:
        self.records, self.settings, self.parts = records, settings, parts
        self.rate, self.transmit_Hz = (
            records.acquisition.sample_rate_Hz,
            records.acquisition.transmit_Hz,
        )
        self.masks = [getattr(records, f"{part}_mask") for part in parts]
        samples = [records.residual() if part == "signal" else records.noise for part in parts]
        layout = Layout(self.rate, tuple(each.shape[-1] for each in samples))
        self.traces = [
            Trace(
                layout,
                [each[index] for each in samples],
                [mask[index] for mask in self.masks],
                [-lead_s, 0.0][-len(parts) :],
            )
            for index, lead_s in enumerate(records.noise_lead_s)
        ]
        self.basis = layout.slow_basis(self.traces[0].time_s)
        self.combs: list[Comb] = []

    def run(self) -> Records:
        for trace in self.traces:
            trace.remove_offset()
        self.find_lines()
        self.improve()
        if "signal" not in self.parts:
            return replace(self.records, noise=self.residual(0), noise_mask=self.masks[0])
        if self.combs:
            self.protect_signal()
            self.revise_masks()
            self.improve()
            self.improve()
        result = refine(self.result())
        return result.with_findings(**self.findings()).with_notes(*self.notes(result))

    def find_lines(self) -> None:
        """Supplies first, then tones, each sought in what the ones before it leave."""
        settings, spectra = self.settings, self.spectra()
        for _ in range(MOST_SUPPLIES):
            if (found := spectra.supply(settings.supplies_Hz, settings.tolerance)) is None:
                break
            self.add(found)
            spectra = self.spectra()
        phase_rad = self.records.carrier_phase_rad if "signal" in self.parts else None
        for _ in range(settings.max_tones):
            if (found := spectra.tone(phase_rad)) is None:
                break
            self.add(found)
            spectra = self.spectra()

    def spectra(self) -> Spectra:
        return Spectra(self.traces, self.transmit_Hz, [comb.found for comb in self.combs])

    def add(self, found: Found) -> None:
        comb, larmor = Comb(found, self.traces, self.basis), self.larmor_Hz
        comb.step(larmor, flickering=False)
        if len(found.orders) > 1:
            # Flicker may have taken up part of the new supply; steady lines give that back.
            for earlier in self.combs:
                earlier.step(larmor, flickering=False)
        comb.step(larmor, flickering=False)
        if len(self.parts) > 1 and not self.combs and not comb.joins():
            raise NotJoined
        self.combs.append(comb)
        self.revise_masks()
        self.improve()

    def improve(self) -> None:
        for comb in self.combs:
            comb.step(self.larmor_Hz, self.settings.flicker)

    def revise_masks(self) -> None:
        if self.settings.spike_mad is None:
            return
        thresholds = Thresholds(upper_mad=self.settings.spike_mad)
        peak_nV = abs(self.records.estimate.envelope).max()
        self.masks = [
            find_spikes(self.residual(part), mask, self.rate, thresholds, peak_nV)
            for part, mask in enumerate(self.masks)
        ]
        for index, trace in enumerate(self.traces):
            trace.set_masks([mask[index] for mask in self.masks])
            trace.remove_offset()

    def protect_signal(self) -> None:
        """Take a better signal estimate out of the traces; the next pass gives back what it owes."""
        old = self.records.estimate
        envelope = refine(self.result()).estimate.envelope
        change = self.records.modulate(envelope - old.envelope)
        for trace, samples in zip(self.traces, change, strict=True):
            trace.records[-1][0] -= samples
        self.records = replace(self.records, estimate=replace(old, envelope=envelope))

    @property
    def larmor_Hz(self) -> float:
        return larmor_Hz(self.records) if "signal" in self.parts else np.inf

    def residual(self, part: int) -> np.ndarray:
        return np.array([trace.records[part] for trace in self.traces])

    def result(self) -> Records:
        records = self.records.with_residual(self.residual(-1))
        if len(self.parts) > 1:
            records = replace(records, noise=self.residual(0), noise_mask=self.masks[0])
        usable = bin_means((self.masks[-1][:, 0] == 0).astype(np.float32), self.rate)
        lines = [
            comb.absorbed(self.transmit_Hz, records.carrier_phase_rad, usable.shape[1])
            for comb in self.combs
        ]
        absorbed = np.concatenate([records.estimate.lines, *lines], axis=1) * usable[:, None]
        estimate = replace(records.estimate, lines=absorbed)
        return replace(records, signal_mask=self.masks[-1], estimate=estimate)

    def findings(self) -> dict[str, Finding]:
        tracks = np.array([[s.frequency_and_drift for s in comb.stacks] for comb in self.combs])
        frequency_Hz, drift = tracks.reshape(len(self.combs), len(self.traces), 2).transpose(
            2, 0, 1
        )
        nominal_Hz = np.array([comb.nominal_Hz for comb in self.combs])
        rms_nV = np.array([comb.rms_nV for comb in self.combs])
        spikes = sum(map(count_spikes, self.masks))
        return {
            "supply_nominal": finding("supply", nominal_Hz, "Hz", "nominal; none for a lone tone"),
            "supply_rms": finding("supply", rms_nV, "nV", "rms in the primary coil"),
            "supply_frequency": finding("supply record", frequency_Hz, "Hz", "fundamental"),
            "supply_drift": finding("supply record", drift, "Hz s-1", "the fundamental's drift"),
            "harmonics_spikes": finding("record receiver", spikes, "1", "spikes under the lines"),
            "harmonics_joined": finding(
                "", np.int8(len(self.parts) > 1), "1", "1 if fitted with the noise record"
            ),
        }

    def notes(self, result: Records) -> list[Note]:
        if not self.combs:
            return [Note("harmonics", "info", "No supply or tone was found, so none was removed.")]
        beside = any(
            abs(comb.line_Hz - larmor_Hz(result))[np.mean([g[0] for g in comb.gains], 0) > 0.5].min(
                initial=np.inf
            )
            < COFREQUENCY_HZ
            for comb in self.combs
        )
        text = (
            f"A line lies within {COFREQUENCY_HZ:g} Hz of the signal; the errors include its cost."
        )
        return [Note("harmonics", "info", text)] if beside else []


def larmor_Hz(records: Records) -> float:
    """The signal estimate's mean frequency, or the transmit frequency while there is none."""
    envelope, acquisition = records.estimate.envelope, records.acquisition
    lag = round(0.002 * acquisition.sample_rate_Hz)
    turn = np.angle(np.vdot(envelope[:-lag], envelope[lag:])) / (2 * np.pi * lag)
    return acquisition.transmit_Hz + float(turn) * acquisition.sample_rate_Hz
