"""Aligned reads drawn from a haplotype. Both are runs of alignment columns, so a read's CIGAR needs no aligner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from giab.columns.arrays import Bools, Bytes, Floats, Ints, Table, expand_ranges, group_offsets, run_heads
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, join_rows, tab_lines
from giab.genome.reference import BASE_CODES, BASES
from giab.genome.repeats import Tracts
from giab.simulator.genome import CONTIG, GenomeBlock


@dataclass(frozen=True)
class Dataset:
    name: str
    platform: str
    read_length: int
    insert_size: int  # 0 for single reads
    quality: int
    gap_rate: float  # random insertions and deletions, for each base
    slip_rate: float  # the chance of miscounting a homopolymer of 6; it grows with the square of the length
    motifs: tuple[str, ...]  # as sequenced; the base after one is often miscalled, with no drop in quality


_ILLUMINA_MOTIFS = ("ACGCGGT", "TTACGGT")
DATASETS = (
    Dataset("paired150", "ILLUMINA", 150, 420, 34, 1e-5, 0.001, _ILLUMINA_MOTIFS),
    Dataset("paired100", "ILLUMINA", 100, 240, 30, 1e-5, 0.002, _ILLUMINA_MOTIFS),
    Dataset("flow", "IONTORRENT", 220, 0, 25, 1e-3, 0.06, ("CATGACC",)),
    Dataset("long", "PACBIO", 4000, 0, 27, 2e-3, 0.025, ("GTCAGTA",)),
)


MATCH, INSERTION, DELETION, CLIP = b"MIDS"
_ANCHOR = 8  # like an aligner, we clip a read back to its outermost run of this many aligned bases
_MOTIF_ERROR = 0.6


@dataclass(frozen=True, eq=False)
class _Columns(Table):
    position: Ints
    base: Bytes
    operation: Bytes


def _haplotype(block: GenomeBlock, copy: int) -> _Columns:
    edits = block.edits[block.carried[:, copy]]
    origin = block.stretch.start
    base = block.stretch.bases.copy()
    operation = np.full(len(block.stretch.bases), MATCH, np.uint8)
    base[edits.start[edits.is_snp] - origin] = edits.bases[edits.is_snp].first_bytes()
    gaps = edits[edits.is_gap]
    operation[expand_ranges(gaps.start, gaps.end)[1] - origin] = DELETION
    at = np.repeat(gaps.start, gaps.bases.lengths) - origin
    return _Columns(
        np.insert(np.arange(len(base)), at, at) + origin,
        np.insert(base, at, gaps.bases.packed_data()),
        np.insert(operation, at, INSERTION),
    )


def _after_motif(bases: Bytes, motifs: Sequence[str]) -> Bools:
    """By strand and column: whether a read would come to this base right after a motif."""
    found = np.zeros((2, len(bases)), bool)
    for motif in motifs:
        forward = np.frombuffer(motif.encode(), np.uint8)
        windows = sliding_window_view(bases, len(forward))
        found[0, len(forward) :] |= (windows == forward).all(axis=1)[:-1]
        found[1, : -len(forward)] |= (windows == BASES[3 - BASE_CODES[forward[::-1]]]).all(axis=1)[1:]
    return found


def _gap_chances(haplotype: _Columns, dataset: Dataset) -> Floats:
    """Some homopolymers are miscounted far more often than others of their length, in every read alike."""
    tracts = Tracts.of(haplotype.base)
    proneness = np.where(haplotype.position * 2654435761 % 1009 < 60, 5.0, 0.75)
    slip = np.minimum(dataset.slip_rate * proneness * (tracts.length / 6) ** 2, 0.6)
    return dataset.gap_rate + np.where((tracts.period == 1) & (tracts.length > 2) & run_heads(haplotype.base), slip, 0)


def _sequence(
    haplotype: _Columns, starts: Ints, reverse: Bools, dataset: Dataset, rng: np.random.Generator
) -> tuple[Ints, _Columns, Bytes]:
    """Each column's read, the columns with the platform's errors, and their qualities."""
    read, source = expand_ranges(starts, starts + dataset.read_length)
    columns, chance = haplotype[source], _gap_chances(haplotype, dataset)[source]
    quality = np.clip(rng.normal(dataset.quality, 5, len(read)), 2, 41).astype(np.uint8)
    base = columns.base.copy()
    wrong = np.flatnonzero(rng.random(len(read)) < 10 ** (quality / -10.0))
    base[wrong] = BASES[(BASE_CODES[base[wrong]] + rng.integers(1, 4, len(wrong))) % 4]
    prone = np.flatnonzero(_after_motif(haplotype.base, dataset.motifs)[reverse[read].astype(int), source])
    wrong = prone[rng.random(len(prone)) < _MOTIF_ERROR]
    base[wrong] = BASES[BASE_CODES[base[wrong]] ^ 1]
    draw = np.where(columns.operation == MATCH, rng.random(len(read)), 1)
    columns = replace(columns, base=base, operation=np.where(draw < 0.6 * chance, DELETION, columns.operation))
    doubled = (draw >= 0.6 * chance) & (draw < chance)
    copies = np.repeat(np.arange(len(read)), 1 + doubled)
    columns = columns[copies]
    columns.operation[doubled[copies] & run_heads(copies)] = INSERTION
    return read[copies], columns, quality[copies]


def _clip_ends(read: Ints, operation: Bytes) -> tuple[Bytes, Ints, Ints]:
    """The operations with soft clips, and each read's first and last aligned column."""
    rows = np.arange(len(read))
    offsets = np.flatnonzero(run_heads(read))
    breaks = np.cumsum((operation != MATCH) | run_heads(read))
    anchors = (operation == MATCH) & (np.append(breaks[_ANCHOR - 1 :], np.full(_ANCHOR - 1, -1)) == breaks)
    first = np.minimum.reduceat(np.where(anchors, rows, len(rows) - 1), offsets)
    last = np.maximum.reduceat(np.where(anchors, rows + _ANCHOR - 1, 0), offsets)
    outside = (rows < first[read]) | (rows > last[read])
    return np.where(outside, np.where(operation == DELETION, 0, CLIP), operation).astype(np.uint8), first, last


