"""Which reads and bases are skipped, and the count of them that the user is given.

A read with one of SKIPPED_FLAGS is never decoded. One that is poorly mapped or mostly clipped still counts in the depth
and the annotations, but not towards a genotype. `depth.thinned` drops reads where there are far too many.
"""

from __future__ import annotations

import numpy as np

from giab.columns.arrays import Bools, Ints, marked
from giab.reads import _bam
from giab.reads.block import DUPLICATE, QC_FAIL, SECONDARY, UNMAPPED, ReadBlock

MIN_MAPQ = 10
MIN_BASE_QUALITY = 10
_SURE_ALIGNMENT = 50  # bases
SAME_START = 5  # mates that start this close together have read through their insert, into the adapter
_FLAGS = {UNMAPPED: "unmapped", SECONDARY: "secondary", QC_FAIL: "failed quality control", DUPLICATE: "duplicates"}
SKIPPED_FLAGS = sum(_FLAGS)
# A read counts under the first that applies. After these, a census has the reads that were used.
REASONS = (*_FLAGS.values(), "with no bases or no CIGAR", f"with mapping quality below {MIN_MAPQ}")


def counts_towards_genotypes(block: ReadBlock) -> Bools:
    """By read. If little of one aligns, that may be chance, however sure of its mate the aligner was; unless it is of
    a short insert, whose mates start together and run on into the adapter. A primer does not count."""
    reads = block.reads
    aligned = reads.end - reads.start
    may_be_clipped = reads.cigar_end - reads.cigar_start > 1
    rows = np.flatnonzero(may_be_clipped & (aligned < _SURE_ALIGNMENT))
    rows = rows[np.abs(reads.mate_start[rows] - reads.start[rows]) > SAME_START]
    own = block[rows]
    clipped = (np.add(own.soft_clips(), own.hard_clips()) * ~own.reads.has_primer).sum(axis=0)
    return (reads.mapq >= MIN_MAPQ) & ~marked(rows[clipped > aligned[rows]], len(reads))


def empty_census(files: int) -> Ints:
    return np.zeros((files, len(REASONS) + 1), np.int64)


def census_of(records: memoryview, start: int, end: int, with_earlier: bool) -> Ints:
    """Of the BAM records that start in [start, end); and `with_earlier`, of those that only reach into it."""
    return _bam.census(records, start, end, with_earlier, np.array(list(_FLAGS), np.int32), MIN_MAPQ)


def why_unusable(census: Ints) -> str | None:
    """Of one file or dataset, if most of its reads were skipped or it has none.

    >>> why_unusable(np.array([0, 0, 0, 5, 0, 70, 25]))
    '75 of its 100 reads were skipped: 70 with mapping quality below 10, 5 duplicates'
    """
    skipped = census[:-1]
    total = census.sum()
    if not total:
        return "it has no aligned read in the region"
    if 2 * skipped.sum() <= total:
        return None
    causes = (f"{skipped[reason]:,} {REASONS[reason]}" for reason in np.argsort(-skipped) if skipped[reason])
    return f"{skipped.sum():,} of its {total:,} reads were skipped: {', '.join(causes)}"
