"""What the users of hap.py, vcfeval and their like have reported, kind by kind."""

import gzip
from pathlib import Path

import pytest

from giab import InputError
from reports import compare
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp, status_counts, write_bed
from tests.support.helpers import bed_rows, body, tool, vcf_text, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")


def test_contig_names_are_matched_in_every_input():
    Path("s.bed").write_text("M\t0\t50\n")
    Path("c.bed").write_text("chrMT\t0\t100\n")
    files = write_vcf("t.vcf", [snp(5, "1", "chrom=chrM")]), write_vcf("q.vcf", [snp(5, "1", "chrom=mt")])
    result = compare(*files, write_fasta("ref.fa", {"MT": REFERENCE}), "out", confident="c.bed", strata={"s": "s.bed"})
    assert result.scores.loc[("SNP", "*", "s", "ALL", "*"), "TRUTH.TP"] == 1


def test_a_file_of_other_contigs_is_refused_naming_both():
    with pytest.raises(InputError, match=r"query\.vcf.*NC_000001.*ref\.fa"):
        scored([snp(5)], [snp(5, "0/1", "chrom=NC_000001")])


def test_a_header_of_another_build_is_refused():
    truth = write_vcf("t.vcf", [snp(5)], meta=["##contig=<ID=chr1,length=999>"])
    with pytest.raises(InputError, match="999 bases, but 1000"):
        compare(truth, truth, write_fasta("ref.fa", REFERENCE), "out")


def test_undeclared_and_odd_fields_are_no_obstacle_and_the_output_declares_its_own(oracles):
    query = [snp(5, "0/1", "filter=a,b;low", "info=AF=x;AF=y;DP"), snp(9, "0/1:x,y", "format=GT:AD", "qual=.")]
    result = scored([snp(5), snp(9)], query)
    assert (counts(result), counts(result, filter="PASS")) == ((2, 0, 0), (1, 1, 0))
    assert result.scores.loc[("SNP", "*", "*", "low", "*"), ["TRUTH.TP", "QUERY.TP"]].tolist() == [1, 1]
    assert len(tool("bcftools", "view", "-H", "-r", "chr1:1-20", "out.vcf.gz").splitlines()) == 2


def test_an_error_leaves_no_output():
    with pytest.raises(InputError, match=r"query\.vcf, line 4 \(chr1:2000\): past the end"):
        scored([snp(5)], [snp(5), "2000 A C 0/1"])
    assert not list(Path().glob("*out*"))


@pytest.mark.parametrize("placeholder", ["<NON_REF>", "<*>", "."])
def test_gvcf_blocks_are_not_calls(placeholder):
    query = [f"1 A {placeholder} 0/0 info=END=4", "5 A G,<NON_REF> 0/1", "9 A G,<*> 0/2", "13 A G,<*> 1/2"]
    result = scored([snp(5)], query)
    assert (counts(result), status_counts(result)) == (
        (1, 0, 1),
        {"assessed": 2, "reference_call": 1, "symbolic_allele": 1},
    )


def test_a_star_allele_edits_nothing():
    result = scored([deletion(20, 6), snp(23)], [deletion(20, 6), "23 G A,* 1/2", "24 T * 0/1"])
    assert (counts(result), status_counts(result)) == ((2, 0, 0), {"assessed": 2, "star_allele_only": 1})


def test_structural_variants_are_counted_and_their_neighbours_scored():
    large = [insertion(30, "T" * 1200), "40 T <INV> 0/1 info=END=300000", "44 T T]chr2:5] 0/1", snp(50, "0/1/1")]
    result = scored([snp(33), snp(41)], [*large, snp(33), snp(41)])
    assert counts(result) == (2, 0, 0)
    assert status_counts(result) == {"assessed": 2, "oversized_allele": 1, "symbolic_allele": 2, "polyploid": 1}
    assert (result.decisions().decision == "N").sum() == 4


