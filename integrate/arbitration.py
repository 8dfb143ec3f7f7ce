"""Deciding each site (Zook et al. 2014): where datasets disagree, those that look biased there are set aside."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from giab.arrays import Bools, Floats, Ints
from giab.table import Table
from integrate.biases import ALIGNMENT, SYSTEMATIC
from integrate.evidence import Votes
from integrate.reasons import VETOES, Reason
from integrate.settings import Settings
from integrate.tally import Tally


@dataclass(frozen=True, eq=False)
class Decisions(Table):
    tally: Tally  # of the datasets that were retained
    arbitrated: Bools  # whether any had to be set aside
    reason: Ints


def _ever_fewer_datasets(votes: Votes, tranches: Floats, settings: Settings) -> Iterator[Bools]:
    """At each tranche: without the variant calls that look like systematic errors, then without the misaligned too."""
    present, calls_variant = votes.depth > 0, votes.likelihoods.argmin(axis=2) > 0
    for cut in settings.tranches:
        retained = present & ~(calls_variant & (tranches[..., SYSTEMATIC] > cut))
        yield retained
        yield retained & (tranches[..., ALIGNMENT] <= cut)


def _vetoes(tally: Tally, is_snp: Bools, tranches: Floats, settings: Settings) -> Bools:
    """By site and bias: the datasets agree, but too few of them look ordinary, so they may share an error."""
    limits = np.select(
        [column[:, None] for column in (~tally.is_variant, ~tally.het, is_snp)],
        [astuple(veto) for veto in (settings.hom_reference_veto, settings.hom_variant_veto, settings.het_snp_veto)],
        astuple(settings.het_indel_veto),
    )
    ordinary = (tally.yes[..., None] & (tranches < limits[:, None])).sum(axis=1)
    vetoed: Bools = ordinary < np.where(tally.yes.sum(axis=1) >= settings.supporters_for_two, 2, 1)[:, None]
    return vetoed


def arbitrate(votes: Votes, tranches: Floats, settings: Settings) -> Decisions:
    retained = votes.depth > 0
    first = Tally.of(votes, retained.copy(), settings)
    agreed = first.is_consensus(votes.is_snp, settings)
    unanimous = agreed.copy()
    for fewer in _ever_fewer_datasets(votes, tranches, settings):
        rows = np.flatnonzero(~agreed)
        settled = rows[Tally.of(votes[rows], fewer[rows], settings).is_consensus(votes.is_snp[rows], settings)]
        retained[settled], agreed[settled] = fewer[settled], True
    tally = Tally.of(votes, retained, settings)
    vetoed = _vetoes(tally, votes.is_snp, tranches, settings)
    reason = np.select(
        [~agreed & first.no.any(axis=1), ~agreed, *vetoed.T],
        [Reason.ConflictingGenotypes, Reason.WeakEvidence, *VETOES],
        Reason.PASS,
    )
    return Decisions(tally, agreed & ~unanimous, reason)
