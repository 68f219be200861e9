"""The ground that a station's DC and TEM soundings give to the MRS kernel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrsflow.inversion.kernel import Kernel
from mrsflow.inversion.salinity import cells, probes
from mrsflow.inversion.salinity.smooth_fit import SmoothFit, fit_smoothly
from mrsflow.inversion.site import Site

# One sigma of the logarithm of the conductivities that the loop's field meets. A sounding that is
# less sure, such as a DC spread that is too short, leaves the MRS to estimate them.
SURE_ENOUGH = 0.3
# The kernel's layers of resistivity: from and to which depth in loop sizes, and how many.
DEPTHS, LAYERS = (0.04, 1.5), 13
# A smooth fit's errors expect no sharp steps. Times this, they hold for random grounds with some.
FOR_SHARP_STEPS = 1.5


class KernelGround(NamedTuple):
    site: Site
    doubts: np.ndarray | None  # what the sounding leaves open, as `ResistivityPrior.near` takes it


def fit_soundings(kernel: Kernel) -> dict[str, SmoothFit]:
    """Each of the station's soundings on its own, by its kind."""
    soundings = {"DC": kernel.situation.dc, "TEM": kernel.situation.tem}
    edges_m = cells.cell_edges_m(kernel.edges_m)
    return {kind: fit_smoothly(each, edges_m) for kind, each in soundings.items() if each}


def ground_of(fits: list[SmoothFit], kernel: Kernel) -> KernelGround:
    """The kernel's site with the ground of the surest fit, or with none if that is not sure.

    A smooth fit smears a sharp top of salt water over some metres. The sounding cannot tell the two
    apart, but the MRS can, and would miss water if it had to keep the smooth one. Hence the doubts.
    """
    site, size_m = kernel.situation.site, kernel.situation.loop_size_m
    errors = [_error(fit, size_m, float(np.median(kernel.larmor_Hz))) for fit in fits]
    if min(errors) > SURE_ENOUGH:
        return KernelGround(replace(site, resistivity_ohm_m=(), interfaces_m=()), None)
    fit = fits[int(np.argmin(errors))]
    edges_m = np.r_[0, size_m * np.geomspace(*DEPTHS, LAYERS)]
    filled = cells.shares(cells.group_edges_m(fit.edges_m, fit.groups)[1:-1], edges_m)
    parts_S_m = fit.ground_S_m[np.unique(fit.groups, return_index=True)[1], None] * filled
    ground_S_m = parts_S_m.sum(axis=0)
    site = replace(
        site,
        resistivity_ohm_m=tuple((1 / ground_S_m).tolist()),
        interfaces_m=tuple(edges_m[1:-1].tolist()),
    )
    doubts = (parts_S_m / ground_S_m).T @ np.linalg.cholesky(fit.covariance)
    return KernelGround(site, FOR_SHARP_STEPS * doubts)


def _error(fit: SmoothFit, size_m: float, larmor_Hz: float) -> float:
    """Ground hardly matters until μ₀ωσ nears the inverse square of the loop's size."""
    inductive = probes.like_mrs(size_m, larmor_Hz)
    inductive[2] = 1 / (inductive[1] * size_m**2)
    its = probes.probes(fit.edges_m, inductive=inductive)
    slopes = probes.slopes(its, fit.ground_S_m, fit.groups)
    return float(np.sqrt(np.diag(slopes @ fit.covariance @ slopes.T).max()))
