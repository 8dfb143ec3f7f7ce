import math

import pytest

from callers import call, caller_names
from giab import Execution
from reports import compare
from tests.helpers import (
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
        ((120, 8, ""), (123, 1, "T"), ["120 GAAAAAAAA G 0/1", "124 A T 0/1"]),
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
    genotypes = ["./.", "0/0", "0/1", "0/0", "0/1", "0/1", "./."]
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
