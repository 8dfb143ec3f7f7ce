import shutil

import pysam
import pytest

from giab import InputError
from giab.genome.reference import Reference
from giab.reads.alignments import Alignments
from giab.reads.block import UNUSABLE, ReadBlock
from tests.support.helpers import random_bases, sam_line, write_fasta, write_sam


def rows(block):
    reads = block.reads
    return [
        (
            *(int(column[row]) for column in (reads.start, reads.end, reads.flag, reads.mapq)),
            block.bases[reads.base_start[row] : reads.base_end[row]].tobytes().decode(),
            block.qualities[reads.base_start[row] : reads.base_end[row]].tolist(),
            [(word & 15, word >> 4) for word in block.cigar[reads.cigar_start[row] : reads.cigar_end[row]].tolist()],
        )
        for row in range(len(block))
    ]


def opened(path, fasta, scratch):
    return Alignments.open(path, Reference.open(fasta, scratch), scratch)


@pytest.mark.parametrize(
    ("name", "contig", "start", "end"),
    [
        ("na12878/hiseq2000.bam", "chr20", 10_003_000, 10_009_000),
        ("na12878/hiseq2000.cram", "chr20", 10_050_000, 10_052_000),
        ("na12878/hiseqx.bam", "20", 0, 63_000_000),
        ("hg002/ont-r10.bam", "chr20", 0, 6_000_000),
        ("ceu-lowpass/reads/NA11918.ls454.cram", "20", 20_100_000, 20_150_000),
    ],
)
def test_columns_equal_pysam(data, tmp_path, name, contig, start, end):
    fasta = data / name.split("/")[0] / "reference.fa.gz"
    with pysam.AlignmentFile(data / name, reference_filename=str(fasta)) as file:
        expected = [
            (
                r.reference_start,
                r.reference_end,
                r.flag,
                r.mapq,
                r.query_sequence,
                list(r.query_qualities),
                r.cigartuples,
            )
            for r in file.fetch(contig, start, end)
            if not r.flag & UNUSABLE
        ]
    alignments = opened(data / name, fasta, tmp_path)
    assert len(expected) > 20
    assert rows(alignments.read(next(iter(alignments.names)), start, end)) == expected


def test_a_cram_is_decoded_under_another_contig_name(data, tmp_path):
    folder = data / "ceu-lowpass"
    renamed = write_fasta(tmp_path / "chr.fa", {"chr20": pysam.FastaFile(str(folder / "reference.fa.gz")).fetch("20")})
    cram, region = folder / "reads/NA11918.ls454.cram", (20_100_000, 20_110_000)
    expected = rows(opened(cram, folder / "reference.fa.gz", tmp_path).read("20", *region))
    assert rows(opened(cram, renamed, tmp_path).read("chr20", *region)) == expected


def test_a_cram_with_other_bases_in_the_reference_is_refused(data, tmp_path):
    wrong = write_fasta(tmp_path / "wrong.fa", {"20": "A" * 20_201_000})
    with pytest.raises(InputError, match="another reference"):
        opened(data / "ceu-lowpass/reads/NA11918.ls454.cram", wrong, tmp_path).read("20", 20_100_000, 20_110_000)


@pytest.mark.parametrize("name", ["hiseqx.bam", "hiseq2000.cram"])
def test_a_truncated_file_is_refused(data, tmp_path, name):
    (tmp_path / name).write_bytes((data / "na12878" / name).read_bytes()[:-28])
    with pytest.raises(InputError, match=name):
        opened(tmp_path / name, data / "na12878/reference.fa.gz", tmp_path)


def test_unindexed_and_name_sorted_files_give_the_same_reads(data, tmp_path):
    source, fasta = data / "na12878/hiseqx.bam", data / "na12878/reference.fa.gz"
    shutil.copyfile(source, tmp_path / "bare.bam")
    pysam.sort("-n", "-o", str(tmp_path / "names.bam"), str(source))
    expected, bare, by_name = (
        sorted(rows(opened(path, fasta, tmp_path).read("chr20", 10_002_000, 10_004_000)))
        for path in (source, tmp_path / "bare.bam", tmp_path / "names.bam")
    )
    assert expected == bare == by_name


def test_another_build_is_refused(data, tmp_path):
    with pytest.raises(InputError, match=r"63025520.*64444167"):
        opened(data / "na12878/hiseqx.bam", data / "hg002/reference.fa.gz", tmp_path)


def test_a_cigar_too_long_for_its_field_is_found_in_its_tag(tmp_path):
    reference = random_bases(80_000)
    lines = [sam_line(name, 5, "AC" * 35_000 + "A", "1M1I" * 35_000 + "1M", quality="*") for name in "ab"]
    sam = write_sam(tmp_path / "long.sam", len(reference), lines)
    block = opened(sam, write_fasta(tmp_path / "ref.fa", reference), tmp_path).read("chr1", 0, 100)
    assert block.reads.end.tolist() == [35_006] * 2
    assert len(block.cigar) == 2 * 70_001
    assert set(block.qualities.tolist()) == {20}


@pytest.mark.parametrize("size", [-1, 0, 31, 10**6])
def test_a_record_with_a_false_size_is_refused(size):
    with pytest.raises(ValueError, match="size"):
        ReadBlock.decode(size.to_bytes(4, "little", signed=True) + bytes(60))
