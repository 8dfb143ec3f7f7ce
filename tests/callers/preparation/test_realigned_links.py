"""Whatever says where a read is follows it when realignment moves it."""

from pathlib import Path

import pysam
import pytest

from callers import prepare
from giab import Execution
from tests.support.helpers import SERIAL, other_base, random_bases, reads_over, write_fasta

CONTIGS = {"chr1": random_bases(230_000, 8), "chr2": random_bases(1000, 9)}
LENGTHS = {name: len(bases) for name, bases in CONTIGS.items()} | {"decoy": 1000}
GAP = 100_002  # four bases are deleted here, so the reads below move back across the edge of a shard
MOVED = CONTIGS["chr1"][GAP - 4 : GAP] + CONTIGS["chr1"][GAP + 4 : GAP + 60]
MOVED = MOVED[:40] + other_base(MOVED[40]) + MOVED[41:]
BEFORE = {"pos": GAP + 1, "cigar": "60M", "nm": 4, "tlen": 300}
AFTER = {"pos": GAP - 3, "cigar": "3M4D57M", "nm": 5, "tlen": 304}  # the gap is left-aligned by one base

# Name, flag, contig, position, CIGAR, mate's contig and position, template length, tags.
RECORDS = """
pair      97    chr1   {pos}   {cigar}     =      100273  {tlen}   NM:i:{nm}
pair      145   chr1   100273  30M30S      =      {pos}   -{tlen}  MC:Z:{cigar} SA:Z:chr2,51,-,30S30M,60,0;
pair      2193  chr2   51      30H30M      chr1   {pos}   0        MC:Z:{cigar} SA:Z:chr1,100273,-,30M30S,60,0;
pair      401   chr1   220000  60M         =      {pos}   0
pair      401   decoy  7       60M         chr1   {pos}   0        MC:Z:{cigar}
pair      353   chr2   300     60M         chr1   100273  0
beside    73    chr1   {pos}   {cigar}     =      {pos}   0
beside    133   chr1   {pos}   *           =      {pos}   0        MC:Z:{cigar}
beside    329   chr2   400     60M         chr1   {pos}   0
split     0     chr1   {pos}   {cigar}30H  *      0       0        SA:Z:chr1,521,+,60S30M,60,0;
split     2048  chr1   521     60H30M      *      0       0        SA:Z:chr1,{pos},+,{cigar}30S,60,{nm};odd;
split     2048  decoy  90      60H30M      *      0       0        SA:Z:chr2,9,+,9M,1,0;chr1,{pos},+,{cigar}30H,7,{nm};
far       65    chr1   {pos}   {cigar}     decoy  200     0
far       129   decoy  200     60M         chr1   {pos}   0        MC:Z:{cigar}
unplaced  73    chr1   {pos}   {cigar}     *      0       0
unplaced  133   *      0       *           chr1   {pos}   0        MC:Z:{cigar}
stranger  129   chr2   600     60M         chr1   100003  0        MC:Z:60M
lost      4     *      0       *           *      0       0
"""


def sam_lines(values):
    for row in RECORDS.strip().splitlines():
        name, flag, contig, position, cigar, *rest = row.format(**values).split()
        bases = MOVED if row.split()[4].startswith("{cigar}") else "*"
        qualities = "*" if bases == "*" else "I" * len(bases)
        mapq = "0" if cigar == "*" else "60"
        yield "\t".join([name, flag, contig, position, mapq, cigar, *rest[:3], bases, qualities, *rest[3:]])


def in_any_order(lines):
    """Of the records, and of each one's tags."""
    return sorted((fields[:11], sorted(fields[11:])) for fields in map(str.split, lines))


def prepared(execution):
    support = reads_over(CONTIGS["chr1"], (GAP, 4, ""), starts=range(GAP - 70, GAP - 30, 4))
    header = [f"@SQ\tSN:{name}\tLN:{length}" for name, length in LENGTHS.items()]
    Path("in.sam").write_text("\n".join([*header, *support, *sam_lines(BEFORE), ""]))
    fasta = write_fasta("ref.fa", CONTIGS)
    (output,) = prepare("in.sam", fasta, "out.bam", mark_duplicates=False, bqsr=False, execution=execution)
    with pysam.AlignmentFile(output) as bam:
        return [read for read in bam.fetch(until_eof=True) if not read.query_name.startswith("r")]


def test_mates_and_tags_follow_across_shards_and_contigs(here):
    reads = prepared(SERIAL)
    assert sum(read.has_tag("OC") for read in reads) == 5
    for read in reads:
        read.set_tag("OC", None)
        read.set_tag("os", None)
    assert in_any_order(read.to_string() for read in reads) == in_any_order(sam_lines(AFTER))
    places = [(read.reference_id, read.reference_start) for read in reads if read.reference_id >= 0]
    assert places == sorted(places)


@pytest.mark.parametrize(("threads", "shard_size"), [(2, 100_000), (1, 1_000_000)])
def test_shards_change_nothing(here, monkeypatch, threads, shard_size):
    expected = [read.to_string() for read in prepared(SERIAL)]
    monkeypatch.setattr("callers.preparation.mover._PARTS_IN_A_SHARE", 1)
    assert [read.to_string() for read in prepared(Execution(threads=threads, shard_size=shard_size))] == expected
