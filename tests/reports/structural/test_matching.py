"""Structural variants as callers write them, matched by record and by haplotype."""

from pathlib import Path

import pytest

from giab import Execution, InputError, compare
from tests.support.helpers import SERIAL, body, sample_fields, tool, write_vcf
from tests.support.rewriting import COMPLEMENTS
from tests.support.structural import GENOME, REPEAT_START, UNIT, counts, deletion, insertion, scored, snp, symbolic

pytestmark = pytest.mark.usefixtures("here")
INVERSION = f"1001 {GENOME[1000:1300]} {GENOME[1000:1300].translate(COMPLEMENTS)[::-1]} 0/1"


@pytest.mark.parametrize("reference", [True, False])
@pytest.mark.parametrize(
    ("truth", "call"),
    [
        (deletion(1000, 300), symbolic(1020, "DEL", 290)),
        (deletion(1000, 300), "1020 N <DEL:ME:ALU> ./. info=SVLEN=-290"),
        (deletion(1000, 300), "1020 N SV 0/1 info=SVTYPE=DEL;END=1310"),
        (deletion(1000, 300), f"1000 {GENOME[999]} *,<DEL> 1/2 info=SVLEN=.,-300"),
        (deletion(1000, 300), "1000 N <CNV:TR> 0/1 info=SVLEN=600;CN=0.5"),
        (deletion(1000, 30_000), "3000 N <CNV> ./.:1 format=GT:CN info=END=40000"),
        (deletion(1000, 30_000), "1000 N <DEL> 0/1 info=SVTYPE=CNV;END=18000"),
        (deletion(1000, 300), "1000 N N[chr1:1301[ 0/1"),
        (deletion(1000, 300), symbolic(1000, "DEL", 300, "0|0|1")),
        (deletion(1000, 300), symbolic(1000, "DEL", 300, "0/0:0.1 format=GT:VAF")),
        (deletion(1000, 55), deletion(1000, 45)),
        (insertion(1000, 300), symbolic(1100, "INS", 280)),
        (insertion(1000, GENOME[1000:1300]), symbolic(1000, "DUP:TANDEM", 300)),
        (insertion(1000, GENOME[5000:5300]), f"1001 N {GENOME[5000:5300]} 0/1"),
        (symbolic(1000, "DUP", 3000), "4000 N N[chr1:1001[ 0/1"),
        (INVERSION, symbolic(1010, "INV", 300)),
        (INVERSION, "1000 N N]chr1:1300] 0/1"),
        ("1000 N N]chr2:500] 0/1", "1050 N N]2:450] 0/1"),
        ("1000 N N]chr2:500] 0/1", "1000 N <TRA> 0/1 info=CHR2=chr2;END=500"),
        ("1000 N N]chr2:500] 0/1", "1300 N N]chr2:500] 0/1 info=CIPOS=-250,250"),
        ("1000 N NACGT. 0/1", "1010 N N. 0/1"),
    ],
)
def test_one_event_matches_however_it_is_written(truth, call, reference):
    assert counts(scored([truth], [call], reference=reference)) == (1, 0, 0)


