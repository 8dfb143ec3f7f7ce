"""What particular callers write: FORMAT/FT, alleles that cannot be scored beside real ones, and haploid genotypes."""

from dataclasses import replace

import pytest

from reports import call_set_stats, compare, gate
from reports.results.error_list import ErrorList
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp, status_counts
from tests.support.helpers import SERIAL, body, random_bases, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")
FT = "format=GT:FT"
LONG_REFERENCE = REFERENCE + random_bases(3000, 5)


def with_partner(record, partner, genotype="1/2"):
    position, ref, alt, _ = record.split()
    return f"{position} {ref} {alt},{partner} {genotype}"


def test_a_failing_ft_filters_the_call_and_is_counted_once_by_name():
    truth = [snp(position) for position in (200, 300, 400, 500, 600)]
    query = [
        snp(200, "0/1:PASS", FT),
        snp(300, "0/1:.", FT),
        snp(400, "0/1", FT),
        snp(500, "0/1:thin", FT),
        snp(600, "0/1:thin;skew", FT, "filter=thin"),
        snp(700, "0/1:skew", FT),
    ]
    result = scored(truth, query)
    assert (counts(result), counts(result, filter="PASS")) == ((5, 0, 1), (3, 2, 0))
    assert [result.scores.loc[("SNP", "*", "*", name, "*"), "QUERY.TOTAL"] for name in ("thin", "skew")] == [2, 2]
    assert [row[6] for row in body("out.vcf.gz")] == ["PASS"] * 3 + ["thin", "thin;skew", "skew"]
    assert not gate(result, must_find=write_vcf("wanted.vcf", [snp(500)]))
    assert gate(result, must_find=write_vcf("wanted.vcf", [snp(400)]))


def test_ft_filters_the_truth_and_only_its_own_sample():
    truth = write_vcf("t.vcf", [snp(200, "0/1:thin 0/1:PASS", FT), snp(300, "0/1:PASS 0/1:PASS", FT)], ("A", "B"))
    files = truth, write_vcf("q.vcf", []), write_fasta("ref.fa", REFERENCE), "out"
    assert counts(compare(*files, truth_sample="A"), "TRUTH.TOTAL") == (1,)
    assert counts(compare(*files, truth_sample="B"), "TRUTH.TOTAL") == (2,)
    assert counts(compare(*files, truth_sample="A", use_filtered_truth=True), "TRUTH.TOTAL") == (2,)


def test_stats_and_known_sites_leave_out_genotypes_that_fail():
    rows = [snp(200, "0/1:thin 1/1:PASS", FT), snp(300, "0/1:thin 0/0:PASS", FT), snp(400, "0/1 0/1")]
    calls = write_vcf("c.vcf", rows, ("A", "B"))
    stats = call_set_stats(calls, execution=SERIAL)
    assert (stats.calls["snps"], stats.samples.snps.tolist(), stats.samples.no_call.tolist()) == (2, [1, 2], [1, 0])
    every = call_set_stats(calls, known=calls, all_records=True, execution=SERIAL)
    assert (every.samples.snps.tolist(), every.calls["snps_known"]) == ([3, 2], 2)


@pytest.mark.parametrize("partner", ["*", "*AC", "A*", "<NON_REF>", "<*>", "<DEL>", "A[chr1:900[", "A" + "C" * 1200])
@pytest.mark.parametrize("options", [{}, {"decompose": True}, {"squash_ploidy": True}])
def test_a_real_allele_is_scored_beside_any_partner(partner, options):
    plain = [snp(5), insertion(21, "TT")]
    paired = [with_partner(record, partner) for record in plain]
    assert counts(scored(plain, paired, **options)) == counts(scored(paired, plain, **options)) == (2, 0, 0)
    assert counts(scored([], paired, **options)) == (0, 0, 2)


@pytest.mark.parametrize(
    ("partner", "reason"),
    [("*AC", "star_allele_only"), ("<DEL>", "symbolic_allele"), ("A" + "C" * 1000, "oversized_allele")],
)
def test_the_partner_is_tallied(partner, reason):
    result = scored([snp(5, "1/1")], [with_partner(snp(5), partner), with_partner(snp(21), partner, "0/2")])
    assert counts(result) == (0, 1, 1)
    assert status_counts(result) == {"assessed": 1, reason: 1}
    assert result.document["assessed_in_part"] == {"truth": 0, "query": int(reason != "star_allele_only")}


def test_an_allele_padded_to_an_oversized_deletion_keeps_its_own_size_and_place():
    ref = LONG_REFERENCE[4:1500]
    merged = [f"5 {ref} G{ref[1:]},A 1/2"]
    assert counts(scored([snp(5)], merged, reference=LONG_REFERENCE)) == (1, 0, 0)
    assert counts(scored([], merged, [(100, 2000)], LONG_REFERENCE), "QUERY.FP QUERY.UNK") == (0, 1)
    assert ErrorList.of(scored(merged, [], reference=LONG_REFERENCE)).rows.growth().tolist() == [0]


