"""How often a section's 90 % intervals hold the truth, and what a section costs.

Usage:
    lines.py [LINES [FIRST]]        the intervals; `make accuracy` runs it
    lines.py whole [LINES [FIRST]]  the same with each station's own inversion first, and beside it
    lines.py cost [STATIONS ...]    the time and the memory; `make scale` runs it

Each line crosses a random synthetic ground of `simulate.line`, and is simulated at the gates. A
third cross their structure squarely, a third at 20° to 50° from that, and a third have ground that
changes in every direction. The instrument's gain and q are off by a few per cent, each loop has an
error of its own in gain and place, a third of the grounds are magnetic, and some slope.

Without `whole`, no station is inverted alone. The section is then told the resistivity, which is
30 % off. With it, every other line is told none, and takes that of its stations' inversions.
"""

import resource
import sys
import time
from dataclasses import replace
from multiprocessing import get_context

import common  # isort: skip
import numpy as np

from mrsflow.inversion.invert import invert
from mrsflow.inversion.section.dataset import to_dataset
from mrsflow.inversion.section.invert import invert_line, invert_stations
from mrsflow.inversion.section.result import Stop, overlaps
from mrsflow.inversion.section.stations import LineStation
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site import Site, Situation
from mrsflow.inversion.site_kernel import sounding_kernel
from mrsflow.physics.forward import Setup
from mrsflow.physics.loops import Loop
from mrsflow.simulate.line import Instrument, Walk, random_line_ground

WINDOWS = np.array([0, 0.04, 0.1, 0.2, 0.35, 0.55])  # in loop sizes
KINDS = "square to its structure", "at 20° to 50° from that", "uneven in every direction"
# Each a loop, its step in loop sizes, an inclination, a heading, a slope and a resistivity.
SURVEYS = (
    (Loop("square", 50, 2), 0.5, 65, 30, 0, 100),
    (Loop("circle", 80, 1), 0.6, -30, 100, 8, 25),
    (Loop("square", 75, 1), 1.0, 50, 180, 0, 300),
    (Loop("square eight", 35, 2), 0.7, 20, 0, 0, 50),
    (Loop("square", 30, 3), 0.35, -60, 270, 14, 10),
)
LINES_EACH = 6  # in a row, which share their strips
CALIBRATION, OWN_GAIN, OWN_PLACE_M, TOLD_RESISTIVITY = 0.07, 0.02, 1.5, 0.3  # one sigma
TIMED_ALONE = 3  # stations, from which the time of all the own inversions is scaled


def sound(seed, count=None):
    """A line's ground, its site, and its stops with their soundings."""
    random = np.random.default_rng(seed)
    loop, step, inclination_deg, heading_deg, slope_deg, ohm_m = SURVEYS[
        seed // LINES_EACH % len(SURVEYS)
    ]
    size_m, along_m = loop.size_m, step * loop.size_m * np.arange(count or random.integers(5, 9))
    obliquity_deg = random.choice([-1, 1]) * random.uniform(20, 50) * (seed % 3 == 1)
    ground = random_line_ground(random, size_m, along_m[-1], obliquity_deg, seed % 3 < 2)
    lying = {"slope_deg": slope_deg, "uphill_deg": heading_deg}
    earth = random.lognormal(np.log(ohm_m), TOLD_RESISTIVITY, 3), size_m * np.array([0.12, 0.45])
    setup = Setup(loop, loop, 2100, inclination_deg, *earth, azimuth_deg=heading_deg, **lying)
    gain, q_scale = random.lognormal(0, CALIBRATION, 2)
    q_As = np.geomspace(0.003, 0.22, 14) * size_m / loop.turns
    noise_nV = size_m * loop.turns * 10 ** random.uniform(-1.6, -0.6)
    instrument = Instrument(
        q_As, random.uniform(-2, 2), noise_nV=noise_nV, gain=gain, q_scale=q_scale
    )
    dephasing = random.uniform(0.2, 0.7) * (random.random() < 1 / 3)
    walk = Walk(setup, heading_deg, instrument, dephasing, random.uniform(1.1, 2.8))
    stations = []
    for number, distance_m in enumerate(along_m.tolist()):
        sounding = walk.sounding(ground, random.normal(distance_m, OWN_PLACE_M), random)
        gates = sounding.gates._replace(
            values_nV=random.lognormal(0, OWN_GAIN) * sounding.gates.values_nV
        )
        stations.append(
            (Stop(str(number), distance_m, heading_deg, 0, 0), replace(sounding, gates=gates))
        )
    site = Site(inclination_deg, resistivity_ohm_m=(ohm_m,), temperature_C=10, **lying)
    return ground, replace(site, loop_azimuth_deg=heading_deg, loop_lobes="side"), stations


def as_told(site, stations):
    """For a section without the stations' own inversions."""
    return [
        LineStation(
            stop=stop,
            sounding=sounding,
            situation=Situation(site, *sounding.loops(), site.inclination_deg),
            settings=Settings(),
        )
        for stop, sounding in stations
    ]


