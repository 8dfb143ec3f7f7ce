"""Tumours: each allele by itself, the tumour's column and fractions, and scores by value."""

import random
from pathlib import Path

import pytest

from giab import InputError
from reports import compare, gate, run_suite, validation_report
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp
from tests.support.helpers import SERIAL, other_base, random_bases, reads_over, write_fasta, write_sam, write_vcf

pytestmark = pytest.mark.usefixtures("here")
MNP = f"300 {REFERENCE[299:301]} {snp(300).split()[2]}{snp(301).split()[2]} 0/1"


def bins(result, column, kind="SNP"):
    rows = result.scores.xs((kind, "*", "PASS", "*"), level=["Type", "Subtype", "Filter", "Genotype"])[column]
    return {name: count for name, count in rows.items() if count and name != "*"}


@pytest.mark.parametrize(
    ("truth", "query", "expected"),
    [
        ([snp(200, step=step) for step in (1, 2, 3)], [snp(200, step=step) for step in (1, 2, 3)], (3, 0, 0)),
        ([deletion(101, size) for size in (1, 2, 3)], [deletion(104, size) for size in (1, 2, 3)], (3, 0, 0)),
        ([deletion(101, 1), deletion(101, 3)], [deletion(101, 3), deletion(107, 2)], (1, 1, 1)),
        ([MNP], [snp(300), snp(301, "1/1")], (1, 0, 0)),
        ([snp(300), snp(301), snp(300, step=1)], [MNP, snp(300, step=1)], (3, 0, 0)),
        ([MNP], [snp(300)], (0, 1, 1)),
        ([insertion(101, "AA")], [insertion(109, "AA", "0/0")], (1, 0, 0)),
    ],
    ids=["hotspot", "lengths", "one of two", "mnp", "mnp and a rival", "half an mnp", "no genotype"],
)
def test_each_allele_matches_by_itself(truth, query, expected):
    assert counts(scored(truth, query, somatic=True)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_of_crowded_alleles_at_least_the_shared_ones_are_found_and_a_file_matches_itself(seed):
    generator = random.Random(seed)
    kinds = [lambda at: snp(at, step=generator.randint(1, 3)), lambda at: deletion(at, generator.randint(1, 9))]
    alleles = list({generator.choice(kinds)(generator.randrange(200, 900)) for _ in range(400)})
    truth, query = (generator.sample(sorted(alleles), 250) for _ in range(2))
    assert counts(scored(truth, truth, somatic=True)) == (250, 0, 0)
    assert 0 <= counts(scored(truth, query, somatic=True))[0] - len({*truth} & {*query}) < 15


BASE, ALT = REFERENCE[199], snp(200).split()[2]
STRELKA = ":".join({BASE: "93,99", ALT: "7,50"}.get(base, "1,1") for base in "ACGT")


@pytest.mark.parametrize(
    ("cell", "source"),
    [
        ("0/1:0.07:1,1 format=GT:AF:AD", "FORMAT/AF"),
        ("0/1:0.07 format=GT:VAF", "FORMAT/VAF"),
        ("0/1:7:93:7% format=GT:AD:RD:FREQ", "FORMAT/FREQ"),
        ("0/1:93,7 format=GT:AD info=AF=0.5;AN=2", "FORMAT/AD"),
        (f"{STRELKA} format=AU:CU:GU:TU", "Strelka's AU, CU, GU and TU"),
        ("0/1 info=TVAF=0.07", "INFO/TVAF"),
        ("0/1 info=AF=0.07", "INFO/AF"),
    ],
)
def test_the_fraction_is_found_and_its_source_named(cell, source):
    result = scored([snp(400)], [f"200 {BASE} {ALT} {cell}"], somatic=True)
    assert result.errors().query("error == 'false'")["VAF"].tolist() == [pytest.approx(0.07)]
    assert result.document["bins"]["fractions"] == {"truth": [], "query": [source]}


def test_each_alt_has_its_own_fraction_and_a_flag_overrides_the_field():
    row = f"200 {BASE} {ALT},{other_base(ALT)} 0/1/2:0.03,0.3 format=GT:AF info=MINE=0.15,0.6"
    assert bins(scored([snp(400)], [row], somatic=True), "QUERY.FP") == {"VAF_2-5": 1, "VAF_20-40": 1, "DP_unknown": 2}
    assert [*bins(scored([snp(400)], [row], somatic=True, af_query="MINE"), "QUERY.FP")][:2] == [
        "VAF_10-20",
        "VAF_40-100",
    ]


def test_a_percentage_is_not_taken_for_a_fraction():
    with pytest.raises(InputError, match=r"line 3.*FORMAT/VAF is not a fraction.*--af-query"):
        scored([snp(400)], [snp(200, "0/1:12.5", "format=GT:VAF")], somatic=True)


@pytest.mark.parametrize(
    ("samples", "meta", "cells", "tumour"),
    [
        (("a", "b"), ["##tumor_sample=a"], ("0.1", "0.3"), "a"),
        (("a", "b"), ["##normal_sample=a"], ("0.3", "0.1"), "b"),
        (("P1_tumour", "x", "y"), [], ("0.1", "0.3", "0.3"), "P1_tumour"),
        (("a", "b"), [], ("0.01", "0.3"), "b"),
        (("a", "b"), [], ("0.25", "0.3"), None),
    ],
)
def test_the_tumours_column_is_found_or_asked_for(giab, samples, meta, cells, tumour):
    write_vcf("q.vcf", [snp(200, *cells, "format=AF")], samples, meta)
    files = write_vcf("t.vcf", [snp(200)]), "q.vcf", "-r", write_fasta("ref.fa", REFERENCE), "-o", "out"
    run = giab("compare", *files, "--somatic", "--roc", "FORMAT.AF")
    assert f"the tumour is {tumour}," in run.err if tumour else run.refused("--query-sample")


@pytest.mark.parametrize("flags", [[], ["--query-sample", "TUMOR"]])
def test_a_somatic_file_without_the_mode_is_refused_with_its_cure(giab, flags):
    write_vcf("q.vcf", [snp(200, "30", "40", "format=DP")], ("NORMAL", "TUMOR"))
    files = write_vcf("t.vcf", [snp(200)]), "q.vcf", "-r", write_fasta("ref.fa", REFERENCE), "-o", "out"
    assert giab("compare", *files, *flags).refused("q.vcf", "--somatic")


def test_a_filter_that_holds_pass_passes_and_a_truth_that_is_all_filtered_is_refused():
    truth = [snp(200, "0/1", "filter=PASS;HighConf"), snp(300, "0/1", "filter=NOPASS;LowConf")]
    assert counts(scored(truth, truth), filter="PASS") == (1, 0, 0)
    with pytest.raises(InputError, match="--usefiltered-truth"):
        scored(truth[1:], truth)
    assert counts(scored(truth[1:], truth[1:], use_filtered_truth=True)) == (1, 0, 0)


def test_a_miss_is_binned_by_the_truth_and_a_call_by_itself():
    truth = [snp(200, "0/1", "info=VAF=0.04"), snp(300, "0/1", "info=VAF=0.05"), snp(400)]
    result = scored(truth, [snp(300, "0/1:0.12", "format=GT:AF")], somatic=True, stratify_by="depth:7")
    assert bins(result, "TRUTH.FN") == {"VAF_2-5": 1, "VAF_unknown": 1, "DP_unknown": 2}
    assert [next(iter(bins(result, side))) for side in ("TRUTH.TP", "QUERY.TP")] == ["VAF_5-10", "VAF_10-20"]
    assert "the fraction of 1 missed variant is not known" in gate(result, require="SNP.fp == 0").render()


def test_a_germline_comparison_is_stratified_by_any_field():
    query = [snp(at, f"0/1:{quality}", "format=GT:GQ") for at, quality in ((200, 5), (300, 20), (400, 19), (500, 60))]
    result = scored([snp(300), snp(400), snp(600)], query, stratify_by=["GQ:20,50"])
    assert (bins(result, "QUERY.TP"), bins(result, "QUERY.FP"), bins(result, "TRUTH.TOTAL")) == (
        {"GQ_under_20": 1, "GQ_20-50": 1},
        {"GQ_under_20": 1, "GQ_50+": 1},
        {"GQ_unknown": 3},
    )
    assert gate(result, require="SNP.GQ_under_20.precision == 0.5")


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        ({"stratify_by": "QG:20"}, ["--stratify-by: no record of either file has a number for QG"]),
        ({"somatic": True, "af_query": "QG"}, ["--af-query: no record of the query has a number for QG"]),
        ({"stratify_by": "GQ:20"}, []),
        ({"somatic": True}, []),
    ],
)
def test_a_field_that_no_record_has_gets_a_warning(caplog, options, warned):
    scored([snp(200)], [snp(200, "0/1:30", "format=GT:GQ")], **options)
    assert [text for text in caplog.messages if "has a number" in text] == warned


