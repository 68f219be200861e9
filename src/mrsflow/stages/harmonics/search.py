"""Finding supplies and lone tones in what the models so far have left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrsflow.stages.harmonics.trace import Trace

STEP_HZ = 0.5
LONGEST_S = 1.0  # of a record that is looked at; more would only smear a drifting line
FLOOR_WIDTH_HZ = 100.0
SEARCH_HZ = 600.0  # either side of the transmit frequency
SIDEBAND_HZ = 3.5  # around a known line, where its own flicker lies
SIGNAL_HZ = 60.0  # either side of the transmit frequency, where a peak may be the signal
LEAST_POWER = 0.01  # of the floor at the transmit frequency: fainter bands do not matter
RAILWAY_HZ = 20.0  # a supply below this shares every third line with the 50 Hz grid


@dataclass(frozen=True)
class Found:
    nominal_Hz: float  # NaN for a lone tone
    fundamental_Hz: np.ndarray  # (stack,)
    orders: np.ndarray  # (line,)


class Spectra:
    """The stacks' spectra over their local floor, with the lines of `known` supplies blanked."""

    def __init__(self, traces: list[Trace], transmit_Hz: float, known: list[Found]) -> None:
        layout = traces[0].layout
        count = min(layout.lengths[-1], round(LONGEST_S * layout.sample_rate_Hz))
        length = 2 * round(layout.sample_rate_Hz / STEP_HZ / 2)
        width = round(FLOOR_WIDTH_HZ / STEP_HZ)
        points = length // 2 // width * width
        self.step_Hz, self.transmit_Hz = layout.sample_rate_Hz / length, transmit_Hz
        self.frequency_Hz = np.arange(points) * self.step_Hz
        self.resolution_Hz = layout.sample_rate_Hz / count
        window = np.hanning(count).astype(np.float32)
        self.near = abs(self.frequency_Hz - transmit_Hz) < SIGNAL_HZ
        self.excess = np.empty((len(traces), points), np.float32)
        self.level = np.zeros(points, np.float32)
        close, close_floor = [], []
        centres_Hz = self.frequency_Hz[width // 2 :: width]
        for excess, trace in zip(self.excess, traces, strict=True):
            usable = layout.unpack(trace.usable)[-1][:, :count]
            spectrum = np.fft.rfft(trace.records[-1][:, :count] * usable * window, length)
            power = spectrum.real[:, :points] ** 2 + spectrum.imag[:, :points] ** 2
            # The lower quartile stays on the floor even where lines fill half of the band.
            floors = np.sort(power.reshape(len(power), -1, width)[..., ::2])[..., width // 8]
            floors = np.log(floors / np.log(4 / 3) + 1e-20)
            floor = np.exp([np.interp(self.frequency_Hz, centres_Hz, each) for each in floors])
            excess[:] = np.mean(power / floor, axis=0)
            self.level += power[0] / floor[0, self.near].mean() / len(traces)
            close.append(spectrum[0, :points][self.near])
            close_floor.append(floor[0, self.near])
        self.close, self.close_floor = np.array(close), np.array(close_floor)
        self.blank = np.zeros(self.excess.shape, bool)
        reach_Hz = max(SIDEBAND_HZ, 1.5 * self.resolution_Hz)
        for found in known:
            fundamental_Hz = found.fundamental_Hz[:, None].astype(np.float32)
            order = np.clip(np.rint(self.frequency_Hz / fundamental_Hz), *found.orders[[0, -1]])
            self.blank |= abs(self.frequency_Hz - order * fundamental_Hz) < reach_Hz

    def supply(self, nominals_Hz: tuple[float, ...], tolerance: float) -> Found | None:
        """The supply whose comb of lines stands out most, if one does."""
        band = abs(self.frequency_Hz - self.transmit_Hz) < SEARCH_HZ
        # The logarithm prefers many lines to one strong one.
        evidence = np.log1p(self.excess)
        middle = np.median(evidence[:, band], axis=1, keepdims=True)
        spread = 1.4826 * np.median(abs(evidence[:, band] - middle), axis=1, keepdims=True)
        evidence = np.where(self.blank, 0, (evidence - middle) / np.maximum(spread, 0.1))
        searches = {each: self._combs(evidence, each, tolerance) for each in nominals_Hz}
        heights = {each: scores.max(axis=1).mean() for each, (_, scores) in searches.items()}
        nominal_Hz = max(heights, key=heights.__getitem__, default=None)
        if nominal_Hz is None or heights[nominal_Hz] < 3.3 + 2.5 / np.sqrt(len(evidence)):
            return None
        trials_Hz, scores = searches[nominal_Hz]
        # Where a stack's own evidence is weak, its fellows decide.
        best_Hz = trials_Hz[scores.argmax(axis=1)]
        usual_Hz = np.median(best_Hz)
        scatter_Hz = max(np.median(abs(best_Hz - usual_Hz)), 5e-4 * nominal_Hz)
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
        scores = np.array([np.sort(row[points], axis=1)[:, :-2].sum(axis=1) for row in evidence])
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

    def tone(self, carrier_phase_rad: np.ndarray | None) -> Found | None:
        """The strongest steady tone. `carrier_phase_rad` is None for records without a signal."""
        stacks = len(self.excess)
        excess = np.where(self.blank, 1, self.excess)
        pooled = np.mean(excess, axis=0)
        if carrier_phase_rad is not None:
            # The signal is the same in every stack and a tone is not, so the mean is left out.
            aligned = self.close * np.exp(-1j * carrier_phase_rad)[:, None]
            aligned -= np.average(aligned, axis=0, weights=1 / self.close_floor)
            scatter = np.where(self.blank[:, self.near], 1, abs(aligned) ** 2 / self.close_floor)
            pooled[self.near] = np.minimum(pooled[self.near], scatter.mean(axis=0))
        pooled[(self.level < 100 * LEAST_POWER) | (self.frequency_Hz < FLOOR_WIDTH_HZ)] = 0
        threshold = 2.5 + 30 / stacks
        near, far = (round(k * max(self.resolution_Hz, 2) / self.step_Hz) for k in (3, 12))
        for peak in np.flatnonzero(pooled > threshold)[np.argsort(-pooled[pooled > threshold])]:
            # A tone stands above both its sides, which a filter's edge does not.
            sides = pooled[max(0, peak - far) : peak - near], pooled[peak + near : peak + far]
            if all(len(side) and pooled[peak] > threshold * np.median(side) for side in sides):
                break
        else:
            return None
        around = abs(self.frequency_Hz - self.frequency_Hz[peak]) <= SIDEBAND_HZ
        own_Hz = self.frequency_Hz[around][excess[:, around].argmax(axis=1)]
        clear = (excess[:, around].max(axis=1) > 20) & ~self.near[peak]
        return Found(np.nan, np.where(clear, own_Hz, self.frequency_Hz[peak]), np.array([1]))
