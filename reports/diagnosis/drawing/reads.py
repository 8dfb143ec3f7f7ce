"""One file's reads at an error, grouped by the allele that each shows. They have no names here."""

from __future__ import annotations

from typing import Any

import numpy as np

from giab.columns.arrays import Bytes, Ints, expand_ranges
from giab.columns.strings import Strings
from giab.genome.reference import Stretch
from giab.genome.variants import Edits
from giab.reads.alignments import Alignments
from giab.reads.block import ReadBlock
from giab.reads.cigar import Operations
from reports.diagnosis.drawing.rows import ABSENT, CLIPPED, DELETED, SAME, Site, against, as_rows

_LOW_QUALITY = 13
_TO_LOWER_CASE = ord("a") - ord("A")
_MOST_COUNTED = 1000  # an even sample stands for a deeper pile
_MOST_ALLELES = 5  # beside the reference's
_FEWEST_OF_AN_ALLELE = 3
_LONGEST_LABEL = 12
_REFERENCE, _OTHERS, _NOT_ACROSS = "as the reference", "other alleles", "not across the site"


def _unclipped(block: ReadBlock) -> tuple[Ints, Ints]:
    """Where each read would start and end if all of it were aligned."""
    left, right = np.add(block.soft_clips(), block.hard_clips())
    return block.reads.start - left, block.reads.end + right


def _cells(block: ReadBlock, operations: Operations, window: Stretch) -> Bytes:
    """By read and column."""
    cells = np.full((len(block), len(window.bases)), ABSENT, np.uint8)

    def covered(start: Ints, end: Ints) -> tuple[Ints, Ints]:
        return expand_ranges(np.maximum(start - window.start, 0), np.minimum(end, window.end) - window.start)

    first, last = _unclipped(block)
    cells[covered(first, block.reads.start)] = CLIPPED
    cells[covered(block.reads.end, last)] = CLIPPED
    gaps = operations.only(b"D")
    gap, column = covered(gaps.start, gaps.end)
    cells[gaps.read[gap], column] = DELETED
    aligned = operations.only(b"M=X")
    run, column = covered(aligned.start, aligned.end)
    base = aligned.first_base[run] + column + window.start - aligned.start[run]
    drawn = against(window, column, block.bases[base])
    drawn[(drawn != SAME) & (block.qualities[base] < _LOW_QUALITY)] += _TO_LOWER_CASE
    cells[aligned.read[run], column] = drawn
    return cells


def _substitution(cells: str, reference: str) -> str:
    if not cells.strip(chr(SAME)):
        return _REFERENCE
    bases = "".join(own if cell == chr(SAME) else cell for cell, own in zip(cells, reference, strict=True))
    return bases.replace(chr(DELETED), "")[:_LONGEST_LABEL] or "deleted"


def _length_change(growth: int) -> str:
    return f"{abs(growth):,} bp {'longer' if growth > 0 else 'shorter'}" if growth else _REFERENCE


def _alleles(block: ReadBlock, operations: Operations, cells: Bytes, site: Site) -> list[str]:
    """At a SNP, each read's bases. At an indel, its change of length, wherever in the repeat the aligner put that."""
    if site.is_snp:
        columns = slice(site.start - site.window.start, site.end - site.window.start)
        reference = site.window.bases[columns].tobytes().decode()
        alleles = [_substitution(row.tobytes().decode().upper(), reference) for row in cells[:, columns]]
    else:
        gaps = operations.only(b"ID")
        gaps = gaps[(gaps.start <= site.end) & (gaps.end >= site.start)]
        growth = np.bincount(gaps.read, gaps.growth, len(block))
        alleles = list(map(_length_change, growth.astype(int).tolist()))
    anchor = 0 if site.is_snp else 1
    is_across = (block.reads.start <= max(site.start - anchor, 0)) & (block.reads.end >= site.end + anchor)
    is_across &= cells[:, min(site.start - site.window.start, cells.shape[1] - 1)] != ABSENT  # as in an intron
    return [allele if across else _NOT_ACROSS for allele, across in zip(alleles, is_across, strict=True)]


def _groups(alleles: list[str]) -> dict[str, Ints]:
    """The reads of each allele: the commonest first, and the reference's after them."""
    names, code, counts = np.unique(np.array(alleles, str), return_inverse=True, return_counts=True)
    groups = {str(names[one]): np.flatnonzero(code == one) for one in np.argsort(-counts, kind="stable")}
    last = {name: groups.pop(name) for name in (_REFERENCE, _NOT_ACROSS) if name in groups}
    if rare := [groups.pop(name) for name in list(groups)[_MOST_ALLELES:]]:
        groups[_OTHERS] = np.concatenate(rare)
    return groups | last


def _evenly(rows: Ints, most: int) -> Ints:
    return rows.take(np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int))


def read_groups(alignments: Alignments, site: Site, most: int) -> dict[str, Any]:
    """About `most` reads are drawn, and each allele keeps its share of them. The counts are of all."""
    window = site.window
    block = alignments.read(window.contig, window.start, window.end)
    first, last = _unclipped(block)
    at_site = np.flatnonzero((first < max(site.end, site.start + 1)) & (last > site.start))
    block = block[_evenly(at_site, _MOST_COUNTED)]
    reads = block.reads
    operations = Operations.of(block)
    operations = operations[(operations.end >= window.start) & (operations.start <= max(window.end, site.end))]
    cells = _cells(block, operations, window)
    added = operations.only(b"I")
    bases = Strings.spans(block.bases, added.first_base, added.first_base + added.length)
    laid_out = as_rows(cells, added.read, Edits(added.start, added.end, bases), window)

    def drawn(read: int) -> dict[str, Any]:
        return laid_out[read] | {"reverse": bool(reads.reverse[read]), "mapq": int(reads.mapq[read])}

    groups = []
    for allele, rows in _groups(_alleles(block, operations, cells, site)).items():
        rows = rows[np.lexsort((reads.start[rows], -reads.mapq[rows], reads.reverse[rows]))]
        shown = _evenly(rows, max(_FEWEST_OF_AN_ALLELE, round(most * len(rows) / len(block))))
        reverse = int(reads.reverse[rows].sum())
        counts = {"forward": len(rows) - reverse, "reverse": reverse}
        groups.append({"allele": allele, **counts, "reads": list(map(drawn, shown.tolist()))})
    return {"file": alignments.path.name, "depth": len(at_site), "counted": len(block), "groups": groups}
