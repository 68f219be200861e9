from types import SimpleNamespace

import numpy as np
import pytest

from mrsflow.inversion.posterior import Posterior
from mrsflow.inversion.resistivity_prior import ResistivityPrior
from mrsflow.inversion.sampler import priors

EASY, PULLED, STUCK = (0.3, 0.0), (3.5, -1.0), (0.3, -40.0)


def chains_at(*chains, is_given=True):
    """Each chain has moved the resistivity by so many sigmas, and has that log-likelihood."""
    sigmas, log_likelihood = np.repeat(chains, 10, axis=0).T
    nuisance = np.outer(sigmas, np.arange(priors.NUISANCES) == priors.RESISTIVITY)
    model = SimpleNamespace(resistivity_prior=ResistivityPrior(None, None, is_given))
    return Posterior(
        model, None, SimpleNamespace(nuisance=nuisance, log_likelihood=log_likelihood), len(chains)
    )


@pytest.mark.parametrize(
    ("chains", "is_strained"),
    [
        ([EASY] * 4, False),
        ([PULLED] * 4, True),
        ([PULLED, PULLED, PULLED, EASY], False),
        ([PULLED, PULLED, STUCK, STUCK], True),
    ],
)
def test_a_given_resistivity_is_strained_only_if_no_chain_fits_without_moving_it(
    chains, is_strained
):
    assert chains_at(*chains).strains_the_resistivity is is_strained


def test_an_estimated_resistivity_is_never_strained():
    assert not chains_at(PULLED, PULLED, is_given=False).strains_the_resistivity
