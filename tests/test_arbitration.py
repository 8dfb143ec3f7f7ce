import numpy as np
import pytest

from callers.annotations import ANNOTATIONS, column_of
from integrate.arbitration import arbitrate
from integrate.biases import BIASES, SYSTEMATIC
from integrate.evidence import Votes
from integrate.reasons import Reason
from integrate.settings import Settings
from integrate.tranches import TrainingSites, TrancheModels

REF, HET, HOM, UNSURE = (0, 90, 900), (400, 0, 400), (900, 90, 0), (5, 0, 30)


def votes_of(likelihoods, annotations=None):
    shape = np.shape(likelihoods)[:2]
    annotations = np.zeros((*shape, len(ANNOTATIONS))) if annotations is None else annotations
    return Votes(
        np.array(likelihoods, float),
        np.zeros((*shape, 2), int),
        np.full(shape, 30),
        annotations,
        np.ones(shape[0], bool),
    )


@pytest.mark.parametrize(
    ("calls", "biased", "reason", "genotype", "arbitrated"),
    [
        ([HET, HET], {}, Reason.PASS, [0, 1], False),
        ([HET, UNSURE], {}, Reason.WeakEvidence, [0, 1], False),
        ([HET, HET, REF], {}, Reason.ConflictingGenotypes, [0, 1], False),
        ([HET] * 5 + [REF], {}, Reason.PASS, [0, 1], False),
        ([HET, HET, REF, REF], {(0, 0): 99.9, (1, 0): 96}, Reason.PASS, [0, 0], True),
        ([HOM, HOM, HET], {(2, 1): 99.9}, Reason.PASS, [1, 1], True),
        # Looking like a systematic error never removes a reference call, and mapping never removes any.
        ([HET, HET, REF], {(2, 0): 100, (2, 2): 100}, Reason.ConflictingGenotypes, [0, 1], False),
        ([HET, HET], {(0, 2): 96, (1, 2): 99}, Reason.MappingBias, [0, 1], False),
        ([HET, HET], {(0, 2): 96}, Reason.PASS, [0, 1], False),
    ],
)
def test_worked_examples(calls, biased, reason, genotype, arbitrated):
    tranches = np.zeros((1, len(calls), len(BIASES)))
    for (dataset, bias), tranche in biased.items():
        tranches[0, dataset, bias] = tranche
    decided = arbitrate(votes_of([calls]), tranches, Settings())
    assert (decided.reason[0], decided.tally.alleles[0].tolist(), decided.arbitrated[0]) == (
        reason,
        genotype,
        arbitrated,
    )


@pytest.mark.parametrize("sites", [10, 5000])
def test_tranches_are_percentiles_or_else_plain_rules(sites):
    rng = np.random.default_rng(0)
    training, fresh = rng.normal(8, 2, (sites, 1, len(ANNOTATIONS))), rng.normal(8, 2, (5000, 1, len(ANNOTATIONS)))
    training[..., column_of("MQ")] = 60  # constant, as it often is
    fresh[0, 0, column_of("FS")] = 60
    known = TrainingSites(np.full(sites, 3), np.arange(sites), training, np.ones((sites, 1), bool))
    models = TrancheModels.fit(known, 1, Settings())
    tranches = models.tranches(votes_of([[HET]] * 5000, fresh))[:, 0, SYSTEMATIC]
    assert tranches[0] == 100
    assert ((0, 3) in models.untrained) == (sites == 10)
    assert (tranches[1:] > 90).mean() == pytest.approx(0 if sites == 10 else 0.1, abs=0.02)
