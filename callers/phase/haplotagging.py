"""Which haplotype each long read comes from, by the heterozygous SNPs along it.

A true heterozygote divides the reads as its neighbours do, and a noisy site does not. So SNPs and reads are judged in
turn, each on the others, as in Longshot and WhatsHap. Odds are natural logs, for the first haplotype of a block.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.annotations import one_strand_phred
from callers.error_models.gaps import SNP_HETEROZYGOSITY
from callers.error_models.model import SHARES
from callers.phase._haplotagging import EditFits
from giab.columns.arrays import Bools, Floats, Ints, group_offsets, group_sums, run_heads
from giab.genome.variants import Edits

# Closer sites share their misalignments, so one says nothing independent about the other.
_LEAST_SPACING = 25
_MOST_ODDS = 6.0
# Until the reads have haplotypes, few sites of a noisy platform are convincing. So the first sweeps are credulous.
_HET_PRIORS = SNP_HETEROZYGOSITY * np.array([100, 100, 10, 10, 1, 1])
_HOPELESS_FIT, _LEAST_HET_CHANCE = -3.0, 0.2
_MOST_ONE_STRAND = 5  # Phred; an error of one strand would sort the reads by strand
_LEAST_LINK = 3.5  # the odds against a switch that keep a block whole; one accurate read gives more
_MOST_MENDING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Support:
    """How reads fit single edits. The first four columns are by edit; the rest have an entry for each of its reads."""

    edits: Edits
    start: Ints  # of the bases that were compared
    end: Ints
    noise_weights: Floats
    edit: Ints  # sorted
    read: Ints
    reverse: Bools
    ref: Floats  # the likelihood without the edit
    alt: Floats

    def of_edits(self, kept: Bools) -> Support:
        rows = np.flatnonzero(kept[self.edit])
        by_edit = (self.edits[kept], self.start[kept], self.end[kept], self.noise_weights[kept])
        edit = (np.cumsum(kept) - 1)[self.edit[rows]]
        return Support(*by_edit, edit, self.read[rows], self.reverse[rows], self.ref[rows], self.alt[rows])

    @cached_property
    def fits(self) -> EditFits:
        offsets = group_offsets(self.edit, len(self.edits))
        return EditFits(offsets, self.ref, self.alt, self.reverse, SHARES, self.noise_weights)


@dataclass(frozen=True, eq=False)
class Haplotags:
    """The SNPs that phase the reads, in order, and each read's votes at them."""

    position: Ints
    block: Ints  # by SNP; blocks are consecutive and numbered from 0
    keys: Ints  # of each vote: its read and its SNP, sorted
    summed_votes: Floats  # before each vote, and after the last

    @classmethod
    def learn(cls, support: Support, diploid: Bools) -> Haplotags:
        """From the SNPs among the edits that are marked as `diploid`."""
        snps = _possible_hets(support.of_edits(support.edits.is_snp & diploid))
        count = len(snps.edits)
        reads = int(snps.read.max(initial=0)) + 1
        votes = np.zeros(len(snps.read))
        het_chance = np.zeros(count)
        order = np.arange(count)
        by_read = np.argsort(snps.read, kind="stable")
        for prior in _HET_PRIORS:
            snps.fits.sweep(order, snps.read, group_sums(snps.read, votes, reads), votes, het_chance, prior, _MOST_ODDS)
            votes *= _unswitching(snps.read[by_read], snps.edit[by_read], votes[by_read], count)[snps.edit]
            order = order[::-1].copy()

        is_het = het_chance >= _LEAST_HET_CHANCE
        by_read = by_read[is_het[snps.edit[by_read]]]
        count = int(is_het.sum())
        read = snps.read[by_read]
        snp = (np.cumsum(is_het) - 1)[snps.edit[by_read]]
        votes = votes[by_read]
        block = np.cumsum(_links(read, snp, votes, count) < _LEAST_LINK) - 1
        return cls(snps.edits.start[is_het], block, read * (count + 1) + snp, np.append(0, np.cumsum(votes)))

    def odds(self, read: Ints, span: Ints, start: Ints, end: Ints) -> tuple[Floats, Ints]:
        """For each read at its span: its odds by the SNPs outside that span. And for each span, their block.

        Between two blocks, the one that tells more of the reads is taken: how the two are turned is unknown.
        """
        if not len(self.position):
            return np.zeros(len(read)), np.zeros(len(start), np.int64)
        before, after = np.searchsorted(self.position, [start, end])
        left_block, right_block = self.block.take([before - 1, after], mode="clip")
        edges = group_offsets(self.block, 0)

        def summed(first: Ints, last: Ints) -> Floats:
            origin = read * (len(self.position) + 1)
            low, high = np.searchsorted(self.keys, [origin + first[span], origin + last[span]])
            return np.asarray(self.summed_votes[high] - self.summed_votes[low])

        left = summed(edges[left_block], before)
        right = summed(after, edges[right_block + 1])
        takes_left = group_sums(span, np.abs(np.tanh(left / 2)) - np.abs(np.tanh(right / 2)), len(start)) > 0
        block = np.where(takes_left, left_block, right_block)
        odds = left * (block == left_block)[span] + right * (block == right_block)[span]
        return odds.clip(-_MOST_ODDS, _MOST_ODDS), block

    def on_first(self, read: Ints, span: Ints, start: Ints, end: Ints) -> Floats:
        """The chance that each read is of the first haplotype, by SNPs well away from its span."""
        reach = _LEAST_SPACING // 2  # a span has flanks already
        chance: Floats = 1 / (1 + np.exp(-self.odds(read, span, start - reach, end + reach)[0]))
        return chance

    @property
    def block_starts(self) -> Ints:
        return self.position[run_heads(self.block)]


