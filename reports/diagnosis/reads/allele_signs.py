"""What the counts of a disputed allele's reads amount to: a plain genotype, one strand, a small share, or nothing."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.annotations import fisher_phred, one_strand_phred
from giab.columns.arrays import Bools, Floats, Ints
from integrate.evidence.limits import MOST_ONE_STRAND
from reports.diagnosis.reads.alleles import SURE
from reports.diagnosis.reads.disputes import Disputes
from reports.diagnosis.reads.support import ALLELE

# Shares of the reads.
_VISIBLE_SHARE, _STRAY_SHARE, _IMPURE_SHARE = 0.12, 0.05, 0.08
_HET_SHARE, _HOM_SHARE = 0.3, 0.85  # with which they overrule the truth
_TRUE_HET_SHARE, _TRUE_HOM_SHARE = 0.25, 0.8  # and with which they bear it out
_OFTEN_MISREAD, _MOST_FORGIVEN_SLIPS = 0.05, 0.1
_OTHER_STRAND = 0.25  # times the share that the allele has on its own strand
ENOUGH_READS = 15  # to rule out a heterozygote
_FEWEST_OF_A_STRAND = 4  # reads
_RECURRENT = 3  # errors
# Phred.
_PRESENT, _OVERRULING, BEYOND_DOUBT = 10, 40, 80
# By Fisher's test. A few reads lie on one strand by chance, so the lower will do only if they are many of its reads.
_STRANDS_DIFFER, _STRANDS_DIFFER_WIDELY = 16, 10


@dataclass(frozen=True, eq=False)
class AlleleSigns:
    disputes: Disputes
    alleles_only: bool

    @cached_property
    def _is_about_zygosity(self) -> Bools:
        """Both files have the allele, so what is in question is the reads that lack it."""
        return np.asarray(np.minimum(self.disputes.truth_copies, self.disputes.query_copies) > 0)

    @cached_property
    def _strands(self) -> tuple[Ints, Ints]:
        """By strand: the reads that show what is in question, and the rest."""
        carrying = self.disputes.strands[:, ALLELE]
        lacking = self.disputes.strands.sum(axis=1) - carrying
        swap = self._is_about_zygosity[:, None]
        return np.where(swap, lacking, carrying), np.where(swap, carrying, lacking)

    @cached_property
    def share(self) -> Floats:
        """Of the reads, that show what is in question."""
        shown, rest = (one.sum(axis=1) for one in self._strands)
        return np.asarray(shown / np.maximum(shown + rest, 1))

    @cached_property
    def is_visible(self) -> Bools:
        """More reads show it than errors would."""
        are_several = self._strands[0].sum(axis=1) > 1
        is_present = (self.disputes.presence >= _PRESENT) | (are_several & (self.share >= _VISIBLE_SHARE))
        return np.asarray(np.where(self._is_about_zygosity, are_several, is_present | (self.disputes.read_copies > 0)))

    @cached_property
    def is_on_one_strand(self) -> Bools:
        shown, rest = self._strands
        shares = shown / np.maximum(shown + rest, 1)
        is_lopsided = shares.min(axis=1) <= _OTHER_STRAND * shares.max(axis=1)
        phred = fisher_phred(np.column_stack([rest, shown]))
        needed = np.where(shares.max(axis=1) >= _HET_SHARE, _STRANDS_DIFFER_WIDELY, _STRANDS_DIFFER)
        is_likely = is_lopsided & (phred >= needed)
        # A mosaic allele's few reads often lean to one strand, so weak evidence must be wholly one-sided.
        may_be_rare = (self.share < _HET_SHARE) & ((shown.min(axis=1) > 0) | (shown.max(axis=1) < _FEWEST_OF_A_STRAND))
        is_clear = is_likely & ~(may_be_rare & (phred < _STRANDS_DIFFER))
        # Fewer reads will do after a motif that is misread at other errors.
        is_snp = (self.disputes.growth == 0) & ~self._is_about_zygosity
        motif = np.take_along_axis(self.disputes.motifs, shares.argmax(axis=1)[:, None], 1)[:, 0]
        motifs, errors = np.unique(motif[is_likely & is_snp], return_counts=True)
        is_misread = is_snp & np.isin(motif, motifs[errors >= _RECURRENT])
        return np.asarray(is_clear | (is_misread & is_lopsided & self.is_visible))

    def _fits(self, copies: Ints, het_share: float, hom_share: float) -> Bools:
        """Whether the reads are divided as so many copies of the allele predict."""
        share = np.where(self._is_about_zygosity, 1 - self.share, self.share)
        is_absent = (share <= _STRAY_SHARE) | ~self.is_visible
        if self.alleles_only:
            return np.asarray(np.where(copies == 0, is_absent, (share >= het_share) & ~self.is_on_one_strand))
        least_of_hom = hom_share - self.disputes.misread_rate.clip(max=_MOST_FORGIVEN_SLIPS)
        is_balanced = np.minimum(share, 1 - share) >= het_share
        return np.asarray(np.select([copies == 0, copies == 1], [is_absent, is_balanced], share >= least_of_hom))

    def _is_pure(self, copies: Ints) -> Bools:
        """A homozygous SNP with a stray read or two, which the genotyper does not allow for, as from contamination."""
        is_snp, is_deep = self.disputes.growth == 0, self._strands[1].sum(axis=1) >= ENOUGH_READS
        return np.asarray(self._is_about_zygosity & (copies == 2) & is_snp & is_deep & (self.share <= _IMPURE_SHARE))

    @cached_property
    def shows_truth(self) -> Bools:
        disputes = self.disputes
        # By chance a heterozygote's strands differ too; so an error of one strand must be the likelier.
        tables = np.column_stack(self._strands[::-1])[:, None]
        is_misread = one_strand_phred(tables, np.ones((len(tables), 1), np.int64)) > MOST_ONE_STRAND
        fits = self._fits(disputes.truth_copies, _TRUE_HET_SHARE, _TRUE_HOM_SHARE)
        is_sure = ((disputes.odds_for_truth >= SURE) | self._is_pure(disputes.truth_copies)) & disputes.rest_is_as_truth
        return np.asarray(is_sure & fits & ~(self.is_on_one_strand & is_misread))

    @cached_property
    def shows_query(self) -> Bools:
        disputes = self.disputes
        needed = np.where(disputes.misread_rate >= _OFTEN_MISREAD, BEYOND_DOUBT, _OVERRULING)
        is_sure = (-disputes.odds_for_truth >= needed) | self._is_pure(disputes.query_copies)
        fits = self._fits(disputes.query_copies, _HET_SHARE, _HOM_SHARE)
        return np.asarray(is_sure & fits & disputes.rest_is_as_query & ~self.is_on_one_strand)

    @cached_property
    def is_rare(self) -> Bools:
        """It is there, in fewer reads than a heterozygote's; or than half, if the genotyper takes it for noise."""
        return np.asarray(self.is_visible & (self.share < np.where(self.disputes.read_copies > 0, _HET_SHARE, 0.5)))
