"""The envelope fit: gates, detection, and the four parameters with their errors."""

from dataclasses import dataclass, replace

import numpy as np

from mrsflow.config.setting import setting
from mrsflow.decay.detection import Bounds
from mrsflow.decay.envelope import ratio
from mrsflow.decay.estimate import WIDE_BOUNDS, Analysis, analyse
from mrsflow.decay.gates import gate_edges, gate_members
from mrsflow.decay.model import fit_exponential
from mrsflow.decay.observation import Observation, observe
from mrsflow.records import Finding, Note, Records, finding

FEWEST_BINS = 10
PLAIN_EVIDENCE = 10.0
PLAIN_DEPARTURE = 0.02  # rms, of the decay's own
# A weak decay scatters more than its linearised errors say, by this times its relative error
# squared: for the amplitude, the rate and e0. From Monte Carlo fits in white noise.
SECOND_ORDER = np.array([1.5, 4.0, 3.0])
RETUNE = "Check the transmit frequency against the local field, or raise fit.max_offset_Hz."

PARAMETERS = {
    "amplitude": ("nV", "peak amplitude at the first sample"),
    "e0": ("nV", "peak amplitude at the pulse's centre"),
    "t2star": ("ms", "decay time"),
    "frequency": ("Hz", "Larmor frequency"),
    "phase": ("rad", "phase at the first sample"),
}


@dataclass(frozen=True)
class Settings:
    """Gate the stacked envelope, test it for a decay, and fit one."""

    start_ms: float = setting(0.0, "Fit from this time after the first sample.", ge=0)
    end_ms: float | None = setting(None, "Fit up to this time; null is the record's end.", gt=0)
    max_offset_Hz: float = setting(
        20.0, "Search this far either side of the transmit frequency.", ge=1, le=200
    )
    min_t2star_ms: float = setting(8.0, "The shortest decay time searched and fitted.", ge=2)
    max_t2star_ms: float = setting(2000.0, "The longest decay time searched and fitted.", le=1e4)
    false_alarm_rate: float = setting(
        0.005, "How often noise alone may count as detected.", gt=0, le=0.01
    )
    gates_per_decade: int = setting(12, "Raised if it gives fewer than 20 gates.", ge=4, le=100)

    def __post_init__(self) -> None:
        if self.min_t2star_ms >= self.max_t2star_ms:
            raise ValueError("min_t2star_ms must be below max_t2star_ms")
        if self.end_ms is not None and self.end_ms < self.start_ms + FEWEST_BINS:
            raise ValueError(f"end_ms must be at least {FEWEST_BINS} ms after start_ms")

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.max_offset_Hz, self.min_t2star_ms / 1e3, self.max_t2star_ms / 1e3)


def fit(records: Records, settings: Settings) -> Records:
    """Add the envelope, its gates and ``A·exp(-t / T2*)·exp(i(2π(fL - fT)t + φ))`` as findings."""
    observation = observe(records)
    window = observation.between(settings.start_ms / 1e3, (settings.end_ms or np.inf) / 1e3)
    if np.count_nonzero(window.kept) < FEWEST_BINS:
        text = "Too few usable samples are left to fit."
        note = Note("fit", "error", text, "Look at the masks, and at fit.start_ms and fit.end_ms.")
        return Records.failed(records.acquisition.pulse_moment, *records.notes, note)
    whole = analyse(observation, settings.bounds)
    narrowed = settings.start_ms or settings.end_ms
    analysis = analyse(window, settings.bounds) if narrowed else whole

    detected = analysis.detection.false_alarm < settings.false_alarm_rate
    values = errors = np.full(len(PARAMETERS), np.nan)
    if detected:
        values, errors, notes = _parameters(records, analysis, settings)
        records = records.with_notes(*notes)
    else:
        records = records.with_notes(*_beyond_bounds(window, settings))
    findings = {}
    for (name, (units, meaning)), value, error in zip(
        PARAMETERS.items(), values, errors, strict=True
    ):
        findings[f"{name}_{units}"] = finding("", value, units, meaning)
        findings[f"{name}_err_{units}"] = finding("", error, units, f"one sigma of the {meaning}")
    limit_nV = np.nan if detected else analysis.detection.limit_nV
    return records.with_findings(
        **findings,
        detected=finding("", np.int8(detected), "1", "1 where a decay is detected"),
        amplitude_limit_nV=finding("", limit_nV, "nV", "95 % upper limit on the amplitude"),
        false_alarm_probability=finding(
            "", analysis.detection.false_alarm, "1", "chance of such a decay in noise alone"
        ),
        **_envelope(whole),
        **_gates(whole, settings.gates_per_decade, records.estimate.scale_error),
    )


