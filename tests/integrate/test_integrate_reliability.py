"""Each dataset is trusted where it has earned it."""

import re

import pytest

from tests.support.helpers import random_bases
from tests.support.integrating import Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads

STEP, COUNT = 300, 100
BASES = "".join(random_bases(STEP - 14, n) + "C" + "A" * 12 + "G" for n in range(COUNT)) + random_bases(1000, COUNT)
RUNS = range(STEP - 14, STEP * COUNT, STEP)  # the base before each homopolymer
COPIES = dict(zip(RUNS, [HET, OTHER_HET, HOM] * COUNT, strict=False))
SNPS = [Variant.snp(BASES, at - 140, COPIES[at]) for at in RUNS]
INDELS = [Variant.indel(BASES, at, COPIES[at], inserted="A") for at in RUNS[::4]]
INDELS += [Variant.indel(BASES, at, COPIES[at], deleted=1) for at in RUNS[2::4]]
UNCHANGED_RUNS = RUNS[1::2]
TRUTH = SNPS + INDELS
PLATFORMS = {
    "clean": Platform(5000, 0.002, slips=(0.02,)),
    "short": Platform(150, 0.002),
    # Its slips are common in some homopolymers and rare in others, so no error model can allow for them.
    "noisy": Platform(5000, 0.03, slips=(0.95, 0.95, 0.05, 0.05, 0.05), quality="0"),
}
IN_RUNS = "homopolymer of 12 bases or more"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    reads = {name: diploid_reads(BASES, TRUTH, platform, 30, name) for name, platform in PLATFORMS.items()}
    return Study(tmp_path_factory.mktemp("reliability"), BASES, reads)


@pytest.fixture(scope="module")
def pair(study):
    return study.integrate("clean", "noisy")


@pytest.fixture(scope="module")
def trio(study):
    return study.integrate()


def kept(found, variants):
    return sum(found.reason(one.at) == "PASS" for one in variants)


def falsely_shortened(found):
    """The homopolymers without a variant at which one was proposed."""
    runs = [at for at in UNCHANGED_RUNS if at in found.sites]
    assert len(runs) >= 15
    return runs


def test_that_two_datasets_disagree_does_not_say_which_is_wrong(pair):
    assert not pair.errors(TRUTH)
    assert all(0.3 < float(pair.info(at)["risk"]) < 0.7 for at in falsely_shortened(pair))
    assert "PASS" not in {pair.reason(at + 1) for at in falsely_shortened(pair)}


def test_the_noisy_dataset_still_votes_on_snps(pair):
    assert kept(pair, SNPS) >= 0.98 * len(SNPS)
    assert {pair.info(one.at)["datasetnames"] for one in SNPS} == {"clean,noisy"}


def test_a_third_dataset_shows_which_errs_and_where(trio):
    table = {(row["context"], row["dataset"]): row for row in trio.summary["reliability"]}
    assert max(table[IN_RUNS, "clean"]["error_rate"], table["isolated SNP", "noisy"]["error_rate"]) < 0.04
    assert table[IN_RUNS, "noisy"]["error_rate"] > 0.2
    (shown,) = re.findall(f'<tr><td class="wraps">{IN_RUNS}.*?</tr>', trio.report, re.S)
    for one in (table[IN_RUNS, "clean"], table[IN_RUNS, "noisy"]):
        assert f"{one['error_rate']:.2%}<small>of {one['loci']}<" in shown
    for at in falsely_shortened(trio):
        assert (trio.reason(at + 1), trio.info(at)["datasetnames"]) == ("PASS", "clean,short")


def test_adding_a_noisy_dataset_neither_shrinks_nor_spoils_a_benchmark(study, trio):
    before = study.integrate("clean", "short")
    assert not before.errors(TRUTH)
    assert not trio.errors(TRUTH)
    assert trio.bases >= 0.99 * before.bases > 0.95 * len(BASES)
    for variants in (SNPS, INDELS):
        assert kept(trio, variants) >= 0.98 * kept(before, variants) > 0.95 * len(variants)


def test_one_limit_decides_and_the_kept_risks_are_the_expected_wrong_loci(study, pair):
    for found, limit in ((pair, 0.01), (study.integrate("clean", "noisy", most_risk=0.3), 0.3)):
        risks = {found.info(at)["locus"]: (float(found.info(at)["risk"]), row[6]) for at, row in found.sites.items()}
        assert all((risk <= limit) == (mark == "PASS") for risk, mark in risks.values() if risk != limit)
        expected = found.summary["expected_wrong_loci"]
        assert expected == pytest.approx(sum(risk for risk, mark in risks.values() if mark == "PASS"), rel=0.05)
        assert f"{expected:.2f} are expected to be wrong" in found.report
    assert kept(found, INDELS) > kept(pair, INDELS)