def alone(site, sounding):
    return invert(sounding, sounding_kernel(sounding, site, threads=1), Settings(), threads=1)


def errors(ground, size_m, places_m, edges_m, draws):
    """(quantile, place, window), of the draws (draw, place, layer) of the mean water contents."""
    shares = overlaps(edges_m, size_m * WINDOWS) / (size_m * np.diff(WINDOWS))
    depth_m = size_m * np.linspace(WINDOWS[:-1], WINDOWS[1:], 41)[1::2]
    true = ground(places_m[:, None, None], np.zeros(1), depth_m)[0].mean(axis=1)
    return np.quantile(draws @ shares, [0.05, 0.5, 0.95], axis=0) - true


def section_errors(ground, stations, section, places_m):
    columns = abs(section.distances_m - places_m[:, None]).argmin(axis=1)
    size_m = stations[0][1].receiver.size_m
    return errors(ground, size_m, places_m, section.edges_m, section.water[:, columns])


def draw(seed, is_whole):
    """By the name of a row of the table: the errors. And the codes of the section's notes."""
    ground, site, stations = sound(seed)
    size_m, found = stations[0][1].receiver.size_m, {}
    along_m = np.array([stop.distance_m for stop, _ in stations])
    if is_whole:
        site = replace(site, resistivity_ohm_m=()) if seed % 2 else site
        own = [(stop.name, sounding, alone(site, sounding)) for stop, sounding in stations]
        line = invert_line("", [stop for stop, _ in stations], own, threads=1)
        drawn = {at: each[2].drawn for at, each in enumerate(own) if each[2].drawn}
        water = np.stack([each.water for each in drawn.values()], axis=1)
        edges_m = next(iter(drawn.values())).edges_m
        found["the layered profiles"] = errors(ground, size_m, along_m[[*drawn]], edges_m, water)
    else:
        line = invert_stations("", as_told(site, stations), threads=1)
    codes = [note.code for note in line.notes]
    if section := line.section:
        for names, places_m in (
            ((KINDS[seed % 3], "**all, under the stations**"), along_m),
            (("all, halfway between two",), (along_m[1:] + along_m[:-1]) / 2),
        ):
            found |= dict.fromkeys(names, section_errors(ground, stations, section, places_m))
        print(
            seed, *summary(found[KINDS[seed % 3]]), f"{section.r_hat:.2f}", *codes, file=sys.stderr
        )
    return found, codes


def summary(missed):
    low, middle, high = missed
    inside, rms = np.mean((low <= 0) & (high >= 0)), np.sqrt(np.mean(middle**2))
    return f"{inside:.0%}", f"{100 * rms:.1f}", f"{100 * np.median(high - low):.1f}"


def accuracy(count=30, first=0, is_whole=False):
    results, codes = zip(
        *(draw(seed, is_whole) for seed in range(first, first + count)), strict=True
    )
    rows = []
    for name in dict.fromkeys([*KINDS, *(name for each in results for name in each)]):
        if parts := [each[name] for each in results if name in each]:
            rows.append((name, len(parts), *summary(np.concatenate(parts, axis=1))))
    common.print_table(("Ground", "Lines", "Truth inside", "rms error", "Median width"), rows)
    for code in sorted({code for each in codes for code in each}):
        print(
            code,
            [sum(code in each for each in codes[kind::3]) for kind in range(3)],
            "lines of each kind",
        )


def timed(stations):
    """In a new process: a section, its and its dataset's CPU seconds, and the peak in MB."""
    start = time.process_time()
    line = invert_stations("", stations, threads=1)
    to_dataset(line)
    seconds = time.process_time() - start
    return line.section, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def cost(*counts):
    counts = counts or (7, 21, 70)
    ground, site, stations = sound(0, max(counts))
    alone(site, stations[0][1])  # it loads the sampler, and leaves the fields that all share
    start = time.process_time()
    for _, sounding in stations[1 : 1 + TIMED_ALONE]:
        alone(site, sounding)
    alone_s, rows = (time.process_time() - start) / TIMED_ALONE, []
    for count in counts:
        with get_context("spawn").Pool(1) as pool:
            section, seconds, peak_mb = pool.apply(timed, (as_told(site, stations[:count]),))
        along_m = np.array([stop.distance_m for stop in section.stops])
        inside, rms, _ = summary(section_errors(ground, stations, section, along_m))
        times = f"{seconds:.0f}", f"{seconds / count:.1f}", f"{seconds / count / alone_s:.2f}"
        rows.append((count, *times, f"{peak_mb:.0f}", inside, rms, f"{section.r_hat:.2f}"))
    headings = "Stations", "CPU (s)", "For each", "Over their own inversions", "Peak memory (MB)"
    headings += "Truth inside", "rms error", "R-hat"
    common.print_table(headings, rows)
    print(f"One station's own inversion takes {alone_s:.1f} s. {common.hardware()}")


if __name__ == "__main__":
    numbers = [int(each) for each in sys.argv[1:] if each.isdigit()]
    if "cost" in sys.argv:
        cost(*numbers)
    else:
        accuracy(*numbers, is_whole="whole" in sys.argv)
