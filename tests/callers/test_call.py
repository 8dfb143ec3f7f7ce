import math
from pathlib import Path

import pytest

from callers import call, caller_names
from giab import Execution
from reports import compare
from tests.support.helpers import (
    SERIAL,
    body,
    calls_of,
    other_base,
    random_bases,
    reads_over,
    sam_line,
    sample_fields,
    tool,
    write_fasta,
    write_sam,
    write_vcf,
)

# 1-based: G at 120, eight A's at 121-128, then C.
REFERENCE = random_bases(119, 3) + "G" + "A" * 8 + "C" + random_bases(171, 4)
SNP = (105, 1, other_base(REFERENCE[105]))
SNP_RECORD = f"106 {REFERENCE[105]} {SNP[2]}"


@pytest.fixture
def called(here):
    def run(lines, groups=(), **options):
        reads = write_sam("reads.sam", len(REFERENCE), lines, groups)
        return call(reads, write_fasta("ref.fa", REFERENCE), "calls.vcf", execution=SERIAL, **options)

    return run


def diploid(first, second):
    return reads_over(REFERENCE, first, "a") + reads_over(REFERENCE, second, "b")


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (None, None, []),
        (None, SNP, [f"{SNP_RECORD} 0/1"]),
        (SNP, SNP, [f"{SNP_RECORD} 1/1"]),
        (None, (126, 2, ""), ["120 GAA G 0/1"]),
        ((128, 0, "AAA"), (121, 0, "AAA"), ["120 G GAAA 1/1"]),
        ((124, 1, ""), (124, 0, "AA"), ["120 GA GAAA,G 1/2"]),
        ((120, 8, ""), (123, 1, "T"), ["120 GAAAAAAAA G 0|1", "124 A T 1|0"]),
    ],
)
def test_clean_reads_give_their_left_aligned_genotype(called, first, second, expected):
    assert calls_of(called(diploid(first, second))) == expected


def test_likelihoods_of_a_worked_example(called):
    lines = reads_over(REFERENCE, None, "a", range(40, 46), quality="?") + reads_over(
        REFERENCE, SNP, "b", range(40, 44), quality="?"
    )
    (record,) = body(called(lines))
    right, wrong = math.log10(0.999), math.log10(0.001 / 3)
    phred = [
        -10 * value
        for value in (6 * right + 4 * wrong, 10 * math.log10((0.999 + 0.001 / 3) / 2), 4 * right + 6 * wrong)
    ]
    pl = ",".join(str(round(value - phred[1])) for value in phred)
    assert sample_fields(record) == {"GT": "0/1", "AD": "6,4", "DP": "10", "GQ": "99", "PL": pl}


@pytest.mark.parametrize("edit", [SNP, (124, 2, "")])
def test_overlapping_mates_count_once(called, edit):
    lines = []
    for number in range(8):
        for flag, start, mate in ((99, 50 + number, 70 + number), (147, 70 + number, 50 + number)):
            fields = reads_over(REFERENCE, edit, starts=[start], mate=mate)[0].split("\t")
            lines.append("\t".join([f"pair{number}", str(flag), *fields[2:]]))
    (record,) = body(called(lines))
    assert (sample_fields(record)["AD"], sample_fields(record)["DP"]) == ("0,8", "8")


def test_duplicates_and_unplaced_reads_are_no_evidence(called):
    lines = reads_over(REFERENCE, SNP, "unplaced", mapq=0)
    bases = REFERENCE[60:105] + SNP[2] + REFERENCE[106:160]
    lines += [sam_line(f"{flag}.{n}", 60, bases, flag=flag) for flag in (256, 512, 1024) for n in range(5)]
    assert calls_of(called(lines + reads_over(REFERENCE))) == []


def test_reads_that_misalign_an_indel_give_no_false_snp(called):
    deletion = (135, 3, "")
    haplotype = REFERENCE[:135] + REFERENCE[138:]
    ungapped = [sam_line(f"u{n}", 41 + n % 3, haplotype[41 + n % 3 : 141]) for n in range(8)]
    found = body(called(reads_over(REFERENCE, deletion, starts=range(60, 100, 4)) + ungapped))
    assert [(len(row[3]) - len(row[4]), sample_fields(row)["GT"]) for row in found] == [(3, "1/1")]


def test_given_sites_are_genotyped_as_written_whether_seen_or_not(called):
    unseen = f"90 {REFERENCE[89]} {other_base(REFERENCE[89])}"
    uncovered = f"290 {REFERENCE[289]} {other_base(REFERENCE[289])}"
    oversized = f"60 {REFERENCE[59]} {REFERENCE[59]}{'T' * 500}"
    rows = [oversized, unseen, f"{SNP_RECORD},<NON_REF>", "120 GA G", "126 AAA A", "126 AAA A", uncovered]
    sites = write_vcf("sites.vcf", rows[::-1], samples=())
    genotypes = ["./.", "0/0", "0|1", "0/0", "1|0", "1|0", "./."]
    assert calls_of(called(diploid(SNP, (121, 2, "")), sites=sites)) == [
        f"{row} {gt}" for row, gt in zip(rows, genotypes, strict=True)
    ]


