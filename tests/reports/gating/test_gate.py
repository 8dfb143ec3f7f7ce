import itertools
import json
import random
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from reports import Comparison, compare, gate
from reports.gating.paired_test import sign_flip_p
from tests.support.comparing import deletion, scored, snp, write_bed
from tests.support.gating import SPACING, clustered, score, some, variant
from tests.support.helpers import body, tool, write_vcf


@pytest.fixture
def small(here):
    """SNPs: 4 of 5 found, one of them filtered, and 1 false. Indels: 1 of 2 found. One record cannot be assessed."""
    truth = [*(snp(position) for position in (10, 200, 300, 400)), snp(500, "1/1", step=1)]
    query = [snp(10), snp(200), snp(300, "0/1", "filter=low"), snp(500, "1/1", step=1), snp(600), "900 N <DEL> 0/1"]
    strata = {"first.half": write_bed("half.bed", [(0, 450)])}
    return scored([*truth, deletion(700, 2), deletion(800, 7)], [*query, deletion(700, 2)], strata=strata)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SNP.recall", 3 / 5),
        ("snp.ALL.Sensitivity", 4 / 5),
        ("SNP.precision", 3 / 4),
        ("SNP.METRIC.Recall", 3 / 5),
        ("SNP.false", 1),
        ("SNP.TRUTH.FN", 2),
        ("SNP.ti_tv", 3),
        ("SNP.homalt.recall", 1),
        ("SNP[first.half].recall", 2 / 4),
        ("INDEL.D6_15.missed", 1),
        ("not_assessed", 1),
    ],
)
def test_rules_name_the_values_worked_out_by_hand(small, name, value):
    assert gate(small, require=f"{name} == {value}")
    assert not gate(small, require=f"{name} > {value}")


def test_exit_statuses(small, giab):
    Path("rules.txt").write_bytes("# nightly\r\nSNP.recall >= 60%\r\n\r\nINDEL.false <= 0\r\n".encode("utf-16"))
    assert giab("gate", "out.json", "--rules", "rules.txt").status == 0
    assert giab("gate", "out.json", "--rules", "rules.txt", "--require", "SNP.recall>0.6").status == 1
    assert giab("gate", "out.json", "--require", "pnrh_fdp <= 1").status == 1  # undefined without allele depths
    assert giab("gate", "out.json").refused("nothing to check")


@pytest.mark.parametrize(
    ("rule", "cure"),
    [
        ("SNP.recal >= 0.9", "did you mean recall"),
        ("SPN.recall >= 0.9", "SNP"),
        ("SNP.recall", "comparison"),
        ("SNP.recall >= 99.5", "99.5%"),
        ("SNP.recall >= nan", "number"),
        ("SNP[first.hal].recall >= 0.9", "did you mean first.half"),
    ],
)
def test_a_misspelt_rule_is_refused(small, giab, rule, cure):
    assert giab("gate", "out.json", "--require", rule).refused(rule, cure)


def test_an_empty_query_fails_even_a_rule_that_it_meets(giab):
    scored([snp(10)], [])
    assert giab("gate", "out.json", "--require", "SNP.false <= 0").status == 1
    assert giab("gate", "out.json", "--baseline", "out.json").status == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"truth": [snp(10), snp(20, "1/1")]}, "another truth set"),
        ({"bed": [(0, 500)]}, "another confident BED"),
        ({"squash_ploidy": True}, "squash_ploidy"),
        ({"location": "chr1:1-500"}, "location"),
    ],
)
def test_a_baseline_scored_otherwise_is_refused(giab, change, cause):
    same = {"truth": [snp(10), snp(20)], "query": [snp(10)]}
    scored(**same)
    Path("out.json").rename("old.json")
    scored(**same | change)
    assert giab("gate", "out.json", "--baseline", "old.json").refused("old.json", cause)


def test_a_loss_fails_and_is_listed_with_its_stratum(here):
    strata = {
        "start": write_bed("a.bed", [(0, 2500 * SPACING)]),
        "end": write_bed("b.bed", [(2500 * SPACING, 2_000_000)]),
    }
    lost = range(1, 2500, 60)
    old, new = score("old", [3001], [3], strata=strata), score("new", lost, [3, 4002], strata=strata)
    verdict = gate(new, baseline=old)
    (changes,) = verdict.document["baselines"]
    assert [(one["type"], one["metric"]) for one in changes["tests"] if one["is_loss"]] == [("SNP", "recall")]
    positions = {
        name: [one["position"] for one in changes[name]["variants"]] for name in ("newly_lost", "newly_false", "fixed")
    }
    assert positions == {
        "newly_lost": [number * SPACING + 50 for number in lost],
        "newly_false": [4002 * SPACING + 150],
        "fixed": [3001 * SPACING + 50],
    }
    assert changes["strata"][0]["stratum"] == "start"
    assert gate(new, baseline=old, tolerance=0.02)
    assert gate(score("better", [], [3], strata=strata), baseline=old, strict=True)


def test_new_false_calls_fail_and_one_lost_variant_fails_only_when_strict(here):
    old = score("old")
    assert not gate(score("noisy", false=some(40, 1)), baseline=old)
    assert gate(one := score("one", [7]), baseline=old)
    assert not gate(one, baseline=old, strict=True)


