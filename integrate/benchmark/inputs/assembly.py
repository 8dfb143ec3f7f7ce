"""An assembly's two haplotypes, aligned to the reference, as a phased VCF and the BED in which it holds.

The rules are dipcall's (Li et al. 2018).
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam

from giab.columns.arrays import Ints, marked
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings, choose, join_rows, tab_lines
from giab.errors import InputError
from giab.genome.reference import Reference, Stretch
from giab.genome.regions import Regions, bed_lines
from giab.genome.variants import Edits, as_variants
from integrate.benchmark.inputs.datasets import CallSetFiles
from integrate.benchmark.sequences import joined_where_touching
from integrate.evidence.call_records import SHORTEST_STRUCTURAL

_SHORTEST_CALLED, _SHORTEST_RIVAL, _LEAST_MAPQ = 50_000, 10_000, 5
_QUALITY = b"99"  # an assembly states none; how often it is wrong is learnt
_HEADER = b"""##fileformat=VCFv4.2
##INFO=<ID=END,Number=1,Type=Integer,Description="End">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Genotype quality">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Phase set">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tassembly
"""
_ALIGNED = (pysam.CMATCH, pysam.CEQUAL, pysam.CDIFF)
_CLIPS = (pysam.CSOFT_CLIP, pysam.CHARD_CLIP)


@dataclass(frozen=True, eq=False)
class _Alignment:
    contig: str  # of the assembly
    start: int
    end: int
    edits: Edits
    breaks: list[int]  # its ends, where the contig goes on

    @classmethod
    def of(cls, record: pysam.AlignedSegment, stretch: Stretch) -> _Alignment:
        query = np.frombuffer((record.query_sequence or "").upper().encode(), np.uint8)
        cigar = record.cigartuples or []
        rows = [np.zeros((4, 0), np.int64)]  # start and end in the reference, and in the query
        place, used = stretch.start, 0
        for operation, length in cigar:
            on_reference = length * (operation in (*_ALIGNED, pysam.CDEL, pysam.CREF_SKIP))
            on_query = length * (operation in (*_ALIGNED, pysam.CINS, pysam.CSOFT_CLIP))
            if operation in _ALIGNED:
                offset = place - stretch.start
                differs = np.flatnonzero(query[used : used + length] != stretch.bases[offset : offset + length])
                rows.append(differs + np.array([[place], [place + 1], [used], [used + 1]]))
            elif operation not in _CLIPS and on_reference + on_query:
                rows.append(np.array([[place], [place + on_reference], [used], [used + on_query]]))
            place, used = place + on_reference, used + on_query
        start, end, first, last = np.concatenate(rows, axis=1)
        edits = joined_where_touching(np.zeros(len(start), np.int64), Edits(start, end, Strings(query, first, last)))[1]
        ends = zip((cigar[0], cigar[-1]), (stretch.start, place - 1), strict=True)
        breaks = [at for (operation, length), at in ends if operation in _CLIPS and length >= SHORTEST_STRUCTURAL]
        own_bases = Strings.packed(edits.bases.packed_data(), edits.bases.lengths)
        return cls(record.query_name or "", stretch.start, place, Edits(edits.start, edits.end, own_bases), breaks)

    @property
    def is_called(self) -> bool:
        return self.end - self.start >= _SHORTEST_CALLED


def _alignments(path: Path, reference: Reference) -> Iterator[tuple[str, _Alignment]]:
    lengths = reference.contigs.lengths
    try:
        with pysam.AlignmentFile(str(path), reference_filename=str(reference.path)) as file:
            for record in file.fetch(until_eof=True):
                is_secondary = record.is_secondary and not record.has_tag("SA")  # which marks part of a split contig
                if record.is_unmapped or is_secondary or record.mapping_quality < _LEAST_MAPQ:
                    continue
                contig, start, end = str(record.reference_name), record.reference_start, record.reference_end or 0
                if lengths.get(contig) != file.get_reference_length(contig):
                    raise InputError(
                        f"{path}: {contig} is not as in {reference.path}; give the reference it is aligned to"
                    )
                if not record.query_sequence:
                    raise InputError(f"{path}: {record.query_name} has no bases; align it with minimap2 -a")
                if end - start >= _SHORTEST_RIVAL:
                    yield contig, _Alignment.of(record, reference.fetch(contig, start, end))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a BAM, CRAM or SAM ({error}); align with minimap2 -a") from error


@dataclass(frozen=True, eq=False)
class _Haplotype:
    """On one contig of the reference."""

    alignments: Sequence[_Alignment]

    def covered(self, times: int = 1) -> Intervals:
        return Intervals.covered_by(
            [Intervals.merged(), *(Intervals.span(one.start, one.end) for one in self.alignments)], times
        )

    def trusted(self, flank: int) -> Intervals:
        """Where one long alignment and no other covers the reference, and spells every base."""
        called = [one for one in self.alignments if one.is_called]
        inner = Intervals.merged([one.start + flank for one in called], [one.end - flank for one in called])
        unspelt = Edits.concat([Edits.empty(), *(one.edits[~one.edits.are_spelt] for one in called)])
        return (
            inner - self.covered(2).padded(flank) - Intervals.merged(unspelt.start - 1, unspelt.end + 1).padded(flank)
        )

    def edits(self, within: Intervals) -> Edits:
        called = [one for one in self.alignments if one.is_called]
        edits = Edits.concat([Edits.empty(), *(one.edits for one in called)])
        kept = within.overlaps(edits.start - 1, edits.end + 1) & edits.are_spelt
        return edits[kept]

    def contig_at(self, positions: Ints) -> Ints:
        """A number for the assembly's contig there."""
        called = sorted((one for one in self.alignments if one.is_called), key=lambda one: one.start)
        numbers = np.append(np.unique([one.contig for one in called], return_inverse=True)[1], 0).astype(np.int64)
        return numbers[np.searchsorted([one.start for one in called], positions, "right") - 1]