@pytest.mark.parametrize(
    ("truth", "call", "test", "tolerance"),
    [
        (deletion(1000, 300), deletion(1900, 300), "distance", {"distance": 600, "similarity": 0}),
        (deletion(1000, 300), deletion(1000, 200), "size", {"size_ratio": 0.6}),
        (deletion(1000, 300), symbolic(1000, "INV", 300), "type", {"ignore_type": True, "similarity": 0}),
        (insertion(1000, "A" * 100), insertion(1000, "C" * 100), "sequence", {"similarity": 0.5}),
        (deletion(1000, 9000), "7000 N <CN0> 0/1 info=END=16000", "overlap", {"copy_number_overlap": 0.3}),
        (deletion(1000, 9000), "1000 N <CNV> 0/1:3 format=GT:CN info=END=10000", "type", {"ignore_type": True}),
        ("1000 N N]chr2:500] 0/1", "1000 N N]chr2:700] 0/1", "orientation", {"breakend_distance": 200}),
        ("1000 N N]chr2:500] 0/1", "1000 N N[chr2:500[ 0/1", "orientation", None),
    ],
)
def test_a_miss_names_the_nearest_call_and_the_test_that_it_failed(truth, call, test, tolerance):
    result = scored([truth], [call])
    assert counts(result) == (0, 1, 1)
    missed = result.errors().query("type == 'SV' and error == 'missed'").iloc[0]
    assert (missed.test, missed.other_record.split("_")[0]) == (test, call.split()[0])
    if tolerance:
        assert counts(scored([truth], [call], structural=tolerance)) == (1, 0, 0)


@pytest.mark.parametrize(
    ("genotype", "pick", "expected"),
    [
        ("1/1", "ac", (2, 0, 0)),
        ("0/1", "ac", (1, 1, 0)),
        ("./.", "ac", (1, 1, 0)),
        ("0/0", "ac", (0, 2, 0)),
        ("1/1", "single", (1, 1, 1)),
        ("./.", "multi", (2, 0, 0)),
    ],
)
def test_a_call_matches_once_for_each_copy(genotype, pick, expected):
    anchor = GENOME[999]
    truth = f"1000 {anchor} {anchor}{UNIT * 5},{anchor}{UNIT * 6} 1|2"
    result = scored([truth], [insertion(1000, UNIT * 5, genotype)], structural={"pick": pick, "refine": False})
    assert counts(result, "TRUTH.TP TRUTH.FN FP.gt") == expected


def test_genotype_filters_and_regions_are_counted_apart():
    truth = [deletion(1000, 300), deletion(5000, 300), deletion(9000, 300), deletion(19_900, 300)]
    calls = [
        deletion(1000, 300, "1/1"),
        deletion(5000, 300, "0/1 filter=Low"),
        deletion(12_000, 40),
        deletion(30_000, 99),
    ]
    Path("a.bed").write_text("chr1\t0\t20000\n")
    Path("left.bed").write_text("chr1\t0\t2000\n")
    result = scored(truth, calls, confident="a.bed", strata={"left": "left.bed"})
    assert counts(result, "TRUTH.TOTAL TRUTH.TP QUERY.FP QUERY.UNK FP.gt") == (3, 1, 0, 1, 1)
    assert counts(result, filter="ALL") == (2, 1, 0)
    assert result.structural_variants().query("side == 'truth'").test.tolist()[:2] == ["by_record", "filtered"]
    lines = Path("out.structural.csv").read_text().splitlines()
    assert (
        lines[0]
        == "Subset,Type,Size,Filter,TRUTH.TOTAL,TRUTH.TP,TRUTH.FN,QUERY.TP,QUERY.FP,QUERY.UNK,FP.gt,Recall,Precision,F1"
    )
    assert {"*,*,*,PASS,3,1,2,1,0,1,1,0.333333,1,0.5", "left,DEL,300_999,ALL,1,1,0,1,0,0,1,1,1,1"} <= set(lines)


