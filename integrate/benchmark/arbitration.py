"""Deciding each site (Zook et al. 2014): where datasets disagree, those that look biased there are set aside."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from giab.columns.arrays import Bools, Ints, Table
from integrate.benchmark.biases import ALIGNMENT, MAPPING, SYSTEMATIC
from integrate.benchmark.reasons import VETOES, Reason
from integrate.benchmark.settings import Settings
from integrate.benchmark.tally import Tally
from integrate.benchmark.votes import GENOTYPES, Roster, Votes, allele_balance

_SURE_HOMOZYGOTE = 70


@dataclass(frozen=True, eq=False)
class Decisions(Table):
    tally: Tally
    step: Ints  # at which the datasets agreed: an entry of `step_names`
    reason: Ints

    @property
    def accepted(self) -> Bools:
        """The variants that pass."""
        passing: Bools = (self.reason == Reason.PASS) & self.tally.is_variant
        return passing


def step_names(settings: Settings) -> list[str]:
    cuts = [f"{bias}_{cut:g}" for cut in settings.tranches for bias in ("systematic", "alignment")]
    return ["none", "all", "unfiltered", *cuts]


def _ever_fewer_datasets(votes: Votes, settings: Settings) -> Iterator[Bools]:
    """At each tranche: without the variant calls that look like systematic errors, then without the misaligned too."""
    yield votes.present
    yield (trusted := votes.present & ~votes.filtered)
    for cut in settings.tranches:
        retained = trusted & ~((votes.best > 0) & (votes.tranches[..., SYSTEMATIC] > cut))
        yield retained
        yield retained & (votes.tranches[..., ALIGNMENT] <= cut)


def _is_platform_against_platform(tally: Tally, votes: Votes, roster: Roster, settings: Settings) -> Bools:
    """One platform may overrule another only if the other has the plainest signs of a systematic error."""
    other = ~(tally.supporters @ roster.on_platform @ roster.on_platform.T).astype(bool)
    plainly_wrong = (votes.best > 0) & (votes.tranches[..., SYSTEMATIC] > max(settings.tranches, default=100))
    contested = (tally.no & other & ~plainly_wrong & ~votes.filtered).any(axis=1)
    alone: Bools = contested & (roster.count_platforms(tally.supporters) < 2) & settings.by_platform
    return alone


def _agree(tally: Tally, votes: Votes, is_snp: Bools, roster: Roster, settings: Settings) -> Bools:
    majority = tally.has_quorum(votes, roster, settings) & tally.outvotes(votes, roster, settings)
    alone = _is_platform_against_platform(tally, votes, roster, settings)
    return majority & ~alone & tally.is_strong(votes, is_snp, settings)


def _vetoes(tally: Tally, votes: Votes, is_snp: Bools, roster: Roster, settings: Settings) -> Bools:
    """By site and bias: the datasets agree, but too few of them look ordinary, so they may share an error."""
    limits = np.select(
        [column[:, None] for column in (~tally.is_variant, ~tally.het, is_snp)],
        [astuple(veto) for veto in (settings.hom_reference_veto, settings.hom_variant_veto, settings.het_snp_veto)],
        astuple(settings.het_indel_veto),
    )
    supporters = tally.supporters
    ordinary = (supporters[..., None] & (votes.tranches < limits[:, None])).sum(axis=1)
    vetoed: Bools = ordinary < np.where(supporters.sum(axis=1) >= settings.supporters_for_two, 2, 1)[:, None]
    well_mapped = (supporters & (votes.tranches[..., MAPPING] < settings.well_mapped_tranche)).sum(axis=1)
    vetoed[:, MAPPING] |= tally.is_variant & (well_mapped < settings.well_mapped_supporters)
    vetoed[:, SYSTEMATIC] |= tally.is_one_stranded(votes, is_snp, roster, settings)
    vetoed[:, -1] |= tally.het & (allele_balance(tally.allele_depths, tally.alleles)[0] < settings.least_allele_share)
    return vetoed


def _is_zygosity_in_doubt(tally: Tally, votes: Votes, is_snp: Bools, roster: Roster) -> Bools:
    """By GIAB's rule, one platform's heterozygote does not stand against any call set's sure homozygote. And since
    callers share their bias against an indel's allele, call sets alone cannot settle how many copies it has."""
    differs = votes.is_call & (GENOTYPES[votes.best][..., 1] == tally.alleles[:, 1:])
    differs &= GENOTYPES[votes.best][..., 0] != tally.alleles[:, :1]
    sure = (differs & (votes.lead > _SURE_HOMOZYGOTE)).any(axis=1) & tally.het & (roster.count_platforms(tally.yes) < 2)
    doubted: Bools = sure | (differs.any(axis=1) & ~is_snp & ~(tally.supporters & ~votes.is_call).any(axis=1))
    return doubted


def arbitrate(votes: Votes, is_snp: Bools, roster: Roster, settings: Settings) -> Decisions:
    retained, step = votes.present.copy(), np.zeros(len(votes), np.int64)
    for number, fewer in enumerate(_ever_fewer_datasets(votes, settings), 1):
        rows = np.flatnonzero(step == 0)
        undecided = votes[rows]
        settled = rows[_agree(Tally.of(undecided, fewer[rows], settings), undecided, is_snp[rows], roster, settings)]
        retained[settled], step[settled] = fewer[settled], number
    tally = Tally.of(votes, retained, settings)
    reasons = {
        Reason.ConflictingGenotypes: ((step == 0) & tally.no.any(axis=1))
        | _is_zygosity_in_doubt(tally, votes, is_snp, roster),
        Reason.WeakEvidence: step == 0,
        Reason.AllFiltered: ~(tally.supporters & ~votes.filtered).any(axis=1),
        **dict(zip(VETOES, _vetoes(tally, votes, is_snp, roster, settings).T, strict=True)),
    }
    return Decisions(tally, step, np.select(list(reasons.values()), list(reasons), Reason.PASS))