def _records(haplotypes: Sequence[_Haplotype], region: Intervals, haploid: Intervals, stretch: Stretch) -> bytes:
    own = [one.edits(region) for one in haplotypes]
    edits, number = Edits.concat(own).distinct()
    has = [marked(rows, len(edits)) for rows in np.split(number, [len(own[0])])]
    first, second = (choose(one, b"1", b"0") for one in has)
    genotypes = choose(haploid.contains(edits.start), b"1", join_rows(first, b"|", second))
    variants = as_variants(edits, np.arange(len(edits) + 1), stretch)
    contigs = np.column_stack([one.contig_at(edits.start) for one in haplotypes])
    _, heads, pair = np.unique(contigs, return_index=True, return_inverse=True, axis=0)
    position = Strings.of_numbers(variants.position + 1)
    cells = join_rows(genotypes, b":" + _QUALITY + b":", position[heads[pair.ravel()]])
    name = stretch.contig.encode()
    lines = tab_lines(name, position, b".", variants.ref, variants.alt, b".\tPASS\t.\tGT:GQ:PS", cells)

    breaks = np.array([at for one in haplotypes for alignment in one.alignments for at in alignment.breaks], np.int64)
    at = Strings.of_numbers(breaks + 1)
    broken = tab_lines(name, at, b".", stretch.spans(breaks, breaks + 1), b"<BND>\t.\tPASS\t.\tGT\t0/1")
    return Strings.concat([lines, broken])[np.argsort(np.append(variants.position, breaks), kind="stable")].tobytes()


def as_call_set(
    files: Sequence[Path], reference: Reference, haploid: Regions, flank: int, scratch: Path
) -> CallSetFiles:
    """Where the sample is `haploid`, one haplotype must cover a base, and the other must not."""
    found: dict[str, tuple[list[_Alignment], list[_Alignment]]] = {}
    for number, path in enumerate(files):
        for contig, alignment in _alignments(path, reference):
            found.setdefault(contig, ([], []))[number].append(alignment)
    folder = Path(tempfile.mkdtemp(dir=scratch))
    written = CallSetFiles(folder / "assembly.vcf", folder / "assembly.bed", None)
    with written.vcf.open("wb") as vcf, (folder / "assembly.bed").open("wb") as bed:
        vcf.write(_HEADER)
        for contig, length in reference.contigs.lengths.items():
            if contig in found:
                first, second = haplotypes = [_Haplotype(own) for own in found.pop(contig)]
                single = haploid.on(contig)
                alone = (first.trusted(flank) - second.covered()) | (second.trusted(flank) - first.covered())
                region = ((first.trusted(flank) & second.trusted(flank)) - single) | (alone & single)
                vcf.write(_records(haplotypes, region, single, reference.fetch(contig, 0, length)))
                bed.write(bed_lines(contig, region.starts, region.ends))
    return written
