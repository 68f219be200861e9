"""The Norsminde study's spike model: its Figs 2 to 4."""

import numpy as np

from mrsflow.decay.envelope import without_offset
from mrsflow.papers.figures.sites import (
    Curves,
    Drawing,
    Site,
    Unavailable,
    new_figure,
    spikiest,
    time_ms,
)
from mrsflow.records import Records
from mrsflow.report.plots.style import BLACK, BLUE, ORANGE, RED
from mrsflow.stages import run_stage
from mrsflow.stages.shared import diagnostics
from mrsflow.stages.shared.spikes import runs
from mrsflow.stages.spike_model.published import spike_shape
from mrsflow.stages.spike_model.table import PARAMETERS, Fate

MARGIN_S = 2e-3


def _modelled(site: Site) -> tuple[Records, Records]:
    without_lines = run_stage("harmonics", site.despiked)
    return without_lines, run_stage("spike_model", without_lines, method="published")


def spike_fits(sites: list[Site]) -> Drawing:
    site, curves = spikiest(sites), Curves()
    records, modelled = _modelled(site)
    found = {name.removeprefix("spike_"): each.values for name, each in modelled.findings.items()}
    fitted = (found["receiver"] == records.coil_numbers[0]) & (found["impulses"] > 0)
    lasting = np.flatnonzero(fitted)[np.argsort((found["start"] - found["end"])[fitted])]
    # The longest that are rejected are bursts.
    rejected = [i for i in lasting if found["fate"][i] == Fate.UNEXPLAINED]
    explained = [i for i in lasting if found["fate"][i] == Fate.SUBTRACTED]
    chosen = [*explained[len(explained) // 3 :][:1], *rejected[:2]]
    if not chosen:
        raise Unavailable("spikes")
    rate, residual = records.acquisition.sample_rate_Hz, records.residual()
    figure, axes = new_figure(len(chosen), 1, 0.7 + 1.6 * len(chosen))
    for panel, index in zip(axes[:, 0], chosen, strict=True):
        stack = list(records.stack_numbers).index(found["record"][index])
        record = (residual if found["in_signal"][index] else records.noise)[stack, 0]
        start, end = found["start"][index], found["end"][index]
        shown = np.arange(
            max(0, round((start - MARGIN_S) * rate)), min(len(record), round(end * rate))
        )
        time_s = shown / rate - start
        fine_s = np.linspace(time_s[0], time_s[-1], 6 * len(time_s))
        model = spike_shape(fine_s, *(found[name][index] for name, _, _ in PARAMETERS))
        fate = "subtracted" if index in explained else "not explained: stays masked"
        curves.plot(
            panel.plot,
            f"spike {index}, model",
            1e3 * fine_s,
            model / 1e3,
            color=BLACK,
            lw=0.6,
            label="model",
        )
        curves.plot(
            panel.plot,
            f"spike {index}",
            1e3 * time_s,
            record[shown] / 1e3,
            ".",
            color=RED,
            ms=3,
            label="samples",
        )
        panel.set(title=f"{site.label}: {fate}", ylabel="voltage (µV)")
    axes[0, 0].legend(ncols=2)
    axes[-1, 0].set_xlabel("time (ms)")
    return figure, curves.table


def spike_coherence(sites: list[Site]) -> Drawing:
    site, curves = spikiest(sites, coils=2), Curves()
    without_lines, modelled = _modelled(site)
    left = modelled.noise_mask[:, :1] | modelled.noise_mask[:, 1:2]
    rows = {
        "raw": without_offset(site.bench.noise[:, :2], np.zeros_like(left)),
        "harmonics removed": without_lines.noise[:, :2],
        "spikes removed": without_offset(modelled.noise[:, :2], left),
    }
    # A record whose spikes the model mostly explains, as in the paper.
    counts = np.array([len(runs(mask)) for mask in without_lines.noise_mask[:, 0]])
    stack = int(np.argmax(counts - np.array([len(runs(mask)) for mask in left[:, 0]])))
    frequency_Hz = site.bench.acquisition.transmit_Hz + np.arange(-300, 301, 4)
    figure, axes = new_figure(3, 3, 5.2, sharex="col")
    for (name, samples), panels in zip(rows.items(), axes, strict=True):
        for coil, (label, colour) in enumerate((("primary", BLUE), ("reference", ORANGE))):
            record = samples[stack, coil] / 1e3
            curves.plot(
                panels[coil].plot,
                f"{name}, {label}",
                time_ms(record, site.bench),
                record,
                color=colour,
                lw=0.4,
            )
        cross = diagnostics.cross_spectra(
            samples, site.bench.acquisition.sample_rate_Hz, frequency_Hz, 0.25
        )
        curves.plot(
            panels[2].plot,
            f"{name}, coherence",
            frequency_Hz,
            diagnostics.coherence(cross)[1],
            color=BLACK,
            lw=0.7,
        )
        panels[0].set_ylabel(name)
        panels[2].set_ylim(0, 1.02)
    titles = "Primary coil (µV)", "Reference (µV)", "Squared coherence"
    for column, title, label in zip(
        axes.T, titles, ("time (ms)", "time (ms)", "frequency (Hz)"), strict=True
    ):
        column[0].set_title(title)
        column[-1].set_xlabel(label)
    figure.suptitle(site.label, size=9.5)
    return figure, curves.table
