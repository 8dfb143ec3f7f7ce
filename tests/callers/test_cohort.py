"""The real low-pass cohort, called, pooled and refined."""

import itertools

import numpy as np
import pytest

from callers import call
from integrate import refine
from integrate.refinement._li_stephens import resample
from reports import call_set_stats
from tests.support.cohorts import array_sites, discrepancy, passing_snps
from tests.support.helpers import SERIAL, body, sample_fields, write_vcf


@pytest.fixture(scope="module")
def cohort(data, tmp_path_factory):
    folder = data / "ceu-lowpass"
    output = tmp_path_factory.mktemp("cohort") / "calls.vcf.gz"
    return folder, call(sorted((folder / "reads").glob("*.cram")), folder / "reference.fa.gz", output)


def test_the_sites_are_those_of_the_arrays_and_of_gotcloud(cohort):
    folder, calls = cohort
    ours, theirs = passing_snps(calls), passing_snps(folder / "gotcloud.vcf.gz")
    assert len(ours & array_sites(folder)) >= 184
    assert len(ours & theirs) >= 0.95 * len(theirs)
    assert call_set_stats(calls).calls["ti_tv"] >= 2.3


def test_refining_halves_the_discrepancy(cohort, oracles, here):
    folder, calls = cohort
    theirs, refined = folder / "gotcloud.refined.vcf.gz", refine(calls, "refined.vcf.gz")
    assert discrepancy(refined, theirs) <= discrepancy(calls, theirs) / 2
    for before, after in zip(body(calls), body(refined), strict=True):
        assert (before[:7], sample_fields(before)["PL"]) == (after[:7], sample_fields(after)["PL"])


def test_the_consensus_pools_counts_and_keeps_the_training_sites(cohort, giab):
    folder, calls = cohort
    sets, training = [calls, folder / "gotcloud.vcf.gz"], folder / "hapmap3.sites.vcf.gz"
    options = ["-r", folder / "reference.fa.gz", "--training", training, "-o", "out.vcf.gz"]
    assert giab("consensus", *sets, "--reads", *(folder / "reads").glob("*.cram"), *options).status == 0
    first, second = map(passing_snps, sets)
    found = {(row[1], alt): row for row in body("out.vcf.gz") for alt in row[4].split(",") if len(row[3] + alt) == 2}
    assert found.keys() >= first | second
    assert all(
        f"callsets={1 + (key in first & second)};" in f"{found[key][7]};"
        for key in first | second
        if "," not in found[key][4]
    )
    assert passing_snps("out.vcf.gz") >= first & passing_snps(training)
    assert call_set_stats("out.vcf.gz").calls["ti_tv"] >= 2.3


def test_the_sampler_draws_from_the_exact_posterior():
    rng, error, switch = np.random.default_rng(0), 0.05, np.array([0, 0.3, 0.1], np.float32)
    templates, likelihoods = (
        np.array([[0, 1, 1], [1, 0, 1], [0, 0, 1]], np.uint8),
        rng.random((3, 3)).astype(np.float32),
    )
    prior = np.zeros((2, 2, 2))
    for path, alleles in itertools.product(itertools.product(range(3), repeat=3), np.ndindex(2, 2, 2)):
        moves = [switch[site] / 3 + (1 - switch[site]) * (path[site] == path[site - 1]) for site in (1, 2)]
        prior[alleles] += np.prod(moves) * np.where(templates[range(3), path] == alleles, 1 - error, error).prod()
    expected = np.zeros((3, 3))
    for first, second in itertools.product(np.ndindex(2, 2, 2), repeat=2):
        copies = np.add(first, second)
        expected[range(3), copies] += prior[first] * prior[second] * likelihoods[range(3), copies].prod()
    found = np.mean([resample(templates, likelihoods, switch, error, rng.random((3, 4)))[1] for _ in range(10_000)], 0)
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True), atol=0.015)


def test_a_sample_with_no_reads_is_imputed_and_a_haploid_one_stays_haploid(here):
    known = ["0/0:0,60,99"] * 6 + ["1/1:99,60,0"] * 6
    rows = [
        f"{100 * (n + 1)} A G {' '.join(known)} {'./.:. .:0,0' if n == 5 else '1/1:99,60,0 1:99,0'} format=GT:PL"
        for n in range(11)
    ]
    record = body(refine(write_vcf("in.vcf", rows, "abcdefghijklmn"), "out.vcf", execution=SERIAL))[5]
    assert [sample_fields(record, sample)["GT"] for sample in (0, 12, 13)] == ["0/0", "1/1", "1"]


def test_calls_with_no_likelihoods_or_few_samples_are_refused(giab):
    assert giab("refine", write_vcf("a.vcf", ["1 A G 0/1"]), "-o", "x.vcf").refused("1 sample")
    assert giab("refine", write_vcf("b.vcf", ["1 A G" + " 0/1" * 10], "abcdefghij"), "-o", "x.vcf").refused("PL or GL")
