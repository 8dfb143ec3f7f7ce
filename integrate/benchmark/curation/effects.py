"""What a group of decisions does to the benchmark, or why it does nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from giab.columns.intervals import Intervals
from giab.errors import listing
from giab.files.indexed import IndexedLines
from giab.genome.reference import Reference, Stretch
from giab.pages.console import counted
from integrate.benchmark.curation.calls import Call, spells_an_allele_of, spelt_pairs
from integrate.benchmark.curation.decisions import EXCLUDE, Decision, surroundings, whole_repeats
from integrate.benchmark.reasons import Reason

APPLIED, NOT_NEEDED, NOT_APPLIED = "applied", "no longer needed", "not applied"
_LOCUS = re.compile(r"(?:^|;)locus=(\d+),(\d+)")


@dataclass(frozen=True)
class Site:
    """A record of `all-sites.vcf.gz`."""

    fields: tuple[str, ...]
    call: Call

    @property
    def reason(self) -> Reason:
        return Reason[self.fields[6]]

    @property
    def is_accepted(self) -> bool:
        return self.reason == Reason.PASS and self.call.is_variant

    @property
    def is_in_doubt(self) -> bool:
        """A repeat's length may be, even if the reference's is the likeliest."""
        return self.reason != Reason.PASS and (self.call.is_variant or any(one.is_gap for one in self.call.edits))

    @property
    def locus(self) -> tuple[int, int]:
        stated = _LOCUS.search(self.fields[7])
        return (int(stated[1]) - 1, int(stated[2])) if stated else self.call.span


@dataclass(frozen=True, eq=False)
class Effect:
    decisions: Sequence[Decision]
    status: str
    account: str
    bases: Intervals = field(default_factory=Intervals.merged)  # become confident; or, by an exclusion, cease to be
    overruled: Sequence[Site] = ()
    confirmed: Sequence[Site] = ()
    added: Sequence[Decision] = ()

    @property
    def contig(self) -> str:
        return self.decisions[0].contig

    @property
    def excludes(self) -> bool:
        return self.decisions[0].word == EXCLUDE


def _named(sites: Sequence[Site]) -> str:
    return listing([str(one.call) for one in sites], 3)


def _is_decided(site: Site, decisions: Sequence[Decision]) -> bool:
    return any(
        site.call.competes_with(one.call)
        if one.call
        else Intervals.span(one.start, one.end).overlaps_span(*site.call.span)
        for one in decisions
    )


@dataclass(frozen=True, eq=False)
class Place:
    """The benchmark around a group of decisions."""

    decisions: Sequence[Decision]
    parts: Mapping[str, Intervals]  # of its contig, by label
    all_sites: IndexedLines
    genome: Reference
    removed: Collection[Site]  # by the groups before it

    @cached_property
    def _span(self) -> Intervals:
        return Intervals.span(self.decisions[0].start, max(one.end for one in self.decisions))

    @cached_property
    def _stretch(self) -> Stretch:
        return surroundings(self.genome, self.decisions[0].contig, *self._span.pairs()[0])

    @cached_property
    def _confident(self) -> Intervals:
        return self.parts.get(Reason.PASS.name, Intervals.merged()).clipped(0, self._stretch.end)

    def _sites(self, start: int, end: int) -> list[Site]:
        contig = self.decisions[0].contig
        stretch = surroundings(self.genome, contig, start, end)
        lines = self.all_sites.overlapping(contig, stretch.start, stretch.end)
        rows = [tuple(line.decode().rstrip("\n").split("\t")) for line in lines]
        return [Site(fields, Call.of_record(fields, stretch)) for fields in rows]

    def effect(self, excluded: Intervals) -> Effect:
        """`excluded` is what other decisions have left out."""
        ((start, end),) = self._span.pairs()
        assessed = Intervals.union([Intervals.merged(), *(part.clipped(start, end) for part in self.parts.values())])
        if self.decisions[0].word == EXCLUDE and assessed.size:
            return self._exclusion()
        if not assessed.covers_span(start, end):
            return Effect(self.decisions, NOT_APPLIED, "it is not within the location or targets of the integration")
        if excluded.overlaps_span(start, end):
            return Effect(self.decisions, NOT_APPLIED, "it lies in a locus that another row excludes")
        return self._correction([one for one in self._sites(start, end) if self._span.overlaps_span(*one.call.span)])

    def _exclusion(self) -> Effect:
        """A locus goes whole, and so does a repeat."""
        wide = whole_repeats(self._span, self._stretch)
        cut = [one.locus for one in self._sites(*wide.pairs()[0]) if wide.overlaps_span(*one.locus)]
        wide |= Intervals.merged(*np.reshape(cut, (-1, 2)).T)
        lost = wide & self.parts.get(Reason.PASS.name, Intervals.merged())
        if not lost.size:
            return Effect(self.decisions, NOT_NEEDED, "it is left out already")
        sites = self._sites(int(wide.starts[0]), int(wide.ends[-1]))
        overruled = [one for one in sites if one.reason == Reason.PASS and wide.overlaps_span(*one.locus)]
        overruled = [one for one in overruled if one not in self.removed]
        variants = counted(sum(one.is_accepted for one in overruled), "variant")
        account = f"{counted(lost.size, 'base')} and {variants} are left out"
        return Effect(self.decisions, APPLIED, account, lost, overruled)

    def _is_whole(self, site: Site) -> bool:
        """Whether the decisions reach over all of it. Of one in doubt, that takes in its repeat."""
        spans = ((one.first, one.last) if site.is_in_doubt else (one.start, one.end) for one in site.call.edits)
        return all(self._span.covers_span(*span) for span in spans)

    def _in_the_way(self, sites: Sequence[Site], decided: Sequence[Site], new: Sequence[Call]) -> list[Site]:
        """The sites that would need a decision too."""
        others = [one for one in sites if one not in decided]
        kept = [one for one in others if one.is_accepted]
        return [
            *(one for one in others if one.is_in_doubt),
            *(one for one in decided if (one.is_accepted or one.is_in_doubt) and not self._is_whole(one)),
            *(() if not new or spelt_pairs([*(one.call for one in kept), *new], self._stretch) else kept),
        ]

    def _correction(self, sites: Sequence[Site]) -> Effect:
        """The decisions take the place of the records that they compete with, unless those spell the same."""
        decisions, stretch = self.decisions, self._stretch
        decided = [one for one in sites if _is_decided(one, decisions)]
        old = [one for one in decided if one.is_accepted]
        new = [one for one in decisions if one.call and one.call.is_variant]
        old_calls, new_calls = [one.call for one in old], [one.call for one in new if one.call]
        if undecided := self._in_the_way(sites, decided, new_calls):
            return Effect(decisions, NOT_APPLIED, f"it touches {_named(undecided)}; add a row for that too")

        is_same = spelt_pairs(old_calls, stretch) & spelt_pairs(new_calls, stretch)
        if is_same and self._confident.covers_span(*self._span.pairs()[0]):
            return Effect(decisions, NOT_NEEDED, "the benchmark says the same", confirmed=old)
        denials = [one for one in decisions if one.call and not one.call.is_variant]
        only_denied = [one for one in old if not _is_decided(one, [its for its in decisions if its not in denials])]
        if only_denied and not any(spells_an_allele_of(old_calls, one.call, stretch) for one in denials if one.call):
            return Effect(decisions, NOT_APPLIED, f"the benchmark now has another variant there: {_named(only_denied)}")
        gained = (self._span - self._confident).size
        changes = [f"it replaces {_named(old)}"] * bool(old)
        changes += [f"it makes {counted(gained, 'base')} confident"] * bool(gained)
        return Effect(decisions, APPLIED, "; ".join(changes) or "it was reference", self._span, decided, added=new)
