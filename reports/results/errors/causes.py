"""The causes that an error can be given. Their names are stored in results and in `PREFIX.errors.tsv`."""

from enum import IntEnum


class Cause(IntEnum):
    filtered = 0
    low_coverage = 1
    poor_mapping = 2
    duplication = 3
    structural_variant = 4
    repeat_length = 5
    strand_bias = 6
    low_fraction = 7
    not_called = 8
    unsupported = 9
    truth_in_doubt = 10
    unexplained = 11


MEANINGS = {
    Cause.filtered: "the right call was made, and a filter removed it",
    Cause.low_coverage: "too few reads",
    Cause.poor_mapping: "too few reads that map well",
    Cause.duplication: "reads of an extra copy",
    Cause.structural_variant: "a breakpoint nearby",
    Cause.repeat_length: "an uncertain length of a homopolymer or tandem repeat",
    Cause.strand_bias: "the allele is on one strand only",
    Cause.low_fraction: "the allele is in too few reads",
    Cause.not_called: "the reads plainly show the truth's genotype, so the mistake is the caller's",
    Cause.unsupported: "the reads show no sign of the called allele",
    Cause.truth_in_doubt: "the reads plainly show the query's genotype",
    Cause.unexplained: "none of the known causes",
}
