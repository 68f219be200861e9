"""The inversion: which data to fit, with which resistivity, and whether anything fits.

A DC or TEM sounding is first fitted on its own, and gives the kernel its ground. Then:

1. If the gates scatter more than their errors say, the errors are raised.
2. Short runs of the chains fit the complex gates. If the first gates disagree with the later ones,
   they are left out, and the runs repeated.
3. If the data strain against a given resistivity, or fit poorly, they are tried with any. If they
   still fit poorly, the amplitudes alone are.
4. If neighbouring rows scatter about the profiles, their errors are widened by that. If the phase
   drifts as well, the instrument is unsteady, and says nothing of the resistivity.
5. If a large misfit is systematic, no layered ground explains the data, and there is no profile.
6. Otherwise a long run draws the profiles. A second signal then gives T1, in `t1`.
7. `salinity` adds the water's conductivity, from all that is known of the resistivity.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mrsflow.inversion import remarks, table_data
from mrsflow.inversion.data import Reduced, WhitenedGates, reduce
from mrsflow.inversion.drawing import fit_quality, profile_of
from mrsflow.inversion.first_gates import poor_start_s
from mrsflow.inversion.kernel import Kernel
from mrsflow.inversion.misfit import row_scatter
from mrsflow.inversion.model import KernelModel
from mrsflow.inversion.posterior import POOR_FIT, Posterior
from mrsflow.inversion.profile import Inversion, Refusal
from mrsflow.inversion.salinity.kernel_ground import fit_soundings, ground_of
from mrsflow.inversion.salinity.stage import Estimate, add_salinity
from mrsflow.inversion.search import Search
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site_kernel import sounding_kernel
from mrsflow.inversion.t1 import draw_t1_s
from mrsflow.records import Note
from mrsflow.sounding.core import Sounding

FEWEST_PULSE_MOMENTS = 3
UNDERSTATED = 1.3  # χ² per degree of freedom of the gates' scatter, beyond which errors are raised
MUCH_BETTER = 0.6  # of another model's misfit
NO_MISFIT = 0.0075  # half as much again as the kernel's own error
# The gain in log-likelihood for which an estimated resistivity replaces a given one, if that is
# strained and if it is not.
NO_WORSE, FAR_BETTER = -3.0, 10.0
ON_A_GIVEN_MODEL = "resistivity_contradicted", "resistivity_strained"  # codes of remarks


def invert(
    sounding: Sounding,
    kernel: Kernel,
    settings: Settings,
    threads: int = 2,
    cache: Path | None = None,
) -> Inversion:
    """Draw the profiles that explain a sounding.

    Parameters
    ----------
    sounding
        With gates, or a table of fits.
    kernel
        Its kernel, from `site_kernel.sounding_kernel`.
    settings
    threads
        How many chains run at once. The result does not depend on it.
    cache
        The folder in which the kernel left its fields.

    Returns
    -------
    Inversion
        With the draws and their fit, or else with the reason why there are none.
    """
    notes, situation = list(kernel.notes), kernel.situation

    def result(**found: Any) -> Inversion:
        return Inversion(
            situation=situation,
            settings=settings,
            pulse_moments=kernel.pulse_moments,
            q_As=kernel.q_As,
            notes=tuple(notes),
            **found,
        )

    if not sounding.is_trusted:
        return result(refusal=Refusal("untrusted"))
    if sounding.table:
        gates, more = table_data.gates_of(sounding, kernel)
        notes += more
    else:
        gates = WhitenedGates.of(sounding, kernel)
    if np.count_nonzero(gates.used.any(axis=1)) < FEWEST_PULSE_MOMENTS:
        return result(refusal=Refusal("too few rows"))
    if not gates.has_phases:
        settings = replace(settings, phases="ignore")

    doubts = None
    if fits := fit_soundings(kernel):
        site, doubts = ground_of(list(fits.values()), kernel)
        kernel = sounding_kernel(sounding, site, cache, threads)

    search = Search(settings, threads)
    model = KernelModel.of(sounding, kernel, settings, threads, cache, doubts)
    posterior, start_s = _explored(model, gates, search), 0.0
    if not sounding.table and (start_s := poor_start_s(posterior, gates)):
        gates = WhitenedGates.of(sounding, kernel, start_s)
        posterior = _explored(model, gates, search)
        notes.append(Note.of("first_gates_unused", start_ms=1e3 * start_s))
    if (factor := _understatement(gates, settings)) > 1:
        gates = gates.with_errors_times(factor)
        notes.append(Note.of("gate_errors_raised", factor=factor))

    posterior = _allowing_for_scatter(_best_model(model, posterior, search), gates, search)
    if posterior.is_unsteady and _is_replaced(model, posterior):
        posterior = search.explore(model, posterior.reduced)
    if not (refusal := remarks.refusal(posterior, gates, settings)):
        posterior = search.draw(posterior)
        refusal = remarks.refusal(posterior, gates, settings)
    if refusal:
        return result(refusal=refusal)
    site = kernel.situation.site
    said = remarks.remarks(posterior, gates, site, settings)
    notes += [note for note in said if not (fits and note.code in ON_A_GIVEN_MODEL)]
    t1_s = None
    if sounding.second and sounding.has_signal and posterior.resolved:
        t1_s, more = draw_t1_s(posterior, gates, sounding, kernel, start_s, settings.seed)
        notes += more
    drawn = profile_of(posterior, t1_s, settings, site, sounding.has_signal)
    salinity = add_salinity(drawn, situation, _estimate(posterior, model), fits, settings, threads)
    notes += salinity.notes
    return result(
        drawn=salinity.profile,
        fit=fit_quality(posterior, gates),
        dc_fit=salinity.fits.get("DC"),
        tem_fit=salinity.fits.get("TEM"),
    )


def _estimate(posterior: Posterior, first: KernelModel) -> Estimate:
    """`first` is the model with which the search began."""
    prior, scores = posterior.model.resistivity_prior, posterior.resistivity_scores
    estimate = Estimate(prior, scores, first.setup.larmor_Hz, objection="")
    if posterior.is_unsteady:
        return estimate._replace(counts=False)
    if _is_replaced(first, posterior):
        return estimate._replace(objection="replaced")
    return (
        estimate._replace(objection="strained") if posterior.strains_the_resistivity else estimate
    )


def _is_replaced(first: KernelModel, posterior: Posterior) -> bool:
    """Whether an estimated resistivity has taken the place of the first model's given one."""
    return first.resistivity_prior.is_given and not posterior.model.resistivity_prior.is_given


