"""Reads that must not count, or not as the reference, and what the user is told of them."""

import gzip
from pathlib import Path

import pysam
import pytest

from callers import call
from giab.reads.alignments import Alignments
from giab.reads.block import ReadBlock
from integrate import build_benchmark
from tests.support.helpers import (
    SERIAL,
    bed_rows,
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

BASES = random_bases(600, seed=3)
AT = 110
SNP, SNP_RECORD = (AT, 1, other_base(BASES[AT])), f"{AT + 1} {BASES[AT]} {other_base(BASES[AT])}"
CALL = ["call", "reads.sam", "-r", "ref.fa", "-o", "out.vcf", "--threads=1"]


@pytest.fixture
def called(here):
    def run(lines, **options):
        reads = write_sam("reads.sam", len(BASES), lines)
        return call(reads, write_fasta("ref.fa", BASES), "out.vcf", execution=SERIAL, **options)

    return run


def mostly_clipped(count, **options):
    """25 bases of the reference over the site, and then 75 from elsewhere."""
    return [
        sam_line(f"c{n}", AT - 12, BASES[AT - 12 : AT + 13] + random_bases(75, n), "25M75S", **options)
        for n in range(count)
    ]


def test_mostly_clipped_reads_do_not_make_a_homozygote_heterozygous(called):
    assert calls_of(called(reads_over(BASES, SNP) + mostly_clipped(4))) == [f"{SNP_RECORD} 1/1"]


def test_a_short_insert_that_runs_into_the_adapter_still_counts(called):
    lines = reads_over(BASES, SNP) + mostly_clipped(8, flag=65, mate=AT - 12)
    assert calls_of(called(lines)) == [f"{SNP_RECORD} 0/1"]


def test_real_homozygotes_among_chimeric_reads(data, here):
    folder, places = data / "na12878-chr3", (158_134, 6_104_625, 6_109_111, 6_110_923)
    location = ",".join(f"chr3:{at}" for at in places)
    rows = body(call(folder / "illumina.bam", folder / "reference.fa.gz", "out.vcf", location=location))
    assert [(int(row[1]), sample_fields(row)["GT"]) for row in rows] == [(at, "1/1") for at in places]


def test_skipped_reads_are_counted_by_reason_if_they_are_most(giab):
    write_fasta("ref.fa", BASES)
    lines = [
        *reads_over(BASES, name="fine"),
        *reads_over(BASES, name="poor", mapq=3),
        *reads_over(BASES, name="poorer", mapq=0)[:5],
        *(sam_line(f"x{flag}", 50, BASES[50:150], flag=flag, mapq=0) for flag in (4, 256, 256 + 1024, 512)),
        *(sam_line(f"d{n}", 50, BASES[50:150], flag=1024) for n in range(3)),
    ]
    write_sam("reads.sam", len(BASES), lines)
    message = giab(*CALL).err.splitlines()[-1]
    assert "reads.sam: 27 of its 42 reads were skipped: 20 with mapping quality below 10, 3 duplicates, " in message
    assert all(words in message for words in ("2 secondary", "1 unmapped", "1 failed quality control"))
    write_sam("reads.sam", len(BASES), lines[:29])
    assert "skipped" not in giab(*CALL).err
    write_sam("reads.sam", len(BASES), [])
    assert "no aligned read" in giab(*CALL).err


def test_an_integration_names_a_dataset_that_contributes_nothing(here, caplog):
    rows = ["name\tplatform\tbam"]
    for name, mapq in {"one": 60, "two": 60, "idle": 0}.items():
        rows.append(f"{name}\t{name}\t{write_sam(f'{name}.sam', len(BASES), reads_over(BASES, SNP, mapq=mapq))}")
    Path("t.tsv").write_text("\n".join(rows))
    for _ in ("afresh", "from the cache"):
        caplog.clear()
        build_benchmark("t.tsv", write_fasta("ref.fa", BASES) if not Path("ref.fa").exists() else "ref.fa", "out")
        assert [message for message in caplog.messages if "contributes" in message] == [
            "idle contributes nothing: 15 of its 15 reads were skipped: 15 with mapping quality below 10"
        ]
    assert "idle contributes nothing" in Path("out/report.html").read_text()


def test_files_with_one_name_and_no_read_group_are_two_samples_but_one_dataset(here, oracles):
    for folder, edit in {"mother": SNP, "father": None}.items():
        Path(folder).mkdir()
        write_sam(f"{folder}/aligned.sam", len(BASES), reads_over(BASES, edit))
    call(["mother/aligned.sam", "father/aligned.sam"], write_fasta("ref.fa", BASES), "out.vcf")
    assert tool("bcftools", "query", "-f", "[%SAMPLE=%GT ]", "out.vcf").split() == [
        "mother/aligned=1/1",
        "father/aligned=0/0",
    ]
    write_sam("both.sam", len(BASES), reads_over(BASES, SNP, "m") + reads_over(BASES, None, "f"))
    Path("t.tsv").write_text(
        "name\tplatform\tbam\na\tA\tmother/aligned.sam\na\tA\tfather/aligned.sam\nb\tB\tboth.sam\n"
    )
    assert calls_of(build_benchmark("t.tsv", "ref.fa", "out").vcf) == [f"{SNP_RECORD} 0/1"]


def test_given_alleles_that_reads_cannot_show_are_not_called_reference(called):
    anchor, inside, alt = BASES[AT - 1], BASES[AT + 4], other_base(BASES[AT + 4])
    rows = [
        f"{AT} {anchor} <DEL> info=END={AT + 10}",
        f"{AT} {anchor} {anchor}[chr1:400[",
        f"{AT} {BASES[AT - 1 : AT + 10]} {anchor},<NON_REF>",
        f"{AT + 5} {inside} {alt},*",
        f"{AT + 5} {inside} {alt}",
    ]
    lines = reads_over(BASES, (AT, 10, ""), "a") + reads_over(BASES, None, "b")
    found = body(called(lines, sites=write_vcf("sites.vcf", rows, samples=())))
    assert [sample_fields(row)["GT"].replace("|", "/") for row in found] == ["./.", "./.", "0/1", "0/2", "0/0"]
    assert found[0][6:8] == ["NotGenotyped", f"END={AT + 10}"]
    assert [sample_fields(row)["AD"] for row in found[3:]] == ["15,0,15", "15,0"]


def test_stretches_with_no_reads_are_not_visited(here, monkeypatch):
    length, asked = 30_000_000, []
    Path("ref.fa").write_text(f">chr1\n{BASES}{'N' * (length - len(BASES))}\n" + ">other\nACGT\n")
    may_have_reads = Alignments.may_have_reads
    monkeypatch.setattr(Alignments, "may_have_reads", lambda *given: asked.append(given) or may_have_reads(*given))
    for name in "ab":
        write_sam(f"{name}.sam", length, reads_over(BASES, SNP))
    assert calls_of(call("a.sam", "ref.fa", "out.vcf", execution=SERIAL)) == [f"{SNP_RECORD} 1/1"]
    assert len(asked) < 25

    Path("t.tsv").write_text("name\tplatform\tbam\na\tA\ta.sam\nb\tB\tb.sam\n")
    Path("known.bed").write_text("chr1\t20000000\t20000100\n")
    build_benchmark("t.tsv", "ref.fa", "out", exclude="known.bed", execution=SERIAL)
    assert len(asked) < 70
    assert bed_rows("out/uncertain.bed")[-3:] == [
        ("chr1", 20_000_000, 20_000_100, "Excluded"),
        ("chr1", 20_000_100, length, "NotCallable"),
        ("other", 0, 4, "NotCallable"),
    ]


@pytest.mark.parametrize(
    ("cigar", "mapq", "tag", "is_used"),
    [
        ("50H50M", 60, "", True),
        ("50M", 0, "\tSA:Z:chr1,1,+,50M,60,0;", True),
        ("50M", 60, "", False),
        ("50H50M", 0, "", False),
    ],
)
def test_a_part_of_a_split_read_counts_though_it_is_flagged_secondary(here, cigar, mapq, tag, is_used):
    """As `bwa mem -M` flags it."""
    line = sam_line("split", 50, BASES[50:100], cigar, 256, mapq) + tag
    pysam.view("-u", "-o", "split.bam", str(write_sam("split.sam", len(BASES), [line])), catch_stdout=False)
    content = gzip.decompress(Path("split.bam").read_bytes())
    block = ReadBlock.decode(content[content.rindex(b"split\0") - 36 :])  # the name follows a record's fixed fields
    assert block.reads.flag.tolist() == [2048] * is_used
