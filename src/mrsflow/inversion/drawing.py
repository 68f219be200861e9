"""From the chains' posterior to the `Profile` that is handed on, and how well it fits."""

import numpy as np

from mrsflow.inversion.data import WhitenedGates
from mrsflow.inversion.posterior import Posterior
from mrsflow.inversion.profile import FitQuality, Profile, Resistivity
from mrsflow.inversion.sampler import priors
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site import Site
from mrsflow.inversion.usual_ground import KNOWN_ABOVE_OHM_M, KNOWN_BELOW_OHM_M

DEEPEST_RESISTIVITY = 0.52  # loop sizes; below, a value only continues the prior's last layer
ASSUMED_TEMPERATURE_ERROR = 0.02  # of the water content, for 6 °C


def profile_of(
    posterior: Posterior,
    t1_s: np.ndarray | None,
    settings: Settings,
    site: Site,
    has_signal: bool,
) -> Profile:
    """Without a signal, the depth of investigation is that to which an aquifer is ruled out."""
    gain_error = settings.gain_error
    if site.temperature_C is None:
        gain_error = np.hypot(gain_error, ASSUMED_TEMPERATURE_ERROR)
    # The data cannot tell the gain from the water content, so it need not be sampled with them.
    gain = np.random.default_rng(settings.seed).lognormal(0, gain_error, len(posterior.water))
    seen = posterior.resolved if has_signal else posterior.seen
    return Profile(
        edges_m=posterior.model.edges_m,
        layers_seen=seen,
        water=np.minimum(gain[:, None] * posterior.water, settings.max_water or 1),
        t2star_s=posterior.t2_s,
        t1_s=t1_s,
        resistivity=_resistivity(posterior, seen),
        resistivity_source="given" if posterior.model.resistivity_prior.is_given else "mrs",
        gain=gain,
        q_scale=np.exp(settings.q_error * posterior.draws.nuisance[:, priors.Q_SCALE]),
        dephasing=posterior.dephasing,
        layer_count=posterior.bed_count.astype(np.int32),
    )


def fit_quality(posterior: Posterior, gates: WhitenedGates) -> FitQuality:
    with_phases, phase_rad = posterior.reduced.with_phases, np.nan
    if with_phases:
        phasors = np.exp(1j * (posterior.phase_rad + posterior.draws.rotation_rad))
        phase_rad = np.angle(phasors.mean())
    return FitQuality(
        np.where(gates.used, posterior.modelled_nV(gates) * gates.turning, complex(np.nan, np.nan)),
        with_phases,
        float(phase_rad),
        float(np.median(posterior.misfit)),
        posterior.r_hat,
    )


def _resistivity(posterior: Posterior, seen: int) -> Resistivity | None:
    if posterior.model.resistivity_prior.is_given:
        return None
    edges_m, size_m = posterior.model.edges_m, posterior.model.setup.size_m
    draws = posterior.model.resistivity_prior.on_layers_ohm_m(posterior.resistivity_scores, edges_m)
    low, high = np.quantile(draws, [0.05, 0.95], axis=0)
    is_bounded = (low > KNOWN_ABOVE_OHM_M) | (high < KNOWN_BELOW_OHM_M)
    is_bounded &= not posterior.is_unsteady
    deepest_m = min(edges_m[seen], DEEPEST_RESISTIVITY * size_m)
    return Resistivity(draws, is_bounded & (edges_m[1:] <= deepest_m))
