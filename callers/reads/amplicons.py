"""Amplicon reads, and their primers. A primer spells the reference whatever the sample has, so it is soft-clipped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from callers.evidence import _pileup
from callers.evidence.depth import read_depth
from giab.columns.arrays import Bools, Ints, run_heads
from giab.columns.intervals import Intervals
from giab.errors import InputError, PathLike
from giab.files.inputs import existing_file
from giab.genome.reference import Contigs, Stretch
from giab.genome.region_files import read_bed
from giab.genome.regions import Regions, RegionsBuilder
from giab.reads.block import LEFT_PRIMER, PAIRED, RIGHT_PRIMER, SUPPLEMENTARY, ReadBlock

SHORTEST_PRIMER, LONGEST_PRIMER = 15, 30  # the usual range in PCR (Dieffenbach et al. 1993)
_TOLERANCE = 5  # bases by which a read may begin before its primer, as in `samtools ampliconclip`
_PRIMERS_IN_A_READ = 4  # at least; the primers of a very short amplicon are short too
_STRAND_COLUMN = 5
_LONGEST_LISTED_PRIMER = 60  # twice the usual longest; a BED of longer rows holds amplicons or targets
# Of the reads over a base, so many start there. In shotgun reads of 50 bases or more, under 1 in 100 do.
_PILED_SHARE, _FEWEST_PILED = 0.1, 10
VARIANT_SHARE = 0.2  # of an amplicon's reads: too many to be misread


@dataclass(frozen=True, eq=False)
class Primers:
    """Those of the amplicons' left ends, and of their right ends."""

    left: Regions
    right: Regions

    @classmethod
    def read(cls, path: PathLike, contigs: Contigs) -> Primers:
        """A row with no strand in its sixth column may be of either end."""
        path = existing_file(path)
        left, right = RegionsBuilder(contigs, path), RegionsBuilder(contigs, path)
        for rows in read_bed(path, contigs, _STRAND_COLUMN):
            if len(long := rows[rows.end - rows.start > _LONGEST_LISTED_PRIMER]):
                raise InputError(
                    f"{path}, line {long.line[0]}: {long.end[0] - long.start[0]} bases are too many for a primer; "
                    "give a row for each primer, and not for each amplicon"
                )
            left.add(rows[~rows.label.equals(b"-")])
            right.add(rows[~rows.label.equals(b"+")])
        primers = cls(left.regions(), right.regions())
        if not primers.left.size + primers.right.size:
            raise InputError(f"{path}: no primer lies on a contig of {contigs.source}; give the panel's primer BED")
        return primers

    def clipped_from(self, block: ReadBlock, contig: str) -> ReadBlock:
        return _clipped(block, self.left.on(contig), self.right.on(contig), _TOLERANCE)


def with_clipped_primers_marked(block: ReadBlock, stretch: Stretch) -> ReadBlock:
    """An aligner does not clip bases that match the reference, so those were clipped as primers."""
    return _marked(
        block, *_pileup.clips_like_reference(block, stretch.bases, stretch.start, _TOLERANCE, SHORTEST_PRIMER)
    )


def _marked(block: ReadBlock, left: Bools, right: Bools) -> ReadBlock:
    flag = block.reads.flag | left * np.int32(LEFT_PRIMER) | right * np.int32(RIGHT_PRIMER)
    return replace(block, reads=replace(block.reads, flag=flag))


def are_piled(block: ReadBlock, stretch: Stretch) -> Bools:
    """By read: it begins where a good share of the reads there do, as those of an amplicon must."""
    reads = block.reads
    begins = np.where(reads.reverse, reads.end - 1, reads.start)
    _, pile, sizes = np.unique(2 * begins + reads.reverse, return_inverse=True, return_counts=True)
    depth = read_depth(block, stretch).take(begins - stretch.start, mode="clip")
    return np.asarray(sizes[pile] >= np.maximum(_PILED_SHARE * depth, _FEWEST_PILED))


def without_likely_primers(block: ReadBlock, stretch: Stretch) -> ReadBlock:
    """For amplicon reads whose primers are not listed."""
    return _clipped(block, _likely_primers(block, stretch, False), _likely_primers(block, stretch, True), 0)


def _likely_primers(block: ReadBlock, stretch: Stretch, at_right: bool) -> Intervals:
    """The first bases of the reads that begin there unclipped. Where they show a variant, the primer is shorter."""
    reads = block.reads
    is_clipped = np.add(block.soft_clips(), block.hard_clips())[int(at_right)] >= SHORTEST_PRIMER
    # The far end of a lone read may be the amplicon's too. A long read's clip is its adapter.
    rows = ((reads.reverse == at_right) | (reads.flag & PAIRED == 0)) & (block.is_long | ~is_clipped)
    edge = np.where(at_right, reads.end - 1, reads.start)
    rows = np.flatnonzero(rows)[np.argsort(edge[rows], kind="stable")]
    if not len(rows):
        return Intervals.merged()
    inwards = np.arange(LONGEST_PRIMER) * (-1 if at_right else 1)
    first = _pileup.locate(block, rows, edge[rows])[0]
    heads = np.flatnonzero(run_heads(edge[rows]))
    sizes, edges = np.diff(heads, append=len(rows)), edge[rows[heads]]
    length = np.minimum(
        LONGEST_PRIMER, np.maximum.reduceat((reads.end - reads.start)[rows], heads) // _PRIMERS_IN_A_READ
    )
    for step in inwards.tolist():
        differs = block.bases.take(first + step, mode="clip") != stretch.at(edge[rows] + step)
        varies = np.add.reduceat(differs, heads, dtype=np.int64) >= VARIANT_SHARE * sizes
        length[varies] = length[varies].clip(max=min(abs(step), SHORTEST_PRIMER))
    # A few reads begin apart from their amplicon's, where the aligner clipped them.
    length *= sizes >= _FEWEST_PILED
    return Intervals.merged(edges + 1 - length, edges + 1) if at_right else Intervals.merged(edges, edges + length)


def _clipped(block: ReadBlock, left: Intervals, right: Intervals, tolerance: int) -> ReadBlock:
    """A read that ends in a primer of that side is aligned only from the primer's inner edge."""
    reads = block.reads
    after = np.searchsorted(left.ends, reads.start, "right")
    begins_in = np.append(left.starts - tolerance, np.iinfo(np.int64).max)[after] <= reads.start
    low = np.where(begins_in, np.append(left.ends, 0)[after], reads.start)
    before = np.searchsorted(right.starts, reads.end) - 1
    ends_in = reads.end <= np.append(right.ends + tolerance, -1)[before]
    high = np.where(ends_in, np.append(right.starts, 0)[before], reads.end)
    cigar, (start, end, cigar_start, cigar_end) = _pileup.soft_clipped(block, low, high)
    reads = replace(reads, start=start, end=end, cigar_start=cigar_start, cigar_end=cigar_end)
    block = _marked(replace(block, reads=reads, cigar=cigar), begins_in, ends_in)[end > start]
    return replace(block, reads=replace(block.reads, mate_start=_mate_starts(block)))


def _mate_starts(block: ReadBlock) -> Ints:
    """From the mates themselves, since clipping moves them."""
    reads = block.reads
    rows = np.flatnonzero(reads.flag & (PAIRED | SUPPLEMENTARY) == PAIRED)
    rows = rows[np.argsort(reads.fragment[rows], kind="stable")]
    second = np.flatnonzero(~run_heads(reads.fragment[rows]))
    one, other = rows[second - 1], rows[second]
    starts = reads.mate_start.copy()
    starts[one], starts[other] = reads.start[other], reads.start[one]
    return starts
