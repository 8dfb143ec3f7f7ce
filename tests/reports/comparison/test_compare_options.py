"""hap.py's flags that change a result, `--max-size`, and the rows by genotype."""

import os
import random
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pysam
import pytest

from giab import InputError
from reports import Comparison, compare, gate
from reports.results.fingerprint import difference
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp, write_bed
from tests.support.helpers import SERIAL, body, write_fasta, write_vcf
from tests.support.suites import GIVEN, run

pytestmark = pytest.mark.usefixtures("here")
WITH_UNKNOWN = "TRUTH.TP TRUTH.FN QUERY.FP QUERY.UNK"


def test_adjusted_regions_take_in_the_truth_records_that_begin_inside(caplog):
    truth = [insertion(200, "GG"), insertion(300, "GG"), deletion(400, 3), insertion(500, "GG"), snp(601)]
    query = [insertion(200, "GG"), insertion(300, "TTT"), insertion(700, "GG")]
    bed = [(150, 200), (250, 300), (350, 400), (500, 600), (650, 700)]
    assert counts(scored(truth, query, bed), WITH_UNKNOWN) == (0, 0, 0, 3)
    assert "2 truth insertions are not counted" in caplog.text
    caplog.clear()
    assert counts(scored(truth, query, bed, adjust_conf_regions=True), WITH_UNKNOWN) == (1, 2, 1, 1)
    assert counts(scored(truth, query, [(0, 300), (350, 1000)]), "TRUTH.TOTAL") == (4,)
    assert "insertions" not in caplog.text


def test_conf_strata_add_to_the_confident_regions():
    truth = [snp(200), snp(400), snp(600)]
    strata = {"CONF_more": write_bed("more.bed", [(350, 450)]), "all": write_bed("all.bed", [(0, 1000)])}
    joined = scored(truth, [], [(150, 250)], strata=strata)
    assert joined.scores.equals(scored(truth, [], [(150, 250), (350, 450)], strata={"all": "all.bed"}).scores)
    assert counts(scored(truth, [], strata=strata), "TRUTH.TOTAL") == (1,)


@pytest.mark.parametrize("lifted", ["low", "low,odd", "*"])
def test_the_sel_curve_is_the_pass_curve_of_a_query_without_those_filters(lifted):
    rng = random.Random(3)
    truth = [rng.choice([snp(one), deletion(one, 2)]) for one in range(200, 900, 10)]
    calls = [(row, rng.randint(1, 30), rng.sample(["low", "odd", "bad"], rng.randint(0, 2))) for row in truth[9:]]

    def query(dropped):
        kept = ([name for name in names if name not in dropped and dropped != "*"] for _, _, names in calls)
        return [
            f"{one[0]} qual={one[1]} filter={';'.join(own) or 'PASS'}" for one, own in zip(calls, kept, strict=True)
        ]

    def curve(name):
        return pd.read_csv(f"out.roc.Locations.SNP.{name}.csv.gz").drop(columns="Filter")

    plain = scored(truth[:-9], query(""))
    assert scored(truth[:-9], query(""), roc_filter=lifted).scores.equals(plain.scores)
    selected = curve("SEL")
    assert not selected.equals(curve("PASS"))
    scored(truth[:-9], query(lifted))
    assert selected.equals(curve("PASS"))
    assert not Path("out.roc.Locations.SNP.SEL.csv.gz").exists()


@pytest.mark.parametrize(("set_gt", "written"), [("half", "./1"), ("hemi", "1"), ("het", "0/1"), ("hom", "1/1")])
def test_set_gt_gives_every_alt_of_both_files_a_genotype(set_gt, written):
    truth = write_vcf("t.vcf", ["5 A G", "21 A C", deletion(300, 2, "")], samples=())
    rows = ["5 A G 30 20", "21 A C,T 30 20", "41 A <NON_REF> 30 20", "61 A <DEL> 30 20"]
    query = write_vcf("q.vcf", [f"{row} format=DP" for row in rows], ("NORMAL", "TUMOR"))
    files = truth, query, write_fasta("ref.fa", REFERENCE), "out"
    result = compare(*files, set_gt=set_gt, execution=SERIAL)
    assert counts(result) == (2, 1, 1)
    assert set(result.decisions().query("decision != 'N'").genotype) == {written}
    assert gate(result, must_find=write_vcf("wanted.vcf", [snp(5, "1/1")]))
    with pytest.raises(InputError, match="no call has a number"):  # rather than the normal's depth
        compare(*files, set_gt=set_gt, roc="DP", execution=SERIAL)


def test_set_gt_first_reads_the_first_sample():
    query = write_vcf("q.vcf", [snp(5, "0/1 1/1"), snp(21, "0/0 0/1")], ("A", "B"))
    files = write_vcf("t.vcf", [snp(5)]), query, write_fasta("ref.fa", REFERENCE), "out"
    assert counts(compare(*files, set_gt="first")) == (1, 0, 0)