@pytest.mark.parametrize(
    ("truth", "calls", "refined"),
    [
        ([deletion(1000, 900)], [deletion(1000, 440), deletion(1450, 450)], (1, 0, 0)),
        (
            [deletion(1000, 900, "1/1")],
            [symbolic(1000, "DEL", 440, "./."), symbolic(1450, "DEL", 450, "./.")],
            (1, 0, 0),
        ),
        ([insertion(REPEAT_START + 40, UNIT * 30)], [insertion(REPEAT_START + 3600, UNIT * 30)], (1, 0, 0)),
        (
            [insertion(REPEAT_START + 40, UNIT * 3)],
            [insertion(REPEAT_START + 120 * n, UNIT) for n in (1, 2, 3)],
            (1, 0, 0),
        ),
        ([deletion(1000, 900)], [deletion(1000, 440)], (0, 1, 1)),
        ([deletion(1000, 900)], [deletion(1000, 440, "1/1")], (0, 1, 1)),
        ([insertion(1000, 900)], [insertion(1800, 900)], (0, 1, 1)),
        ([deletion(1000, 900, "1|0"), deletion(2000, 60, "1|0")], [deletion(1000, 900)], (1, 1, 0)),
    ],
)
def test_what_is_left_matches_by_the_haplotypes_of_its_locus(truth, calls, refined):
    assert counts(scored(truth, calls)) == refined
    assert counts(scored(truth, calls, execution=Execution(threads=1, shard_size=700))) == refined
    assert counts(scored(truth, calls, structural={"refine": False}))[1] == 1


def test_the_annotated_vcf_has_the_measurements(oracles):
    scored([deletion(1000, 300), snp(3000)], [symbolic(1020, "DEL", 270, "./."), snp(3000)])
    truth, call, small = body("out.vcf.gz")
    expected = {"SD": "TP", "ST": "by_record", "SO": "1020_DEL_270", "SDIST": "20", "SSIZE": "0.9", "SOVL": "0.9"}
    assert expected.items() <= sample_fields(truth).items()
    assert "SD" not in sample_fields(small)
    assert call[7].endswith("SVLEN=270")
    assert tool("bcftools", "query", "-r", "chr1:1020", "-f", "[%SP ]", "out.vcf.gz").split() == ["TP", ".", ".", "TP"]


def test_without_a_reference_only_structural_variants_are_scored(giab):
    write_vcf("a.vcf", [snp(100), deletion(1000, 300)])
    write_vcf("b.vcf", ["1000 N <DEL> info=END=1300"], samples=())
    run = giab("compare", "a.vcf", "b.vcf", "-o", "x")
    assert "only structural variants are scored" in run.out
    assert "SNP" not in run.out
    assert giab("gate", "x.json", "--require", "SV.DEL.recall == 1").status == 0
    assert giab("gate", "x.json", "--require", "SNP.missed == 0").refused("no reference")
    assert giab("compare", "a.vcf", "b.vcf", "-o", "x", "--builtin-strata").refused("-r")
    assert giab("compare", write_vcf("c.vcf", [snp(100)]), "c.vcf", "-o", "x").refused("-r")
    assert giab("compare", "a.vcf", "b.vcf", "-o", "x", "--sv-size-ratio", 70).refused("--sv-size-ratio")


def test_a_file_with_no_small_variants_is_said_to_be_so(giab):
    scored([snp(100), deletion(1000, 300)], [deletion(1000, 300)])
    assert "but no small ones" in giab("compare", "truth.vcf", "out-calls.vcf", "-r", "ref.fa", "-o", "x").out
    assert "but no small ones" in Path("x.html").read_text()


def test_several_files_are_one_call_set(giab):
    rows = [snp(100), deletion(500, 3), symbolic(1000, "DEL", 300), snp(2000)]
    whole = scored([*rows[:2], deletion(1000, 300), snp(2500)], rows)
    parts = [write_vcf(f"{number}.vcf", rows[number::3], samples=[f"s{number}"]) for number in range(3)]
    joined = compare("truth.vcf", parts, "ref.fa", "joined", execution=SERIAL)
    assert joined.summary.equals(whole.summary)
    assert joined.structural.equals(whole.structural)
    assert giab("compare", "truth.vcf", *parts, "-r", "ref.fa", "-o", "x").status == 0
    write_vcf("2.vcf", [])
    assert "2.vcf has changed" in giab("gate", "x.json", "--require", "SV.recall == 1").out
    with pytest.raises(InputError, match="once"):
        compare("truth.vcf", [parts[0], parts[0]], "ref.fa", "x")
