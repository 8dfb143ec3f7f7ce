"""Which sites need local haplotypes, and which must be solved together. One or two SNPs alone need none."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from callers.sites import NO_EDIT, Sites
from giab.columns.arrays import Array, Bools, Ints, group_offsets, group_sums, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits

GAP_FLANK, SNP_FLANK = 12, 5
_CLUSTERED_SNPS = 3
_FURTHEST_IMPERFECT = 50
_SHORTEST_SLIDE, _FURTHEST_ANCHOR = 10, 40
# A chain of sites is cut after this many bases or edits; the search holds a cluster's edits in 64 bits.
_MOST_BASES, _MOST_EDITS = 400, 48


@dataclass(frozen=True, eq=False)
class Clusters:
    """Reads are compared over [start, end) of each cluster. Its edits and its sites are consecutive rows."""

    start: Ints
    end: Ints
    edits: Edits
    edit_offsets: Ints
    reported: Bools  # by edit; false for a rival
    sites: Ints  # rows of the `Sites`
    site_offsets: Ints
    alts: Ints  # like `Sites.alt_edits`, numbered within the cluster
    focus: Ints  # this and the next are as in `Sites`
    deleted_allele: Ints

    def __len__(self) -> int:
        return len(self.start)

    @classmethod
    def of(cls, sites: Sites, stretch: Stretch, tracts: Tracts, every_site: bool = False) -> Clusters:
        edits = sites.edits
        width = sites.alt_edits.shape[1]
        rivals = np.setdiff1d(np.arange(len(edits)), sites.alt_edits)
        # A member is a site or a rival edit.
        members = np.concatenate(
            [sites.alt_edits, np.column_stack([rivals, np.full((len(rivals), width - 1), NO_EDIT)])]
        )
        first, last = _ambiguous_spans(edits, stretch)
        start = np.append(np.minimum(sites.per_alt(first, stretch.end).min(axis=1), sites.focus), first[rivals])
        end = np.append(np.maximum(sites.per_alt(last, 0).max(axis=1), sites.focus + 1), last[rivals])
        hard = ~np.append(sites.is_snp, edits.is_snp[rivals])
        flank = np.where(hard, GAP_FLANK, SNP_FLANK + 3 * every_site)
        start, end = _anchored(start - flank, end + flank, stretch, tracts)

        order = np.argsort(start, kind="stable")
        cluster = _cluster_numbers(start[order], end[order], (members[order] != NO_EDIT).sum(axis=1))
        needed = (group_sums(cluster, hard[order], 0) > 0) | (np.bincount(cluster) >= _CLUSTERED_SNPS) | every_site
        needed &= group_sums(cluster, order < len(sites), 0) > 0
        order = order[needed[cluster]]
        cluster = (np.cumsum(needed) - 1)[cluster[needed[cluster]]]
        count = int(needed.sum())
        heads = np.flatnonzero(run_heads(cluster))

        keys = cluster[:, None] * len(edits) + members[order]
        distinct = np.unique(keys[members[order] != NO_EDIT])
        owner, edit = np.divmod(distinct, max(len(edits), 1))
        edit_offsets = group_offsets(owner, count)
        alts = np.where(
            members[order] == NO_EDIT, NO_EDIT, np.searchsorted(distinct, keys) - edit_offsets[cluster, None]
        )
        is_site = order < len(sites)
        return cls(
            start=start[order][heads],
            end=np.maximum.reduceat(end[order], heads),
            edits=edits[edit],
            edit_offsets=edit_offsets,
            reported=~np.isin(edit, rivals),
            sites=order[is_site],
            site_offsets=group_offsets(cluster[is_site], count),
            alts=np.ascontiguousarray(alts[is_site]),
            focus=sites.focus[order[is_site]],
            deleted_allele=sites.deleted_allele[order[is_site]],
        )

    @classmethod
    def alone(cls, edits: Edits, stretch: Stretch, tracts: Tracts) -> Clusters:
        """A cluster for each edit, and no sites."""
        first, last = _ambiguous_spans(edits, stretch)
        start, end = _anchored(first - GAP_FLANK, last + GAP_FLANK, stretch, tracts)
        order = np.argsort(start, kind="stable")
        count = len(edits)
        return cls(
            start=start[order],
            end=end[order],
            edits=edits[order],
            edit_offsets=np.arange(count + 1),
            reported=np.ones(count, bool),
            sites=np.zeros(0, np.int64),
            site_offsets=np.zeros(count + 1, np.int64),
            alts=np.zeros((0, 1), np.int64),
            focus=np.zeros(0, np.int64),
            deleted_allele=np.zeros(0, np.int64),
        )

    @cached_property
    def cluster_of_site(self) -> Ints:
        """By entry of `sites`."""
        return np.repeat(np.arange(len(self)), np.diff(self.site_offsets))

    def per_alt(self, values: Array) -> Array:
        """A value or a row of each edit, arranged by site and ALT. Zeros pad it."""
        padded = np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])
        return padded[np.where(self.alts == NO_EDIT, -1, self.edit_offsets[self.cluster_of_site, None] + self.alts)]

    def _by_cluster(self, values: Ints) -> Ints:
        return np.maximum.reduceat(np.append(values, 0), self.edit_offsets[:-1])

    @cached_property
    def has_gap(self) -> Bools:
        return self.longest_insertion + self.longest_deletion > 0

    @cached_property
    def longest_insertion(self) -> Ints:
        return self._by_cluster(np.maximum(self.edits.growth, 0))

    @cached_property
    def longest_deletion(self) -> Ints:
        return self._by_cluster(np.maximum(-self.edits.growth, 0))


def _reaches(sites: Sites, stretch: Stretch) -> tuple[Ints, Ints]:
    """Whichever flank a site is given, its part of a cluster lies within these bounds."""
    first, last = _ambiguous_spans(sites.edits, stretch)
    start = np.minimum(sites.per_alt(first, stretch.end).min(axis=1), sites.focus) - GAP_FLANK
    end = np.maximum(sites.per_alt(last, 0).max(axis=1), sites.focus + 1) + GAP_FLANK
    return start - _FURTHEST_ANCHOR - SNP_FLANK, end + _FURTHEST_ANCHOR + SNP_FLANK


def independent_groups(sites: Sites, stretch: Stretch) -> Ints:
    """By site: a number that it shares with every site that could be in its cluster."""
    start, end = _reaches(sites, stretch)
    return np.asarray(np.searchsorted(Intervals.merged(start, end).starts, start, "right") - 1)


def rivals_within_reach(rivals: Edits, sites: Sites, stretch: Stretch, tracts: Tracts) -> Edits:
    """Those that could join a site's cluster without tying one of the `independent_groups` to another."""
    own = Clusters.alone(rivals, stretch, tracts)
    return own.edits[Intervals.merged(*_reaches(sites, stretch)).covers(own.start, own.end)]


