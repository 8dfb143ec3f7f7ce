"""A block of simulated reference and the sample's variants in it: a pure function of the seed and the block."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Bools, Bytes, Ints, expand_ranges, run_heads
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.genome.reference import BASE_CODES, BASES, Stretch
from giab.genome.repeats import Tracts
from giab.genome.variants import Edits

CONTIG = "chr1"
BLOCK = 50_000
_COMPOSITION = (0.295, 0.205, 0.205, 0.295)
_EDGE = 100  # no variant this near the edge of a block, so that blocks are independent


@dataclass(frozen=True, eq=False)
class GenomeBlock:
    stretch: Stretch
    duplicated: Intervals  # sequence that occurs twice, where short reads cannot be placed
    edits: Edits  # left-aligned, sorted, and apart
    carried: Bools  # by edit and haplotype


def _random_bases(rng: np.random.Generator, count: int) -> Bytes:
    return rng.choice(BASES, count, p=_COMPOSITION)


def _reference(seed: int, rng: np.random.Generator, size: int) -> tuple[Bytes, Intervals]:
    """Random sequence with homopolymers, tandem repeats, diverged copies of one element, and an exact duplication."""
    bases = _random_bases(rng, size)
    if size < 5_000:
        return bases, Intervals.merged()
    element = _random_bases(np.random.default_rng([seed]), 300)
    for start in rng.integers(0, size - 300, size // 5_000):
        bases[start : start + 300] = np.where(rng.random(300) < 0.12, _random_bases(rng, 300), element)
    for start in rng.integers(0, size - 60, size // 700):
        period = rng.choice([1, 2, 3, 4], p=[0.65, 0.2, 0.07, 0.08])
        length = min(60, period * (3 + rng.geometric(0.2)) + 2)
        bases[start : start + length] = np.resize(_random_bases(rng, period), length)
    source = rng.integers(0, size // 2 - 500)
    copy = rng.integers(size // 2, size - 500)
    bases[copy : copy + 500] = bases[source : source + 500]
    return bases, Intervals.merged([source, copy], [source + 500, copy + 500])


def _snps(rng: np.random.Generator, stretch: Stretch) -> Edits:
    offset = np.flatnonzero(rng.random(len(stretch.bases)) < 1 / 750)
    code = (BASE_CODES[stretch.bases[offset]] ^ rng.choice([2, 1, 3], len(offset), p=[0.68, 0.16, 0.16])).astype(
        np.int64
    )
    return Edits(offset + stretch.start, offset + stretch.start + 1, Strings(BASES, code, code + 1))


def _gaps(rng: np.random.Generator, stretch: Stretch) -> Edits:
    """Mostly whole units gained or lost by repeats, as in a real genome."""
    tracts = Tracts.of(stretch.bases)
    in_repeat = tracts.length >= 9
    offset = np.flatnonzero(rng.random(len(tracts)) < np.where(in_repeat, 0.2 / tracts.length, 1 / 12_000))
    length = tracts.period[offset] * rng.geometric(np.where(in_repeat[offset], 0.6, 0.25))
    start = offset + stretch.start
    deleted = rng.random(len(offset)) < 0.5
    row, position = expand_ranges(start, start + length * ~deleted)
    inserted = np.where(in_repeat[offset][row], stretch.at(position), _random_bases(rng, len(row)))
    return Edits(start, start + length * deleted, Strings.packed(inserted, length * ~deleted))


def _with_structural_variant(edits: Edits, rng: np.random.Generator, stretch: Stretch) -> Edits:
    """One insertion or deletion of 50 to 300 bases near the middle, in place of the variants around it."""
    start, size = (stretch.start + stretch.end) // 2 + int(rng.integers(-1000, 1000)), int(rng.integers(50, 301))
    inserted = size * int(rng.integers(2))
    bases = Strings.packed(_random_bases(rng, inserted), np.array([inserted]))
    long = Edits(np.array([start]), np.array([start + size - inserted]), bases)
    return Edits.concat([edits[(edits.end < start - _EDGE) | (edits.start > start + size + _EDGE)], long])


def genome_block(seed: int, number: int, genome_size: int, structural: bool = False) -> GenomeBlock:
    rng = np.random.default_rng([seed, number, 1])
    bases, duplicated = _reference(seed, rng, min(BLOCK, genome_size - number * BLOCK))
    stretch = Stretch(CONTIG, number * BLOCK, bases)
    edits = Edits.concat([_snps(rng, stretch), _gaps(rng, stretch)])
    if structural:
        edits = _with_structural_variant(edits, np.random.default_rng([seed, number, 2]), stretch)
    edits = edits[(edits.start > stretch.start + _EDGE) & (edits.end + edits.bases.lengths < stretch.end - _EDGE)]
    edits = edits.left_aligned(stretch).distinct()[0]
    edits = edits[run_heads(_chains(edits.start - 1, edits.rightmost_end(stretch)))]
    carried = np.array([[1, 0], [0, 1], [1, 1]], bool)[rng.choice(3, len(edits), p=[0.31, 0.31, 0.38])]
    duplicated = Intervals(duplicated.starts + stretch.start, duplicated.ends + stretch.start)
    return GenomeBlock(stretch, duplicated, edits, carried)


def _chains(starts: Ints, ends: Ints) -> Ints:
    return np.cumsum(starts >= np.maximum.accumulate(np.append(0, ends))[:-1])
