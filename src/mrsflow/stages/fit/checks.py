"""What else could this be? The fit's checks, each of which gives the notes that it has to make."""

from dataclasses import replace

import numpy as np

from mrsflow.decay.analysis import Analysis, analyse
from mrsflow.decay.estimate import WIDE_BOUNDS
from mrsflow.decay.exponentials import Bounds
from mrsflow.decay.phases import cancellation
from mrsflow.decay.rivals import ringing_doubt, tone_doubt
from mrsflow.records import Note, Records
from mrsflow.stages.fit.parameters import FittedDecay

PLAIN_EVIDENCE = 10.0  # log-likelihood ratio of a departure from one exponential
PLAIN_DEPARTURE = 0.02  # rms, of the decay's own
PLAINLY_THERE = 1e-4  # false-alarm probability of what deserves a warning though it is no result
MOST_EXTRAPOLATION = 100.0  # E0 over the amplitude at the first sample of data
SHORTEST_CUT_S = 0.002
SHORTEST_WATER_S = 0.003  # a faster decay would not outlast the pulse and the dead time


def _warning(text: str, remedy: str) -> Note:
    return Note("fit", "warning", text, remedy)


RETUNE = "Check the transmit frequency against the local field, or raise fit.max_offset_Hz."
DAMP_IT = "A longer dead time, or more damping of the loop, would keep it out of the records."
CANCELLED = _warning(
    "The single stacks hold a decay that their sum lacks: they were added with wrong phases. The "
    "amplitudes are too low, and no signal does not mean dry ground.",
    "Look for a phase cycle that the files do not declare; in NetCDF records, set carrier_phase. "
    "For an instrument's own files, please report this, as it may be our reader's mistake.",
)
RINGING = _warning(
    "The loop rings after the pulse. The ringing is modelled and removed, the errors include its "
    "cost, and the gates that it filled are empty.",
    DAMP_IT,
)
RINGING_OR_WATER = _warning(
    "A fast decay near the transmit frequency may be the loop's ringing, or water that decays "
    "quickly. It is removed, the errors include its cost, and the gates that it filled are empty.",
    "Check the transmit frequency against the local field. To keep the decay as signal, raise "
    "fit.max_offset_Hz.",
)
RINGING_OR_BOUND_WATER = _warning(
    "Something near the transmit frequency dies within milliseconds: the loop's ringing, or water "
    "in clay or magnetic rock. It is removed, the errors include its cost, and the gates that it "
    "filled are empty.",
    "Ringing grows in proportion to q, and water does not: see ringing_peak in diagnostics.nc.",
)
EDGE = Note(
    "fit",
    "info",
    "The envelope starts with a fast transient, such as a filter leaves at its edge. It is "
    "modelled and removed, and the errors include its cost.",
)
CUT_START = _warning(
    "The record's start is masked in every stack, probably for ringing. The amplitude is "
    "extrapolated over that gap, and the errors include its cost.",
    DAMP_IT,
)
MAY_BE_RINGING = _warning(
    "Something dies so fast that it cannot be told from ringing, so it does not count as detected.",
    "More stacks would tell. If such short decays are real here, lower fit.min_t2star_ms.",
)
MAY_BE_A_TONE = _warning(
    "Something near the transmit frequency cannot be told from a steady tone, so it does not count "
    "as detected.",
    "More stacks, longer records or a noise record would tell.",
)
BLIND = _warning(
    "Removing the noise has taken so much near the transmit frequency that a signal may have gone "
    "with it. The limit does not cover that.",
    "More stacks, longer records or fewer gaps would tell.",
)
REMNANT = _warning(
    "Removing the noise has taken nearly all that a signal has at some frequencies, so the fit may "
    "rest on a remnant of it, and be further off than its errors say.",
    "Longer records would help, or a transmit frequency a few hertz from the noise's lines.",
)
AT_A_TIME_BOUND = _warning(
    "The decay time is at a bound of the fit, so this may be ringing or a steady tone.",
    "Do not use the values before you have looked at the envelope. If the decay is real, widen "
    "fit.min_t2star_ms or fit.max_t2star_ms.",
)
AT_A_FREQUENCY_BOUND = _warning("The frequency is at a bound of the fit.", RETUNE)
EXTRAPOLATED = _warning(
    f"E0 is extrapolated more than {MOST_EXTRAPOLATION:.0f}-fold from a very short decay, and says "
    "nothing of water.",
    "Use the amplitude, and look at the envelope: this may be ringing at the Larmor frequency.",
)
NOT_ONE_EXPONENTIAL = _warning(
    "The decay is not one exponential, so the amplitude and T2* only summarise it.",
    "Invert the gated data rather than the fitted values.",
)
# A row with one of these keeps its values, but no verdict on the sounding rests on them.
CANNOT_BE_NMR = (AT_A_TIME_BOUND, AT_A_FREQUENCY_BOUND, EXTRAPOLATED)