@pytest.mark.parametrize("flags", ["--ci-level 0", "--fp-region-size 0", "--loci-tolerance 3"])
def test_a_flag_that_can_have_no_effect_is_refused(giab, flags):
    result = giab("compare", "t.vcf", "q.vcf", "-r", "r.fa", "-o", "out", "--somatic", *flags.split())
    assert result.refused(flags.split()[0])


@pytest.mark.parametrize("text", ["depth", "depth:20,10", "fraction:5,10", ":1", "GQ:a"])
def test_bins_that_make_no_sense_are_refused(text):
    with pytest.raises(InputError, match="--stratify-by"):
        scored([snp(200)], [], stratify_by=text)


def test_the_reads_give_a_miss_its_fraction_and_a_low_one_makes_no_call_false():
    bases, lines = random_bases(4000, 2), []
    # Of 100 reads: two rare variants that are missed, a plain one that is, one that is found, and a rare call.
    edits = {(500, 1, other_base(bases[500])): 4, (1200, 5, ""): 8, (1900, 1, other_base(bases[1900])): 45}
    edits |= {(2600, 1, other_base(bases[2600])): 25, (3300, 1, other_base(bases[3300])): 8}
    for edit, carriers in edits.items():
        starts = [edit[0] - 25 - number % 50 for number in range(100)]
        lines += reads_over(bases, edit, f"v{edit[0]}.", starts[:carriers])
        lines += reads_over(bases, None, f"r{edit[0]}.", starts[carriers:])
    rows = [f"{at} {bases[at - 1 : at + size]} {bases[at - 1]}{new} 0/1" for at, size, new in edits]
    files = write_vcf("t.vcf", rows[:4]), write_vcf("q.vcf", rows[3:]), write_fasta("ref.fa", bases), "out"
    result = compare(*files, somatic=True, reads=write_sam("r.sam", len(bases), lines), execution=SERIAL)
    errors = result.errors()
    assert errors["VAF"][:3].tolist() == pytest.approx([0.04, 0.08, 0.45])
    assert errors["cause"].tolist() == ["low_fraction", "low_fraction", "not_called", "unexplained"]
    assert bins(result, "TRUTH.FN") == {"VAF_2-5": 1, "VAF_40-100": 1, "DP_100-250": 2}


