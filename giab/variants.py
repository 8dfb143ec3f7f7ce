"""Variants as a VCF writes them: a position, REF, and a list of ALT alleles."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab.arrays import Bools, Bytes, Ints, expand_ranges
from giab.errors import InputError
from giab.reference import BASE_CODES, UNKNOWN_BASE, N, Stretch
from giab.strings import Strings
from giab.table import Table

MISSING = -1  # an allele written as `.` in a genotype

# What an allele's characters can be, as bits for `Strings.classify`.
BASE, AMBIGUOUS, SYMBOL, FOREIGN = 1, 2, 4, 8
CHARACTERS: Bytes = np.full(256, FOREIGN, np.uint8)
CHARACTERS[list(b"ACGTNacgtn")] = BASE
CHARACTERS[list(b"RYSWKMBDHVryswkmbdhv")] = AMBIGUOUS
CHARACTERS[list(b"<>[].*")] = SYMBOL


def is_sequence(alleles: Strings) -> Bools:
    """False for symbolic alleles, breakends, `*` and `.`."""
    kinds = alleles.classify(CHARACTERS)
    spelt: Bools = (kinds > 0) & (kinds < SYMBOL)
    return spelt


def is_transition(first: Bytes, second: Bytes) -> Bools:
    """A<->G or C<->T, for bases as letters."""
    one, other = BASE_CODES[first], BASE_CODES[second]
    transition: Bools = (one ^ other == 2) & (one != UNKNOWN_BASE) & (other != UNKNOWN_BASE)
    return transition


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

    def check_reference(self, stretch: Stretch, path: Path, reference: Path) -> None:
        """Refuse records whose REF is not what the reference has. N and ambiguity codes agree with anything."""
        doubtful = self[~self.ref.equals(stretch.spans(self.position, self.end))]
        row, position = expand_ranges(doubtful.position, doubtful.end)
        written, actual = doubtful.ref.upper().packed_data(), stretch.at(position)
        wrong = row[(written != actual) & (BASE_CODES[written] != UNKNOWN_BASE) & (actual != N)]
        if len(wrong):
            first = doubtful[wrong[:1]]
            found = stretch.spans(first.position, first.end).text(0)
            raise InputError(
                f"{path}, {stretch.contig}:{first.position[0] + 1}: REF is {first.ref.text(0)[:20]} but {reference} "
                f"has {found[:20]}; give the reference build that the calls were made on"
            )