def _possible_hets(snps: Support) -> Support:
    """Those that may be heterozygous by their own reads, less any that has a likelier one close by."""
    fits = snps.fits.genotypes(np.full(len(snps.read), 0.5))
    fit = fits[:, 1] - np.maximum(fits[:, 0], fits[:, 3])
    position = snps.edits.start
    strand_tables = np.bincount(4 * snps.edit + 2 * (snps.alt > snps.ref) + snps.reverse, minlength=4 * len(fit))
    one_strand = one_strand_phred(strand_tables.reshape(-1, 1, 4), np.ones((len(fit), 1), np.int64))
    kept = (fit > _HOPELESS_FIT) & (one_strand < _MOST_ONE_STRAND)
    rows = np.flatnonzero(kept)
    for step in range(1, len(rows)):
        close = np.flatnonzero(position[rows[step:]] - position[rows[:-step]] < _LEAST_SPACING)
        if not len(close):
            break
        earlier, later = rows[close], rows[close + step]
        kept[np.where(fit[earlier] >= fit[later], later, earlier)] = False
    return snps.of_edits(kept)


def _links(read: Ints, snp: Ints, votes: Floats, count: int) -> Floats:
    """For each SNP: the odds that the haplotypes go on as they are from the SNP before, against a switch.

    The votes are sorted by read and then by SNP.
    """
    heads = run_heads(read)
    summed = np.cumsum(votes)
    number = np.cumsum(heads) - 1
    so_far = summed - (summed - votes)[heads][number]
    to_come = group_sums(number, votes, 0)[number] - so_far
    left, right = (odds.clip(-_MOST_ODDS, _MOST_ODDS) for odds in (so_far, to_come))
    goes_on = np.flatnonzero(~heads[1:])
    link = np.log(np.cosh((left + right) / 2) / np.cosh((left - right) / 2))[goes_on]
    steps = group_sums(snp[goes_on] + 1, link, count + 1) - group_sums(snp[goes_on + 1] + 1, link, count + 1)
    return np.cumsum(steps)[:count]


def _unswitching(read: Ints, snp: Ints, votes: Floats, count: int) -> Ints:
    """For each SNP, -1 if it is to be turned round. A sweep moves one SNP at a time, and cannot mend a switch."""
    signs = np.ones(count, np.int64)
    for _ in range(_MOST_MENDING_ROUNDS):
        links = _links(read, snp, votes * signs[snp], count)
        broken = np.flatnonzero(links < -1)
        if not len(broken):
            break
        # One switch weakens the links around it too, so only the worst of each run is mended.
        run = np.cumsum(np.diff(broken, prepend=-2) > 1)
        worst = broken[np.lexsort((links[broken], run))][run_heads(run)]
        signs *= 1 - 2 * (np.cumsum(np.bincount(worst, minlength=count)) % 2)
    return signs
