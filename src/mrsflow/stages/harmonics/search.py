"""Finding supplies and lone tones in what the models so far have left.

Each stack's power spectrum is divided by its local noise floor. A supply is the fundamental whose
comb of lines collects most of that excess, and a tone is a single peak that most stacks share.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrsflow.base import fourier
from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import between_centres
from mrsflow.stages.harmonics.trace import Trace
from mrsflow.stages.shared.spikes import MAD_TO_SIGMA

STEP_HZ = 0.5  # half of what a record of a second resolves
LONGEST_S = 1.0  # of a record that is looked at; more would only smear a drifting line
FLOOR_WIDTH_HZ = 100.0  # wide beside a line, and narrow beside a tuned receiver's band
SEARCH_HZ = 600.0  # either side of the transmit frequency
SIDEBAND_HZ = 3.5  # around a known line, where its own flicker lies
SIGNAL_HZ = 60.0  # either side of the transmit frequency, where a peak may be the signal
LEAST_NOISE_NV = 0.3  # rms; no receiver is as quiet, so what lies below is rounding
LEAST_ALIVE = 0.1  # a stack with a smaller usable share has no vote
LEAST_POWER = 0.01  # of the floor at the transmit frequency: fainter bands do not matter
RAILWAY_HZ = 20.0  # a supply below this shares every third line with the 50 Hz grid
# A comb's score is in standard deviations of the noise. The best of a stack's many trials reaches
# about 2.5 by chance, and its mean over n stacks scatters by about 0.5 / √n. A supply must clear
# the first with a margin, and the second by five times.
CHANCE_SCORE = 3.3
SCORE_MARGIN = 2.5
LEAST_SPREAD = 0.1  # of the evidence; noise-free records have none
LEAST_SCATTER = 5e-4  # of a grid's fundamental between stacks, relative
# A tone's mean excess over n stacks must pass the first plus the second over n. With the many
# frequencies that are tried, noise alone then does so less than once in a thousand.
TONE_EXCESS = 2.5
TONE_ENERGY = 30.0
LEAST_TONE_POWER = 100 * LEAST_POWER  # a tone below the floor at the carrier is not worth a fit
COMMON_SHARE = 2 / 3  # of a peak's power; with more in the stacks' mean, it follows the pulse
FADING = 0.7  # a tone's second half is at least this share of its first; a decay's is less


@dataclass(frozen=True)
class Found:
    nominal_Hz: float  # NaN for a lone tone
    fundamental_Hz: np.ndarray  # (stack,)
    orders: np.ndarray  # (line,)
    # The Wiener gain of a tone that the noise records have shown. The signal records cannot give
    # it, since the signal estimate may have adopted the tone.
    known_gain: float | None = None


def voters(traces: list[Trace]) -> np.ndarray:
    """(stack,): whether enough of it is usable to say what lines there are; all, if none is."""
    alive = np.array([trace.coverage[0] > LEAST_ALIVE for trace in traces])
    return alive | (not alive.any())


class Spectra:
    """The stacks' spectra over their local floor, with the lines of `known` supplies blanked."""

    def __init__(
        self,
        traces: list[Trace],
        transmit_Hz: float,
        known: list[Found],
        part: int = -1,
        fold_Hz: float = 0.0,
    ) -> None:
        """`part` is the index of the record, within each trace, that is looked at.

        Held envelopes repeat their spectrum every `fold_Hz`, so tones are sought in one period.
        """
        layout, self.traces = traces[0].layout, traces
        self.alive = voters(traces)
        count = min(layout.lengths[part], round(LONGEST_S * layout.sample_rate_Hz))
        length = fourier.quick_length(round(layout.sample_rate_Hz / STEP_HZ))
        width = round(FLOOR_WIDTH_HZ / STEP_HZ)
        points = length // 2 // width * width
        self.step_Hz, self.transmit_Hz = layout.sample_rate_Hz / length, transmit_Hz
        self.frequency_Hz = np.arange(points) * self.step_Hz
        self.resolution_Hz = layout.sample_rate_Hz / count
        window = np.hanning(count).astype(np.float32)
        self.near = abs(self.frequency_Hz - transmit_Hz) < SIGNAL_HZ
        self.repeated = abs(self.frequency_Hz - transmit_Hz) > (fold_Hz or np.inf) / 2
        self.excess = np.empty((len(traces), points), np.float32)
        self.level = np.zeros(points, np.float32)
        for excess, trace in zip(self.excess, traces, strict=True):
            usable = layout.unpack(trace.usable)[part][:, :count]
            spectrum = fourier.rfft(trace.records[part][:, :count] * usable * window, length)
            power = spectrum.real[:, :points] ** 2 + spectrum.imag[:, :points] ** 2
            # The lower quartile stays on the floor even where lines fill half of the band.
            floors = np.sort(power.reshape(len(power), -1, width)[..., ::2])[..., width // 8]
            floors = np.log(np.maximum(floors / np.log(4 / 3), LEAST_NOISE_NV**2 * window @ window))
            floor = np.exp(between_centres(floors.astype(np.float32), width, points))
            excess[:] = np.mean(power / floor, axis=0)
            self.level += power[0] / floor[0, self.near].mean() / len(traces)
        self.blank = np.zeros(self.excess.shape, bool)
        reach_Hz = max(SIDEBAND_HZ, 1.5 * self.resolution_Hz)
        frequency_Hz = self.frequency_Hz.astype(np.float32)
        for found in known:
            fundamental_Hz = found.fundamental_Hz[:, None].astype(np.float32)
            order = np.rint(frequency_Hz / fundamental_Hz).clip(*found.orders[[0, -1]].tolist())
            self.blank |= abs(frequency_Hz - order * fundamental_Hz) < reach_Hz

    def supply(self, nominals_Hz: tuple[float, ...], tolerance: float) -> Found | None:
        """The supply whose comb of lines stands out most, if one does."""
        band = abs(self.frequency_Hz - self.transmit_Hz) < SEARCH_HZ
        # The logarithm prefers many lines to one strong one.
        evidence = np.log1p(self.excess)
        middle = np.median(evidence[:, band], axis=1, keepdims=True)
        spread = MAD_TO_SIGMA * np.median(abs(evidence[:, band] - middle), axis=1, keepdims=True)
        evidence = np.where(self.blank, 0, (evidence - middle) / np.maximum(spread, LEAST_SPREAD))
        searches = {each: self._combs(evidence, each, tolerance) for each in nominals_Hz}
        heights = {
            each: scores[self.alive].max(axis=1).mean() for each, (_, scores) in searches.items()
        }
        nominal_Hz = max(heights, key=heights.__getitem__, default=None)
        if nominal_Hz is None or heights[nominal_Hz] < CHANCE_SCORE + SCORE_MARGIN / np.sqrt(
            self.alive.sum()
        ):
            return None
        trials_Hz, scores = searches[nominal_Hz]
        # Where a stack's own evidence is weak, its fellows decide.
        best_Hz = trials_Hz[scores.argmax(axis=1)]
        usual_Hz = np.median(best_Hz[self.alive])
        scatter_Hz = max(np.median(abs(best_Hz[self.alive] - usual_Hz)), LEAST_SCATTER * nominal_Hz)
        posterior = scores * heights[nominal_Hz] / 2 - abs(trials_Hz - usual_Hz) / scatter_Hz
        return Found(nominal_Hz, trials_Hz[posterior.argmax(axis=1)], self._orders(usual_Hz))

    def _combs(
        self, evidence: np.ndarray, nominal_Hz: float, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        low_Hz = max(self.transmit_Hz - SEARCH_HZ, nominal_Hz)
        high_Hz = min(self.transmit_Hz + SEARCH_HZ, self.frequency_Hz[-1] / (1 + tolerance))
        orders = np.arange(np.ceil(low_Hz / nominal_Hz), high_Hz / nominal_Hz)
        if nominal_Hz < RAILWAY_HZ:
            orders = orders[orders % 3 > 0]
        reach_Hz = tolerance * nominal_Hz
        trials_Hz = nominal_Hz + np.arange(-reach_Hz, reach_Hz, self.step_Hz / 2 / orders[-1])
        points = np.rint(np.outer(trials_Hz, orders) / self.step_Hz).astype(int)
        # Without its two best lines, no comb is made of a tone and the signal.
        scores = np.array(
            [np.sort(row.take(points), axis=1)[:, :-2].sum(axis=1) for row in evidence]
        )
        # A steep filter's edge raises every comb alike, and is no supply.
        scores -= np.maximum(np.median(scores, axis=1, keepdims=True), 0)
        return trials_Hz, scores / np.sqrt(len(orders))

    def _orders(self, fundamental_Hz: float) -> np.ndarray:
        """Every harmonic across the band that the receiver passes."""
        passed_Hz = self.frequency_Hz[self.level > LEAST_POWER]
        low_Hz = min(passed_Hz.min(initial=np.inf), self.transmit_Hz - SEARCH_HZ)
        high_Hz = max(passed_Hz.max(initial=0), self.transmit_Hz + SEARCH_HZ)
        high_Hz = min(high_Hz, self.frequency_Hz[-1] - 50)
        first = max(1, int(np.ceil(low_Hz / fundamental_Hz)))
        return np.arange(first, int(high_Hz / fundamental_Hz) + 1)

    def tone(self, carrier_phase_rad: np.ndarray | None, near_only: bool = False) -> Found | None:
        """The strongest steady tone. `carrier_phase_rad` is None for records without a signal."""
        voting = np.where(self.blank, 1, self.excess)[self.alive]
        threshold = TONE_EXCESS + TONE_ENERGY / len(voting)
        pooled = voting.mean(axis=0)
        # One stack's strong tone is not every stack's; `wander` takes those.
        high = pooled > threshold
        pooled[high] = np.minimum(pooled[high], 2 * np.median(voting[:, high], axis=0))
        pooled[(self.level < LEAST_TONE_POWER) | (self.frequency_Hz < FLOOR_WIDTH_HZ)] = 0
        sought = self.near if near_only else ~self.repeated
        candidates = np.flatnonzero((pooled > threshold) & sought)
        near, far = (round(k * max(self.resolution_Hz, 2) / self.step_Hz) for k in (3, 12))
        for peak in candidates[np.argsort(-pooled[candidates])]:
            # A tone stands above both its sides, which a filter's edge does not.
            sides = pooled[max(0, peak - far) : peak - near], pooled[peak + near : peak + far]
            if pooled[peak] < pooled[max(0, peak - near) : peak + near].max() or not all(
                len(side) and pooled[peak] > threshold * np.median(side) for side in sides
            ):
                continue
            peak_Hz = self.frequency_Hz[peak]
            at_stake = carrier_phase_rad is not None and self.near[peak]
            if at_stake and self._may_be_signal(peak_Hz, np.asarray(carrier_phase_rad)):
                continue
            return Found(np.nan, np.full(len(self.traces), peak_Hz), np.array([1]))
        return None

    def _may_be_signal(self, frequency_Hz: float, carrier_phase_rad: np.ndarray) -> bool:
        """The signal is the same in every stack; or, if the phases are wrong, it fades."""
        layout = self.traces[0].layout
        half = layout.lengths[-1] // 2
        wave = phasor(-frequency_Hz / layout.sample_rate_Hz * np.arange(2 * half)).reshape(2, half)
        wave *= np.hanning(half)
        halves = np.zeros((len(self.traces), 2), complex)
        for row, trace in zip(halves, self.traces, strict=True):
            primary = trace.records[-1][0] * layout.unpack(trace.usable)[-1][0]
            row[:] = np.sum(primary[: 2 * half].reshape(2, half) * wave, axis=1)
        halves = (halves * np.exp(-1j * carrier_phase_rad)[:, None])[self.alive]
        early, late = np.mean(abs(halves) ** 2, axis=0)
        common = np.sum(abs(halves.mean(axis=0)) ** 2)
        return bool(late < FADING**2 * early or common > COMMON_SHARE * (early + late))