def _parameters(
    records: Records, analysis: Analysis, settings: Settings
) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    """Least squares on the envelope, with what the stages absorbed put back.

    The model's part is weighted evenly, so that a decay which is not one exponential gets the
    same parameters whatever was masked. The rest is weighted by its noise.
    """
    observation, acquisition = analysis.observation, records.acquisition
    time_s, used = observation.time_s, np.flatnonzero(observation.weight)
    inside = (time_s >= time_s[used[0]]) & (time_s <= time_s[used[-1]])
    mean_weight = observation.weight[inside].mean()
    restored = inside * analysis.envelope + analysis.misfit / mean_weight
    amplitude, rate = fit_exponential(
        time_s, restored, lambda rows: rows * inside, analysis.model.rates[0], settings.bounds
    )
    decay = amplitude * np.exp(rate * time_s) * inside
    # These rows read the relative change of the amplitude, the change of the rate, and that of e0.
    of_amplitude, of_rate = np.linalg.pinv(np.c_[decay, time_s * decay])
    lead_s = acquisition.dead_time_s + acquisition.pulse_s / 2
    rows = np.array([of_amplitude, of_rate, of_amplitude - lead_s * of_rate])
    linear = analysis.error(rows, rows / mean_weight)
    relative, rate_error, relative_e0 = linear * (1 + SECOND_ORDER * min(linear[0], 0.3) ** 2)
    relative, relative_e0 = np.hypot([relative, relative_e0], records.estimate.scale_error)
    size, t2_ms = abs(amplitude), -1e3 / rate.real
    e0 = size * np.exp(-rate.real * lead_s)
    larmor_Hz = acquisition.transmit_Hz + rate.imag / (2 * np.pi)
    values = [size, e0, t2_ms, larmor_Hz, np.angle(amplitude)]
    t2_error_ms = rate_error * t2_ms**2 / 1e3
    errors = [size * relative, e0 * relative_e0, t2_error_ms, rate_error / (2 * np.pi), relative]
    departure = np.linalg.norm(inside * analysis.envelope - decay) / np.linalg.norm(decay)
    notes = _warnings(rate, float(departure), analysis.model.evidence, settings.bounds)
    return np.array(values), np.array(errors), notes


def _warnings(rate: complex, departure: float, evidence: float, bounds: Bounds) -> list[Note]:
    problems = []
    if np.isclose(rate.real, [-1 / bounds.shortest_s, -1 / bounds.longest_s], rtol=1e-3).any():
        problems.append(
            (
                "The decay time is at a bound of the fit, so this may be ringing or a steady tone.",
                "Do not use the values before you have looked at the envelope. If the decay is "
                "real, widen fit.min_t2star_ms or fit.max_t2star_ms.",
            )
        )
    if np.isclose(abs(rate.imag), 2 * np.pi * bounds.offset_Hz, rtol=1e-3):
        problems.append(
            (
                "The frequency is at a bound of the fit.",
                RETUNE,
            )
        )
    if evidence > PLAIN_EVIDENCE and departure > PLAIN_DEPARTURE:
        problems.append(
            (
                "The decay is not one exponential, so the amplitude and T2* only summarise it.",
                "Invert the gated data rather than the fitted values.",
            )
        )
    return [Note("fit", "warning", *problem) for problem in problems]


def _beyond_bounds(window: Observation, settings: Settings) -> list[Note]:
    """A mistuned transmitter must not pass for dry ground."""
    wide = replace(settings.bounds, offset_Hz=max(WIDE_BOUNDS.offset_Hz, settings.max_offset_Hz))
    detection = analyse(window, wide).detection
    offset_Hz = detection.rate.imag / (2 * np.pi)
    if detection.false_alarm > 1e-4 or abs(offset_Hz) <= settings.max_offset_Hz:
        return []
    text = f"Something decays {offset_Hz:+.0f} Hz from the transmitter, outside the search."
    return [Note("fit", "warning", text, RETUNE)]


def _envelope(analysis: Analysis) -> dict[str, Finding]:
    weight = analysis.observation.weight
    residual = ratio(analysis.misfit, weight)
    envelope = np.where(weight > 0, analysis.envelope + residual, complex(np.nan, np.nan))
    noise_nV = np.sqrt(np.average(abs(residual) ** 2, weights=weight) / 2)
    return {
        "envelope_time": finding(
            "envelope_time", analysis.observation.time_s, "s", "time from the first sample"
        ),
        "envelope_real": finding("envelope_time", envelope.real, "nV", "envelope, real part"),
        "envelope_imag": finding("envelope_time", envelope.imag, "nV", "envelope, imaginary part"),
        "noise_nV": finding("", noise_nV, "nV", "rms noise of either part of the envelope"),
    }


def _gates(analysis: Analysis, per_decade: int, scale_error: float) -> dict[str, Finding]:
    observation = analysis.observation
    edges = gate_edges(len(observation.time_s), per_decade)
    members = gate_members(edges)
    weight = members @ observation.weight
    of_model, of_misfit = members / np.diff(edges)[:, None], ratio(members, weight[:, None])
    gated = of_model @ analysis.envelope + of_misfit @ analysis.misfit
    error = np.hypot(analysis.error(of_model, of_misfit), scale_error * abs(gated))
    gated[weight == 0], error[weight == 0] = complex(np.nan, np.nan), np.nan
    edges_s = edges * observation.step_s
    return {
        "gate_start": finding("gate", edges_s[:-1], "s", "gate's start from the first sample"),
        "gate_end": finding("gate", edges_s[1:], "s", "gate's end from the first sample"),
        "gated_real": finding("gate", gated.real, "nV", "gated envelope, real part"),
        "gated_imag": finding("gate", gated.imag, "nV", "gated envelope, imaginary part"),
        "gated_error": finding("gate", error, "nV", "one sigma of either part of a gate"),
    }
