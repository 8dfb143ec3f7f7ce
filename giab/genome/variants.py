"""Variants as a VCF writes them, and as bare edits of the reference: the form in which they are compared."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Bytes, Ints, Table, expand_ranges, run_heads
from giab.columns.strings import Strings, choose, join_rows
from giab.errors import InputError
from giab.genome import _edits
from giab.genome.reference import BASE_CODES, UNKNOWN_BASE, N, Stretch
from giab.genome.scaffolds import origins_at, place_name

MISSING = -1  # an allele written as `.` in a genotype

# What an allele's characters can be, as bits for `Strings.classify`.
BASE, AMBIGUOUS, SYMBOL, FOREIGN = 1, 2, 4, 8
CHARACTERS: Bytes = np.full(256, FOREIGN, np.uint8)
CHARACTERS[list(b"ACGTNacgtn")] = BASE
CHARACTERS[list(b"RYSWKMBDHVryswkmbdhv")] = AMBIGUOUS
CHARACTERS[list(b"<>[].*")] = SYMBOL
_STAR, _NEITHER_STAR_NOR_BASE = 1, 2
_STAR_CHARACTERS: Bytes = np.where(CHARACTERS < SYMBOL, 0, _NEITHER_STAR_NOR_BASE).astype(np.uint8)
_STAR_CHARACTERS[ord("*")] = _STAR


def is_sequence(alleles: Strings) -> Bools:
    """False for symbolic alleles, breakends, `*` and `.`."""
    kinds = alleles.classify(CHARACTERS)
    spelt: Bools = (kinds > 0) & (kinds < SYMBOL)
    return spelt


def is_star(alleles: Strings) -> Bools:
    """`*`, alone or beside bases, as in Octopus's `*ATC`: another record says what that haplotype has."""
    star: Bools = alleles.classify(_STAR_CHARACTERS) == _STAR
    return star


def is_placeholder(alleles: Strings) -> Bools:
    """A gVCF's stand-in for any other allele."""
    return alleles.equals(b"<NON_REF>") | alleles.equals(b"<*>") | alleles.equals(b"<X>")


def is_transition(first: Bytes, second: Bytes) -> Bools:
    """A<->G or C<->T, for bases as letters."""
    one, other = BASE_CODES[first], BASE_CODES[second]
    transition: Bools = (one ^ other == 2) & (one != UNKNOWN_BASE) & (other != UNKNOWN_BASE)
    return transition


def is_transversion(first: Bytes, second: Bytes) -> Bools:
    """A purine for a pyrimidine, or the reverse. A change to or from N is neither this nor a transition."""
    one, other = BASE_CODES[first], BASE_CODES[second]
    transversion: Bools = ((one ^ other) & 1 == 1) & (one != UNKNOWN_BASE) & (other != UNKNOWN_BASE)
    return transversion


@dataclass(frozen=True, eq=False)
class Variants(Table):
    """Records of one contig. `position` is 0-based; `alt` is the ALT column, commas and all."""

    position: Ints
    ref: Strings
    alt: Strings

    @classmethod
    def empty(cls) -> Variants:
        return cls(np.zeros(0, np.int64), Strings.of([]), Strings.of([]))

    @property
    def end(self) -> Ints:
        return self.position + self.ref.lengths

    def moved(self, by: Ints | int) -> Variants:
        return Variants(self.position + by, self.ref, self.alt)

    def check_reference(self, stretch: Stretch, path: Path | str, reference: Path) -> None:
        """Refuse records whose REF is not what the reference has. N and ambiguity codes agree with anything."""
        doubtful = self[~self.ref.equals(stretch.spans(self.position, self.end))]
        row, position = expand_ranges(doubtful.position, doubtful.end)
        written = doubtful.ref.upper().packed_data()
        actual = stretch.at(position)
        wrong = row[(written != actual) & (BASE_CODES[written] != UNKNOWN_BASE) & (actual != N)]
        if len(wrong):
            first = doubtful[wrong[:1]]
            found = stretch.spans(first.position, first.end).text(0)
            raise InputError(
                f"{path}, {place_name(stretch.contig, first.position[0])}: REF is {first.ref.text(0)[:20]} "
                f"but {reference} has {found[:20]}; give the reference build that the calls were made on"
            )