def _anchored(start: Ints, end: Ints, stretch: Stretch, tracts: Tracts) -> tuple[Ints, Ints]:
    """Moved out of any repeat. A read that is cut inside one could slide along it, and hide a change of its length."""
    repeats = Intervals.where(tracts.length >= _SHORTEST_SLIDE, stretch.start)
    starts, ends = np.append(repeats.starts, 0), np.append(repeats.ends, 0)
    left, right = (np.searchsorted(repeats.starts, edge, "right") - 1 for edge in (start, end - 1))
    start = np.where(
        (left >= 0) & (start < ends[left]), np.maximum(starts[left], start - _FURTHEST_ANCHOR) - SNP_FLANK, start
    )
    end = np.where(
        (right >= 0) & (end <= ends[right]), np.minimum(ends[right], end + _FURTHEST_ANCHOR) + SNP_FLANK, end
    )
    return np.maximum(start, stretch.start), np.minimum(end, stretch.end)


def _ambiguous_spans(edits: Edits, stretch: Stretch) -> tuple[Ints, Ints]:
    """Where a read could hide each edit: for a gap, as far as the reference nearly repeats itself at that distance."""
    start = edits.start.copy()
    end = edits.rightmost_end(stretch)
    gaps = np.flatnonzero(edits.growth)
    shift = np.abs(edits.growth[gaps, None])
    steps = np.arange(_FURTHEST_IMPERFECT)
    for edge, side in ((start, -1), (end, 1)):
        places = edge[gaps, None] - (side < 0) + side * steps
        scores = np.where(stretch.at(places) == stretch.at(places - side * shift), 1, -2).cumsum(axis=1)
        edge[gaps] += side * np.where(scores.max(axis=1) > 0, scores.argmax(axis=1) + 1, 0)
    return start, end


def _cluster_numbers(start: Ints, end: Ints, edits: Ints) -> Ints:
    """Members, sorted by start, are chained while they overlap."""
    chain_heads = start >= np.maximum.accumulate(np.append(0, end))[:-1]
    head = np.flatnonzero(chain_heads)[np.cumsum(chain_heads) - 1]
    edits_before = np.cumsum(edits) - edits
    pieces = (start - start[head]) // _MOST_BASES, (edits_before - edits_before[head]) // _MOST_EDITS
    return np.cumsum(run_heads(head, *pieces)) - 1