def test_sites_only_truth_needs_allele_scoring():
    files = (
        write_vcf("t.vcf", ["5 A G,C", "9 A T"], samples=()),
        write_vcf("q.vcf", ["5 A C 1/1", snp(9)]),
        write_fasta("ref.fa", REFERENCE),
    )
    with pytest.raises(InputError, match="--squash-ploidy"):
        compare(*files, "out")
    assert counts(compare(*files, "out", squash_ploidy=True)) == (1, 1, 1)
    assert counts(compare(*files, "out", squash_ploidy=True, decompose=True)) == (1, 2, 1)


@pytest.mark.parametrize("written", ["A", "N", "R", "a"])
def test_an_ambiguous_reference_base_agrees_with_any_ref(written):
    assert counts(scored(["5 A T 0/1"], [f"5 {written} t 0/1"], reference="ACGTR" + REFERENCE[5:])) == (1, 0, 0)


def test_an_empty_query_has_no_recall_and_an_undefined_precision():
    row = scored([snp(5)], []).summary.loc[("SNP", "PASS")]
    assert row["METRIC.Recall"] == 0
    assert row[["METRIC.Precision", "METRIC.F1_Score"]].isna().all()
    assert len(list(Path().glob("out.*"))) == 20


@pytest.mark.parametrize(
    ("truth", "query", "expected"),
    [
        (["5 A G 1"], ["5 A G 1/1"], (1, 0, 0)),
        (["5 A G 1"], ["5 A G 0/1"], (0, 1, 1)),
        (["5 A G ./1"], ["5 A G 1|0"], (1, 0, 0)),
        (["5 A G ./1"], ["5 A G 1/1"], (0, 1, 1)),
        (["5 A G,C 1/2"], ["5 A G 1/.", "5 A C ./1"], (1, 0, 0)),
        (["5 A G,C 1/2"], ["5 A C,T,G 3|1"], (1, 0, 0)),
        (["5 A G 0/1"], ["5 A G 0/1"] * 2, (1, 0, 1)),
        (["1 AC C 1/1", snp(1000)], ["1 ACG CG 1/1", snp(1000)], (2, 0, 0)),
        ([snp(20), insertion(20, "GG")], [insertion(20, "GG"), snp(20)], (2, 0, 0)),
        ([insertion(20, "TTGG"), snp(42)], [snp(42)], (1, 1, 0)),
    ],
)
def test_ploidy_half_calls_splits_and_contig_ends(truth, query, expected):
    assert counts(scored(truth, query)) == expected


def test_a_file_that_no_haplotypes_can_hold_is_reported_as_self_conflicting(caplog):
    possible, impossible = ([deletion(20, 6), snp(23, genotype)] for genotype in ("0/1", "1/1"))
    assert counts(scored(possible, possible)) == (2, 0, 0)
    assert "self-conflicting" not in caplog.text
    result = scored(impossible, impossible)
    assert (counts(result), result.document["self_conflicting"]["records"]) == ((1, 1, 1), 1)
    assert "self-conflicting" in caplog.text


@pytest.mark.parametrize(
    ("record", "inside"),
    [
        *((snp(position), inside) for position, inside in ((200, False), (201, True), (300, True), (301, False))),
        *(
            (insertion(anchor, "N"), inside)
            for anchor, inside in ((200, False), (201, True), (299, True), (300, False))
        ),
        *((deletion(anchor, 3), inside) for anchor, inside in ((197, False), (198, True), (299, True), (300, False))),
    ],
)
def test_one_edge_rule_serves_every_kind_of_region(record, inside):
    edges = write_bed("edges.bed", [(200, 300)])
    assert counts(scored([], [record], [(200, 300)]), "QUERY.FP QUERY.UNK") == (inside, not inside)
    assert counts(scored([record], [], target_regions=edges), "TRUTH.FN") == (inside,)
    assert (
        scored([record], [], strata={"s": edges}).scores.xs(("*", "s", "ALL"), level=[1, 2, 3])["TRUTH.FN"].sum()
        == inside
    )


