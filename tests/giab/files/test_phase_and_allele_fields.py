"""Fields whose meaning depends on the allele: phase sets, and lists with a value for each ALT."""

import random

import pytest

from giab import call_set_stats, normalize, recalibrate, refine
from tests.support.comparing import REFERENCE, scored, snp
from tests.support.helpers import SERIAL, body, write_fasta, write_vcf

# A heterozygote on the first and on the second haplotype of the set {0}.
DIALECTS = {
    "PS": ("1|0:{0}", "0|1:{0}"),
    "PS with leading marks": ("|1|0:{0}", "|0|1:{0}"),
    "PSL": ("1|0:b{0},b{0}", "0|1:b{0},b{0}"),
    "PSL by haplotype": ("|0|1:y{0},x{0}", "|0|1:x{0},y{0}"),
    "PSL of one allele": ("/0|1:.,x{0}", "|0/1:x{0},."),
    "HP": ("0/1:{0}-2,{0}-1", "0/1:{0}-1,{0}-2"),
}


def het(dialect, haplotype, phase_set):
    return f"{DIALECTS[dialect][haplotype].format(phase_set)} format=GT:{dialect.split()[0]}"


@pytest.mark.parametrize("dialect", DIALECTS)
def test_switches_are_counted_within_a_phase_set_only(dialect):
    def pairs_and_switches(sets):
        truth = [snp(200 + 50 * number, "1|0") for number in range(6)]
        query = [snp(200 + 50 * number, het(dialect, number // 3, sets[number // 3])) for number in range(6)]
        return scored(truth, query).phasing.loc[("*", "ALL"), ["pairs", "switches"]].tolist()

    assert pairs_and_switches([7, 7]) == [5, 1]
    assert pairs_and_switches([7, 9]) == [4, 0]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_joining_keeps_each_allele_on_its_haplotype(dialect):
    def joined(haplotype, phase_set):
        rows = [f"1 A C {het(dialect, 0, 7)}", f"1 A G {het(dialect, haplotype, phase_set)}"]
        files = write_vcf("in.vcf", rows), write_fasta("ref.fa", REFERENCE)
        return [row[9] for row in body(normalize(*files, "out.vcf", join=True, execution=SERIAL))]

    genotype, labels = DIALECTS[dialect][0].format(7).split(":")
    assert joined(1, 7) == [f"{genotype.replace('0', '2')}:{labels}"]
    assert len(joined(0, 7)) == len(joined(1, 9)) == 2


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(("haplotype", "phase_set"), [(0, 7), (1, 7), (1, 9)])
def test_a_deletion_stops_at_a_snp_that_may_be_on_its_haplotype(dialect, haplotype, phase_set):
    rows = [f"105 A C {het(dialect, 0, 7)}", f"109 AA A {het(dialect, haplotype, phase_set)}"]
    output = normalize(write_vcf("in.vcf", rows), write_fasta("ref.fa", REFERENCE), "out.vcf", execution=SERIAL)
    assert (body(output)[0][1] == "101") == ((haplotype, phase_set) == (1, 7))


def test_refining_drops_every_kind_of_old_phase():
    rows = [f"{at} A G format=GT:PL:PSL:PSO:HP:DP" + " 0|1:30,0,30:a,a:1,2:7-1,7-2:9" * 10 for at in (1, 5)]
    refined = refine(write_vcf("in.vcf", rows, "abcdefghij"), "out.vcf", rounds=2, execution=SERIAL)
    assert {row[8] for row in body(refined)} == {"GT:GQ:DS:GP:PL:DP"}


@pytest.mark.parametrize(
    ("field", "number", "values", "score"),
    [("X", "A", "3,8", 8), ("X", "R", "1,3,8", 8), ("X", ".", "3,8", 8), ("X", "2", "3,8", 3), ("AD", ".", "1,3,8", 8)],
)
def test_a_call_is_scored_by_its_own_allele(giab, field, number, values, score):
    meta = [f'##FORMAT=<ID={field},Number={number},Type=Float,Description="">']
    write_fasta("ref.fa", REFERENCE)
    write_vcf("calls.vcf", [f"1 A C,G 0/2:{values} format=GT:{field}"], meta=meta)
    assert giab("compare", "calls.vcf", "calls.vcf", "-r", "ref.fa", "--roc", field, "-o", "x").status == 0
    (record,) = body("x.vcf.gz")
    assert float(dict(zip(record[8].split(":"), record[10].split(":"), strict=True))["QQ"]) == score


@pytest.mark.parametrize(("samples", "first", "second"), [(["S"], "0/1", "0/2"), ([], "AC=1,0", "AC=0,1")])
def test_a_record_is_recalibrated_by_its_called_allele(samples, first, second):
    def row(at, alts, called, quality):
        info = f"info=X={quality};Y={rng.gauss(0, 1):.2f}"
        return f"{at} A {alts} {called} {info}" if samples else f"{at} A {alts} {info};{called}"

    rng = random.Random(1)
    rows = [row(at, "G", "0/1" if samples else "AC=1", f"{rng.gauss(20, 2):.1f}") for at in range(1, 600)]
    calls = write_vcf("calls.vcf", [*rows, row(700, "C,G", first, "2,20"), row(800, "C,G", second, "2,20")], samples)
    training = write_vcf("training.vcf", rows[::2], samples)
    recalibrate(calls, "out.vcf", training=training, annotations=["X", "Y"], execution=SERIAL)
    assert [row[6] == "PASS" for row in body("out.vcf")[-2:]] == [False, True]


def test_n_is_neither_a_transition_nor_a_transversion():
    rows = [snp(200), snp(210), snp(220, step=1), f"230 {REFERENCE[229]} N 0/1"]
    row = scored(rows, rows).summary.loc["SNP", "PASS"]
    assert (row["TRUTH.TOTAL"], row["TRUTH.TOTAL.TiTv_ratio"]) == (4, 2)
    calls = call_set_stats("query.vcf", execution=SERIAL).calls
    assert (calls["snps"], calls["ti_tv"]) == (4, 2)
