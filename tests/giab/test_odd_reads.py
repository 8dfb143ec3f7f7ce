"""Reads as they come. Each file hides the same two variants, and every command must find them or say why not."""

import random
from pathlib import Path

import pysam
import pytest

from tests.support.helpers import body, calls_of, other_base, random_bases, reads_over, sam_line, write_fasta

BASES = random_bases(3000, 5)
SNP, DELETION = (1000, 1, other_base(BASES[1000])), (2001, 3, "")
EXPECTED = [f"1001 {BASES[1000]} {SNP[2]} 1/1", f"2001 {BASES[2000:2004]} {BASES[2000]} 1/1"]


def plain_reads():
    starts = {edit: range(edit[0] - 80, edit[0] - 20, 2) for edit in (SNP, DELETION)}
    return [line for edit in starts for line in reads_over(BASES, edit, f"r{edit[0]}.", starts[edit])]


def changed(column, change):
    rows = [line.split("\t") for line in plain_reads()]
    return ["\t".join([*row[:column], change(row), *row[column + 1 :]]) for row in rows]


def spelt_cigar(row):
    before = SNP[0] + 1 - int(row[3])
    return f"{before}=1X{99 - before}=" if row[5] == "100M" else row[5].replace("M", "=")


def with_decoys(flag):
    """Reads that would add a SNP if they counted."""
    lines = reads_over(BASES, (500, 1, other_base(BASES[500])), "d", range(420, 480, 2))
    return plain_reads() + [line.replace("\t16\t", "\t0\t").replace("\t0\t", f"\t{flag}\t", 1) for line in lines]


def amplicons():
    generator, lines = random.Random(1), []
    for edit in (SNP, DELETION):
        for line in reads_over(BASES, edit, f"a{edit[0]}.", [edit[0] - 50] * 10_000):
            row, at = line.split("\t"), generator.randrange(900)
            row[9] = row[9][:at] + other_base(row[9][at]) + row[9][at + 1 :] if at < 97 else row[9]
            lines.append("\t".join(row))
    return lines


def write_bam(path, lines, contigs=None, header=(), sort=True, index=True):
    contigs = contigs or {"chr1": len(BASES)}
    Path("reads.sam").write_text(
        "\n".join([*(f"@SQ\tSN:{n}\tLN:{size}" for n, size in contigs.items()), *header, *lines, ""])
    )
    pysam.sort(*([] if sort else ["-n"]), "-o", str(path), "reads.sam")
    if sort and index:
        pysam.index("-c", str(path))
    return path


def check_every_command(giab, expected=EXPECTED, contig="chr1", *options):
    def called(*arguments):
        run = giab(*arguments, "-r", "ref.fa", "--threads", 1)
        assert run.status == 0, run.err

    called("call", "a.bam", "-o", "calls.vcf.gz", *options)
    assert calls_of("calls.vcf.gz") == expected
    with pysam.VariantFile("calls.vcf.gz") as indexed:
        assert len(list(indexed.fetch(contig))) == len(expected)
    for caller in ("dirichlet", "atlas"):
        called("call", "a.bam", "-o", "snps.vcf", "--caller", caller, "--sites", "calls.vcf.gz", "--bqsr", *options)
        assert calls_of("snps.vcf")[1] == expected[1]
    called("prepare", "a.bam", "-o", "ready.bam", "--no-mark-duplicates")
    assert pysam.view("-c", "ready.bam") == pysam.view("-c", "a.bam")
    called("call", "ready.bam", "-o", "again.vcf", *options)
    assert calls_of("again.vcf") == expected
    Path("b.bam").write_bytes(Path("a.bam").read_bytes())
    Path("t.tsv").write_text("name\tplatform\tbam\na\tx\ta.bam\nb\ty\tb.bam\n")
    called("integrate", "t.tsv", "-o", "benchmark", *options)
    assert calls_of("benchmark/all-sites.vcf.gz") == expected
    called("compare", "calls.vcf.gz", "again.vcf", "-o", "scores", *options)
    assert [row[9].split(":")[1] for row in body("scores.vcf.gz")] == ["TP", "TP"]


