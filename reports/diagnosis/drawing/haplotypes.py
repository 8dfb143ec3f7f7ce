"""The truth's and the query's haplotypes around an error, from the annotated VCF."""

from pathlib import Path

import numpy as np

from giab.columns.arrays import Bools, Ints
from giab.columns.strings import Strings
from giab.files.handles import kept_open
from giab.files.indexed import IndexedLines
from giab.genome.reference import Reference, Stretch
from giab.genome.variants import Edits, Variants, is_sequence, trim
from giab.vcf.header import Header
from giab.vcf.lines import VcfLines
from reports.diagnosis.drawing.rows import DELETED, SAME, Row, against, as_rows
from reports.results.annotated_vcf import SAMPLES

_MARGIN = 200  # a record this far from the window may belong in it once it is left-aligned


def _in_order_of(truth: Ints, query: Ints, is_phased: Bools) -> Ints:
    """An unphased call that the truth has too goes on the same haplotype as there."""
    is_mirrored = (query[:, ::-1] == truth).all(axis=1) & ~is_phased
    return np.where(is_mirrored[:, None], truth, query)


def _edits_by_haplotype(variants: Variants, alleles: Ints, is_phased: Bools, stretch: Stretch) -> list[Edits]:
    """An unphased heterozygote changes sides if it would overlap the record before it."""
    alts, first_alt = variants.alt.split(b",")
    record = np.repeat(np.arange(len(variants)), np.diff(first_alt))
    edits = trim(variants.position[record], variants.ref[record], alts)[0]
    is_spelt = is_sequence(alts)
    chosen: list[list[int]] = [[], []]

    def clashes(own: list[int]) -> bool:
        pairs = ((held[-1], alt) for held, alt in zip(chosen, own, strict=True) if held and alt >= 0)
        return any(edits.start[alt] < edits.end[last] or edits.start[alt] == edits.start[last] for last, alt in pairs)

    for row, genotype in enumerate(alleles.tolist()):
        own = [first_alt[row] + allele - 1 if allele > 0 else -1 for allele in genotype]
        if not is_phased[row] and clashes(own) and not clashes(own[::-1]):
            own.reverse()
        for held, alt in zip(chosen, own, strict=True):
            held += [alt] if alt >= 0 and is_spelt[alt] else []
    return [edits[np.array(held, np.int64)].left_aligned(stretch) for held in chosen]


def _haplotype_row(edits: Edits, window: Stretch) -> Row:
    """An edit's bases replace the reference's from the left; what is over is a deletion or an insertion."""
    cells = np.full(len(window.bases), SAME, np.uint8)
    paired = np.minimum(edits.end - edits.start, edits.bases.lengths)
    for start, end, first, count in zip(edits.start, edits.end, edits.bases.starts, paired, strict=True):
        places = np.arange(max(start, window.start), min(end, window.end))
        replaced = places[places < start + count]
        cells[places - window.start] = DELETED
        bases = edits.bases.data[first + replaced - start]
        cells[replaced - window.start] = against(window, replaced - window.start, bases)
    left_over = Strings(edits.bases.data, edits.bases.starts + paired, edits.bases.ends)
    insertions = Edits(edits.end, edits.end, left_over)[left_over.lengths > 0]
    return as_rows(cells[None], np.zeros(len(insertions), np.int64), insertions, window)[0]


def haplotype_rows(vcf: Path, reference: Reference, window: Stretch) -> dict[str, list[Row]]:
    """Two for the truth, and two for the query's PASS calls."""
    near = kept_open(IndexedLines, vcf).overlapping(window.contig, max(window.start - _MARGIN, 0), window.end + _MARGIN)
    text = b"".join(near)
    sides = [VcfLines.split(text, Header(vcf, (), SAMPLES), column)[0] for column in range(len(SAMPLES))]
    variants = sides[0].variants()
    first, last = variants.position.min(initial=window.start), variants.end.max(initial=window.end)
    stretch = reference.fetch(window.contig, int(first) - _MARGIN, int(last) + _MARGIN)
    truth, query = (lines.genotypes() for lines in sides)
    alleles = truth.alleles, _in_order_of(truth.alleles, query.alleles, query.phased)
    rows = {}
    for name, lines, own, genotypes in zip(("truth", "query"), sides, alleles, (truth, query), strict=True):
        decision = lines.format_field("BP")
        counts = ~decision.equals(b"N") & ~decision.equals(b".")
        own = np.where((own < 0).all(axis=1, keepdims=True), [0, 1], own)  # a site with no genotype
        haplotypes = _edits_by_haplotype(variants[counts], own[counts], genotypes.phased[counts], stretch)
        rows[name] = [_haplotype_row(edits, window) for edits in haplotypes]
    return rows
