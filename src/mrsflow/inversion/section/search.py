"""Running the chains: two short runs that find the section, and a long one that draws from it.

After each short run, the stations' errors are found anew for the ground that the chains agree on,
and a chain that is stuck joins the others. Nothing is adjusted during the long run.
"""

import math
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

from mrsflow.base.notes import with_code
from mrsflow.inversion.sampler import priors as layered
from mrsflow.inversion.sampler.bed_prior import OPEN_WATER_CHANCE
from mrsflow.inversion.section.errors import Errors
from mrsflow.inversion.section.grid import UPPER_LAYERS, Grid, Ground
from mrsflow.inversion.section.kernels import LOG_T1_OVER_T2, Kernels
from mrsflow.inversion.section.observers import (
    Observer,
    borehole_observer,
    problem_of,
    sounding_observer,
)
from mrsflow.inversion.section.sampler import priors
from mrsflow.inversion.section.sampler.chain import Draws, Schedule, bare_point, run
from mrsflow.inversion.section.sampler.state import DEPARTURE, PHASE, Point, Problem
from mrsflow.inversion.section.stations import LineStation
from mrsflow.inversion.settings import Settings

DRAWS = 500  # of all chains together
SHORT_RUN_DRAWS = 8  # of each chain
# Times the setting. Unlike sections may fit equally well, and a chain seldom leaves its own.
MORE_CHAINS = 2
EFFORT_PER_STEP = 50  # for each station, each of the setting `steps` and each of `chains`
# Every line has the ground beyond its ends, and the instrument's unknowns. They take as much effort
# as so many stations.
STATIONS_FOR_THE_ENDS = 7
FIRST_MODEL_ERROR = 0.05
# The short runs hold the departures at this. Chains that are far from the section would else call
# all their misfit a departure, and look no further.
FIRST_DEPARTURE = 0.06
STUCK = 4.0  # log-likelihood below the best chain's, times the root of the stations' number
# The mean and the scale of the normal priors of ln T1/T2, the dephasing and the fast share.
T1_PRIOR, DEPHASING_PRIOR, FAST_SHARE_PRIOR = (LOG_T1_OVER_T2, 0.4), (0.0, 0.3), (0.0, 0.2)
FIRST_SHARED = np.array([0.0, 0.1, LOG_T1_OVER_T2, 0.0])


class Stage(NamedTuple):
    """One run of the chains. Its lengths are shares of the whole effort."""

    warm_up: float
    sampling: float
    first_power: float  # of the likelihood


SHORT_RUNS = Stage(0.17, 0.03, first_power=3e-3), Stage(0.22, 0.03, first_power=0.05)
LONG_RUN = Stage(0.2, 0.35, first_power=0.2)


class Estimate(NamedTuple):
    """What is known so far, about which the stations' errors are linear."""

    ground: Ground
    shared: np.ndarray
    tangent: float
    phases_rad: np.ndarray  # (station,)
    departures: np.ndarray  # (station,)

    @classmethod
    def of(cls, draws: Draws) -> "Estimate":
        some = slice(None, None, math.ceil(len(draws.water) / 64))
        return cls(
            Ground.of(draws.water[some], draws.log_t2[some]),
            draws.shared.mean(axis=0),
            float(np.median(draws.tangent)),
            np.angle(np.exp(1j * draws.own[..., PHASE]).mean(axis=0)),
            priors.departure_of(np.median(draws.own[..., DEPARTURE], axis=0)),
        )


