"""What a record's genotype calls for: its edits, or the reason why it has none that can be matched."""

from enum import IntEnum

import numpy as np

from giab.arrays import Bools, Ints, expand_ranges, marked
from giab.edits import trim
from giab.variants import Variants, is_sequence
from giab.vcf.lines import Genotypes
from integrate.matching import CalledEdits

LONGEST_ALLELE = 1000


class Status(IntEnum):
    """Whether a record is assessed. Every other value is a reason under which it is tallied."""

    ASSESSED = 0
    REFERENCE_CALL = 1
    NO_CALL = 2
    STAR_ALLELE_ONLY = 3
    SYMBOLIC_ALLELE = 4
    OVERSIZED_ALLELE = 5
    POLYPLOID = 6
    FILTERED = 7
    OUTSIDE_REGIONS = 8
    CONTIG_NOT_IN_REFERENCE = 9


def called_edits(variants: Variants, genotypes: Genotypes, every_alt: Bools) -> tuple[Ints, CalledEdits]:
    """Each record's `Status`, and the edits of those assessed. `every_alt` marks records taken without their GT."""
    alleles, offsets = variants.alt.split(b",")
    first, second = genotypes.alleles.T
    record, allele = expand_ranges(np.ones(len(variants), np.int64), np.diff(offsets) + 1)
    listed = every_alt[record] & ~alleles.equals(b".")
    chosen = listed | (allele == first[record]) | (allele == second[record])
    record, alleles, listed = record[chosen], alleles[chosen], listed[chosen]
    star, spelt = alleles.equals(b"*"), is_sequence(alleles)
    edits, slack = trim(variants.position[record], variants.ref[record], alleles)
    real = spelt & ((edits.end > edits.start) | (edits.bases.lengths > 0))
    oversized = real & (np.maximum(variants.ref.lengths[record], alleles.lengths) > LONGEST_ALLELE)

    def any_of(rows: Bools) -> Bools:
        return marked(record[rows], len(variants))

    has_edit, symbolic = any_of(real), any_of(~spelt & ~star)
    reasons = {
        Status.POLYPLOID: (genotypes.ploidy > 2) & ~every_alt,
        Status.SYMBOLIC_ALLELE: (symbolic & ~(every_alt & has_edit)) | (has_edit & (variants.position < 0)),
        Status.OVERSIZED_ALLELE: any_of(oversized),
        Status.ASSESSED: has_edit,
        Status.STAR_ALLELE_ONLY: any_of(star),
        Status.NO_CALL: (np.minimum(first, second) < 0) & ~every_alt,
    }
    status = np.select(list(reasons.values()), list(map(int, reasons)), Status.REFERENCE_CALL).astype(np.int8)
    called = CalledEdits(record, edits, slack, (first == second)[record] & ~listed)
    return status, called[real & (status[record] == Status.ASSESSED)]
