"""Single variants, and the haplotypes that a few of them spell. Decisions are few, so nothing is vectorized."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from giab.genome.variants import trim
from giab.pages.console import variant_text

_MOST_FREE = 10  # heterozygotes that are tried both ways round


@dataclass(frozen=True, order=True)
class Edit:
    start: int
    end: int
    bases: str
    first: int  # what it could touch, wherever in its repeat it were written
    last: int

    @property
    def is_gap(self) -> bool:
        return self.start == self.end or not self.bases

    def competes_with(self, other: Edit) -> bool:
        """They change the length of the same repeat; or the same bases, wherever in its repeat a gap is written."""
        if self.is_gap and other.is_gap:
            return self.first <= other.last and other.first <= self.last
        return not (self._fits_before(other) or other._fits_before(self))

    def _fits_before(self, other: Edit) -> bool:
        return self.first + (self.end - self.start) <= other.last - (other.end - other.start)


@dataclass(frozen=True)
class Call:
    position: int  # 0-based
    ref: str
    alts: tuple[str, ...]
    genotype: tuple[int, ...]
    edits: tuple[Edit, ...]  # by ALT

    @classmethod
    def of(cls, position: int, ref: str, alts: Sequence[str], genotype: Sequence[int], stretch: Stretch) -> Call:
        edits = trim(np.full(len(alts), position), Strings.of([ref] * len(alts)), Strings.of(alts))[0]
        columns = edits.start, edits.end, edits.bases, edits.leftmost_start(stretch), edits.rightmost_end(stretch)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return cls(position, ref, tuple(alts), tuple(genotype), tuple(Edit(*row) for row in rows))

    @classmethod
    def of_record(cls, fields: Sequence[str], stretch: Stretch) -> Call:
        """A record of the integration's own VCFs."""
        genotype = [int(one) for one in re.split("[/|]", fields[9].partition(":")[0].strip()) if one != "."]
        return cls.of(int(fields[1]) - 1, fields[3], fields[4].split(","), genotype, stretch)

    def __str__(self) -> str:
        return variant_text(self.position + 1, self.ref, ",".join(self.alts))

    @property
    def span(self) -> tuple[int, int]:
        """Its REF, and all that its edits could touch, with the base before a gap."""
        start = min(self.position, *(one.first - one.is_gap for one in self.edits))
        return max(start, 0), max(self.position + len(self.ref), *(one.last for one in self.edits))

    @property
    def is_variant(self) -> bool:
        return any(self.genotype)

    @property
    def is_het(self) -> bool:
        return len(set(self.genotype)) > 1

    def competes_with(self, other: Call) -> bool:
        return any(one.competes_with(its) for one in self.edits for its in other.edits)


def _spelt(edits: Sequence[Edit], stretch: Stretch) -> str | None:
    """None if they do not fit on one haplotype."""
    text, parts, done = stretch.bases.tobytes().decode(), [], stretch.start
    for edit in sorted(edits):
        if edit.start < done:
            return None
        parts += [text[done - stretch.start : edit.start - stretch.start], edit.bases]
        done = edit.end
    return "".join(parts) + text[done - stretch.start :]


def spelt_pairs(calls: Sequence[Call], stretch: Stretch) -> set[frozenset[str]]:
    """The stretch's sequences, under each phasing in which the calls fit together."""
    free = [call for call in calls if call.is_het][1 : _MOST_FREE + 1]
    pairs = set()
    for turns in product((1, -1), repeat=len(free)):
        order = dict(zip(free, turns, strict=True))
        alleles = [(call, call.genotype[:: order.get(call, 1)]) for call in calls]
        pair = [_spelt([call.edits[own[side] - 1] for call, own in alleles if own[side]], stretch) for side in (0, -1)]
        if None not in pair:
            pairs.add(frozenset(map(str, pair)))
    return pairs


def spells_an_allele_of(calls: Sequence[Call], denied: Call, stretch: Stretch) -> bool:
    sequences = {sequence for pair in spelt_pairs(calls, stretch) for sequence in pair}
    return any(_spelt([edit], stretch) in sequences for edit in denied.edits)