ODD = {
    "no qualities": lambda: changed(10, lambda row: "*"),
    "= and X": lambda: changed(5, spelt_cigar),
    "hard clips": lambda: changed(5, lambda row: f"5H{row[5]}7H"),
    "padding": lambda: changed(5, lambda row: row[5].replace("100M", "10M2P90M").replace("3D", "1P3D")),
    "empty operations": lambda: changed(5, lambda row: f"0S{row[5]}".replace("100M", "10M0I0D90M")),
    "unknown mapping quality": lambda: changed(4, lambda row: "255"),
    "spliced": lambda: [
        *plain_reads(),
        *(sam_line(f"n{n}", 900 + n, BASES[900 + n : 950] + BASES[2100:2150], f"{50 - n}M1150N50M") for n in range(30)),
    ],
    "secondary": lambda: with_decoys(256),
    "failed and duplicate": lambda: with_decoys(512) + with_decoys(1024)[60:],
    "supplementary": lambda: changed(1, lambda row: str(int(row[1]) + 2048)),
    "no bases": lambda: [*plain_reads(), sam_line("x", 990, "*", "50M", quality="*")],
    "unmapped": lambda: [*plain_reads(), sam_line("u", 990, "ACGT", "*", 4), "v\t4\t*\t0\t0\t*\t*\t0\t0\tAC\tII"],
    "only clipped or inserted": lambda: [*plain_reads(), *(sam_line(op, 995, "ACGTACGT", f"8{op}") for op in "SI")],
    "over the end": lambda: [
        *plain_reads(),
        *(sam_line(f"e{n}", 2950 + n, BASES[2950 + n :] + "ACGT" * 10, flag=n % 2 * 16) for n in range(30)),
    ],
    "at the start": lambda: [*plain_reads(), *(sam_line(f"s{n}", 0, "GG" + BASES[:60], "2S60M") for n in range(30))],
    "10,000x amplicons": amplicons,
}


@pytest.mark.parametrize("kind", ODD)
def test_odd_records(giab, kind):
    write_fasta("ref.fa", BASES), write_bam("a.bam", ODD[kind]())
    check_every_command(giab)


@pytest.mark.parametrize("options", [{"sort": False}, {"index": False}])
def test_files_that_are_name_sorted_or_unindexed(giab, options):
    write_fasta("ref.fa", BASES), write_bam("a.bam", plain_reads(), **options)
    check_every_command(giab)