def test_an_allele_that_is_not_given_does_not_pass_for_one_that_is(called):
    sites = write_vcf("sites.vcf", ["120 GAA G"], samples=())
    assert calls_of(called(diploid((121, 3, ""), (121, 3, "")), sites=sites)) == ["120 GAA G 0/0"]


def test_samples_come_from_read_groups(called):
    lines = reads_over(REFERENCE, SNP, "a", group="x") + reads_over(REFERENCE, None, "b", group="y")
    path = called(lines, groups=[("x", "ANN"), ("y", "BEN")])
    assert "FORMAT\tANN\tBEN\n" in path.read_text()
    assert [sample_fields(body(path)[0], sample)["GT"] for sample in (0, 1)] == ["1/1", "0/0"]


def test_real_reads_agree_with_giab_and_cram_with_bam(data, oracles, here):
    folder = data / "na12878"
    fasta = folder / "reference.fa.gz"
    bam, cram = (call(folder / f"hiseq2000.{kind}", fasta, f"{kind}.vcf.gz") for kind in ("bam", "cram"))
    assert body(bam) == body(cram)
    scores = compare(folder / "truth.vcf.gz", bam, fasta, "scores", confident=folder / "truth-10kb.bed").summary
    assert scores.xs("PASS", level="Filter")[["TRUTH.TP", "TRUTH.FN", "QUERY.FP"]].sum().tolist() == [49, 0, 0]
    normalized = tool("bcftools", "norm", "-c", "e", "-f", fasta, bam)
    assert [line.split("\t")[:5] for line in normalized.splitlines() if line[0] != "#"] == [
        row[:5] for row in body(bam)
    ]


def test_neither_threads_nor_shards_nor_location_change_a_call(simulated, here):
    def run(**options):
        return body(call(simulated.reads["flow"], simulated.reference, "calls.vcf.gz", **options))

    whole = run(execution=SERIAL)
    assert run(execution=Execution(threads=2, shard_size=1)) == whole
    assert run(location="chr1:90001-150000") == [row for row in whole if 90_000 < int(row[1]) <= 150_000]


def test_an_unknown_caller_is_refused_with_the_choices(giab, simulated):
    assert "bayes" in caller_names()
    assert giab("call", simulated.reads["flow"], "-r", simulated.reference, "-o", "x.vcf", "--caller", "no").refused(
        "bayes"
    )


def test_sites_of_another_build_are_refused_and_leave_nothing(giab, tmp_path):
    reads = write_sam("reads.sam", len(REFERENCE), diploid(None, SNP))
    sites = write_vcf("sites.vcf", ["121 C T"], samples=())
    run = giab("call", reads, "-r", write_fasta("ref.fa", REFERENCE), "-o", "out/x.vcf.gz", "--sites", sites)
    assert run.refused("sites.vcf", "chr1:121")
    assert list((tmp_path / "out").iterdir()) == []


def info_of(record):
    return dict(item.split("=") for item in record[7].split(";"))


def test_a_deletion_that_only_clipped_reads_show_is_found(called):
    haplotype = REFERENCE[:150] + REFERENCE[190:]
    lines = [
        sam_line(f"l{n}", 80 + n, haplotype[80 + n : 180 + n], f"{70 - n}M{30 + n}S", flag=16 * (n % 2))
        for n in range(8)
    ]
    lines += [
        sam_line(f"r{n}", 190, haplotype[120 + n : 220 + n], f"{30 - n}S{70 + n}M", flag=16 * (n % 2)) for n in range(8)
    ]
    (record,) = body(called(lines))
    position = int(record[1]) - 1
    assert REFERENCE[:position] + record[4] + REFERENCE[position + len(record[3]) :] == haplotype
    assert sample_fields(record)["GT"] == "1/1"


@pytest.mark.parametrize("together", [True, False])
def test_close_heterozygotes_are_phased(called, together):
    first, second = (REFERENCE[:at] + other_base(REFERENCE[at]) + REFERENCE[at + 1 :] for at in (105, 135))
    pair = (first[:120] + second[120:], REFERENCE) if together else (first, second)
    lines = [line for name, bases in zip("ab", pair, strict=True) for line in reads_over(bases, name=name)]
    fields = [sample_fields(record) for record in body(called(lines))]
    assert [(one["GT"], one["PS"]) for one in fields] == [("0|1", "106"), ("0|1" if together else "1|0", "106")]


