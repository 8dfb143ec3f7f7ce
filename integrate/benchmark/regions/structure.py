"""Where the reads could hide a structural variant or a repeat's expansion, or show one that no site accounts for."""

from collections.abc import Sequence

import numpy as np

from callers.evidence.pileup import LONGEST_GAP
from giab.columns.intervals import Intervals
from giab.genome.variants import Edits
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.verdicts import Verdicts
from integrate.benchmark.evidence.tile_evidence import DatasetEvidence, TileEvidence
from integrate.benchmark.settings import Settings
from integrate.evidence.copy_number import CopyNumberEvidence, are_balanced
from integrate.evidence.coverage import LONGEST_SPANNED
from integrate.evidence.junctions import Kind
from integrate.evidence.pooled_reads import PooledReads, called_indels


def unspanned_repeats(evidence: TileEvidence, datasets: Sequence[DatasetEvidence], settings: Settings) -> Intervals:
    """Nothing is known of a call set's reads, so its callable regions are taken at their word."""
    repeats = evidence.repeats
    spanned = [
        one.callable.covers(repeats.starts, repeats.ends)
        if one.coverage is None
        else one.coverage.spanning >= settings.spanning_reads
        for one in datasets
    ]
    return repeats[~np.any(spanned, axis=0) | (repeats.ends - repeats.starts > LONGEST_SPANNED)]


def _unexplained_breaks(pool: PooledReads, indels: Edits) -> Intervals:
    clips = pool.unexplained_clips(indels).position
    junctions = pool.unexplained_junctions(indels)
    changes_copies = np.isin(junctions.kind, [Kind.DELETION, Kind.DUPLICATION]) & (junctions.size > LONGEST_GAP)
    junctions = junctions[~changes_copies]
    placed = Intervals.merged(clips, clips + 1) | Intervals.merged(junctions.start, junctions.end + 1)
    roughly = pool.between_lost_mates()
    return placed | roughly[~placed.overlaps(roughly.starts, roughly.ends)]


def breakpoints(
    evidence: TileEvidence, datasets: Sequence[DatasetEvidence], verdicts: Verdicts, settings: Settings
) -> Intervals:
    """Clips, junctions and missing reads that no accepted indel accounts for. `copy_number` has the long deletions
    and duplications."""
    pools = PooledReads.by_length([one.coverage for one in datasets], evidence.stretch, settings.read_limits)
    if not pools:
        return Intervals.merged()
    indels = called_indels(verdicts.sites, verdicts.arbitration.consensus.alleles, verdicts.arbitration.accepted)
    breaks = _unexplained_breaks(pools[-1], indels)
    if len(pools) > 1:
        # Short reads are also clipped where they are misplaced. Long reads that cross a true break show it themselves.
        short, long = pools
        breaks |= _unexplained_breaks(short, indels) - long.well_covered()
    return breaks.padded(settings.uncertain_margin)


def copy_number_evidence(
    evidence: TileEvidence, datasets: Sequence[DatasetEvidence], consensus: ConsensusGenotypes, settings: Settings
) -> CopyNumberEvidence:
    sites, stretch, limits = evidence.sites, evidence.stretch, settings.read_limits
    supporters = consensus.yes.sum(axis=1)
    is_believed = consensus.het & sites.is_snp & (supporters > np.maximum(consensus.no.sum(axis=1), 1))
    is_balanced = are_balanced(*np.take_along_axis(consensus.allele_depths, consensus.alleles, 1).T)
    hets = sites.focus[is_believed & is_balanced]
    tracks = [(one.track, one.coverage) for one in datasets if one.track]
    pools = PooledReads.by_length([one.coverage for one in datasets], stretch, limits)
    indels = called_indels(sites, consensus.alleles, consensus.is_variant)
    return CopyNumberEvidence.of(tracks, pools, stretch, evidence.haploid, hets, indels, limits)