def test_a_gross_loss_fails_the_paired_test_though_it_is_few_clusters(here):
    verdict = gate(score("tenth", range(130)), baseline=score("old"), skip=["stretches", "classes", "one-sided"])
    assert not verdict
    assert "so large a drop always fails" in verdict.render()


def test_a_loss_in_one_stratum_that_gains_elsewhere_hide(here):
    strata = {"start": write_bed("a.bed", [(0, 2500 * SPACING)])}
    old, new = score("old", range(2501, 5000, 60), strata=strata), score("new", range(1, 2500, 60), strata=strata)
    assert gate(new, baseline=old)
    assert not gate(new, baseline=old, by_stratum=True)


def test_the_p_value_is_that_of_trying_every_flip():
    generator = np.random.default_rng(1)
    for _ in range(30):
        changes = generator.integers(-3, 6, 9)
        sums = np.array(list(itertools.product((-1, 1), repeat=9))) @ changes
        assert sign_flip_p(changes) == pytest.approx((sums >= changes.sum()).mean())


def test_equally_good_call_sets_with_clustered_errors_raise_few_alarms(here):
    generator = random.Random(7)
    results = [score(f"set{number}", clustered(generator), clustered(generator), roc=None) for number in range(61)]
    # Each is the baseline once: one that is lucky enough to have no long run would fail all the others.
    assert sum(not gate(new, baseline=old) for old, new in itertools.pairwise(results)) <= 3


def test_real_calls_pass_when_rewritten_and_fail_when_thinned(here, data, oracles):
    folder, fasta = data / "hg002", data / "hg002/reference.fa.gz"
    calls, bed = folder / "callsets/hiseq150.freebayes.vcf.gz", folder / "callsets/confident.bed"

    def result(vcf):
        return compare(folder / "truth.vcf.gz", vcf, fasta, Path(vcf).stem + "-scores", confident=bed, roc=None)

    tool("bcftools", "norm", "-f", fasta, "--atomize", "--atom-overlaps", ".", "-o", "rewritten.vcf", calls)
    assert len(body("rewritten.vcf")) > len(body(calls)) + 20
    baseline = result(calls)
    assert gate(result("rewritten.vcf"), baseline=baseline)

    header, records = tool("bcftools", "view", "-h", calls), tool("bcftools", "view", "-H", calls).splitlines(True)
    for seed in range(3):
        kept = random.Random(seed).sample(records, round(0.992 * len(records)))
        Path("thinned.vcf").write_text(header + "".join(kept))
        assert not gate(result("thinned.vcf"), baseline=baseline)


def test_must_find_matches_by_haplotype_whatever_the_truth_holds(giab):
    scored([snp(10)], [snp(10), deletion(101, 1), snp(300, "0/1", "filter=low")])
    assert giab("gate", "out.json", "--must-find", write_vcf("a.vcf", [deletion(110, 1)], samples=())).status == 0
    assert giab("gate", "out.json", "--must-find", write_vcf("b.vcf", [deletion(110, 1, "1/1")])).status == 1
    run = giab("gate", "out.json", "--must-find", write_vcf("c.vcf", [snp(10), snp(300)]))
    assert run.status == 1
    assert "chr1:300" in run.out
    assert giab("gate", "out.json", "--must-find", write_vcf("d.vcf", [])).refused("d.vcf", "no variant")


def test_every_format_keeps_names_as_text(giab):
    name = "<b>&a|b"
    strata = {name: write_bed("a.bed", [(0, 10**6)])}
    score("old", strata=strata), score("new", some(60, 2), strata=strata)
    run = giab("gate", "new.json", "--baseline", "old.json", "-o", "g.xml", "-o", "g.md", "--format", "json")
    checks = json.loads(run.out)["checks"]
    suite = ElementTree.parse("g.xml").find("testsuite")
    assert run.status == 1
    assert [case.find("failure") is None for case in suite.iter("testcase")] == [one["passed"] for one in checks]
    assert name in suite.findtext("system-out")
    assert "&lt;b>&amp;a\\|b" in Path("g.md").read_text()


def test_a_result_is_a_baseline_without_its_other_files(here):
    score("old", [1])
    for path in set(here.glob("old.*")) - {Path("old.json")}:
        path.unlink()
    (changes,) = gate(score("new"), baseline=Comparison.load("old.json")).document["baselines"]
    assert [f"{one['position']} {one['ref']} {one['alt']} 0/1" for one in changes["fixed"]["variants"]] == [variant(1)]


@pytest.mark.parametrize("genotype", ["0/0", "0"])
def test_must_find_refuses_a_variant_that_its_genotype_denies(giab, genotype):
    scored([snp(10)], [snp(10)])
    listed = write_vcf("a.vcf", [snp(10), snp(300, genotype)])
    assert giab("gate", "out.json", "--must-find", listed).refused("a.vcf", "chr1:300", "genotype is the reference")


def test_must_find_looks_for_every_allele_of_a_site(giab):
    listed = write_vcf("a.vcf", ["10 C A,T 0/1"], samples=())
    scored([snp(10)], ["10 C T 0/1"])
    assert "1 of 1 missed" in giab("gate", "out.json", "--must-find", listed).out
    scored([snp(10)], ["10 C T,A 1/2"])
    assert giab("gate", "out.json", "--must-find", listed).status == 0
