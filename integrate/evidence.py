"""What every dataset says about every candidate of a tile."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.pileup import Pileup
from callers.protocol import Caller
from callers.sites import Candidates, Sites
from callers.window import ReadSet
from giab.arrays import Bools, Floats, Ints
from giab.intervals import Intervals
from giab.reference import N, Stretch
from giab.shards import Shard
from giab.table import Table
from integrate.settings import Settings


@dataclass(frozen=True, eq=False)
class Votes(Table):
    """By site, then dataset, then genotype, allele or annotation."""

    likelihoods: Floats
    allele_depths: Ints
    depth: Ints
    annotations: Floats
    is_snp: Bools  # by site alone


@dataclass(frozen=True, eq=False)
class Evidence:
    """Covers the tile and its halo, so that a tile can be decided without its neighbours."""

    stretch: Stretch
    sites: Sites
    votes: Votes
    callable: list[Intervals]  # by dataset


def _callable(pileup: Pileup, stretch: Stretch, settings: Settings) -> Intervals:
    depth = pileup.depth
    well_mapped = pileup.poorly_mapped < settings.poorly_mapped_share * (depth + pileup.poorly_mapped)
    return Intervals.where((depth >= settings.callable_depth) & well_mapped & (stretch.bases != N), stretch.start)


def gather(
    datasets: Sequence[tuple[ReadSet, Caller]], tile: Shard, targets: Intervals, settings: Settings
) -> Evidence | None:
    """The union of the datasets' candidates, each genotyped in all of them. None where no dataset has a read."""
    found = [reads.around(tile) for reads, _ in datasets]
    if not any(found):
        return None
    windows = [
        (window or reads.empty_window(tile), caller) for window, (reads, caller) in zip(found, datasets, strict=True)
    ]
    stretch = windows[0][0].stretch
    sites = Sites.discovered(Candidates.pooled([caller.discover(window) for window, caller in windows]), stretch)
    calls = [caller.genotype(window, sites) for window, caller in windows]
    votes = Votes(
        np.concatenate([one.likelihoods for one in calls], axis=1),
        np.concatenate([one.allele_depths for one in calls], axis=1),
        np.concatenate([one.depth for one in calls], axis=1),
        np.stack([one.annotations for one in calls], axis=1),
        sites.is_snp,
    )
    # The edge of a target is then an edge like any other, which may not cut a variant.
    targets = targets.clipped(stretch.start, stretch.end)
    return Evidence(
        stretch, sites, votes, [_callable(window.pileups[0], stretch, settings) & targets for window, _ in windows]
    )