def test_rules_reports_and_suites_have_the_limit_and_the_false_calls_per_megabase():
    fractions = {at: (at - 190) / 1000 for at in range(200, 600, 2)}
    truth = [snp(at, "0/1", f"info=VAF={fraction}") for at, fraction in fractions.items()]
    result = scored(truth, [*(snp(at) for at in fractions if at >= 290), snp(700)], [(0, 800)], somatic=True)
    assert 0.098 < result.detection.loc[("SNP", "PASS"), "limit"] <= 0.1
    assert gate(result, require=["SNP.lod <= 10%", "SNP.lod_lower > 0.09", "SNP.false_per_mb == 1250"])
    assert not any(gate(result, require=rule) for rule in ("SNP.lod_upper <= 0.1", "INDEL.lod <= 1"))
    for page in (Path("out.html"), validation_report(result, "validation.html")):
        assert all(text in page.read_text() for text in ("Limit of detection", "9.99% (", "1,250.000"))
    Path("s.toml").write_text(
        'reference = "ref.fa"\nbenchmark.vcf = "truth.vcf"\ncall_sets.ours = "query.vcf"\ncompare.somatic = true\n'
        '[[gates]]\nrequire = ["SNP.lod < 0.2", "SNP.VAF_10-20.recall == 1"]\n'
    )
    assert run_suite("s.toml", execution=SERIAL).status == 0
    with pytest.raises(InputError, match="--somatic"):
        gate(scored(truth, truth), require="SNP.lod < 0.2")
