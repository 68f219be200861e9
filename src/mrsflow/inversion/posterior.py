"""The chains' draws on the kernel's layers, how deep they see, and how well they agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special, stats

from mrsflow.decay.envelope import ratio
from mrsflow.inversion.data import DECAY_TIMES, Reduced, WhitenedGates
from mrsflow.inversion.model import KernelModel
from mrsflow.inversion.sampler import priors
from mrsflow.inversion.sampler.chain import Draws

AGREEMENT = 1.1  # R-hat
# Shares of the signal, which the misfit must pass with 95 % probability. The first is more
# than the kernel's own error. Real soundings that a layered model suits stay below the second.
NOTABLE_MISFIT, POOR_FIT = 0.012, 0.05
NOTABLE_DEPHASING = 0.25  # of 1/T2*
NOTABLE_DRIFT_RAD = 0.02
STUCK = 10.0  # log-likelihood below the best chain's; its own ups and downs are about 3
MERGED_LAYERS = 6  # the chains are compared on means over this many layers
# The data see a slab about half as thick as it is deep, if they halve the spread of a water
# content that decays in 150 ms. That spread is ±10 points, unless the site is drier than that.
SLAB_LAYERS = 8
SLAB_SPREAD = 0.1
SLAB_T2_S = 0.15
ECHO_DRAWS = 50  # are enough for the mean echo
SEEN = 0.75  # of the variance
# A depth must be seen with this share of so many of the draws' resistivities.
RESISTIVITIES_THAT_SEE, RESISTIVITIES_TRIED = 0.75, 20


@dataclass(frozen=True)
class Posterior:
    """Arrays run along (draw,) or (draw, layer), one chain after the other."""

    model: KernelModel
    reduced: Reduced
    draws: Draws
    chains: int

    @property
    def draws_per_chain(self) -> int:
        return len(self.draws.nuisance) // self.chains

    @property
    def last_draws(self) -> np.ndarray:
        """(chain,): the index of each one's last draw."""
        return self.draws_per_chain * np.arange(1, self.chains + 1) - 1

    @cached_property
    def water(self) -> np.ndarray:
        """The volume fraction, if the instrument's gain is as stated."""
        return self._held.sum(axis=1)

    @cached_property
    def t2_s(self) -> np.ndarray:
        """The geometric mean over the layer's water."""
        place = ratio(
            np.sum(self._held * self._column(priors.LOG_T2)[..., None], axis=1), self.water
        )
        shortest_s, longest_s = self.reduced.t2_s[[0, -1]]
        return shortest_s * (longest_s / shortest_s) ** place

    @cached_property
    def beds(self) -> np.ndarray:
        """The index of the draw's bed that fills most of each."""
        return self._filled.argmax(axis=1)

    @property
    def bed_count(self) -> np.ndarray:
        return np.isfinite(self.draws.profiles[..., priors.BOTTOM]).sum(axis=1)

    @property
    def phase_rad(self) -> np.ndarray:
        """By which the data lead `signals_nV`, apart from the drift."""
        return self.draws.nuisance[:, priors.PHASE]

    @cached_property
    def drift_rad(self) -> np.ndarray:
        """(draw, pulse moment): how the instrument's phase changes with q."""
        return self._drift_terms_rad @ self.model.drift_shapes

    @property
    def phase_drifts(self) -> bool:
        """Whether a term of the drift is surely not near zero."""
        low, high = np.quantile(self._drift_terms_rad, [0.05, 0.95], axis=0)
        return bool(np.any((low > NOTABLE_DRIFT_RAD) | (high < -NOTABLE_DRIFT_RAD)))

    @property
    def _drift_terms_rad(self) -> np.ndarray:
        return self.draws.nuisance[:, [priors.PHASE_SLOPE, priors.PHASE_CURVATURE]]

    @property
    def shift_Hz(self) -> np.ndarray:
        return self.reduced.shift_Hz[-1] * (2 * self.draws.nuisance[:, priors.FREQUENCY] - 1)

    @cached_property
    def model_error(self) -> np.ndarray:
        return priors.model_error_of(self.draws.nuisance.T)

    @cached_property
    def misfit(self) -> np.ndarray:
        """The model error and the rows' scatter together, as a share of the signal."""
        return np.hypot(self.model_error, max(self.reduced.scatter))

    @property
    def least_misfit(self) -> float:
        """What the misfit passes with 95 % probability."""
        return float(np.quantile(self.misfit, 0.05))

    @property
    def is_imperfect(self) -> bool:
        """Whether the data surely hold something that a layered ground does not give."""
        return self.least_misfit > NOTABLE_MISFIT or self.phase_drifts

    @property
    def is_unsteady(self) -> bool:
        """Such an instrument's phase may drift in any shape, and so mimic any conductor."""
        return self.phase_drifts and self.least_misfit > POOR_FIT

    @property
    def log_likelihood(self) -> float:
        """The draws' median, up to a constant of the data."""
        return float(np.median(self.draws.log_likelihood))

    @cached_property
    def is_open_water(self) -> np.ndarray:
        """(layer,): whether most draws have open water or peat there."""
        kinds = np.take_along_axis(self._column(priors.KIND), self.beds, axis=1)
        return np.mean(kinds == priors.OPEN_WATER, axis=0) > 0.5

    def reaches(self, water: float, layers: int = 1) -> bool:
        """Whether so many layers of ground hold this much: of those that are seen, if any is."""
        is_wetter = (np.median(self.water, axis=0) > water) & ~self.is_open_water
        return bool(np.count_nonzero(is_wetter[: self.seen or None]) >= layers)

    @cached_property
    def fast_share(self) -> np.ndarray:
        return priors.fast_share_of(self.draws.nuisance.T)

    @property
    def dephasing(self) -> np.ndarray:
        return priors.dephasing_of(self.draws.nuisance.T)

    @property
    def resistivity_scores(self) -> np.ndarray:
        return self.draws.nuisance[:, priors.RESISTIVITY :]

    @property
    def good_chains(self) -> np.ndarray:
        """(chain,): whether it fits about as well as the best one."""
        means = self.draws.log_likelihood.reshape(self.chains, -1).mean(axis=1)
        return means > means.max() - STUCK

    @property
    def good_draws(self) -> np.ndarray:
        """The indices of those chains' draws."""
        return np.flatnonzero(np.repeat(self.good_chains, self.draws_per_chain))

    @property
    def strains_the_resistivity(self) -> bool:
        """One chain that explains the data with it as given shows that it may be right."""
        by_chain = self.resistivity_scores.reshape(self.chains, -1, priors.RESISTIVITY_SCORES)
        moved = np.linalg.norm(by_chain[self.good_chains].mean(axis=1), axis=1)
        prior = self.model.resistivity_prior
        return prior.is_given and bool(moved.min() > prior.strained_sigmas)

    @cached_property
    def signals_nV(self) -> np.ndarray:
        """(draw, pulse moment) complex: at the pulse's centre."""
        return self._bed_signals_nV.sum(axis=1)

    def modelled_nV(self, gates: WhitenedGates) -> np.ndarray:
        """(pulse moment, gate): what the draws expect of `gates.values`, on average."""
        phase_rad = np.angle(self.instrument_phasors(gates).mean(axis=0))[:, None]
        if self.reduced.with_phases:
            phase_rad = phase_rad + 2 * np.pi * self.shift_Hz.mean() * gates.middle_s
        return self._gates_nV(gates) * np.exp(1j * phase_rad)

    def instrument_phasors(self, gates: WhitenedGates) -> np.ndarray:
        """(draw, pulse moment): of the instrument's phase, or else of each row's own."""
        if self.reduced.with_phases:
            return np.exp(1j * (self.phase_rad[:, None] + self.drift_rad))
        own_rad = np.angle(gates.overlap(self._gates_nV(gates)))
        return np.broadcast_to(np.exp(1j * own_rad), self.signals_nV.shape)

    def _gates_nV(self, gates: WhitenedGates) -> np.ndarray:
        """The mean modelled gates, without the instrument's phase."""
        t2_s = self.reduced.t2_s
        decays = np.array([gates.decays(t2_s), gates.fast_components(t2_s)[0]])
        total_nV = np.einsum("sqt,stqg->qg", self._spectrum_nV, decays)
        if self.model.echo:
            total_nV += np.einsum("sq,sqg->qg", self._echo_nV, gates.echoes())
        return total_nV

    @cached_property
    def _spectrum_nV(self) -> np.ndarray:
        """(2, pulse moment, decay time): the mean signal of each single and each fast decay."""
        places = self._column(priors.LOG_T2) * (DECAY_TIMES - 1)
        shares = np.maximum(1 - abs(places[..., None] - np.arange(DECAY_TIMES)), 0)
        signals = [self._bed_signals_nV, self.fast_share[:, None, None] * self._bed_signals_nV]
        return np.tensordot(signals, shares, ([1, 2], [0, 1])) / len(places)

    @cached_property
    def _echo_nV(self) -> np.ndarray:
        """(shape, pulse moment): the mean amount of each of the echo's shapes."""
        echo, nuisance = self.model.echo, self.draws.nuisance
        assert echo
        draws = np.arange(0, len(nuisance), len(nuisance) // ECHO_DRAWS)
        total_nV = np.zeros(echo.components.shape[1:-1], complex)
        for draw in draws[self.dephasing[draws] > 0]:
            total_nV += echo.correction_nV(nuisance[draw], self.t2_s[draw]) @ self.water[draw]
        return total_nV / len(draws)

    @cached_property
    def seen(self) -> int:
        """How many of the kernel's layers, from the top, the data would show an aquifer in."""
        return self._seen(SLAB_SPREAD, SLAB_T2_S)

    @cached_property
    def resolved(self) -> int:
        """In how many they would show the site's own wettest ground, if that is drier.

        Where 2 % of water is much, it says nothing that a layer holds less than 5 %.
        """
        if not self.seen:
            return 0
        median = np.median(self.water[:, : self.seen], axis=0)
        slab = min(SLAB_LAYERS, self.seen)
        wettest = np.convolve(median, np.ones(slab) / slab, "valid").max()
        if wettest >= SLAB_SPREAD:
            return self.seen
        t2_s = np.exp(np.average(np.median(np.log(self.t2_s), axis=0)[: self.seen], weights=median))
        return min(self._seen(wettest, min(t2_s, SLAB_T2_S)), self.seen)

    def _seen(self, spread: float, t2_s: float) -> int:
        reduced, model = self.reduced, self.model
        decay = reduced.decays[0, abs(np.log(reduced.t2_s / t2_s)).argmin()]
        variance = reduced.variance(np.median(self.model_error))[0]
        scale = spread * np.sqrt(np.sum(abs(decay) ** 2 / variance, axis=1))
        counts = []
        for scores in self.resistivity_scores[:: len(self.water) // RESISTIVITIES_TRIED]:
            kernel = model.kernel_for(scores).T
            if not reduced.with_phases:
                kernel = (kernel * np.exp(-1j * np.angle(model.reference_water @ kernel))).real
            counts.append(layers_seen(scale * kernel))
        return int(np.quantile(counts, 1 - RESISTIVITIES_THAT_SEE))

    @cached_property
    def r_hat(self) -> float:
        """The largest split R-hat of the water content that is seen; 1 is agreement.

        It is computed on ranks, as Vehtari et al. (2021, Bayesian Analysis 16, 667) advise.
        """
        layers = max(self.seen, 1)
        starts = np.arange(0, layers, MERGED_LAYERS)
        means = np.add.reduceat(self.water[:, :layers], starts, axis=1)
        scores = special.ndtri((stats.rankdata(means, axis=0) - 0.5) / len(means))
        halves = scores.reshape(2 * self.chains, -1, len(starts))
        within = halves.var(axis=1, ddof=1).mean(axis=0)
        between = halves.mean(axis=1).var(axis=0, ddof=1)
        return float(np.sqrt(1 + ratio(between, within).max()))

    def _column(self, column: int) -> np.ndarray:
        return np.nan_to_num(self.draws.profiles[..., column])

    @cached_property
    def _bed_signals_nV(self) -> np.ndarray:
        return self.draws.signals.view(complex) * self._column(priors.WATER)[..., None]

    @property
    def _filled(self) -> np.ndarray:
        """(draw, bed, layer): the share of the layer that the bed fills."""
        layers = len(self.model.edges_m) - 1
        bottoms = np.nan_to_num(self.draws.profiles[..., priors.BOTTOM], nan=layers)
        return np.diff(np.clip(bottoms[..., None] - np.arange(layers), 0, 1), axis=1, prepend=0)

    @property
    def _held(self) -> np.ndarray:
        return self._filled * self._column(priors.WATER)[..., None]


def layers_seen(signals: np.ndarray) -> int:
    """`signals` (layer, pulse moment) are those of the slabs' spread, over their errors."""
    explained = np.zeros(len(signals))
    for first in range(SLAB_LAYERS):  # averaged over where the slabs begin
        slab = (np.arange(len(signals)) + first) // SLAB_LAYERS
        slabs = np.add.reduceat(signals, np.flatnonzero(np.diff(slab, prepend=-1)))
        left = np.linalg.inv((slabs @ slabs.conj().T).real + np.eye(len(slabs))).diagonal()
        explained += (1 - left[slab]) / SLAB_LAYERS
    return int(np.flatnonzero(explained > SEEN).max(initial=-1)) + 1
