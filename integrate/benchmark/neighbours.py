"""Doubts about a decided site that come from the sites around it."""

from dataclasses import replace

import numpy as np

from callers.sites import Sites
from giab.columns.arrays import Bools, marked
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from integrate.benchmark.arbitration import Decisions
from integrate.benchmark.reasons import Reason
from integrate.benchmark.settings import Settings
from integrate.benchmark.site_matching import edits_of, match_sides
from integrate.benchmark.votes import GENOTYPES, Votes


def _outvoted_long_alleles(sites: Sites, votes: Votes, decisions: Decisions, settings: Settings) -> Bools:
    """A dataset that cannot see a long allele calls the reference, and is no witness against it."""
    longest = np.maximum(sites.edits.bases.lengths, sites.edits.end - sites.edits.start)
    lengths = np.column_stack([np.zeros(len(sites)), sites.per_alt(longest, 0)])
    called = np.take_along_axis(lengths, GENOTYPES[votes.best][..., 1], 1)
    outvoted = np.asarray((decisions.tally.no & (called > settings.longest_rejected_allele)).any(axis=1))
    return outvoted & ~decisions.tally.is_variant


def _lacking_beside_an_indel(sites: Sites, votes: Votes, decisions: Decisions, settings: Settings) -> Bools:
    """The paper's guard against one variant in two spellings."""
    lacking, reach = np.zeros(len(sites), np.int64), settings.nearby_indel_distance
    for best, lead in zip(votes.best.T, votes.lead.T, strict=True) if reach else ():
        indels = sites.variants[~sites.is_snp & (best > 0) & (lead > settings.confident_margin)]
        lacking += (best == 0) & Intervals.merged(indels.position, indels.end).padded(reach).contains(sites.focus)
    doubted: Bools = decisions.tally.is_variant & (lacking >= 2)
    return doubted


def _overlapping(sites: Sites, decisions: Decisions, stretch: Stretch, settings: Settings) -> Bools:
    rows, tally = np.flatnonzero(decisions.accepted), decisions.tally
    close = sites.variants.position[rows[1:]] - sites.variants.end[rows[:-1]] < settings.uncertain_margin
    strangers = close & ~(tally.yes[rows[1:]] & tally.yes[rows[:-1]]).any(axis=1)
    called = edits_of(sites, tally.alleles * decisions.accepted[:, None])
    blocks = match_sides(called, len(sites), called, len(sites), stretch)[0]
    return marked(np.concatenate([rows[1:][strangers], rows[:-1][strangers], rows[blocks[rows] < 0]]), len(sites))


def with_neighbours(
    decisions: Decisions, sites: Sites, votes: Votes, stretch: Stretch, settings: Settings
) -> Decisions:
    questionable = _outvoted_long_alleles(sites, votes, decisions, settings)
    questionable |= _lacking_beside_an_indel(sites, votes, decisions, settings)
    reason = np.select(
        [decisions.reason != Reason.PASS, questionable, _overlapping(sites, decisions, stretch, settings)],
        [decisions.reason, Reason.QuestionableIndel, Reason.OverlappingCall],
        Reason.PASS,
    )
    return replace(decisions, reason=reason)
