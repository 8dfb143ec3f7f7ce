import itertools
import math

import numpy as np
import pytest
from scipy import stats

from callers.annotations import fisher_phred, rank_sum_z
from callers.bayes.likelihoods import allele_count_likelihoods, variant_quality


def test_fisher_equals_scipy():
    tables = np.random.default_rng(0).integers(0, 30, (60, 4)) * np.random.default_rng(1).integers(0, 2, (60, 4))
    expected = [-10 * math.log10(stats.fisher_exact(table.reshape(2, 2)).pvalue) for table in tables]
    np.testing.assert_allclose(fisher_phred(tables), expected, atol=1e-6)


def test_rank_sums_equal_scipy():
    rng = np.random.default_rng(0)
    site, values, is_alt = rng.integers(0, 20, 800), rng.integers(0, 9, 800), rng.random(800) < 0.4
    found = rank_sum_z(site, values, is_alt, 21)
    for number in range(20):
        alt, ref = values[(site == number) & is_alt], values[(site == number) & ~is_alt]
        p = stats.mannwhitneyu(alt, ref, alternative="less", use_continuity=False, method="asymptotic").pvalue
        assert found[number] == pytest.approx(stats.norm.ppf(p), abs=1e-6)
    assert np.isnan(found[20])


@pytest.mark.parametrize("haploid", [[0], [1], [0, 0], [0, 0, 0, 0, 0], [1, 0, 1, 0, 0]])
def test_the_allele_count_recursion_equals_enumeration(haploid):
    samples, chromosomes = len(haploid), 2 * len(haploid) - sum(haploid)
    likelihoods, expected = np.random.default_rng(samples).random((3, samples, 3)), np.zeros((3, 2 * samples + 1))
    for genotypes in itertools.product(*[(0, 2) if single else (0, 1, 2) for single in haploid]):
        count = sum(copies // (1 + single) for copies, single in zip(genotypes, haploid, strict=True))
        weight = 2 ** genotypes.count(1) / math.comb(chromosomes, count)
        expected[:, count] += weight * likelihoods[:, range(samples), genotypes].prod(axis=1)
    found = allele_count_likelihoods(np.log(likelihoods), np.array([haploid] * 3, bool))
    np.testing.assert_allclose(np.exp(found), expected)


def test_quality_of_a_worked_example():
    reference, variant = (1 - 0.0015) * 1e-6, 0.001 + 0.0005 * 1e-3
    found = variant_quality(np.array([[[60.0, 0, 30]]]), np.array([[False]]), np.array([0.001]))
    assert found[0] == pytest.approx(-10 * math.log10(reference / (reference + variant)))
