"""Structural variants in rules, against a baseline, and in suites."""

import shutil
from pathlib import Path

import pytest

from giab import InputError, gate, past_runs, run_suite, validation_report
from tests.support.helpers import SERIAL, write_vcf
from tests.support.structural import counts, deletion, insertion, scored, snp, symbolic
from tests.support.suites import run

pytestmark = pytest.mark.usefixtures("here")
SNPS = [snp(at) for at in range(100, 900, 100)]
CLASSES = {
    "deletions": [deletion(at, 80) for at in range(60_000, 180_000, 4000)],
    "insertions": [insertion(at, 80) for at in range(62_000, 180_000, 4000)],
    "INS of 1,000 bases or more": [insertion(at, 3000) for at in (5000, 10_000, 15_000)],
    "INV": [symbolic(20_000, "INV", 2000)],
    "SV on chr2": [deletion(at, 80, "0/1 chrom=chr2") for at in (5000, 10_000)],
}
TRUTH = [*SNPS, *(row for rows in CLASSES.values() for row in rows)]


def without(rows, output="out"):
    return scored(TRUTH, [row for row in TRUTH if row not in rows], output)


@pytest.mark.parametrize("lost", list(CLASSES)[2:])
def test_the_loss_of_a_class_or_of_a_contig_fails_and_is_named(lost):
    verdict = gate(without(CLASSES[lost]), baseline=without([], "old"))
    assert not verdict
    count = len(CLASSES[lost])
    assert f"{count} of the {count} that were found are lost" in verdict.render()
    assert verdict.document["baselines"][0]["newly_lost"]["count"] == count


def test_a_few_changes_each_way_pass_unless_the_gate_is_strict():
    old, new = without(CLASSES["deletions"][:2], "old"), without(CLASSES["insertions"][:2])
    assert "but with 2 variants lost" in gate(new, baseline=old).render()
    assert not gate(new, baseline=old, strict=True)
    noisy = scored(
        TRUTH, [*TRUTH, *(symbolic(at, "DUP", 2000, "0/1 chrom=chr2") for at in range(60_000, 180_000, 9000))]
    )
    assert "FAIL    SV precision holds" in gate(noisy, baseline=old).render()
    with pytest.raises(InputError, match="other tolerances"):
        gate(scored(TRUTH, TRUTH, structural={"distance": 5}), baseline=old)


@pytest.mark.parametrize(("size", "count"), [(80, 0), (30_000, 1)])
def test_an_old_false_call_hides_only_one_of_a_like_size(size, count):
    old = scored(TRUTH, [*TRUTH, symbolic(160_000, "DEL", 60, "0/1 chrom=chr2")], "old")
    new = scored(TRUTH, [*TRUTH, symbolic(160_900, "DUP", size, "0/1 chrom=chr2")])
    assert gate(new, baseline=old).document["baselines"][0]["newly_false"]["count"] == count


def test_rules_name_a_type_and_a_size():
    result = without(CLASSES["INS of 1,000 bases or more"])
    rules = {"SV.DEL.recall": 1, "sv.ins.1000_9999.missed": 3, "SV.ALL.found": 63, "SV.BND.false": 0, "SV.BND.f1": None}
    checks = gate(result, require=[f"{name} == 0" for name in rules]).document["checks"][1:]
    assert [check["value"] for check in checks] == list(rules.values())
    assert "the structural variants of" in gate(result, require=["SNP.recall == 1", "INDEL.recall > 0"]).render()
    with pytest.raises(InputError, match="no stratum"):
        gate(result, require="SV.DELETION.recall > 0.9")


def test_a_waiver_covers_a_structural_variant_and_the_validation_report_says_so():
    old, new = without([], "old"), without([*CLASSES["INV"], CLASSES["deletions"][0]])
    _, ref, alt, _ = CLASSES["deletions"][0].split()
    entries = [("region", "chr1:21000"), ("variant", f"chr1:60000 {ref}>{alt}")]
    Path("w.toml").write_text("".join(f'[[waivers]]\n{key} = "{place}"\nreason = "Known"\n' for key, place in entries))
    verdict = gate(new, baseline=old, strict=True, require="SV.missed == 0", waivers="w.toml")
    assert verdict
    assert "INS, 1000 to 9999 bases" in validation_report(new, "v.html", gates=[verdict]).read_text()
    listed = [line for line in Path("v.discordant.tsv").read_text().splitlines() if "\tSV\t" in line]
    assert [line.endswith("Known") for line in listed] == [True, True]


SUITE = """
reference = "ref.fa"
compare.structural.distance = 2000
[samples.a]
benchmark.vcf = "truth.vcf"
call_sets.ours.parts = ["small.vcf", "large.vcf"]
[samples.b]
benchmark.vcf = "truth.vcf"
call_sets.ours = "truth.vcf"
[[gates]]
pooled = "pipeline"
require = ["SV.recall >= 0.99"]
"""


def test_a_suite_takes_parts_and_pools_and_keeps_the_scores(giab):
    without([])
    write_vcf("small.vcf", SNPS)
    write_vcf("large.vcf", TRUTH[len(SNPS) :])
    first = run(SUITE)
    assert first.status == 0
    assert [counts(pool) for pool in first.pooled.values()] == [(132, 0, 0)]
    write_vcf("large.vcf", CLASSES["deletions"])
    second = giab("run", "s.toml", "--threads=1")
    assert second.status == 1
    assert "Structural variants found" in second.out
    missed = [row["missed"] for one in past_runs("s.toml") for row in one["scores"] if row["type"] == "SV"]
    assert missed == [0, 0, 0, 0, 36, 36, 0, 0]
    assert "a/ours: structural variants" in Path("s-results/report.html").read_text()
    with pytest.raises(InputError, match="format_version = 3"):
        run(f"format_version = 2\n{SUITE}")


def test_a_suite_of_the_last_release_gates_on_and_says_what_its_baseline_lacks(here):
    """giab 0.2.0 wrote these files. Its one run is pinned."""
    shutil.copytree(Path(__file__).parent / "release_0_2_suite", here, dirs_exist_ok=True)
    verdict = run_suite("nightly.toml", execution=SERIAL).verdicts["ours"]
    assert verdict
    assert "has no scores of structural variants" in verdict.render()
    Path("ours.vcf").write_text("".join(Path("ours.vcf").read_text().splitlines(keepends=True)[:-10]))
    assert not run_suite("nightly.toml", execution=SERIAL).verdicts["ours"]
    assert [len(one["scores"]) for one in past_runs("nightly.toml")] == [4, 6, 6]