def test_must_find_does_not_pass_on_half_a_genotype():
    result = scored([snp(5)], [snp(5)])
    assert not gate(result, must_find=write_vcf("wanted.vcf", [with_partner(snp(5), "<DEL>")]))
    assert gate(result, must_find=write_vcf("wanted.vcf", [with_partner(snp(5), "*AC")]))


@pytest.mark.parametrize("decompose", [False, True])
@pytest.mark.parametrize(
    ("position", "copies"), [(200, "1/1"), (201, "0/1"), (205, "0/1"), (210, "0/1"), (211, "1/1"), (300, "1/1")]
)
def test_a_haploid_call_opposite_a_deletion_is_one_copy(position, copies, decompose):
    haploid = [deletion(200, 10), snp(position, "1")]
    diploid = [deletion(200, 10), snp(position, copies)]
    assert counts(scored(diploid, haploid, decompose=decompose)) == (2, 0, 0)
    assert counts(scored(haploid, diploid, decompose=decompose)) == (2, 0, 0)


def test_haploid_indels_opposite_a_deletion_and_the_other_files_deletion():
    for record in (lambda gt: insertion(204, "TTT", gt), lambda gt: deletion(208, 6, gt)):
        assert counts(scored([deletion(200, 10), record("0/1")], [deletion(200, 10), record("1")])) == (2, 0, 0)
    assert counts(scored([deletion(200, 10), snp(205)], [snp(205, "1")])) == (0, 2, 1)


def test_a_deletion_that_is_filtered_or_below_the_threshold_leaves_the_call_homozygous():
    result = scored([snp(205, "1/1")], [deletion(200, 10, "0/1", "filter=low", "qual=5"), snp(205, "1")])
    assert (counts(result), counts(result, filter="PASS")) == ((0, 1, 2), (1, 0, 0))
    assert result.roc.query("Type == 'SNP' and Filter == 'ALL' and QQ == 50")["TRUTH.TP"].tolist() == [1]


@pytest.mark.parametrize("shard_size", [None, 202])
def test_stats_takes_such_a_call_as_heterozygous(shard_size):
    calls = write_vcf("c.vcf", [deletion(200, 10, "0/1 0/0"), snp(205, "1 1"), snp(300, "1 0")], ("A", "B"))
    samples = call_set_stats(calls, execution=replace(SERIAL, shard_size=shard_size)).samples
    assert (samples.het.tolist(), samples.homalt.tolist()) == ([2, 0], [1, 1])


def on(contig, truth, query, reference=REFERENCE, **options):
    sides = ([f"{row} chrom={contig}" for row in rows] for rows in (truth, query))
    return counts(scored(*sides, reference={contig: reference}, **options))


@pytest.mark.parametrize(
    ("contig", "gender", "one", "other", "matches"),
    [
        ("chrX", "auto", ".|1", "1", True),
        ("X", "male", "1|.", "1", True),
        ("chrX", "male", ".|1", "1/1", True),
        ("chrX", "male", ".|1", "0/1", False),
        ("chrX", "male", ".|1", "1|.", True),
        ("chrY", "auto", "1|.", "1/1", True),
        ("chrX", "auto", ".|1", "0/1", True),
        ("chrX", "auto", ".|1", "1/1", False),
        ("chrX", "female", ".|1", "1", False),
        ("chr1", "male", ".|1", "1", False),
    ],
)
def test_half_calls_on_the_sex_chromosomes(contig, gender, one, other, matches):
    for truth, query in ((one, other), (other, one)):
        sides = ([snp(200, genotype), deletion(300, 3, genotype)] for genotype in (truth, query))
        assert on(contig, *sides, gender=gender) == ((2, 0, 0) if matches else (0, 2, 2))


def test_a_truth_of_half_calls_is_a_males_and_one_with_a_few_is_not():
    places = range(200, 800, 30)
    assert on("chrX", [snp(one, ".|1") for one in places], [snp(one, "1/1") for one in places]) == (20, 0, 0)
    truth = [snp(one, ".|1" if one < 500 else "0|1") for one in places]
    assert on("chrX", truth, [snp(one) for one in places]) == (20, 0, 0)


def test_half_calls_stay_heterozygous_in_pairs_and_in_a_par(monkeypatch):
    from giab.genome import sex_chromosomes

    assert on("chrX", ["5 A C,G 1/2"], ["5 A C 1/.", "5 A G ./1"], gender="male") == (1, 0, 0)
    known = sex_chromosomes._KnownChromosome("test", (0, 250), (900, 1000))
    monkeypatch.setitem(sex_chromosomes._KNOWN, ("X", len(REFERENCE)), known)
    assert on("chrX", [snp(200, ".|1"), snp(300, ".|1")], [snp(200), snp(300, "1/1")], gender="male") == (2, 0, 0)
