"""From the evidence at each error to its one cause."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints
from integrate.evidence.rules import Decisions, Rule
from reports.diagnosis.reads.allele_signs import BEYOND_DOUBT, AlleleSigns
from reports.diagnosis.reads.disputes import Disputes
from reports.diagnosis.reads.surroundings import EXPANDABLE, WELL_MAPPED, Surroundings
from reports.results.errors.causes import Cause

_FEW_SHARE, _FEW_READS = 1 / 3, (6, 12)  # too few reads: that share of the usual depth, within those limits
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
    is_haploid: Bools
    usual_depth: float
    alleles_only: bool
    is_somatic: bool

    def causes(self) -> Ints:
        return Decisions.of(RULES, self).outcomes(Cause.unexplained)

    @cached_property
    def signs(self) -> AlleleSigns:
        return AlleleSigns(self.disputes, self.alleles_only)

    @property
    def _expected_depth(self) -> Floats:
        return self.usual_depth * np.where(self.is_haploid, 0.5, 1)

    @property
    def _few_reads(self) -> Floats:
        return np.asarray(np.clip(_FEW_SHARE * self._expected_depth, *_FEW_READS))

    @property
    def _poor_share(self) -> Floats:
        return np.asarray((self.around.depth - self.around.well_mapped) / np.maximum(self.around.depth, 1))

    @property
    def is_invented(self) -> Bools:
        disputes = self.disputes
        return np.asarray(disputes.is_genotyped & (disputes.truth_copies == 0) & (disputes.query_copies > 0))

    @property
    def is_slip(self) -> Bools:
        in_repeat = (self.disputes.slide >= _SHORTEST_SLIDE) | (self.around.repeat_length > 0)
        return np.asarray((self.disputes.growth != 0) & in_repeat)

    @property
    def _is_long_repeat_slip(self) -> Bools:
        return self.is_slip & (self.around.repeat_length >= EXPANDABLE)

    @property
    def _is_long_slip(self) -> Bools:
        return np.asarray(self._is_long_repeat_slip & (np.abs(self.disputes.growth) >= _LONG_SLIP))

    def is_at_a_junction(self) -> Bools:
        return (self.around.is_near_junction & ~self._is_long_slip) | self.is_copied_in_tandem

    def maps_poorly(self) -> Bools:
        leaves_few = (self._poor_share >= _PARTLY_POOR) & (self.around.well_mapped < self._few_reads)
        return ((self._poor_share >= _MOSTLY_POOR) | leaves_few) & (self.around.depth >= self._few_reads)

    def has_few_reads(self) -> Bools:
        return (self.around.depth < self._few_reads) & ~self.around.is_in_expansion

    def overrules_the_truth(self) -> Bools:
        may_be_stutter = self._is_long_repeat_slip & (-self.disputes.odds_for_truth < _BEYOND_STUTTER)
        may_be_stutter &= self.disputes.query_copies == 1
        may_be_subclonal = self.is_somatic & ~self.is_invented & self.signs.is_visible
        is_plain = self.signs.shows_query & (self._poor_share < _PARTLY_POOR)
        return np.asarray(is_plain & ~may_be_stutter & ~may_be_subclonal)

    def is_missed(self) -> Bools:
        return self.signs.shows_truth & ~self.is_invented

    def is_expansion(self) -> Bools:
        disputes, around = self.disputes, self.around
        # A homozygous call for a heterozygote lacks a length too: the reference's.
        lacks_a_length = around.lacks_an_indel | ((disputes.truth_copies == 1) & (disputes.query_copies == 2))
        has_changed = around.is_in_expansion & (self.is_slip | ~self.is_missed())
        return np.asarray((self._is_long_slip & lacks_a_length) | has_changed)

    def odds_for_a_true_allele(self) -> Floats:
        """A false call may be a true indel nearby, misspelt."""
        disputes = self.disputes
        is_there = np.where(self.is_invented, ~disputes.rest_is_as_query, disputes.read_copies > 0)
        return np.where(is_there, disputes.odds_for_truth, np.nan)


_PLANTED, _REAL = "Planted errors", "Real errors"
# What spoils any call comes first, then what the reads show plainly, and then what misled the caller.
RULES: tuple[Rule[Findings], ...] = (
    Rule(
        Cause.structural_variant,
        "long gaps, split reads, pairs or the truth show an event of 50 bases or more within 150 bases",
        Findings.is_at_a_junction,
        _PLANTED,
    ),
    Rule(
        Cause.poor_mapping,
        f"{_MOSTLY_POOR:.0%} of the reads have a mapping quality under {WELL_MAPPED}; or {_PARTLY_POOR:.0%} do, "
        "and too few are left",
        Findings.maps_poorly,
        _PLANTED,
    ),
    Rule(Cause.duplication, "depth and clipped reads show an extra copy", lambda one: one.is_copied, _PLANTED),
    Rule(
        Cause.structural_variant,
        "reads are clipped at one place, or lose their mates, within 150 bases",
        lambda one: one.around.is_near_clips,
        _PLANTED,
    ),
    Rule(
        Cause.low_coverage,
        f"the depth is under a third of the usual; under {_FEW_READS[0]} is always too few, and {_FEW_READS[1]} "
        "never is",
        Findings.has_few_reads,
        _PLANTED,
    ),
    Rule(
        Cause.truth_in_doubt,
        "the reads map well, and plainly show the query's genotype",
        Findings.overrules_the_truth,
        _PLANTED,
    ),
    Rule(
        Cause.repeat_length,
        f"the query lacks a change of {_LONG_SLIP} bases or more in a repeat of {EXPANDABLE} or more, or the "
        "error lies in a repeat that has changed much",
        Findings.is_expansion,
        _PLANTED,
    ),
    Rule(Cause.not_called, "the reads plainly show the truth's allele and genotype", Findings.is_missed, _PLANTED),
    Rule(
        Cause.repeat_length,
        "it is an indel in a repeat that some reads show, or the query lacks an indel of its repeat",
        lambda one: (one.is_slip & one.signs.is_visible) | one.around.lacks_an_indel,
        _REAL,
    ),
    Rule(Cause.strand_bias, "the allele is mostly on one strand", lambda one: one.signs.is_on_one_strand, _PLANTED),
    Rule(
        Cause.unsupported,
        "no more reads show the called allele than their qualities predict",
        lambda one: one.is_invented & ~one.signs.is_visible,
        _PLANTED,
    ),
    Rule(
        Cause.low_fraction,
        "under 30% of the reads show the allele; or under half, if the genotyper takes them for noise",
        lambda one: one.signs.is_rare,
        _REAL,
    ),
    Rule(
        Cause.not_called, "the Phred odds for the truth's allele", Findings.odds_for_a_true_allele, _REAL, BEYOND_DOUBT
    ),
)
