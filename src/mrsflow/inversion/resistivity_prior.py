"""The resistivities that an inversion allows for: near given ones, or any three layers.

A ground is chosen by five *scores*, which are standard normal before the data are seen. Three set
the resistivity of a top, a middle and a bottom zone, and two set depths. A ground that a DC or TEM
sounding gave may be wrong in more ways. The scores then stand for the five that matter most.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mrsflow.inversion.sampler.induction import features_of
from mrsflow.inversion.sampler.priors import RESISTIVITY_SCORES
from mrsflow.inversion.usual_ground import USUAL_OHM_M, USUAL_SPREAD
from mrsflow.physics.earth import MU_0
from mrsflow.physics.forward import Setup

ZONES = (0.15, 0.25)  # the usual thicknesses, in loop sizes; the field sees little below them
THICKNESS_SPREAD = 0.8  # of their logarithms
ZONE_CORRELATION = 0.5
DEPTH_SHARE = 0.5  # a model's depths are taken to be about twice as sure as its resistivities
# ωμ₀/ρ times the loop's size squared, below which an error of a third in ρ changes the signal of
# water within a loop size by under 1 %.
PLAINLY_RESISTIVE = 0.12
INSULATOR_OHM_M = 1e9
# The standard deviations by which the data may move a given ground before they strain it. They
# determine more of a condensed one's scores, and so move it further by chance.
STRAINED, CONDENSED_STRAINED = 2.0, 3.0
TELLING_DEPTHS = np.geomspace(0.05, 0.8, 12)  # in loop sizes; most of a signal comes from these
_ZONE_SLOPES = np.linalg.cholesky(ZONE_CORRELATION + (1 - ZONE_CORRELATION) * np.eye(3))


class ResistivityPrior(NamedTuple):
    """Each is (layer, 1 + score): a logarithm, and its change with each of the scores."""

    resistivity_ohm_m: np.ndarray
    thickness_m: np.ndarray  # of all layers but the last
    is_given: bool
    strained_sigmas: float = STRAINED

    @classmethod
    def any(cls, size_m: float) -> "ResistivityPrior":
        resistivity = np.c_[
            np.full(3, np.log(USUAL_OHM_M)), USUAL_SPREAD * _ZONE_SLOPES, np.zeros((3, 2))
        ]
        thickness = np.c_[
            np.log(size_m * np.array(ZONES)), np.zeros((2, 3)), THICKNESS_SPREAD * np.eye(2)
        ]
        return cls(resistivity, thickness, is_given=False)

    @classmethod
    def near(
        cls, setup: Setup, error: float, doubts: np.ndarray | None = None
    ) -> "ResistivityPrior":
        """The setup's own, with each zone's resistivity wrong by about the share `error`.

        Where that would change nothing, it is taken as exact. The `doubts` (layer, way) are further
        independent errors of the logarithms of the setup's resistivities, each of one sigma.
        """
        zones_m = setup.size_m * np.cumsum(ZONES)
        tops_m = np.unique(np.r_[0, setup.interfaces_m, zones_m])
        layers = np.searchsorted(setup.interfaces_m, tops_m, "right")
        given = np.array(setup.resistivity_ohm_m)[layers]
        if _induction(setup) / given[tops_m < setup.size_m].min() < PLAINLY_RESISTIVE:
            error = 0
        resistivity, thickness = np.zeros((2, len(tops_m), 1 + RESISTIVITY_SCORES))
        resistivity[:, 0], thickness[:-1, 0] = np.log(given), np.log(np.diff(tops_m))
        resistivity[:, 1:4] = error * _ZONE_SLOPES[np.searchsorted(zones_m, tops_m, "right")]
        thickness[:, 4] = DEPTH_SHARE * error
        if doubts is None or not error:
            return cls(resistivity, thickness[:-1], is_given=True)
        thickness = np.pad(thickness[:-1], ((0, 0), (0, doubts.shape[1])))
        return cls(np.c_[resistivity, doubts[layers]], thickness, is_given=True)._condensed(setup)

    def _condensed(self, setup: Setup) -> "ResistivityPrior":
        """With only the five combinations of its scores that change the loop's field most."""
        ground, ways = self.dimensionless(setup), np.eye(self.thickness_m.shape[1] - 1)
        up, down = (
            np.array([features_of(ground, sign * way, TELLING_DEPTHS).ravel() for way in ways])
            for sign in (1, -1)
        )
        kept = np.linalg.svd(up - down, full_matrices=False)[0][:, :RESISTIVITY_SCORES]
        resistivity, thickness = (np.c_[each[:, 0], each[:, 1:] @ kept] for each in self[:2])
        return ResistivityPrior(resistivity, thickness, self.is_given, CONDENSED_STRAINED)

    @property
    def varied(self) -> np.ndarray:
        """(score,): whether it changes anything."""
        return np.count_nonzero(np.vstack(self[:2])[:, 1:], axis=0) > 0

    def layers(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The resistivities and the interfaces' depths, as (..., layer) for (..., score)."""
        resistivity, thickness = (np.exp(each[:, 0] + scores @ each[:, 1:].T) for each in self[:2])
        return resistivity, np.cumsum(thickness, axis=-1)

    def setup(self, setup: Setup, scores: np.ndarray) -> Setup:
        resistivity_ohm_m, interfaces_m = (tuple(each.tolist()) for each in self.layers(scores))
        return replace(setup, resistivity_ohm_m=resistivity_ohm_m, interfaces_m=interfaces_m)

    def on_layers_ohm_m(self, scores: np.ndarray, edges_m: np.ndarray) -> np.ndarray:
        """(draw, layer): the inverse of the mean conductivity between each two edges."""
        resistivity, interfaces_m = self.layers(scores)
        bottoms_m = np.pad(interfaces_m, ((0, 0), (0, 1)), constant_values=np.inf)
        filled = np.clip((bottoms_m[..., None] - edges_m[:-1]) / np.diff(edges_m), 0, 1)
        return 1 / np.einsum("dk,dkl->dl", 1 / resistivity, np.diff(filled, axis=1, prepend=0))

    def dimensionless(self, setup: Setup) -> np.ndarray:
        """As the sampler takes them: ωμ₀/ρ and then the thicknesses, with lengths in loop sizes."""
        induction, thickness = -self.resistivity_ohm_m, self.thickness_m.copy()
        induction[:, 0] += np.log(_induction(setup))
        thickness[:, 0] -= np.log(setup.size_m)
        return np.vstack([induction, thickness])


def _induction(setup: Setup) -> float:
    return 2 * np.pi * setup.larmor_Hz * MU_0 * setup.size_m**2
