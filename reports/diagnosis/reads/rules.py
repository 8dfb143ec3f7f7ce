"""From the evidence at each error to its one cause. docs/causes.md has the rules in words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints
from reports.diagnosis.causes import Cause
from reports.diagnosis.reads.allele_signs import BEYOND_DOUBT, ENOUGH_READS, AlleleSigns
from reports.diagnosis.reads.disputes import Disputes
from reports.diagnosis.reads.surroundings import EXPANDABLE, Surroundings

_FEW_SHARE, _FEW_READS = 1 / 3, (6, 12)  # too few reads: that share of the usual depth, within those limits
_SHALLOW_SHARE, _PLENTY = 0.5, 20  # under that share, and short of plenty, one haplotype's reads may be missing
_MOSTLY_POOR, _PARTLY_POOR = 0.4, 0.15  # shares of the reads that map poorly
_SHORTEST_SLIDE = 3  # bases, so that a homopolymer of four is a repeat
_LONG_SLIP = 6  # bases; aligners split and clip such a change of a repeat
_BEYOND_STUTTER = 120  # Phred; a slip in an early cycle of PCR is copied into many reads


@dataclass(frozen=True, eq=False)
class Findings:
    """All that is known of each error."""

    disputes: Disputes
    around: Surroundings
    is_copied: Bools
    is_copied_in_tandem: Bools
    is_deep: Bools  # as an extra copy would make it, whether or not one was found
    is_haploid: Bools
    usual_depth: float
    alleles_only: bool

    def causes(self) -> Ints:
        """The first that applies."""
        disputes, around, signs = self.disputes, self.around, AlleleSigns(self.disputes, self.alleles_only)
        expected_depth = self.usual_depth * np.where(self.is_haploid, 0.5, 1)
        few = np.clip(_FEW_SHARE * expected_depth, *_FEW_READS)
        is_shallow = around.depth < np.minimum(_SHALLOW_SHARE * expected_depth, _PLENTY)
        poor_share = (around.depth - around.well_mapped) / np.maximum(around.depth, 1)
        is_partly_poor = poor_share >= _PARTLY_POOR
        is_poor = (poor_share >= _MOSTLY_POOR) | (is_partly_poor & (around.well_mapped < few))

        is_invented = disputes.is_genotyped & (disputes.truth_copies == 0) & (disputes.query_copies > 0)
        is_missed = signs.shows_truth & ~is_invented
        is_surely_as_truth = disputes.odds_for_truth >= BEYOND_DOUBT
        is_slip = (disputes.growth != 0) & ((disputes.slide >= _SHORTEST_SLIDE) | (around.repeat_length > 0))
        is_in_long_repeat = is_slip & (around.repeat_length >= EXPANDABLE)
        is_long_slip = is_in_long_repeat & (np.abs(disputes.growth) >= _LONG_SLIP)
        may_be_stutter = is_in_long_repeat & (disputes.query_copies == 1) & (-disputes.odds_for_truth < _BEYOND_STUTTER)
        # A homozygous call for a heterozygote lacks a length too: the reference's.
        lacks_a_length = around.lacks_an_indel | ((disputes.truth_copies == 1) & (disputes.query_copies == 2))
        is_expansion = (is_long_slip & lacks_a_length) | (around.is_in_expansion & (is_slip | ~is_missed))
        may_be_copied = self.is_deep & (disputes.query_copies == 1)  # an extra copy would mix the alleles
        is_trustworthy = ~(is_shallow | is_partly_poor | may_be_copied | may_be_stutter)
        rules = [
            # What would spoil any call there.
            (Cause.structural_variant, (around.is_near_junction & ~is_long_slip) | self.is_copied_in_tandem),
            (Cause.poor_mapping, is_poor & (around.depth >= few)),
            (Cause.duplication, self.is_copied),
            (Cause.structural_variant, around.is_near_clips),
            (Cause.low_coverage, (around.depth < few) & ~around.is_in_expansion),
            # What the reads show plainly.
            (Cause.truth_in_doubt, signs.shows_query & is_trustworthy),
            (Cause.repeat_length, is_expansion),
            (Cause.not_called, is_missed),
            # What misled the caller.
            (Cause.structural_variant, around.is_near_long_indel),
            (Cause.repeat_length, is_slip & (signs.is_visible | around.lacks_an_indel)),
            (Cause.poor_mapping, is_invented & signs.is_in_misplaced_reads),
            (Cause.strand_bias, signs.is_on_one_strand),
            (Cause.repeat_length, around.lacks_an_indel),
            (Cause.unsupported, is_invented & ~signs.is_visible),
            # Weaker signs.
            (Cause.poor_mapping, is_partly_poor),
            (Cause.repeat_length, is_slip),
            (Cause.duplication, self.is_deep & signs.is_visible),
            (Cause.not_called, is_invented & is_surely_as_truth & ~disputes.rest_is_as_query),  # a true indel, misspelt
            (Cause.low_fraction, signs.is_rare),
            (Cause.low_coverage, is_shallow | (around.depth < ENOUGH_READS)),
            (Cause.not_called, is_surely_as_truth & (disputes.read_copies > 0) & ~is_invented),
        ]
        return np.select([applies for _, applies in rules], [cause for cause, _ in rules], Cause.unexplained)
