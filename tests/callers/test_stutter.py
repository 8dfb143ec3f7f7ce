import numpy as np
import pytest

from callers.error_models.gaps import LENGTHS, GapModel, GapSurvey
from callers.error_models.stutter import CHANGES, MOST_UNITS, SeenTracts


def test_rates_are_recovered_from_tracts_that_also_hold_variants():
    rng, lengths, depth = np.random.default_rng(0), np.repeat(np.arange(8, 18), 150), 30
    insertions, deletions = 0.02 * lengths, 0.04 * lengths
    alleles = rng.choice([0, -1, 1, 2], (len(lengths), 2), p=[0.91, 0.04, 0.04, 0.01])

    def units(rates):
        events = rng.poisson(rates[:, None], (len(lengths), depth))
        return events + rng.negative_binomial(np.maximum(events, 1), 0.8) * (events > 0)

    changes = (np.tile(alleles, depth // 2) + units(insertions) - units(deletions)).clip(-MOST_UNITS, MOST_UNITS)
    tracts = SeenTracts(lengths, (changes[..., None] == CHANGES).sum(axis=1).astype(float))
    exposure = np.bincount(lengths, minlength=2 * LENGTHS)[None] * float(depth)
    rates = GapModel.fit(
        [GapSurvey(tracts, np.zeros((1, 2 * LENGTHS, len(CHANGES))), exposure, np.zeros(1, int))]
    ).rates
    assert rates[0, :, 0, 13] == pytest.approx([0.26, 0.52, 0.2], rel=0.2)
