"""A trio's sites, each with its verdict. A site is a run of records that overlap, in any of the three."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from itertools import groupby

import numpy as np

from giab.columns.arrays import Bools, Ints, group_offsets, marked, run_heads
from giab.columns.intervals import Intervals
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from reports.family import haplotypes
from reports.family.haplotypes import MOST_PAIRS, Edit, Pairs
from reports.family.members import MemberCalls
from reports.matching.settings import ComparisonSettings

CHILD, FATHER, MOTHER = range(3)
_MOST_SITES = 8  # that are taken together as one locus


class Verdict(IntEnum):
    """Of several at one record, the last counts."""

    CONSISTENT = 0
    MISSING = 1  # consistent as far as it is known
    VIOLATION = 2
    DE_NOVO = 3  # a violation too


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a child's haplotypes come from."""

    maternal: Intervals  # both: a son's X, and the mitochondrion
    paternal: Intervals  # both: a son's Y
    haploid: Intervals

    def donors(self, positions: Ints) -> Ints:
        """The two members for each position."""
        first = np.where(self.maternal.contains(positions), MOTHER, FATHER)
        return np.column_stack([first, np.where(self.paternal.contains(positions), FATHER, MOTHER)])


@dataclass(frozen=True, eq=False)
class TrioSites:
    """A member is None if there are no calls of theirs. Arrays go by member, then by site."""

    members: Sequence[MemberCalls | None]
    stretch: Stretch
    descent: Descent

    @cached_property
    def _present(self) -> dict[int, MemberCalls]:
        return {number: member for number, member in enumerate(self.members) if member}

    @cached_property
    def spans(self) -> Intervals:
        """In half bases."""
        return Intervals.union([Intervals.merged(*member.spans) for member in self._present.values()])

    @cached_property
    def start(self) -> Ints:
        return (self.spans.starts + 1) // 2

    @cached_property
    def end(self) -> Ints:
        return (self.spans.ends + 1) // 2

    @cached_property
    def site_of_edit(self) -> dict[int, Ints]:
        starts = self.spans.starts
        return {number: np.searchsorted(starts, one.spans[0], "right") - 1 for number, one in self._present.items()}

    @cached_property
    def _edits(self) -> Edits:
        return Edits.concat([member.called.edits for member in self._present.values()])

    @cached_property
    def _site_of_any_edit(self) -> Ints:
        return np.concatenate(list(self.site_of_edit.values()))

    @cached_property
    def allele_of_edit(self) -> dict[int, Ints]:
        """From 1, and equal for equal edits."""
        ends = np.cumsum([len(member.called) for member in self._present.values()])
        return dict(zip(self._present, np.split(self._edits.distinct()[1] + 1, ends[:-1]), strict=True))

    @cached_property
    def records(self) -> Ints:
        """How many each member has."""
        counts = np.zeros((len(self.members), len(self.spans)), np.int64)
        for number, member in self._present.items():
            counts[number] = np.bincount(
                self.site_of_edit[number][run_heads(member.called.record)], minlength=len(self.spans)
            )
        return counts

    @cached_property
    def genotypes(self) -> Ints:
        """The two alleles, where the member has one record or none."""
        pairs = np.zeros((len(self.members), len(self.spans), 2), np.int64)
        for number, member in self._present.items():
            called, site, allele = member.called, self.site_of_edit[number], self.allele_of_edit[number]
            pairs[number, site, called.is_second.astype(int)] = allele
            pairs[number, site[called.hom]] = allele[called.hom, None]
        return pairs

    @cached_property
    def is_unknown(self) -> Bools:
        spans = self.spans.starts, self.spans.ends
        return np.array(
            [one.missing.overlaps(*spans) if one else np.ones(len(self.spans), bool) for one in self.members]
        )

    @cached_property
    def is_snp(self) -> Bools:
        """By site: its edits all change one base."""
        is_other = marked(self._site_of_any_edit[~self._edits.is_snp], len(self.spans))
        return np.asarray(~is_other & (self.end - self.start == 1))

    @cached_property
    def donors(self) -> Ints:
        return self.descent.donors(self.start)

    @cached_property
    def is_haploid(self) -> Bools:
        return self.descent.haploid.contains(self.start)

    def _are_inherited_as_written(self) -> Bools:
        sites, child = np.arange(len(self.spans)), self.genotypes[CHILD]

        def gives(donor: Ints, allele: Ints) -> Bools:
            return np.asarray(
                (self.genotypes[donor, sites] == allele[:, None]).any(axis=1) | self.is_unknown[donor, sites]
            )

        first, second = self.donors.T
        fits = [gives(first, one) & gives(second, other) for one, other in (child.T, child.T[::-1])]
        is_simple = (self.records <= 1).all(axis=0)
        return np.asarray((fits[0] | fits[1]) & is_simple & (~self.is_haploid | (child[:, 0] == child[:, 1])))

    @cached_property
    def clusters(self) -> Ints:
        """By site: shared by those that are close enough to be parts of one event, wherever its gaps are written."""
        edits, site = self._edits, self._site_of_any_edit
        start, end = self.start.copy(), self.end.copy()
        np.minimum.at(start, site, edits.leftmost_start(self.stretch))
        np.maximum.at(end, site, edits.rightmost_end(self.stretch))
        reach = Intervals.merged(start, end + ComparisonSettings.near_distance)
        return np.searchsorted(reach.starts, self.start, "right")

    @cached_property
    def verdicts(self) -> Ints:
        """By site."""
        sites = np.arange(len(self.spans))
        is_inherited = self._are_inherited_as_written() | self.is_unknown[CHILD]
        # Without a gap nearby, a lone SNP has only one spelling.
        has_gap = np.isin(self.clusters, self.clusters[self._site_of_any_edit[self._edits.growth != 0]])
        search = _Search(self, has_gap)
        suspects = np.flatnonzero(~is_inherited & (has_gap | ~self.is_snp | (self.records > 1).any(axis=0)))
        is_too_complex = np.array(list(map(search.is_too_complex, suspects.tolist())), bool)
        is_inherited[suspects] = True
        for _, own in groupby(suspects[~is_too_complex].tolist(), self.clusters.item):
            is_inherited[list(search.unexplained(list(own)))] = False

        is_given = np.array([member is not None for member in self.members])
        is_unsaid = self.is_unknown & is_given[:, None]
        is_open = is_unsaid[CHILD] | is_unsaid[self.donors.T, sites].any(axis=0) | ~is_given[self.donors].any(axis=1)
        is_open[suspects[is_too_complex]] = True
        cases = [~is_inherited & self._may_be_new(), ~is_inherited, is_open]
        return np.select(cases, [Verdict.DE_NOVO, Verdict.VIOLATION, Verdict.MISSING], Verdict.CONSISTENT)

    def _may_be_new(self) -> Bools:
        """The parents are surely reference, and the child surely has one copy of one allele."""
        sites, child = np.arange(len(self.spans)), self._present[CHILD]
        is_reference = (self.records == 0) & ~self.is_unknown
        for number, member in self._present.items():
            is_reference[number] &= ~member.doubtful_reference.overlaps(self.spans.starts, self.spans.ends)
        is_firm = marked(self.site_of_edit[CHILD][child.is_firm[child.called.record]], len(sites))
        low, high = np.sort(self.genotypes[CHILD], axis=1).T
        is_single = np.where(self.is_haploid, low == high, low == 0) & (self.records[CHILD] == 1)
        return np.asarray(is_reference[self.donors.T, sites].all(axis=0) & is_firm & is_single)

    def verdicts_of_edits(self) -> dict[int, Ints]:
        """A violation is put down to those of its edits that cannot be inherited; or, if each could, to all."""
        alleles = len(self._edits) + 1
        copies, site = np.zeros((len(self.members), alleles), np.int64), np.zeros(alleles, np.int64)
        for number, member in self._present.items():
            np.add.at(copies[number], self.allele_of_edit[number], 1 + member.called.hom)
            site[self.allele_of_edit[number]] = self.site_of_edit[number]
        donors = self.donors[site].T
        given, is_unknown = copies[donors, np.arange(alleles)], self.is_unknown[donors, site]
        least, most = ((given > 1) & ~is_unknown).sum(axis=0), ((given > 0) | is_unknown).sum(axis=0)
        is_to_blame = (copies[CHILD] < least) | (copies[CHILD] > most)
        is_spared = ~is_to_blame & marked(site[is_to_blame], len(self.spans))[site]
        verdict = np.where(
            is_spared & (self.verdicts[site] >= Verdict.VIOLATION), Verdict.CONSISTENT, self.verdicts[site]
        )
        return {number: verdict[allele] for number, allele in self.allele_of_edit.items()}

    def pairs_at(self, member: int, site: int) -> Pairs | None:
        """None if they are not known."""
        if self.is_unknown[member, site]:
            return None
        order, offsets = self._edits_by_site[member]
        own = self._present[member].called[order[offsets[site] : offsets[site + 1]]]
        bases = (own.edits.bases[row : row + 1].tobytes() for row in range(len(own)))
        start, end, *rest = (
            one.tolist() for one in (own.edits.start, own.edits.end, own.slack, own.record, own.hom, own.is_second)
        )
        edits = list(map(Edit, start, end, bases, *rest))
        return haplotypes.possible_pairs(edits, self.stretch, int(self.start[site]), int(self.end[site]))

    @cached_property
    def _edits_by_site(self) -> dict[int, tuple[Ints, Ints]]:
        return {
            number: (np.argsort(site, kind="stable"), group_offsets(site, len(self.spans)))
            for number, site in self.site_of_edit.items()
        }


