import csv
import random
from pathlib import Path

import numpy as np
import pysam
import pytest

from callers import call, prepare
from giab import Execution
from tests.support.helpers import (
    SERIAL,
    body,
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

REFERENCE = random_bases(400, 8)
DELETED = REFERENCE[:200] + REFERENCE[204:]


def reads_of(path, **options):
    with pysam.AlignmentFile(path, **options) as file:
        return list(file.fetch(until_eof=True))


def by_name(reads):
    return {(read.query_name, read.flag & 0x9C0): read for read in reads}


def prepared(lines, reference=REFERENCE, **options):
    files = write_sam("in.sam", len(reference), lines), write_fasta("ref.fa", reference)
    return prepare(*files, "out.bam", execution=SERIAL, **options)[0]


@pytest.fixture(scope="module")
def real(data, tmp_path_factory):
    folder = data / "na12878"
    output = tmp_path_factory.mktemp("prepared") / "out.bam"
    prepare(folder / "hiseq2000.bam", folder / "reference.fa.gz", output, known=folder / "truth.vcf.gz")
    return folder, output


def test_no_read_or_tag_is_lost_and_the_file_is_consistent(real, oracles):
    folder, output = real
    before, after = by_name(reads_of(folder / "hiseq2000.bam")), by_name(reads_of(output))
    assert before.keys() == after.keys()
    for key, read in after.items():
        assert read.query_sequence == before[key].query_sequence
        assert {tag for tag, _ in before[key].get_tags()} <= {tag for tag, _ in read.get_tags()}
        mate = after.get((key[0], key[1] ^ 0xC0))
        if mate and before[key].next_reference_start == before[key[0], key[1] ^ 0xC0].reference_start:
            assert read.next_reference_start == mate.reference_start
    assert sum(read.cigarstring != before[key].cigarstring for key, read in after.items()) > 100
    assert "is sorted:\t1" in tool("samtools", "stats", output)
    assert int(tool("samtools", "view", "-c", output, "chr20")) == len(reads_of(folder / "hiseq2000.bam"))


def test_quality_is_better_calibrated_on_held_out_real_reads(real):
    rows = [
        row for row in csv.DictReader(real[1].with_suffix(".calibration.csv").open()) if row["covariate"] == "quality"
    ]

    def squared_error(stage):
        own = [row for row in rows if row["stage"] == stage]
        errors = [(float(row["reported"]) - float(row["empirical"])) ** 2 for row in own]
        return np.average(errors, weights=[int(row["bases"]) for row in own])

    assert squared_error("after") < 0.6 * squared_error("before")


def test_cram_shards_and_threads_change_nothing(real, here):
    folder, output = real
    options = {"known": folder / "truth.vcf.gz", "execution": Execution(threads=1, shard_size=100_000)}
    (again,) = prepare(folder / "hiseq2000.cram", folder / "reference.fa.gz", "folder", **options)

    def essentials(path):
        return [read.to_string().split("\t")[:11] for read in reads_of(path) if read.is_mapped]

    assert essentials(again) == essentials(output)


def test_duplicates_are_those_of_samtools_markdup(oracles, here):
    rng, reference, lines = random.Random(1), random_bases(250_000, 1), []
    for number in range(3000):
        start = 99_950 + rng.randrange(60)
        mate, clip = start + rng.choice([100, 101, 120_000]), rng.choice([0, 0, 3])
        first, second = ("".join(rng.choices("5?I", k=50)) for _ in range(2))
        cigar, bases = f"{clip}S{50 - clip}M" if clip else None, reference[start : start + 50]
        if number % 5:
            lines.append(sam_line(f"p{number}", start + clip, bases, cigar, 99, quality=first, mate=mate))
            lines.append(
                sam_line(f"p{number}", mate, reference[mate : mate + 50], None, 147, quality=second, mate=start + clip)
            )
        else:
            lines.append(sam_line(f"s{number}", start + clip, bases, cigar, 16 * (number % 2), quality=first))
    ours = reads_of(prepared(lines, reference, realign=False, bqsr=False))
    tool("bash", "-c", "samtools fixmate -m in.sam - | samtools sort - | samtools markdup - peer.bam")

    def kept(reads):
        """Equal scores may be settled either way, so each survivor is known by its ends and its score."""
        ends = {}
        for read in (read for read in reads if not read.is_duplicate):
            place, score = ends.get(read.query_name, ((), 0))
            start = read.reference_start - read.query_alignment_start
            ends[read.query_name] = (*place, start, read.is_reverse), score + sum(read.query_qualities)
        return sorted(ends.values())

    assert kept(ours) == kept(reads_of("peer.bam"))
    assert len(kept(ours)) < 400


def misaligned():
    """Reads of a deletion that end just past it, laid on the reference with no gap."""
    return [
        sam_line(f"u{n}", 106 + n % 4, DELETED[106 + n % 4 : 206 + n % 4], flag=16 * (n % 2)) + "\tNM:i:9\tMD:Z:100"
        for n in range(12)
    ]


def test_a_known_indel_draws_in_the_reads_and_the_false_snps_go(oracles, here):
    known = write_vcf("known.vcf", [f"200 {REFERENCE[199:204]} {REFERENCE[199]}"], ())

    output = prepared(misaligned(), known=known, mark_duplicates=False, bqsr=False)

    def snps(path):
        text = tool(
            "bash", "-c", f"samtools sort {path} | bcftools mpileup -B -f ref.fa - | bcftools call -mv -V indels"
        )
        return [line for line in text.splitlines() if line[0] != "#"]

    assert len(snps("in.sam")) >= 3
    assert snps(output) == []
    recomputed = tool("samtools", "calmd", output, "ref.fa").splitlines()
    assert [read.to_string() for read in reads_of(output)] == [line for line in recomputed if line[0] != "@"]
    assert {read.get_tag("OC") for read in reads_of(output)} == {"100M"}


def test_one_file_s_indel_realigns_another_s_reads(here):
    groups = {
        "x": [sam_line(f"u{n}", 104, DELETED[104:204]) for n in range(4)],
        "y": reads_over(REFERENCE, (200, 4, ""), starts=range(130, 170, 5)),
    }
    files = [
        write_sam(f"{name}.sam", 400, [f"{line}\tRG:Z:{name}" for line in lines], [(name, name)])
        for name, lines in groups.items()
    ]
    fasta = write_fasta("ref.fa", REFERENCE)
    assert not any(
        "D" in read.cigarstring for read in reads_of(prepare(files[0], fasta, "alone.bam", execution=SERIAL)[0])
    )
    (merged,) = prepare(files, fasta, "both.bam", execution=SERIAL)
    assert [read.cigarstring.count("4D") for read in reads_of(merged)] == [1] * 12


def test_too_little_improvement_moves_nothing(here):
    known = write_vcf("known.vcf", [f"200 {REFERENCE[199:204]} {REFERENCE[199]}"], ())
    weak = sam_line("u", 103, DELETED[103:203], quality="0")
    assert reads_of(prepared([weak], known=known, bqsr=False))[0].cigarstring == "100M"


def test_unmapped_secondary_and_foreign_reads_pass_through(here):
    lines = [sam_line("a", 10, REFERENCE[10:60], quality="*"), sam_line("b", 10, "*", "50M", 256, quality="*")]
    lines += [sam_line("c", 5, "ACGT").replace("chr1", "decoy"), "d\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\tXY:Z:kept"]
    Path("in.sam").write_text("\n".join(["@SQ\tSN:chr1\tLN:400", "@SQ\tSN:decoy\tLN:50", *lines, ""]))
    (output,) = prepare("in.sam", write_fasta("ref.fa", REFERENCE), "out.bam", execution=SERIAL)
    found = [read.to_string() for read in reads_of(output)]
    assert found == [*lines[:2], lines[2][:-4] + found[2][-4:], lines[3]]


@pytest.fixture(scope="module")
def biased(tmp_path_factory):
    """All bases claim Q30. The last 10 cycles are 10 worse, and a base after a machine-read G is 7 worse."""
    folder, rng, reference, lines = (
        tmp_path_factory.mktemp("biased"),
        np.random.default_rng(2),
        random_bases(100_000, 2),
        [],
    )
    complement = str.maketrans("ACGT", "TGCA")
    for number, start in enumerate(rng.integers(0, 99_950, 40_000)):
        read = (
            reference[start : start + 50][::-1].translate(complement) if number % 2 else reference[start : start + 50]
        )
        quality = 30 - 10 * (np.arange(50) >= 40) - 7 * np.array([base == "G" for base in "N" + read[:-1]])
        for at in np.flatnonzero(rng.random(50) < 10 ** (-quality / 10)):
            read = read[:at] + other_base(read[at], rng.integers(1, 4)) + read[at + 1 :]
        lines.append(
            sam_line(
                f"r{number}",
                start,
                read[::-1].translate(complement) if number % 2 else read,
                flag=16 * (number % 2),
                quality="?",
            )
        )
    return write_sam(folder / "in.sam", len(reference), lines), write_fasta(folder / "ref.fa", reference)


def test_a_planted_cycle_and_context_bias_is_removed(biased, here):
    reads = reads_of(prepare(*biased, "out.bam", execution=SERIAL)[0])[::10]
    quality = np.array([read.get_forward_qualities() for read in reads], float)
    after_g = np.array([[base == "G" for base in "N" + read.get_forward_sequence()[:-1]] for read in reads])
    true = 30 - 10 * (np.arange(50) >= 40) - 7 * after_g
    assert np.sqrt(np.mean((quality - true) ** 2)) < 0.25 * np.sqrt(np.mean((30 - true) ** 2))


def test_recalibrating_on_the_fly_calls_like_a_prepared_file(biased, here):
    fasta = pysam.FastaFile(str(write_fasta("ref.fa", "".join(biased[1].read_text().split()[1:]))))
    rows = [
        f"{at + 1} {base} {other_base(base)}"
        for at in range(500, 99_000, 500)
        for base in [fasta.fetch("chr1", at, at + 1)]
    ]
    options = {"sites": write_vcf("sites.vcf", rows, ()), "execution": SERIAL}
    (output,) = prepare(*biased, "out.bam", mark_duplicates=False, realign=False, execution=SERIAL)

    def likelihoods(reads, **more):
        records = body(call(reads, biased[1], "calls.vcf", **options, **more))
        return np.array([int(sample_fields(record)["PL"].split(",")[2]) for record in records])

    expected = likelihoods(output)
    assert (
        np.abs(likelihoods(biased[0], bqsr=True) - expected).mean()
        < 0.1 * np.abs(likelihoods(biased[0]) - expected).mean()
    )
