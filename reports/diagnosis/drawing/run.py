"""The drawings of some errors: for each, the reference, the haplotypes and every file's reads."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from giab.genome.reference import Reference
from giab.parallel.workers import Workers
from giab.reads.alignments import Alignments
from reports.diagnosis.drawing.haplotypes import haplotype_rows
from reports.diagnosis.drawing.reads import read_groups
from reports.diagnosis.drawing.rows import Site
from reports.results.errors.table import ErrorTable

_MOST_READS = 60  # at one error, shared among the files
_FEWEST_READS_OF_A_FILE = 20
_FLANK = 40
_WIDEST_SITE = 100
_ERRORS_A_TASK = 25

Drawing = dict[str, Any]
_Place = tuple[str, int, int, bool]  # a contig, a start and an end; and whether it is a SNP


def _drawing(reads: Sequence[Alignments], reference: Reference, vcf: Path, place: _Place) -> Drawing:
    contig, start, end, is_snp = place
    window = reference.fetch(contig, start - _FLANK, min(end, start + _WIDEST_SITE) + _FLANK)
    site = Site(window, max(start, window.start), end, is_snp)
    most = max(_FEWEST_READS_OF_A_FILE, _MOST_READS // len(reads))
    return {
        "start": window.start,
        "reference": window.bases.tobytes().decode("ascii", "replace"),
        "site": [site.start - window.start, min(end, window.end) - window.start],
        **haplotype_rows(vcf, reference, window),
        "files": [read_groups(alignments, site, most) for alignments in reads],
    }


def _drawings(reads: Sequence[Alignments], reference: Reference, vcf: Path, places: Sequence[_Place]) -> list[Drawing]:
    return [_drawing(reads, reference, vcf, place) for place in places]


def draw(
    errors: ErrorTable, reads: Sequence[Alignments], reference: Reference, vcf: Path, workers: Workers
) -> list[Drawing]:
    """`vcf` is the annotated one, with its index beside it."""
    columns = (errors.contig, errors.start, errors.end, errors.is_snp)
    places = list(zip(*(column.tolist() for column in columns), strict=True))
    return draw_places(places, reads, reference, vcf, workers)


def draw_places(
    places: Sequence[_Place], reads: Sequence[Alignments], reference: Reference, vcf: Path, workers: Workers
) -> list[Drawing]:
    tasks = [places[first : first + _ERRORS_A_TASK] for first in range(0, len(places), _ERRORS_A_TASK)]
    parts = workers.map(partial(_drawings, reads, reference, vcf), tasks, "Drawing reads")
    return [drawing for part in parts for drawing in part]
