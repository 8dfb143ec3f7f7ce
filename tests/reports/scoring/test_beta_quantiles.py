import numpy as np
import pytest
from scipy.special import betaincinv

from reports.scoring._beta import lower_quantiles


@pytest.mark.parametrize("probability", [1e-9, 0.005, 0.025, 0.49])
def test_they_equal_scipys_from_no_trial_to_a_genome(probability):
    a, b = np.floor(np.exp(np.random.default_rng(0).uniform(-1, 18, (2, 2000)))) + 0.5
    assert lower_quantiles(a, b, probability) == pytest.approx(betaincinv(a, b, probability), rel=1e-5, abs=1e-10)