@dataclass(frozen=True)
class Search:
    """Each chain has its own seed, so the result does not depend on the threads."""

    stations: Sequence[LineStation]
    grid: Grid
    settings: Settings
    threads: int

    @property
    def chains(self) -> int:
        return MORE_CHAINS * self.settings.chains

    def draw(self) -> Draws:
        """One chain's draws after the other's, with only the stations in `Draws.own`."""
        shared, problem, phases_rad = FIRST_SHARED, *self._first_problem()
        points = [bare_point(problem, phases_rad)] * self.chains
        for number, stage in enumerate(SHORT_RUNS):
            draws, points = self._run(problem, points, stage, number, SHORT_RUN_DRAWS, shared)
            fits = draws.log_likelihood.reshape(self.chains, -1).mean(axis=1)
            good = np.flatnonzero(fits > fits.max() - STUCK * np.sqrt(len(self.stations)))
            if len(good) < self.chains // 2:
                good = fits.argsort()[self.chains // 2 :]
            is_good = np.isin(range(self.chains), good)
            estimate = Estimate.of(
                Draws(*(each[is_good.repeat(SHORT_RUN_DRAWS)] for each in draws))
            )
            if not number:  # the first run cannot tell them
                estimate = estimate._replace(shared=shared)
            points = [
                points[at if is_good[at] else good[at % len(good)]] for at in range(self.chains)
            ]
            points = [_restarted(point, estimate.shared - shared) for point in points]
            shared = estimate.shared
            problem = self._problem(estimate, is_last=stage is SHORT_RUNS[-1])
        each = 2 * math.ceil(DRAWS / (2 * self.chains))  # R-hat halves each chain
        return self._run(problem, points, LONG_RUN, len(SHORT_RUNS), each, shared)[0]

    def errors(self, index: int, estimate: Estimate) -> Errors:
        """Of one station."""
        station, instruments = self.stations[index], self._instruments
        return Errors(
            station,
            self._kernels[index],
            estimate.ground.within(self.grid.window_of(station.stop.distance_m)),
            estimate.shared,
            estimate.tangent,
            self.grid.width_m,
            station.sounding.instrument != max(instruments, key=instruments.__getitem__),
        )

    @cached_property
    def _instruments(self) -> Counter[str]:
        return Counter(each.sounding.instrument for each in self.stations)

    @cached_property
    def _kernels(self) -> list[Kernels]:
        return [Kernels.of(each, self.grid, self.threads) for each in self.stations]

    @cached_property
    def _first_columns(self) -> list[int]:
        return [self.grid.window_of(each.stop.distance_m).start for each in self.stations]

    @cached_property
    def _boreholes(self) -> list[Observer | None]:
        return [
            borehole_observer(station, self.grid, first)
            for station, first in zip(self.stations, self._first_columns, strict=True)
        ]

    @cached_property
    def _places(self) -> np.ndarray:
        """(station,): its number among the observers. Its borehole is the next."""
        return np.cumsum([0, *(2 if each else 1 for each in self._boreholes)])[:-1]

    def _first_problem(self) -> tuple[Problem, np.ndarray]:
        """With the observers' phases. Each station's ground is evenly wet, to suit its signal."""
        water = np.zeros((1, len(self.grid.distances_m), len(self.grid.edges_m) - 1))
        water[..., :UPPER_LAYERS] = 1
        wet, none = Ground.of(water, water / 2), np.zeros(0)
        observers, phasors = [], []
        for index, first in enumerate(self._first_columns):
            errors = self.errors(index, Estimate(wet, FIRST_SHARED, 0.0, none, none))
            phasors.append(np.vdot(errors.modelled, errors.measured))
            content = abs(phasors[-1]) / np.linalg.norm(errors.modelled) ** 2
            spectrum, departure, level = errors.ground
            errors = replace(errors, ground=Ground(content * spectrum, content * departure, level))
            observer = sounding_observer(errors, FIRST_MODEL_ERROR, first)
            observer = observer.with_departure(FIRST_DEPARTURE)
            observers.append(observer._replace(slopes=np.zeros_like(observer.slopes)))
        problem = self._with_boreholes(observers, FIRST_SHARED)
        phases_rad = np.zeros(len(problem.data))
        phases_rad[self._places] = np.angle(phasors)
        return problem, np.where(problem.has_phase, phases_rad, 0)

    def _problem(self, estimate: Estimate, is_last: bool) -> Problem:
        observers = []
        for index, first in enumerate(self._first_columns):
            errors = self.errors(index, estimate)
            model_error = errors.model_error(estimate.phases_rad[index], FIRST_DEPARTURE)
            observer = sounding_observer(errors, model_error, first)
            observers.append(observer if is_last else observer.with_departure(FIRST_DEPARTURE))
        return self._with_boreholes(observers, estimate.shared)

    def _with_boreholes(self, soundings: list[Observer], shared: np.ndarray) -> Problem:
        pairs = zip(soundings, self._boreholes, strict=True)
        observers = [each for pair in pairs for each in pair if each]
        return problem_of(observers, self.grid, self._kinds(shared))

    def _kinds(self, shared: np.ndarray) -> np.ndarray:
        """The amounts' priors. Those of what the line shares are counted from these values."""
        settings, q_error = self.settings, max(self.settings.q_error, 1e-6)
        of_shared = np.array(
            [
                (0, q_error, -layered.WIDEST_SIGMAS * q_error, layered.WIDEST_SIGMAS * q_error),
                (*DEPHASING_PRIOR, 0, 1),
                (*T1_PRIOR, 0, np.log(layered.MOST_T1_OVER_T2)),
                (*FAST_SHARE_PRIOR, 0, layered.MOST_FAST_SHARE),
            ]
        ) - np.outer(shared, [1, 0, 1, 1])
        # The chains find the water times the gain, which can pass 1.
        bounds = [settings.max_ground_water] * layered.OPEN_WATER
        bounds.append(1 + layered.WIDEST_SIGMAS * settings.gain_error)
        of_water = [
            (0, each, 0, most) for each, most in zip(layered.WATER_SCALES, bounds, strict=True)
        ]
        mean, scale, low, high = kinds = np.r_[of_shared, of_water].T
        is_open = any(with_code(each.notes, "open_water") for each in self.stations)
        chances = np.zeros(len(mean))
        chances[-1] = OPEN_WATER_CHANCE if is_open else 0
        chances[priors.SHARED : -1] = (1 - chances[-1]) / layered.OPEN_WATER
        shares = stats.norm.cdf(high, mean, scale) - stats.norm.cdf(low, mean, scale)
        return np.ascontiguousarray(np.c_[kinds.T, np.log(shares), chances])

    def _run(
        self,
        problem: Problem,
        points: list[Point],
        stage: Stage,
        number: int,
        draws_each: int,
        shared: np.ndarray,
    ) -> tuple[Draws, list[Point]]:
        size = len(self.stations) + STATIONS_FOR_THE_ENDS
        effort = EFFORT_PER_STEP * self.settings.steps * size / MORE_CHAINS
        schedule = Schedule(stage.warm_up * effort, stage.sampling * effort, stage.first_power)

        def one_chain(chain: int) -> tuple[Draws, Point]:
            random = np.random.default_rng([self.settings.seed, number, chain])
            return run(problem, points[chain], schedule, draws_each, random)

        with ThreadPoolExecutor(self.threads) as pool:
            chains, ends = zip(*pool.map(one_chain, range(self.chains)), strict=True)
        draws = Draws(*map(np.concatenate, zip(*chains, strict=True)))
        return draws._replace(shared=shared + draws.shared, own=draws.own[:, self._places]), [*ends]


def _restarted(point: Point, moved: np.ndarray) -> Point:
    """With usual departures, and with what the line shares counted from values that have moved."""
    amounts, own = point.amounts.copy(), point.own.copy()
    amounts[: priors.SHARED] -= moved
    own[:, DEPARTURE] = 0.5
    return point._replace(amounts=amounts, own=own)
