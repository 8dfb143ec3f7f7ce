"""Each dataset is trusted where it has earned it."""

import re
from urllib.parse import unquote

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
IN_RUNS = "indel of 1-5 / homopolymer of 10-13"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    reads = {name: diploid_reads(BASES, TRUTH, platform, 30, name) for name, platform in PLATFORMS.items()}
    return Study(tmp_path_factory.mktemp("reliability"), BASES, reads)


@pytest.fixture(scope="module")
def pair(study):
    return study.integrate("clean", "noisy")


@pytest.fixture(scope="module")
def unlearnt(study):
    return study.integrate("clean", "noisy", learn_reliability=False)


def kept(found, variants):
    return sum(found.reason(one.at) == "PASS" for one in variants)


def falsely_shortened(found):
    """The homopolymers without a variant at which one was proposed."""
    runs = [at for at in UNCHANGED_RUNS if at in found.sites]
    assert len(runs) >= 15
    return runs


def test_the_clean_dataset_carries_indels_where_the_noisy_one_abstains(pair):
    assert not pair.errors(TRUTH)
    assert kept(pair, INDELS) == len(INDELS)
    for one in INDELS:
        info = pair.info(one.at)
        assert (info["lone"], info["abstaining"], unquote(info["context"])) == ("clean", "noisy", IN_RUNS)
    assert sum("lone=clean" in row[7] for row in pair.records) == pair.summary["lone"]["variants"] == len(INDELS)


def test_it_carries_the_reference_there_too(pair):
    for at in falsely_shortened(pair):
        assert (pair.reason(at + 1), pair.info(at)["lone"], pair.info(at)["abstaining"]) == ("PASS", "clean", "noisy")


def test_the_noisy_dataset_still_votes_on_snps(pair):
    assert kept(pair, SNPS) >= 0.98 * len(SNPS)
    assert {pair.info(one.at)["datasetnames"] for one in SNPS} == {"clean,noisy"}


def test_it_vetoes_the_clean_one_if_nothing_is_learnt(unlearnt):
    assert kept(unlearnt, INDELS) < 0.7 * len(INDELS)
    assert not any(unlearnt.reason(at + 1) == "PASS" for at in falsely_shortened(unlearnt))
    assert unlearnt.summary["reliability"] == []


def test_lone_datasets_can_be_forbidden(study):
    found = study.integrate("clean", "noisy", lone_datasets=False)
    assert not found.errors(TRUTH)
    assert {found.reason(at + 1) for at in [*(one.at for one in INDELS), *falsely_shortened(found)]} == {"WeakEvidence"}
    assert kept(found, SNPS) >= 0.98 * len(SNPS)
    assert not any("lone=" in row[7] for row in found.sites.values())
    assert "1 dataset(s) lead by more than confident_margin 20, below quorum 2" in found.explained(INDELS[0].at)


def test_the_learnt_table_is_in_the_summary_and_the_report(pair):
    table = {(row["context"], row["dataset"]): row for row in pair.summary["reliability"]}
    clean, noisy = table[IN_RUNS, "clean"], table[IN_RUNS, "noisy"]
    assert (clean["role"], noisy["role"]) == ("may carry", "abstains")
    assert table["SNP / no repeat", "noisy"]["role"] == "may carry"
    assert clean["error_rate"] < 0.04 < 0.15 < noisy["error_rate"]
    labels = "".join(f'<td class="wraps">{part}</td>' for part in IN_RUNS.split(" / "))
    (shown,) = re.findall(f"<tr>{labels}.*?</tr>", pair.report, re.S)
    for one in (clean, noisy):
        assert f"{one['error_rate']:.1%}<small>{one['role']}; {one['wrong']} of {one['right'] + one['wrong']}<" in shown


def test_explain_names_the_carrier_and_the_abstainer(pair):
    text = pair.explained(INDELS[0].at)
    assert "clean carries it alone" in text
    assert f"Abstaining, as unreliable there ({IN_RUNS}): noisy." in text
    assert re.search(r"noisy +NOISY +abstains", text)


def test_adding_a_noisy_dataset_neither_shrinks_nor_spoils_a_benchmark(study):
    before, after = study.integrate("clean", "short"), study.integrate()
    assert not before.errors(TRUTH)
    assert not after.errors(TRUTH)
    assert after.bases >= 0.99 * before.bases > 0.95 * len(BASES)
    for variants in (SNPS, INDELS):
        assert kept(after, variants) >= 0.98 * kept(before, variants) > 0.95 * len(variants)
    assert kept(study.integrate(learn_reliability=False), INDELS) < 0.9 * kept(before, INDELS)
