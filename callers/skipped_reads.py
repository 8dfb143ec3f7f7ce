"""How many of a file's reads could not be used, and why."""

from __future__ import annotations

import numpy as np

from callers.pileup import MIN_MAPQ
from giab.arrays import Ints
from giab.reads import _bam
from giab.reads.block import DUPLICATE, QC_FAIL, SECONDARY, UNMAPPED

_FLAGS = {UNMAPPED: "unmapped", SECONDARY: "secondary", QC_FAIL: "failed quality control", DUPLICATE: "duplicates"}
# A read counts under the first that applies. After these, a census has the reads that were used.
REASONS = (*_FLAGS.values(), "with no bases or no CIGAR", f"with mapping quality below {MIN_MAPQ}")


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
    skipped, total = census[:-1], census.sum()
    if not total:
        return "it has no aligned read in the region"
    if 2 * skipped.sum() <= total:
        return None
    causes = (f"{skipped[reason]:,} {REASONS[reason]}" for reason in np.argsort(-skipped) if skipped[reason])
    return f"{skipped.sum():,} of its {total:,} reads were skipped: {', '.join(causes)}"