def _reduced(gates: WhitenedGates, settings: Settings) -> Reduced:
    return reduce(gates, settings.min_t2star_ms / 1e3, settings.max_t2star_ms / 1e3)


def _understatement(gates: WhitenedGates, settings: Settings) -> float:
    """By what factor the gates scatter more than their errors say; 1 unless that is plain."""
    reduced = _reduced(gates, settings)
    variance = reduced.outside_chi2.min() / max(reduced.outside_freedom, 1)
    return float(np.sqrt(variance)) if variance > UNDERSTATED else 1.0


def _explored(model: KernelModel, gates: WhitenedGates, search: Search) -> Posterior:
    """A rough posterior of the model as it is given."""
    settings = search.settings
    reduced = _reduced(gates.with_errors_times(_understatement(gates, settings)), settings)
    if settings.phases == "ignore":
        reduced = reduced.amplitudes_only()
    return search.explore(model, reduced)


def _best_model(model: KernelModel, first: Posterior, search: Search) -> Posterior:
    """A rough posterior, of the simplest model that explains the data. `first` is `model`'s."""
    settings, best = search.settings, first
    is_doubtful = first.strains_the_resistivity or first.is_imperfect
    if is_doubtful and model.resistivity_prior.is_given and settings.resistivity_error:
        other = search.explore(model.with_any_resistivity(search.threads), first.reduced)
        if _contradicts(other, first, settings):
            best = other
    if settings.phases == "auto" and best.least_misfit > POOR_FIT:
        other = search.explore(model, first.reduced.amplitudes_only())
        if _is_much_better(other, best):
            best = other
    return best


def _allowing_for_scatter(rough: Posterior, gates: WhitenedGates, search: Search) -> Posterior:
    """Profiles that do not expect a scatter follow some of it. So it is measured again."""
    first = row_scatter(rough, gates)
    if not any(first):
        return rough
    again = search.explore(rough.model, replace(rough.reduced, scatter=first))
    return replace(again, reduced=replace(again.reduced, scatter=row_scatter(again, gates)))


def _is_much_better(one: Posterior, other: Posterior) -> bool:
    return bool(np.median(one.misfit) < MUCH_BETTER * np.median(other.misfit))


def _contradicts(estimated: Posterior, given: Posterior, settings: Settings) -> bool:
    """Whether the given resistivity is what was wrong.

    A free resistivity can mimic a part of any other fault, and the likelihood then overrates it.
    So it must remove the misfit, or most of it, before it replaces a measurement. A drift of the
    instrument's phase can in turn mimic a wrong resistivity, and so counts as a strain.
    """
    if estimated.least_misfit > POOR_FIT or remarks.too_much_water(estimated, settings):
        return False
    is_mended = estimated.least_misfit < NO_MISFIT or _is_much_better(estimated, given)
    is_strained = given.strains_the_resistivity or (
        given.phase_drifts and not estimated.phase_drifts
    )
    gain = estimated.log_likelihood - given.log_likelihood
    return is_mended and gain > (NO_WORSE if is_strained else FAR_BETTER)
