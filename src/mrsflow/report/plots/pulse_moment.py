"""One pulse moment. The functions take a sounding cut to that one row, or its diagnostics there."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mrsflow.report.plots.style import BLACK, BLUE, GREY, ORANGE, RED
from mrsflow.results.sounding import envelope, fitted_envelope

POINTS = 200


def draw_envelope(axes: Axes, sounding: xr.Dataset) -> None:
    """The measured envelope with its fit, and the residual on a line of its own beneath."""
    merged = -(-sounding.sizes["time"] // POINTS)

    def coarse(values: np.ndarray) -> np.ndarray:
        return values[: len(values) // merged * merged].reshape(-1, merged).mean(axis=1)

    time_ms = 1e3 * coarse(sounding.time.to_numpy())
    measured, fitted = coarse(envelope(sounding)[0]), coarse(fitted_envelope(sounding)[0])
    residual = measured - fitted
    span = np.nanmax(abs(residual), initial=0)
    base = np.nanmin(np.r_[measured.real, measured.imag, 0]) - 1.3 * span
    for part, colour, label in ((np.real, BLUE, "real"), (np.imag, ORANGE, "imaginary")):
        axes.plot(time_ms, part(measured), color=colour, lw=0.7, label=label)
        axes.plot(time_ms, part(fitted), color=BLACK, lw=0.9)
        axes.plot(time_ms, base + part(residual), color=colour, lw=0.5, alpha=0.6)
    if span:
        axes.axhline(base, color=BLACK, lw=0.4)
        axes.text(time_ms[-1], base - span, "residual, shifted", ha="right", va="top", size=8)
        axes.set_ylim(bottom=base - span - 0.09 * np.ptp(axes.get_ylim()))
    axes.set(title="Envelope and fit (nV)" if span else "Envelope (nV)", xlabel="time (ms)")
    axes.legend(ncols=2, loc="upper right", handlelength=1, borderaxespad=0)


def draw_spectra(axes: Axes, diagnostics: xr.Dataset, transmit_Hz: float) -> None:
    steps = list(diagnostics.step.to_numpy())
    shown = {"raw": (0, GREY), "cleaned": (steps.index("stack") - 1, ORANGE), "stacked": (-1, BLUE)}
    for label, (step, colour) in shown.items():
        if step or label == "raw":
            level_dB = 10 * np.log10(np.maximum(diagnostics.spectrum[step].to_numpy(), 1e-12))
            axes.plot(transmit_Hz + diagnostics.offset, level_dB, color=colour, lw=0.8, label=label)
    axes.margins(x=0, y=0.15)
    axes.set(title="Spectrum (dB above 1 nV²/Hz)", xlabel="frequency (Hz)")
    axes.legend(ncols=3, loc="upper right", handlelength=1, columnspacing=1, borderaxespad=0)


def draw_stacks(axes: Axes, diagnostics: xr.Dataset) -> None:
    """Each stack's noise by its number, so that a bad one can be named in the config."""
    number, noise_nV = diagnostics.record_number.to_numpy(), diagnostics.record_noise.to_numpy()
    dropped = diagnostics.record_weight.to_numpy() == 0
    axes.vlines(number, 0, np.nan_to_num(noise_nV), color=BLUE, lw=min(8, 120 / len(number)))
    if dropped.any():
        axes.plot(
            number[dropped],
            0 * number[dropped],
            "x",
            color=RED,
            ms=7,
            clip_on=False,
            label="dropped",
        )
        axes.legend(loc="upper right", borderaxespad=0)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    axes.set(title="Noise by stack, after cleaning (nV)", xlabel="stack number")
    axes.set(
        xlim=(np.nanmin(number) - 0.8, np.nanmax(number) + 0.8),
        ylim=(0, 1.15 * axes.dataLim.y1 + 1e-3),
    )
