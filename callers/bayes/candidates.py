"""Alleles worth genotyping, by a quick bound on how far the pileup favours a heterozygote over the reference."""

import numpy as np

from callers.gap_model import gap_contexts, reads_at_gaps
from callers.genotypes import PHRED_PER_NAT
from callers.pileup import Pileup
from callers.sites import Candidates
from giab.arrays import Floats
from giab.edits import Edits
from giab.reference import BASES, N, Stretch
from giab.repeats import Tracts
from giab.strings import Strings

MIN_EVIDENCE = 15.0
_HALF = 3.01  # Phred: what each read costs a heterozygote
_ONE_OF_THREE = 4.77  # Phred: a miscall gives this base rather than the other two
_MOST_PER_READ = 40.0
# Aligners leave many reads of a true gap clipped or mismatched, so a read without it counts for less.
_WITHOUT_GAP = 1.5


def snp_candidates(pileup: Pileup, stretch: Stretch) -> Candidates:
    offset, code = np.divmod(np.flatnonzero(pileup.mismatches.ravel() != 0), 4)
    evidence = pileup.mismatch_quality[offset, code] + _ONE_OF_THREE * pileup.mismatches[offset, code]
    evidence -= _HALF * pileup.good_bases[offset]
    keep = (evidence > 0) & (stretch.bases[offset] != N)
    start, code = offset[keep] + stretch.start, code[keep]
    return Candidates(Edits(start, start + 1, Strings(BASES, code, code + 1)), evidence[keep])


def gap_candidates(pileup: Pileup, stretch: Stretch, tracts: Tracts, rates: Floats) -> Candidates:
    """`rates` are the sample's by context. A gap of several units is rarer, as an error, than a gap of one."""
    gaps, shown = pileup.gaps, pileup.gap_reads
    period = tracts.period[np.minimum(gaps.start - stretch.start, len(tracts) - 1)]
    units = np.maximum(np.abs(gaps.growth) / period, 1)
    rate = rates.ravel()[gap_contexts(gaps, stretch, tracts)] * 0.3 ** np.minimum(units - 1, 20)
    depth = reads_at_gaps(pileup, stretch)
    evidence = shown * (np.minimum(-PHRED_PER_NAT * np.log(rate), _MOST_PER_READ) - _HALF) - _WITHOUT_GAP * (
        depth - shown
    )
    keep = (evidence > 0) & ((shown > 1) | (depth < 8)) & (stretch.at(gaps.start) != N)
    return Candidates(gaps, evidence)[keep]
