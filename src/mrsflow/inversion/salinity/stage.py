"""Which evidence counts, and the profile with the water's conductivity.

| What is known of the resistivity | The evidence | The water's draws |
|---|---|---|
| only what the MRS says | the MRS's estimate | stay |
| a given model | that model | stay |
| a given model that the MRS contradicts | the MRS's estimate | stay |
| DC or TEM soundings | those | are weighed |
| soundings whose ground the kernel does not keep | those, and the MRS's estimate | are weighed |
| the same, but no one ground suits both | either, in half of the draws each | stay |

Where the kernel took its ground from a model or a sounding, what the MRS adds to that is left out.
So nothing counts twice.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from mrsflow.base.intervals import Band
from mrsflow.base.notes import Note
from mrsflow.inversion.profile import ElectricFit, Profile, Resistivity, Source
from mrsflow.inversion.resistivity_prior import ResistivityPrior
from mrsflow.inversion.salinity import cells, evidence
from mrsflow.inversion.salinity.chains import SAMPLE_ERROR, draw_grounds, sample_of
from mrsflow.inversion.salinity.sampler.state import ROCK_EXPONENT, ROCK_FINES, Evidence, Grounds
from mrsflow.inversion.salinity.smooth_fit import SmoothFit
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site import Site, Situation

PRIOR_EXAMPLES = 2000
UNLIKE = 0.1  # the chance of the usual unlikeness, below which the user is told
STRAY_WEIGHT = 0.5
NOTABLE_EXCESS, POOR_EXCESS = 0.03, 0.15
NOTABLE_SHIFT = 1.5  # between the branches that differ most
LIKE_THE_SAMPLE, LEAST_FLOW = 4 * SAMPLE_ERROR, 0.01  # a logarithm, and a share of the flow
MODELLED_DRAWS = 100


class Estimate(NamedTuple):
    """What the MRS chains made of the resistivity."""

    prior: ResistivityPrior
    scores: np.ndarray  # (draw, score)
    larmor_Hz: float
    # Of the model or the sounding that gave the kernel its ground, if one did.
    objection: Literal["", "strained", "replaced"]
    counts: bool = True  # that of an unsteady instrument does not


class Salinity(NamedTuple):
    profile: Profile
    fits: dict[str, ElectricFit]
    notes: list[Note]


def add_salinity(
    profile: Profile,
    situation: Situation,
    estimate: Estimate,
    fits: dict[str, SmoothFit],
    settings: Settings,
    threads: int = 2,
) -> Salinity:
    """Draw the water's conductivity and the ground's resistivity for a profile.

    Parameters
    ----------
    profile
        As the MRS chains drew it.
    situation
        With any given model, and any sample of the water.
    estimate
    fits
        Of the station's soundings, by their kinds "DC" and "TEM". They replace a given model.
    settings
    threads
        How many chains run at once. The result does not depend on it.
    """
    site, edges_m = situation.site, cells.cell_edges_m(profile.edges_m)
    random = np.random.default_rng(settings.seed)
    told = {kind: evidence.of_sounding(fit, random) for kind, fit in fits.items()}
    if estimate.prior.is_given and not fits:
        given_S_m = cells.on_cells_S_m(site.resistivity_ohm_m, site.interfaces_m, edges_m)
        told["model"] = evidence.of_model(
            given_S_m, edges_m, situation.loop_size_m, settings.resistivity_error, random
        )
    others = list(told.values())
    if estimate.objection == "strained":
        others = [evidence.widened(each) for each in others]
    own = [] if estimate.prior.is_given else [_own_evidence(estimate, situation, edges_m, random)]

    source: Source = "electric" if fits else "given" if told else "mrs"
    grounds = draw_grounds(profile, situation, others + own, settings, threads, bool(fits))
    is_unlike = estimate.objection != "strained" and _is_unlike(others, grounds)
    # The MRS also replaces a kernel's ground that is wrong only where the sounding sees little. So
    # it contradicts the sounding only if, besides, no one ground suits both.
    if fits and is_unlike and estimate.objection == "replaced":
        one, other = (draw_grounds(profile, situation, e, settings, threads) for e in (others, own))
        grounds, source = _alternating(one, other), "either"

    layers = len(profile.thickness_m)
    resistivity = Resistivity(1 / grounds.ground_S_m[:, :layers], _known(profile, source, fits))
    if source == "mrs" and profile.resistivity:
        resistivity = profile.resistivity  # the probes keep only a part of what those draws know
    profile = replace(
        profile.taken(grounds.water_draw),
        resistivity=resistivity,
        resistivity_source=source,
        water_conductivity_uS_cm=grounds.water_uS_cm[:, :layers],
        rock_scores=grounds.site_scores[:, [ROCK_EXPONENT, ROCK_FINES]],
    )
    shown = {kind: _shown(fit, grounds) for kind, fit in fits.items()}
    notes = [note for kind, fit in shown.items() for note in _on_the_fit(kind, fit)]
    if fits and site.resistivity_ohm_m:
        notes.append(Note.of("model_beside_sounding"))
    kinds = " and ".join(fits)
    if source == "either":
        notes.append(Note.of("electric_contradicted", kinds=kinds))
    elif is_unlike:
        notes.append(Note.of("electric_unlike", kinds=kinds) if fits else Note.of("model_unlike"))
    elif fits and estimate.objection == "strained":
        notes.append(Note.of("electric_strained", kinds=kinds))
    return Salinity(profile, shown, notes + _on_the_sample(site, profile, grounds))


def _own_evidence(
    estimate: Estimate, situation: Situation, edges_m: np.ndarray, random: np.random.Generator
) -> Evidence:
    expected = random.standard_normal((PRIOR_EXAMPLES, estimate.scores.shape[1]))
    drawn_S_m, prior_S_m = (
        1 / estimate.prior.on_layers_ohm_m(each, edges_m) for each in (estimate.scores, expected)
    )
    own = evidence.of_mrs(drawn_S_m, prior_S_m, edges_m, situation.loop_size_m, estimate.larmor_Hz)
    return own if estimate.counts else own._replace(precisions=np.zeros_like(own.precisions))


def _alternating(one: Grounds, other: Grounds) -> Grounds:
    mixed = Grounds(*(each.copy() for each in one))
    for target, source in zip(mixed, other, strict=True):
        target[1::2] = source[1::2]
    return mixed


def _known(profile: Profile, source: Source, fits: dict[str, SmoothFit]) -> np.ndarray:
    """(layer,): where the evidence says something of the resistivity."""
    tops_m = profile.edges_m[:-1]
    reach_m = np.inf if source == "given" else max((f.depth_m for f in fits.values()), default=0)
    known = tops_m < min(reach_m, profile.depth_of_investigation_m)
    return known | profile.resistivity.known if profile.resistivity else known


def _shown(fit: SmoothFit, grounds: Grounds) -> ElectricFit:
    sounding, errors = fit.sounding, fit.errors
    some_S_m = grounds.ground_S_m[:: max(len(grounds.ground_S_m) // MODELLED_DRAWS, 1)]
    thickness_m = np.tile(np.diff(fit.edges_m)[:-1], (len(some_S_m), 1))
    shift = np.exp(errors.shifts(fit.misses))
    under_loop = shift * sounding.response(1 / some_S_m, thickness_m)
    return ElectricFit(
        modelled=sounding.observed * np.exp(-fit.scatter),
        under_loop=Band.of(under_loop, np.ones(len(shift), bool)),
        shift=shift,
        weight=errors.weight,
        misfit=float(np.sqrt(np.mean((fit.scatter / errors.stated) ** 2))),
        excess=float(errors.excess),
        depth_m=fit.depth_m,
    )


def _on_the_fit(kind: str, fit: ElectricFit) -> list[Note]:
    notes = []
    if fit.excess > NOTABLE_EXCESS:
        code = "electric_poor_fit" if fit.excess > POOR_EXCESS else "electric_scatter"
        notes.append(Note.of(code, kind=kind, excess=fit.excess))
    if strays := np.count_nonzero(fit.weight < STRAY_WEIGHT):
        notes.append(Note.of("electric_strays", kind=kind, strays=strays, count=len(fit.weight)))
    if (factor := fit.shift.max() / fit.shift.min()) > NOTABLE_SHIFT:
        notes.append(Note.of("electric_shifts", kind=kind, factor=factor))
    return notes


def _is_unlike(told: list[Evidence], grounds: Grounds) -> bool:
    """Where two soundings disagree, either may be the unlike one. So they are judged together."""
    chances = [evidence.chance_of_usual(each, grounds.ground_S_m) for each in told]
    return bool(np.prod(chances, axis=0).mean() < UNLIKE)


def _on_the_sample(site: Site, profile: Profile, grounds: Grounds) -> list[Note]:
    if not (uS_cm := site.measured_conductivity_uS_cm):
        return []
    depth_m, reach_m = site.measured_conductivity_depth_m, profile.depth_of_investigation_m
    if depth_m is not None and depth_m > reach_m:
        return [Note.of("sample_too_deep", depth_m=depth_m, reach_m=reach_m)]
    is_like = abs(np.log(grounds.water_uS_cm / uS_cm)) < LIKE_THE_SAMPLE
    is_explained = np.sum(sample_of(site, profile).origin * is_like, axis=1) > LEAST_FLOW
    return [] if is_explained.mean() > 0.5 else [Note.of("sample_contradicted", uS_cm=uS_cm)]