def _cigars(read: Ints, operation: Bytes, count: int) -> Strings:
    read, operation = read[operation != 0], operation[operation != 0]
    heads = np.flatnonzero(run_heads(read, operation))
    runs = join_rows(Strings.of_numbers(np.diff(heads, append=len(read))), Strings(operation, heads, heads + 1))
    return runs.join_groups(group_offsets(read[heads], count), b"")


def sam_records(blocks: Sequence[GenomeBlock], copy: int, dataset: Dataset, depth: float, seed: int) -> bytes:
    """One haplotype's fragments that begin in the first block; they may run on into the second."""
    origin = blocks[0].stretch.start
    size = len(blocks[0].stretch.bases)
    length = dataset.read_length
    rng = np.random.default_rng([seed, origin, copy, *dataset.name.encode()])
    haplotype = _Columns.concat([_haplotype(block, copy) for block in blocks])
    mates = 2 if dataset.insert_size else 1
    own = np.searchsorted(haplotype.position, origin + size)
    left = rng.integers(0, own, rng.poisson(depth / 2 * own / length / mates))
    span = np.maximum(rng.normal(dataset.insert_size, dataset.insert_size / 7, len(left)).astype(int), length)
    left, span = left[left + span <= len(haplotype)], span[left + span <= len(haplotype)]
    if not len(left):
        return b""
    flipped = rng.random(len(left)) < 0.5
    if mates == 2:
        starts = np.column_stack([left, left + span - length]).ravel()
        reverse = np.tile([False, True], len(left))
        flag = np.where(flipped[:, None], [163, 83], [99, 147]).ravel()
    else:
        starts = left
        reverse = flipped
        flag = 16 * flipped

    read, columns, quality = _sequence(haplotype, starts, reverse, dataset, rng)
    operation, first, last = _clip_ends(read, columns.operation)
    start = columns.position[first]
    end = columns.position[last] + 1
    rows = np.arange(len(starts))
    sequenced = columns.operation != DELETION
    lengths = np.bincount(read[sequenced], minlength=len(starts))
    mate = rows ^ (mates - 1)
    duplicated = Intervals.concat([block.duplicated for block in blocks])
    template = (np.maximum(end, end[mate]) - np.minimum(start, start[mate])) * np.where(reverse, -1, 1)
    lines = tab_lines(
        join_rows(f"{dataset.name}.{origin}.{copy}.".encode(), Strings.of_numbers(rows // mates)),
        Strings.of_numbers(flag),
        CONTIG.encode(),
        Strings.of_numbers(start + 1),
        Strings.of_numbers(np.where(duplicated.covers(start, end) & duplicated.covers(start[mate], end[mate]), 0, 60)),
        _cigars(read, operation, len(starts)),
        b"=" if mates == 2 else b"*",
        Strings.of_numbers((start[mate] + 1) * (mates - 1)),
        Strings.of_numbers(template * (mates - 1)),
        Strings.packed(columns.base[sequenced], lengths),
        Strings.packed(quality[sequenced] + 33, lengths),
        f"RG:Z:{dataset.name}".encode(),
    )
    return lines[(first < last) & (first[mate] < last[mate])].tobytes()