def test_preserved_info_is_merged_and_declared():
    depth = '##INFO=<ID=DP,Number=1,Type=Integer,Description="Reads, \\"all\\"">'
    flag = '##INFO=<ID=DB,Number=0,Type=Flag,Description="Known">'
    truth = write_vcf("t.vcf", [snp(5, "0/1", "info=DP=1;DB;BS=9"), snp(21, "0/1", "info=DP=2")], meta=[depth, flag])
    query = write_vcf("q.vcf", [snp(5, "0/1", "info=DP=3"), snp(41)], meta=[depth])
    compare(truth, query, write_fasta("ref.fa", REFERENCE), "out", preserve_info=True, decompose=True)
    assert [row[7] for row in body("out.vcf.gz")] == ["BS=5;DP=3;DB", "BS=21;DP=2", "BS=41"]
    assert dict(next(pysam.VariantFile("out.vcf.gz")).info) == {"BS": 5, "DP": 3, "DB": True}


@pytest.mark.parametrize(
    ("truth", "query", "expected"),
    [
        ([deletion(200, 50), deletion(400, 51)], [insertion(600, "A" * 50), insertion(700, "A" * 51)], (0, 1, 1, 1)),
        ([insertion(101, "A" * 60)], [insertion(101, "A" * 30), insertion(111, "A" * 30)], (0, 0, 0, 2)),
        ([insertion(101, "A" * 30), insertion(111, "A" * 30)], [insertion(101, "A" * 60)], (2, 0, 0, 0)),
        ([f"5 A AT,A{'T' * 60} 1/2"], ["5 A AT 0/1"], (1, 0, 0, 0)),
        (["5 A AT 0/1"], [f"5 A A{'T' * 60},AT 1/2"], (1, 0, 0, 1)),
        ([f"5 A AT,A{'T' * 60} 1/2"], [f"5 A A{'T' * 60} 0/1"], (0, 1, 0, 1)),
    ],
)
def test_max_size_never_splits_a_match(truth, query, expected):
    assert counts(scored(truth, query, max_size=50), WITH_UNKNOWN) == expected


def test_rows_by_genotype_follow_those_of_happy_and_add_up():
    result = scored([snp(5), snp(21, "1/1"), "41 A C,G 1/2", snp(61)], [snp(5), snp(21, "1/1")])
    table = pd.read_csv("out.extended.csv")
    assert (table.Genotype != "*").is_monotonic_increasing
    assert not table.duplicated(["Type", "Subtype", "Subset", "Filter", "Genotype"]).any()
    assert result.scores.index.is_unique
    snps = table.query("Type == 'SNP' and Filter == 'PASS'").set_index("Genotype")
    assert snps["TRUTH.TOTAL"].to_dict() == {"*": 4, "het": 2, "homalt": 1, "hetalt": 1, "other": 0}


def test_a_baseline_older_than_a_setting_had_its_default():
    def result(**options):
        return scored([snp(5)], [snp(5)], [(0, 100)], **options)

    old = deepcopy(result().document)
    for name in ("adjust_conf_regions", "max_size", "set_gt", "roc_filter", "preserve_info"):
        del old["settings"][name]
    baseline = replace(result(), document=old)
    assert difference(result(roc_filter="low", preserve_info=True), baseline) is None
    for name, value in {"adjust_conf_regions": True, "max_size": 50, "set_gt": "het"}.items():
        assert difference(result(**{name: value}), baseline) == f"other settings ({name})"


@pytest.mark.parametrize("options", [{"max_size": 0}, {"set_gt": "both"}, {"roc_filter": " "}])
def test_bad_values_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", "-")):
        scored([], [], **options)


def test_shortened_flags(giab):
    files = [write_vcf("t.vcf", [snp(5)]), write_vcf("q.vcf", [snp(5)]), "--ref", write_fasta("ref.fa", REFERENCE)]
    flags = ["--rep=out", "--pass", "--no-adj", "--de", "--roc-f", "--pa", "--max", "9", "--som"]
    assert giab("compare", *files, *flags).status == 0
    settings = Comparison.load("out.json").document["settings"]
    names = ("pass_only", "decompose", "roc_filter", "max_size", "somatic")
    assert [settings[name] for name in names] == [True, True, "--pa", 9, True]
    unclear = giab("compare", *files, "-o", "out", "--roc-")
    assert unclear.status == 2
    assert "--roc-delta, --roc-filter, --roc-regions" in unclear.err


def test_a_suite_takes_the_settings():
    scored([insertion(200, "GG", "1/1"), deletion(300, 9), snp(500)], [insertion(200, "GG"), snp(500)], [(0, 200)])
    Path("query.vcf").rename("ours.vcf")
    write_bed("more.bed", [(250, 600)])
    settings = 'adjust_conf_regions = true\nmax_size = 5\nset_gt = "het"\nroc_filter = "low"\npreserve_info = true'
    text = GIVEN.replace("[call_sets]", 'bed = "confident.bed"\n[call_sets]')
    run(f'{text}[compare]\n{settings}\n[strata]\nCONF2 = "more.bed"\n')
    assert counts(Comparison.load("s-results/scores/ours.json")) == (2, 0, 0)


def test_names_that_are_not_utf_8_are_taken(giab):
    scored([snp(5)], [snp(21)])
    write_bed("s.bed", [(0, 50)])
    stratum = os.fsdecode(b"caf\xe9:s.bed")
    assert (
        giab(
            "compare",
            "truth.vcf",
            "query.vcf",
            "-r",
            "ref.fa",
            "-o",
            os.fsdecode(b"x\xe9"),
            "--stratification-region",
            stratum,
        ).status
        == 0
    )
    assert "café" in Path(os.fsdecode(b"x\xe9.extended.csv")).read_text()
    assert 'href="./x%E9.errors.bed"' in Path(os.fsdecode(b"x\xe9.html")).read_text()