def against_rivals(
    records: Records, analysis: Analysis, water: Bounds, rate_of_alarms: float
) -> tuple[float, list[Note]]:
    """The false-alarm probability, raised to a rival's doubt where that forbids a detection."""
    false_alarm = analysis.detection.false_alarm
    if false_alarm >= rate_of_alarms:
        return false_alarm, []
    doubts = {
        MAY_BE_RINGING: ringing_doubt(analysis, water),
        MAY_BE_A_TONE: tone_doubt(records, analysis),
    }
    rival = max(doubts, key=doubts.__getitem__)
    if doubts[rival] < rate_of_alarms:
        return false_alarm, []
    return doubts[rival], [rival] * (false_alarm < PLAINLY_THERE)


def cancelled_decay(analysis: Analysis, bounds: Bounds) -> list[Note]:
    test = cancellation(analysis.observation, bounds.offset_Hz)
    return [CANCELLED] if test and test.found else []


def ringing(records: Records, analysis: Analysis) -> list[Note]:
    if records.acquisition.band_Hz:
        return [EDGE] * bool(analysis.ringing)
    observation = analysis.observation
    cut = observation.first_bin * observation.step_s >= SHORTEST_CUT_S
    if not analysis.ringing:
        return [CUT_START] * cut
    rate = analysis.ringing.main_rate
    note, decay_s = RINGING, -1 / rate.real
    if abs(rate.imag) < 2 * np.pi * WIDE_BOUNDS.offset_Hz and decay_s > SHORTEST_WATER_S:
        note = RINGING_OR_WATER if decay_s > WIDE_BOUNDS.shortest_s else RINGING_OR_BOUND_WATER
    return [note] + [CUT_START] * cut


def unlikely_values(decay: FittedDecay, analysis: Analysis) -> list[Note]:
    bounds, observation, rate = analysis.bounds, analysis.observation, decay.rate
    amplitude_nV, e0_nV = decay.values[:2]
    first_nV = amplitude_nV * np.exp(rate.real * observation.first_bin * observation.step_s)
    at_time_bound = np.isclose(-1 / rate.real, [bounds.shortest_s, bounds.longest_s], rtol=1e-3)
    applies = {
        AT_A_TIME_BOUND: at_time_bound.any(),
        AT_A_FREQUENCY_BOUND: np.isclose(abs(rate.imag), 2 * np.pi * bounds.offset_Hz, rtol=1e-3),
        REMNANT: analysis.detection.blind,
        EXTRAPOLATED: e0_nV > MOST_EXTRAPOLATION * first_nV,
        NOT_ONE_EXPONENTIAL: analysis.model.evidence > PLAIN_EVIDENCE
        and decay.departure > PLAIN_DEPARTURE,
    }
    return [note for note, holds in applies.items() if holds]


def blind_spots(analysis: Analysis) -> list[Note]:
    return [BLIND] * (analysis.ran_away or analysis.detection.blind)


def beyond_bounds(analysis: Analysis) -> list[Note]:
    """A mistuned transmitter must not pass for dry ground."""
    bounds = analysis.bounds
    wide = replace(bounds, offset_Hz=max(WIDE_BOUNDS.offset_Hz, bounds.offset_Hz))
    detection = analyse(analysis.observation, wide, water=bounds).detection
    offset_Hz = detection.rate.imag / (2 * np.pi)
    if detection.false_alarm > PLAINLY_THERE or abs(offset_Hz) <= bounds.offset_Hz:
        return []
    text = f"Something decays {offset_Hz:+.0f} Hz from the transmitter, outside the search."
    return [_warning(text, RETUNE)]
