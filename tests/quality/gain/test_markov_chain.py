import numpy as np
import pytest
from scipy import stats

from diffmap.quality.gain.markov_chain import Chains
from diffmap.quality.gain.priors import AGEINGS, AIRS, GAINS, SPREADS, UPKEEP_PRIOR, UPKEEPS


@pytest.mark.parametrize("restart", [False, True])
def test_the_recursions_agree_with_a_sum_over_every_path(restart):
    excess, noise = np.array([[-0.02, np.nan, -0.11]]), np.array([[0.02, 0.02, 0.03]])
    ageing, start, air = AGEINGS[2], SPREADS[3].chances, 20
    first, last = (stats.t.pdf((excess[0, m] - AIRS[air] - GAINS) / noise[0, m], 4) for m in (0, 2))
    step = np.tile(ageing.after_step.chances, (GAINS.size, 1)) if restart else ageing.transition
    paths = np.einsum("a,a,ab,bc,c->abc", start, first, ageing.transition, step, last)

    chains = Chains.of(excess, noise, np.array([[False, False, restart]]))
    evidence = chains.log_evidence(ageing, start[None])[0, air, 0]
    assert evidence == pytest.approx(np.log(paths.sum() / stats.t.pdf(0, 4) ** 2), abs=1e-4)
    found = chains.cases(np.array([0]), np.array([air])).posterior(ageing, start[None])[:, 0]
    marginals = [paths.sum(axis=others) / paths.sum() for others in ((1, 2), (0, 2), (0, 1))]
    np.testing.assert_allclose(found, marginals, atol=1e-5)


def test_the_priors_are_probabilities():
    assert UPKEEP_PRIOR.sum() == pytest.approx(1)
    np.testing.assert_allclose(UPKEEPS.sum(axis=(1, 2)), 1)
    for ageing in AGEINGS:
        assert ageing.transition.min() > 0
        np.testing.assert_allclose(ageing.transition.sum(axis=1), 1, rtol=1e-5)