_NOT_ACGT = (BASE_CODES == UNKNOWN_BASE).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Edits(Table):
    """Each row replaces the reference's [start, end) by `bases`."""

    start: Ints
    end: Ints
    bases: Strings

    @classmethod
    def empty(cls) -> Edits:
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), Strings.of([]))

    @property
    def growth(self) -> Ints:
        return self.bases.lengths - (self.end - self.start)

    @property
    def size(self) -> Ints:
        """The bases removed or the bases added, whichever are more."""
        size: Ints = np.maximum(self.end - self.start, self.bases.lengths)
        return size

    @property
    def is_snp(self) -> Bools:
        single: Bools = (self.end - self.start == 1) & (self.bases.lengths == 1)
        return single

    @property
    def is_gap(self) -> Bools:
        """A pure insertion or a pure deletion."""
        gap: Bools = (self.end == self.start) != (self.bases.lengths == 0)
        return gap

    @property
    def are_spelt(self) -> Bools:
        """Every new base is A, C, G or T."""
        spelt: Bools = self.bases.classify(_NOT_ACGT) == 0
        return spelt

    def _free_shifts(self, stretch: Stretch, step: int) -> Ints:
        gap = choose(self.end > self.start, stretch.spans(self.start, self.end), self.bases).only(self.is_gap)
        edges = (self.start if step < 0 else self.end) - stretch.start
        return _edits.free_shifts(stretch.bases, edges, gap.data, gap.starts, gap.ends, step)

    def left_aligned(self, stretch: Stretch) -> Edits:
        """Insertions and deletions moved as far left as the stretch allows without changing their result."""
        shift = self._free_shifts(stretch, -1)
        lengths = self.bases.lengths
        row, within = expand_ranges(np.zeros_like(lengths), lengths)
        rotated = self.bases.data[self.bases.starts[row] + (within - shift[row]) % lengths[row]]
        return Edits(self.start - shift, self.end - shift, Strings.packed(rotated, lengths))

    def leftmost_start(self, stretch: Stretch) -> Ints:
        return self.start - self._free_shifts(stretch, -1)

    def rightmost_end(self, stretch: Stretch) -> Ints:
        """Where each edit would end if it were moved as far right as it can go."""
        return self.end + self._free_shifts(stretch, 1)

    def distinct(self) -> tuple[Edits, Ints]:
        """The distinct edits, sorted by start and then end, and each row's number among them."""
        keys = (self.bases.hashes(), self.bases.first_bytes(), self.bases.lengths, self.end, self.start)
        order = np.lexsort(keys)
        heads = run_heads(*(key[order] for key in keys))
        number = np.empty(len(self), np.int64)
        number[order] = np.cumsum(heads) - 1
        return self[order[heads]], number


def trim(position: Ints, ref: Strings, alt: Strings) -> tuple[Edits, Ints]:
    """The edit of each REF and ALT pair, and how much further right within REF it could have been placed.

    A first base that both share is taken as the anchor; past that, a gap goes as far left as it can.

    >>> edits, slack = trim(np.array([10]), Strings.of(["CAAA"]), Strings.of(["CA"]))
    >>> int(edits.start[0]), int(edits.end[0]), edits.bases.tolist(), int(slack[0])
    (11, 13, [''], 1)
    """
    longest_prefix, suffix = _edits.shared_ends(ref.data, ref.starts, ref.ends, alt.data, alt.starts, alt.ends)
    shorter = np.minimum(ref.lengths, alt.lengths)
    suffix = np.minimum(suffix, shorter - (longest_prefix > 0))
    prefix = np.minimum(longest_prefix, shorter - suffix)
    bases = Strings(alt.data, alt.starts + prefix, alt.ends - suffix)
    return Edits(position + prefix, position + ref.lengths - suffix, bases), longest_prefix - prefix


def as_variants(edits: Edits, offsets: Ints, stretch: Stretch) -> Variants:
    """One record for each group of consecutive edits, with an anchor base where an allele would be empty."""
    if not len(edits):
        return Variants.empty()
    record = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    start = np.minimum.reduceat(edits.start - edits.is_gap, offsets[:-1])
    end = np.maximum.reduceat(edits.end, offsets[:-1])
    # At the first base of a contig, the anchor follows instead.
    origin, is_first = origins_at(stretch.contig, start), edits.start == origins_at(stretch.contig, edits.start)
    end += (start < origin) & (np.maximum.reduceat(np.where(is_first, edits.end, 0), offsets[:-1]) == end)
    start = np.maximum(start, origin)
    alts = join_rows(stretch.spans(start[record], edits.start), edits.bases, stretch.spans(edits.end, end[record]))
    return Variants(start, stretch.spans(start, end), alts.join_groups(offsets, b","))
