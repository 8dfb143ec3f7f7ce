"""What the annotated VCF says of structural variants."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from giab.columns.arrays import Ints, run_heads
from giab.columns.strings import Strings, choose, join_fields
from giab.vcf.header import Field
from reports.matching.outcomes import ALL, PASS, Outcome
from reports.structural.contigs import ContigEvents
from reports.structural.decisions import Test
from reports.structural.rows import decision_names

# Only on the lines of structural variants, with a value for each such allele.
STRUCTURAL_FIELDS = (
    Field("FORMAT", "SD", "Decision as a structural variant: TP, TP.gt (wrong genotype), FP, FN or UNK", ".", "String"),
    Field("FORMAT", "SP", "The same when only the query's PASS records are compared", ".", "String"),
    Field("FORMAT", "ST", "How it matched, or else the test that the nearest failed", ".", "String"),
    Field(
        "FORMAT", "SO", "Position, type and size of the allele that it matches, or else of the nearest", ".", "String"
    ),
    Field("FORMAT", "SDIST", "Distance from that allele", ".", "Float"),
    Field("FORMAT", "SSIZE", "Ratio of the two sizes", ".", "Float"),
    Field("FORMAT", "SSEQ", "Similarity of the two sequences, or of the haplotypes", ".", "Float"),
    Field("FORMAT", "SOVL", "Reciprocal overlap", ".", "Float"),
)
_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class StructuralNotes:
    """What the lines of a shard's structural variants say besides."""

    row: Ints  # by record, and then for a side with no record; the last of the others stands for none
    values: Strings  # of the FORMAT fields, each after its colon
    sizes: Strings

    @classmethod
    def of(cls, contig: ContigEvents, rows: Ints, record: Ints, records: int) -> StructuralNotes:
        """`record` is that of each of those `rows` of the contig's events."""
        if not len(rows):
            return cls(np.full(records + 1, -1), Strings.of([""]), Strings.of([""]))
        outcomes = contig.outcomes(ALL), contig.outcomes(PASS)
        order = np.argsort(record, kind="stable")
        order = order[outcomes[ALL][rows[order]] != Outcome.ABSENT]
        rows, record = rows[order], record[order]
        shown, is_query, alleles = contig.shown[rows], contig.events.is_query[rows], contig.events.alleles
        measured, partners = shown.measured, contig.partners(shown)
        columns = [
            *(decision_names(outcome[rows], is_query) for outcome in outcomes),
            Strings.of(Test.__members__)[measured.test],
            choose(partners.lengths > 0, partners, b"."),
            *(
                Strings.of_numbers(one, _DECIMALS)
                for one in (measured.distance, measured.size_ratio, measured.similarity, measured.overlap)
            ),
        ]
        offsets = np.append(np.flatnonzero(run_heads(record)), len(record))
        values = join_fields(b":", b"", *(column.join_groups(offsets, b",") for column in columns))
        is_sized = np.logical_and.reduceat((alleles.is_symbolic & (alleles.size > 0))[rows], offsets[:-1])
        sizes = Strings.of_numbers(alleles.size[rows]).join_groups(offsets, b",").only(is_sized)
        row = np.full(records + 1, -1)
        row[record[offsets[:-1]]] = np.arange(len(offsets) - 1)
        return cls(row, *(Strings.concat([one, Strings.of([""])]) for one in (values, sizes)))
