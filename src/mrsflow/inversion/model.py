"""The kernel as the inversion uses it: one exact kernel, and all that may depart from it.

    kernel = exact standard kernel + what the resistivity changes + the correction for relaxation

`emulator` gives the second term, and `expansion` the third. Both are approximate, so the exact
kernel is computed again if the chains find a very different resistivity.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from mrsflow.inversion import echo_shapes
from mrsflow.inversion.boreholes import known_depths
from mrsflow.inversion.data import Reduced
from mrsflow.inversion.emulator import build_emulator
from mrsflow.inversion.expansion import Expansion, ExpansionGrid, Signal
from mrsflow.inversion.field_cache import cached_bins
from mrsflow.inversion.kernel import Kernel
from mrsflow.inversion.resistivity_prior import INSULATOR_OHM_M, ResistivityPrior
from mrsflow.inversion.sampler.bed_prior import BedPrior, KnownDepths
from mrsflow.inversion.sampler.priors import OPEN_WATER, RESISTIVITY_SCORES, WIDEST_SIGMAS
from mrsflow.inversion.sampler.signals import emulated_kernel
from mrsflow.inversion.sampler.state import Emulator, Problem
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site_kernel import setup_of
from mrsflow.physics.forward import Bins, Setup
from mrsflow.physics.tips import Pulses
from mrsflow.sounding.core import Sounding

FIRST_REFERENCE = 0.5  # loop sizes of evenly wet ground stand for the profile until it is known
# Of the signal. The approximations err by up to a tenth of a departure, so this one is harmless.
NEAR_ENOUGH = 0.05
THICKEST_COVER_M = 3.0  # of ice, snow or a dry mat, over open water or peat


@dataclass(frozen=True)
class KernelModel:
    setup: Setup  # with the resistivity for which the next three are exact
    bins: Bins
    kernel_nV: np.ndarray  # (row, layer): the standard one, without relaxation during the pulse
    expansions: list[Expansion]  # of each of the signals
    signals: list[Signal]  # the first, and its echo if any record starts soon enough to hold one
    edges_m: np.ndarray
    known_depths: KnownDepths
    grid: ExpansionGrid
    resistivity_prior: ResistivityPrior
    emulator: Emulator
    reference_water: np.ndarray  # (layer,): a profile that is near the true one

    @classmethod
    def of(
        cls,
        sounding: Sounding,
        kernel: Kernel,
        settings: Settings,
        threads: int,
        cache: Path | None,
        doubts: np.ndarray | None = None,
    ) -> "KernelModel":
        """For resistivities near the kernel's own if it was given some, and else for any.

        The `doubts` are as for `ResistivityPrior.near`.
        """
        setup, edges_m = setup_of(kernel), kernel.edges_m
        pulses = Pulses.of(kernel.q_As, sounding.pulse_s, kernel.larmor_Hz - sounding.transmit_Hz)
        grid = ExpansionGrid.of(pulses, settings.min_t2star_ms / 1e3, settings.q_error)
        bins = cached_bins(setup, edges_m, cache, threads)
        echo_duration_s = echo_shapes.duration_s(sounding.pulse_s, sounding.dead_time_s)
        signals = [grid.first_signal()]
        if echo_duration_s.any():
            signals.append(grid.echo(echo_duration_s))
        if len(setup.resistivity_ohm_m):
            prior = ResistivityPrior.near(setup, settings.resistivity_error, doubts)
        else:
            prior = ResistivityPrior.any(setup.size_m)
        return cls(
            setup=setup,
            bins=bins,
            kernel_nV=kernel.values_nV,
            expansions=grid.expand(bins, *signals),
            signals=signals,
            edges_m=edges_m,
            known_depths=known_depths(kernel.situation.site, edges_m),
            grid=grid,
            resistivity_prior=prior,
            emulator=build_emulator(prior, setup, edges_m, pulses, threads),
            reference_water=np.where(edges_m[1:] < FIRST_REFERENCE * setup.size_m, 1.0, 0.0),
        )

    @property
    def relaxation(self) -> Expansion:
        return self.expansions[0]

    @property
    def echo(self) -> Expansion | None:
        return self.expansions[1] if len(self.expansions) > 1 else None

    def with_any_resistivity(self, threads: int) -> "KernelModel":
        prior = ResistivityPrior.any(self.setup.size_m)
        emulator = build_emulator(prior, self.setup, self.edges_m, self.grid.pulses, threads)
        return replace(self, resistivity_prior=prior, emulator=emulator)

    def centred(self, scores: np.ndarray, water: np.ndarray, threads: int) -> "KernelModel":
        """Exact amid these resistivities (draw, score), with `water` as its reference."""
        model = replace(self, reference_water=water)
        if self.resistivity_prior.is_given:
            return model
        signals_nV = np.array([self.kernel_for(each) @ water for each in scores])
        distances_nV = np.linalg.norm(signals_nV[:, None] - signals_nV, axis=-1)
        central, exact_nV = distances_nV.sum(axis=1).argmin(), self.kernel_nV @ water
        if np.linalg.norm(signals_nV[central] - exact_nV) < NEAR_ENOUGH * np.linalg.norm(exact_nV):
            return model
        setup = self.resistivity_prior.setup(self.setup, scores[central])
        bins = cached_bins(setup, self.edges_m, None, threads)
        return replace(
            model,
            setup=setup,
            bins=bins,
            kernel_nV=bins.kernel_nV(*self.grid.pulses),
            expansions=self.grid.expand(bins, *self.signals),
        )

    def kernel_for(self, scores: np.ndarray) -> np.ndarray:
        """(row, layer): the standard kernel for the resistivity that these scores choose."""
        in_parts = emulated_kernel(self._offset_nV, self.emulator, np.ascontiguousarray(scores))
        return in_parts.view(complex).T

    @cached_property
    def _offset_nV(self) -> np.ndarray:
        """(layer, part): the exact kernel, less what the emulator gives for the same ground."""
        setup = self.setup
        if not len(setup.resistivity_ohm_m):
            setup = replace(setup, resistivity_ohm_m=(INSULATOR_OHM_M,))
        this_ground = ResistivityPrior.near(setup, error=0).dimensionless(setup)
        emulator, scores = (
            self.emulator._replace(log_ground=this_ground),
            np.zeros(RESISTIVITY_SCORES),
        )
        return -emulated_kernel(-_in_parts(self.kernel_nV), emulator, scores)

    @property
    def drift_shapes(self) -> np.ndarray:
        """(2, row): the first two Legendre polynomials over the range of ln q."""
        log_q = np.log(np.maximum(self.grid.pulses.q_As, np.finfo(float).tiny))
        x = np.interp(log_q, [log_q.min(), log_q.max()], [-1, 1])
        return np.array([x, (3 * x**2 - 1) / 2])

    def problem(self, reduced: Reduced, settings: Settings) -> Problem:
        """This kernel and these data, as the sampler takes them."""
        shortest_s, longest_s = reduced.t2_s[[0, -1]]
        edges = len(self.edges_m)
        polynomial, echoes = self.relaxation.polynomial, np.zeros((edges, 0, 0))
        if self.echo:
            polynomial = np.concatenate([polynomial, self.echo.polynomial], axis=-1)
            echoes = _in_parts(_summed_to_edges(self.echo.components))
            echoes = echoes.reshape(edges, len(self.echo.components), -1)
        # The chains find the water times the gain, which can pass 1.
        max_water = np.full(OPEN_WATER + 1, settings.max_ground_water)
        max_water[OPEN_WATER] = 1 + WIDEST_SIGMAS * settings.gain_error
        cover_m = THICKEST_COVER_M if settings.max_water is None else 0.0
        return Problem(
            kernel_offset=self._offset_nV,
            emulator=self.emulator,
            reference_water=self.reference_water,
            reference_phasor=np.exp(-1j * np.angle(self.kernel_nV @ self.reference_water)),
            corrections=_in_parts(_summed_to_edges(self.relaxation.components)),
            echoes=echoes,
            polynomial=polynomial,
            rate_at_shortest_t2=1 / (shortest_s * self.grid.fastest_Hz),
            shortest_over_longest_t2=shortest_s / longest_s,
            drift_shapes=self.drift_shapes,
            decays=np.ascontiguousarray(reduced.decays),
            echo_shapes=np.ascontiguousarray(reduced.echo_shapes),
            data=np.ascontiguousarray(reduced.data),
            outside_chi2=reduced.outside_chi2,
            model_variance=reduced.model_variance,
            data_variance=reduced.data_variance,
            with_phases=reduced.with_phases,
            bed_prior=BedPrior.of(self.edges_m, max_water, cover_m, self.known_depths),
        )


def _summed_to_edges(kernel: np.ndarray) -> np.ndarray:
    """(..., edge) from (..., layer): the sums from the surface down."""
    return np.cumsum(np.insert(kernel, 0, 0, axis=-1), axis=-1)


def _in_parts(kernel: np.ndarray) -> np.ndarray:
    """(layer, ..., part) from (..., row, layer) complex."""
    return np.ascontiguousarray(np.moveaxis(kernel, -1, 0)).view(float)