def test_a_matched_pair_follows_the_truth():
    left, right, names = [deletion(101, 1)], [deletion(110, 1)], "TRUTH.TP QUERY.TP QUERY.FP QUERY.UNK"
    assert counts(scored(left, right, [(0, 105)]), names) == (1, 1, 0, 0)
    assert counts(scored(right, left, [(0, 105)]), names) == (0, 0, 0, 1)
    assert counts(scored(left, right, []), names) == (0, 0, 0, 1)


def test_a_cluster_past_the_bound_is_still_counted_and_is_reported(caplog):
    reference = "CG" + "A" * 400 + REFERENCE
    truth = [f"{3 + 4 * n} A A{'A' * (1 + n * n % 37)} 0/1" for n in range(70)]
    result = scored(
        truth, [f"{int(row.split()[0]) + 2} {row.split(None, 1)[1]}" for row in truth[1:]], reference=reference
    )
    assert counts(result) == (69, 1, 0)
    assert result.document["too_complex"] == {"truth": 70, "query": 69}
    assert bed_rows("out.too-complex.bed") == [("chr1", 0, 311)]
    assert "too complex" in caplog.text


def test_genotype_and_allele_errors_are_told_apart_on_both_sides():
    truth = ["101 GA G,GAA 1/2", snp(200), snp(300), snp(400, "1/1")]
    query = [insertion(111, "A"), snp(200, step=1), snp(400), snp(500)]
    result = scored(truth, query)
    assert counts(result, "TRUTH.FN FN.gt FN.al QUERY.FP FP.gt FP.al") == (4, 2, 1, 4, 2, 1)
    assert counts(scored(truth, query, squash_ploidy=True)) == (2, 2, 2)


def test_filters_on_either_side():
    truth, query = [snp(5), snp(9, "0/1", "filter=low")], [snp(5, "0/1", "filter=low"), snp(9)]
    assert counts(scored(truth, query)) == (1, 0, 1)
    assert counts(scored(truth, query, pass_only=True)) == counts(scored(truth, query), filter="PASS") == (0, 1, 1)
    assert counts(scored(truth, query, use_filtered_truth=True)) == (2, 0, 0)


def test_decomposing_counts_the_parts_of_a_record():
    truth, query = ["5 ACGT GCGC,GCGT 1/2"], [snp(5, "1/1")]
    assert counts(scored(truth, query)) == (0, 1, 1)
    assert counts(scored(truth, query, decompose=True)) == (1, 1, 0)


@pytest.mark.parametrize(
    ("field", "levels"),
    [("QUAL", [50]), ("INFO.S", [0.25, 0.75]), ("S", [0.25, 0.75]), ("FMT/GQ", [7, 9]), ("depth", [20, 30])],
)
def test_the_roc_takes_any_field(field, levels):
    query = [
        snp(5, "0/1:7:30", "info=XS=3;S=0.75", "format=GT:GQ:DP"),
        snp(9, "0/1:20:9", "info=S=0.25", "format=GT:DP:GQ"),
    ]
    assert scored([snp(5)], query, roc=field).roc.query("Filter == 'ALL'").QQ.tolist() == levels


def test_a_roc_field_that_is_absent_is_refused():
    with pytest.raises(InputError, match="VQSLOD"):
        scored([snp(5)], [snp(5)], roc="VQSLOD")


def test_a_gzipped_file_is_known_by_its_content():
    Path("q.vcf").write_bytes(gzip.compress(vcf_text([snp(5)]).encode()))
    assert counts(compare(write_vcf("t.vcf.gz", [snp(5)]), "q.vcf", write_fasta("ref.fa", REFERENCE), "out")) == (
        1,
        0,
        0,
    )
    assert len(body("out.vcf.gz")) == 1
