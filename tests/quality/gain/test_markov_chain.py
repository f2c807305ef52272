import numpy as np
import pytest
from scipy import stats

from diffmap.quality.gain.markov_chain import Chains
from diffmap.quality.gain.priors import (
    AGEINGS,
    BIASES,
    CLASS_PRIOR,
    INITIAL_GAINS,
    LOG_GAINS,
    SENSOR_GIVEN_CLASS,
)


@pytest.mark.parametrize("restart", [False, True])
def test_the_recursions_agree_with_a_sum_over_every_path(restart):
    residual, noise = np.array([[-0.02, np.nan, -0.11]]), np.array([[0.02, 0.02, 0.03]])
    ageing, start, bias = AGEINGS[2], INITIAL_GAINS[3].probabilities, 20
    first, last = (
        stats.t.pdf((residual[0, m] - BIASES[bias] - LOG_GAINS) / noise[0, m], 4) for m in (0, 2)
    )
    step = (
        np.tile(ageing.after_step.probabilities, (LOG_GAINS.size, 1))
        if restart
        else ageing.transition
    )
    paths = np.einsum("a,a,ab,bc,c->abc", start, first, ageing.transition, step, last)

    chains = Chains.of(residual, noise, np.array([[False, False, restart]]))
    log_p = chains.log_marginal_likelihood(ageing, start[None])[0, bias, 0]
    assert log_p == pytest.approx(np.log(paths.sum() / stats.t.pdf(0, 4) ** 2), abs=1e-4)
    found = chains.select(np.array([0]), np.array([bias])).posterior(ageing, start[None])[:, 0]
    marginals = [paths.sum(axis=others) / paths.sum() for others in ((1, 2), (0, 2), (0, 1))]
    np.testing.assert_allclose(found, marginals, atol=1e-5)


def test_the_priors_are_probabilities():
    assert CLASS_PRIOR.sum() == pytest.approx(1)
    np.testing.assert_allclose(SENSOR_GIVEN_CLASS.sum(axis=(1, 2)), 1)
    for ageing in AGEINGS:
        assert ageing.transition.min() > 0
        np.testing.assert_allclose(ageing.transition.sum(axis=1), 1, rtol=1e-5)