def test_haploid_regions_hold_for_the_named_samples(called):
    Path("haploid.bed").write_text("chr1\t100\t110\n")
    lines = reads_over(REFERENCE, SNP, "a", group="x") + reads_over(REFERENCE, SNP, "b", group="y")
    groups = [("x", "ANN"), ("y", "BEN")]
    (record,) = body(called(lines, groups, haploid_regions="haploid.bed", haploid_samples=["BEN"]))
    ann, ben = (sample_fields(record, sample) for sample in (0, 1))
    assert (ann["GT"], ben["GT"], len(ben["PL"].split(",")), info_of(record)["AN"]) == ("1/1", "1", 2, "3")


def test_a_very_deep_site_is_thinned_and_still_called(called):
    lines = [f"{copy}.{line}" for copy in range(100) for line in diploid(None, SNP)]
    (record,) = body(called(lines, max_depth=200))
    assert sample_fields(record)["GT"] == "0/1"
    assert 150 < int(sample_fields(record)["DP"]) < 300
    assert body(called(lines[::-1], max_depth=200)) == [record]


def test_an_error_of_one_strand_is_filtered(called):
    wrong = [line for line in reads_over(REFERENCE, SNP, "a") if line.split("\t")[1] == "0"]
    lines = wrong + reads_over(REFERENCE, None, "b", range(40, 100, 3))
    assert "StrandBias" in body(called(lines))[0][6]
    assert body(called(lines, filters=False))[0][6] == "PASS"
    assert body(called(diploid(None, SNP)))[0][6] == "PASS"


def test_the_miscall_matrix_follows_platform_and_strand(here):
    at = REFERENCE.index("A", 100)
    lines = reads_over(REFERENCE, (at, 1, "C"), starts=[60], quality="?", group="x")
    sam = write_sam("reads.sam", len(REFERENCE), lines, [("x", "S\tPL:illumina")])
    options = {"sites": write_vcf("sites.vcf", [f"{at + 1} A C"], ()), "caller_options": {"miscall_matrices": True}}
    (record,) = body(call(sam, write_fasta("ref.fa", REFERENCE), "calls.vcf", execution=SERIAL, **options))
    assert sample_fields(record)["PL"].split(",")[0] == str(round(-10 * math.log10(0.001 * 0.349)))


def test_homopolymer_run_and_haplotype_score(called):
    assert info_of(body(called(diploid(None, (119, 1, "A"))))[0])["HRun"] == "8"
    third = REFERENCE[:101] + other_base(REFERENCE[101]) + REFERENCE[102:]
    lines = diploid(None, SNP) + reads_over(third, name="c", starts=[50, 60])
    (record,) = (row for row in body(called(lines)) if row[1] == "106")
    assert float(info_of(record)["HaplotypeScore"]) == pytest.approx(2 * (1 - 4e-4 / 3), abs=1e-3)


def test_bases_written_as_equal_signs_are_the_reference(called):
    same = "=" * len(REFERENCE)
    lines = reads_over(same, name="a") + reads_over(same, (126, 2, ""), name="b")
    assert body(called(lines)) == body(called(diploid(None, (126, 2, ""))))


def missed_and_false(folder, reads, **options):
    fasta = folder / "reference.fa.gz"
    summary = compare(
        folder / "truth.vcf.gz", call(folder / reads, fasta, "calls.vcf.gz"), fasta, "s", **options
    ).summary
    return summary.xs("PASS", level="Filter")[["TRUTH.FN", "QUERY.FP"]].T.to_dict("list")


def test_real_illumina_reads_miss_little_and_add_no_more_than_bcftools(data, here):
    errors = missed_and_false(data / "na12878", "hiseq2000.bam", location="20:10000000-10100000")
    assert errors["SNP"][0] + errors["INDEL"][0] <= 12
    assert errors["SNP"][1] + errors["INDEL"][1] <= 15 + 19


def test_real_nanopore_reads(data, here):
    errors = missed_and_false(data / "hg002", "ont-r10.bam", confident=data / "hg002/ont-r10.bed")
    assert max(errors["SNP"]) <= 1
    assert errors["INDEL"][0] <= 15 / 2


def test_a_snp_where_the_left_aligned_deletion_lies_does_not_hide_it(here):
    bases = random_bases(100, seed=21) + "CTTT" + "A" * 13 + "TATTGC" + random_bases(200, seed=22)
    write_sam("a.sam", len(bases), reads_over(bases, name="a") + reads_over(bases, (104, 2, "T"), name="b"))
    sites = write_vcf("sites.vcf", ["104 TA T", "105 A T", "106 A T"], samples=())
    found = calls_of(call("a.sam", write_fasta("ref.fa", bases), "x.vcf", sites=sites))
    assert [one.replace("|", "/") for one in found] == ["104 TA T 0/1", "105 A T 0/0", "106 A T 0/1"]