def test_a_cigar_too_long_for_its_field(giab):
    bases = BASES + random_bases(70_000, 6)
    haplotype = bases[:1000] + SNP[2] + bases[1001:2001] + bases[2004:]
    cigar = "2001M3D" + "1M1=" * ((len(bases) - 2004) // 2)
    lines = [sam_line(f"r{n}", 0, haplotype, cigar, flag=n % 2 * 16) for n in range(12)]
    write_fasta("ref.fa", bases), write_bam("a.bam", lines, {"chr1": len(bases)})
    check_every_command(giab)


def test_ambiguity_codes_in_the_reference_are_no_variants(giab):
    write_fasta("ref.fa", f"{BASES[:980]}R{BASES[981:1010]}ykm{BASES[1013:].lower()}")
    write_bam("a.bam", plain_reads())
    check_every_command(giab)


@pytest.mark.parametrize("name", ["HLA-A*01:01:01:01", "chr1:1-2", "gi|9|ref|NC_1.1|"])
def test_contig_names_that_look_like_regions(giab, name):
    contigs = {"chr1": BASES[::-1], name: BASES}
    write_fasta("ref.fa", contigs)
    write_bam("a.bam", changed(2, lambda row: name), dict.fromkeys(contigs, len(BASES)))
    check_every_command(giab, EXPECTED, name, "-l", f"{name}:500-2500")
    pysam.view("-C", "-T", "ref.fa", "-o", "a.cram", "a.bam", catch_stdout=False)
    assert giab("call", "a.cram", "-r", "ref.fa", "-o", "cram.vcf", "-l", name).status == 0
    assert calls_of("cram.vcf") == EXPECTED


def test_thousands_of_contigs(giab):
    contigs = {f"scaffold{number}": BASES[number : number + 200] for number in range(2500)} | {"chr1": BASES}
    write_fasta("ref.fa", contigs)
    write_bam("a.bam", plain_reads(), {name: len(bases) for name, bases in contigs.items()})
    check_every_command(giab)


def test_a_contig_past_512_megabases(giab):
    offset = 540_000_000
    with Path("ref.fa").open("wb") as file:  # sparse: only the part around the reads is ever read
        file.write(b">chr1\n")
        file.seek(offset - 300_000, 1)
        file.write(("N" * 300_000 + BASES + "\n").encode())
    length = offset + len(BASES)
    Path("ref.fa.fai").write_text(f"chr1\t{length}\t6\t{length}\t{length + 1}\n")
    write_bam("a.bam", changed(3, lambda row: str(int(row[3]) + offset)), {"chr1": length})
    expected = [f"{int(call[:4]) + offset}{call[4:]}" for call in EXPECTED]
    check_every_command(giab, expected, "chr1", "-l", f"chr1:{offset}-{length}")


def test_a_cram_with_another_reference_of_the_same_length(giab):
    write_fasta("ref.fa", BASES), write_bam("a.bam", plain_reads())
    pysam.view("-C", "-T", "ref.fa", "-o", "a.cram", "--write-index", "a.bam", catch_stdout=False)
    other = write_fasta("other.fa", BASES[:990] + other_base(BASES[990]) + BASES[991:])
    assert giab("call", "a.cram", "-r", other, "-o", "x.vcf").refused("a.cram", "another reference")
    assert giab("prepare", "a.cram", "-r", other, "-o", "x.bam").refused("a.cram", "another reference")


def test_a_bam_with_another_reference_of_the_same_length(giab):
    write_fasta("ref.fa", BASES[::-1]), write_bam("a.bam", plain_reads())
    assert giab("call", "a.bam", "-r", "ref.fa", "-o", "x.vcf").refused("a.bam", "reference")


@pytest.mark.parametrize("kind", ["bam", "cram"])
@pytest.mark.parametrize("earlier", [slice(1), slice(30), slice(30, None), None])
def test_an_index_of_an_earlier_file_loses_no_read(giab, kind, earlier):
    def write(lines, *options):
        source = write_bam("source.bam", lines)
        pysam.view("-T", "ref.fa", "-o", f"a.{kind}", *options, source, catch_stdout=False)

    write_fasta("ref.fa", BASES)
    write(plain_reads()[earlier] if earlier else with_decoys(0), "--write-index")
    write(plain_reads())
    assert "no index that fits" in giab("call", f"a.{kind}", "-r", "ref.fa", "-o", "x.vcf").err
    assert calls_of("x.vcf") == EXPECTED
    write(ODD["unmapped"](), "--write-index")
    assert giab("call", f"a.{kind}", "-r", "ref.fa", "-o", "x.vcf").err == ""


def test_an_index_of_an_earlier_reference_of_the_same_size_is_not_used(giab):
    pysam.faidx(str(write_fasta("ref.fa", {"chr2": BASES, "chr1": BASES[::-1]})))
    write_fasta("ref.fa", {"chr1": BASES, "chr2": BASES[::-1]})
    assert giab("call", write_bam("a.bam", plain_reads()), "-r", "ref.fa", "-o", "x.vcf").status == 0
    assert calls_of("x.vcf") == EXPECTED
