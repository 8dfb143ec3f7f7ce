"""The structural alleles of a file, each with what its record says of the sample."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from giab.columns.arrays import Bools, Floats, Ints, Table
from giab.columns.strings import Strings, choose, join_rows
from giab.genome.reference import Stretch, reverse_complement
from giab.genome.variants import Edits
from giab.vcf.lines import VcfLines
from giab.vcf.structural import Dosages, Kind, StructuralAlleles, structural_alleles
from integrate.matching.haplotypes import CalledEdits
from reports.matching.settings import ComparisonSettings

NO_EVENT = 0
LONGEST_SPELT = 250_000  # bases of a symbolic allele; an island holds one whole
_LONGEST_SHOWN = 100  # bases of an allele in a list; a longer one goes by its type


@dataclass(frozen=True, eq=False)
class Events(Table):
    record_key: Ints  # with `is_query`, it tells the allele's record from all others
    is_query: Bools
    contig: Strings
    position: Ints
    alleles: StructuralAlleles
    dosages: Dosages
    passed: Bools
    quality: Floats
    filters: Strings
    ref: Strings  # these two as a list shows them
    alt: Strings

    @classmethod
    def of(
        cls, lines: VcfLines, candidates: Ints, settings: ComparisonSettings, is_query: bool, has_other_samples: bool
    ) -> Events:
        """`./.` is a call with no genotype, unless the record may be another sample's."""
        alleles = structural_alleles(lines, candidates, settings.structural.smallest_read)
        dosages = Dosages.of(lines[alleles.row], alleles.number)
        if settings.forces_genotypes:
            nowhere = np.zeros(len(alleles), bool)
            dosages = Dosages(nowhere.astype(np.int64), nowhere, ~nowhere, nowhere)
        is_called = (dosages.copies > 0) | (dosages.is_missing & (settings.forces_genotypes or not has_other_samples))
        alleles, dosages = alleles[is_called], dosages[is_called]
        own = lines[alleles.row]
        alts, offsets = own.alt.split(b",")
        alt = alts[offsets[:-1] + alleles.number - 1]
        is_long = ~alleles.is_symbolic & (np.maximum(own.ref.lengths, alt.lengths) > _LONGEST_SHOWN)
        anchor = Strings(own.ref.data, own.ref.starts, np.minimum(own.ref.starts + 1, own.ref.ends))
        return cls(
            _record_keys(own),
            np.full(len(own), is_query),
            own.contig,
            own.stated_positions - 1,
            alleles,
            dosages,
            own.call_passed(),
            own.qual.floats(),
            own.filter,
            choose(is_long, anchor, own.ref),
            choose(is_long, join_rows(b"<", Strings.of(Kind.__members__)[alleles.kind], b">"), alt),
        )

    @classmethod
    @cache
    def empty(cls) -> Events:
        no_rows = np.zeros(0, np.int64)
        lines = VcfLines.of_records(Strings.of([]), no_rows, 0)[0]
        return cls.of(lines, no_rows, ComparisonSettings(), is_query=False, has_other_samples=False)

    def records_among(self, keys: Ints, is_query: Bools) -> Ints:
        """For each, the first of those records that it came from; -1 if there is none."""
        rows = np.flatnonzero(keys != NO_EVENT)
        sided = keys[rows] ^ is_query[rows]
        order = np.argsort(sided, kind="stable")
        wanted = self.record_key ^ self.is_query
        place = np.searchsorted(sided[order], wanted)
        return np.where(np.append(sided[order], NO_EVENT)[place] == wanted, np.append(rows[order], -1)[place], -1)

    @property
    def can_be_spelt(self) -> Bools:
        """Given the reference, the record says exactly what the allele's bases are."""
        alleles = self.alleles
        is_plain = np.isin(alleles.kind, (Kind.DEL, Kind.DUP, Kind.INV)) & (alleles.end > alleles.start)
        is_known = (is_plain & ~alleles.by_depth & ~alleles.is_in_repeat) | (alleles.edits.bases.lengths > 0)
        return np.asarray(~alleles.is_symbolic | (is_known & (alleles.end - alleles.start <= LONGEST_SPELT)))

    @property
    def has_known_growth(self) -> Bools:
        """It can be spelt, or at least how many bases it inserts or deletes is known."""
        alleles = self.alleles
        is_gap = ((alleles.kind == Kind.INS) | alleles.is_in_repeat) & (alleles.size > 0)
        return np.asarray(self.can_be_spelt | (is_gap & (alleles.size <= LONGEST_SPELT)))

    def called_edits(self, record: Ints, stretch: Stretch) -> CalledEdits:
        """Of alleles with `has_known_growth`. Inserted bases that are not known are N."""
        alleles = self.alleles
        start = alleles.start.clip(stretch.start, stretch.end)
        end = alleles.end.clip(start, stretch.end)
        needs_bases = alleles.is_symbolic & (alleles.edits.bases.lengths == 0)
        spans = stretch.spans(start, end)
        bases = []
        for row, kind in enumerate(alleles.kind.tolist()):
            span = spans.data[spans.starts[row] : spans.ends[row]]
            if not needs_bases[row]:
                bases.append(alleles.edits.bases[row : row + 1].tobytes())
            elif kind == Kind.INS:
                bases.append(b"N" * int(alleles.size[row]))
            else:
                bases.append(
                    b"" if kind == Kind.DEL else (reverse_complement(span) if kind == Kind.INV else span).tobytes()
                )
        is_insertion = needs_bases & np.isin(alleles.kind, (Kind.INS, Kind.DUP))
        shrinks = needs_bases & alleles.is_in_repeat & ~is_insertion
        end = np.select([is_insertion, shrinks], [start, np.minimum(start + alleles.size, end)], end)
        edits, dosages = Edits(start, end, Strings.of(bases)), self.dosages
        return CalledEdits(record, edits, np.zeros(len(self), np.int64), dosages.copies == 2, dosages.is_second)


def _record_keys(lines: VcfLines) -> Ints:
    """Even, so that the last bit is free to tell the two files apart; and never NO_EVENT."""
    keys: Ints = (lines.text.hashes().view(np.int64) + lines.line) << 2 | 2
    return keys