class _Search:
    """For runs of neighbouring sites over which the child's haplotypes are the parents'."""

    def __init__(self, sites: TrioSites, has_gap: Bools) -> None:
        self._sites, self._has_gap = sites, has_gap
        self._pairs_at = cache(sites.pairs_at)

    def is_too_complex(self, site: int) -> bool:
        members = CHILD, *self._sites.donors[site].tolist()
        return any(self._pairs_at(one, site) is None and not self._sites.is_unknown[one, site] for one in members)

    def unexplained(self, suspects: list[int]) -> tuple[int, ...]:
        """Of those of one cluster, the fewest that are left by any runs. No site may serve in two."""
        clusters, is_suspect = self._sites.clusters, set(suspects)
        reach = _MOST_SITES if self._has_gap[suspects[0]] else 1
        begin = max(suspects[0] - reach + 1, int(np.searchsorted(clusters, clusters[suspects[0]])))
        may_begin = {site - back for site in suspects for back in range(reach)}
        left: dict[int, tuple[int, ...]] = {begin: ()}  # by the next site
        for first in range(begin, suspects[-1] + 1):
            ways = [(first, (*left[first], first) if first in is_suspect else left[first])]
            ways += [(last, left[first]) for last in self._runs(first, reach)] if first in may_begin else []
            for last, own in ways:
                following = min(last, suspects[-1]) + 1
                left[following] = min(left.get(following, own), own, key=len)
        return left[suspects[-1] + 1]

    def _runs(self, first: int, most: int) -> Iterator[int]:
        """The last site of each run from this one that is inherited."""
        sites = self._sites
        members = CHILD, *sites.donors[first].tolist()
        pairs = [self._pairs_at(member, first) for member in members]
        for last in range(first, min(first + most, len(sites.spans))):
            if last > first:
                more = [self._pairs_at(member, last) for member in members]
                both = list(zip(pairs, more, strict=True))
                # A call that is missing at a neighbour excuses nothing here.
                if sites.clusters[last] != sites.clusters[first] or any(bool(a) != bool(b) for a, b in both):
                    return
                if max(len(one or ()) * len(other or ()) for one, other in both) > MOST_PAIRS:
                    return
                between = haplotypes.bases_of(sites.stretch, int(sites.end[last - 1]), int(sites.start[last]))
                pairs = [one and other and haplotypes.joined(one, between, other) for one, other in both]
            if pairs[0] and haplotypes.is_inherited(pairs[0], pairs[1:], bool(sites.is_haploid[first])):
                yield last
