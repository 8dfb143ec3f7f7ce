"""Calls as VCF records."""

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.calls import Calls
from callers.genotypes import genotype_count, margin
from giab.arrays import Ints
from giab.strings import Strings, choose, join_fields, join_present
from giab.variants import Variants
from giab.vcf.header import AD, DP, GQ, GT, PL, Field
from giab.vcf.writer import genotype_text, info_item, number_lists, records

PASS_QUALITY = 20
MOST_GQ = 99
LOW_QUALITY = Field("FILTER", "LowQual", f"A variant call with QUAL below {PASS_QUALITY}")
NOT_GENOTYPED = Field("FILTER", "NotGenotyped", "A given site with alleles too long or too many to genotype")
FORMAT = (GT, AD, DP, GQ, PL)
FIELDS = (LOW_QUALITY, NOT_GENOTYPED, *(entry.field for entry in ANNOTATIONS.values()), *FORMAT)


def _sample_columns(calls: Calls, alleles: Ints) -> Strings:
    sites, samples = calls.depth.shape
    alleles = np.repeat(alleles, samples)
    likelihoods = calls.likelihoods.reshape(sites * samples, calls.likelihoods.shape[2])
    cells = join_fields(
        b":",
        genotype_text(calls.genotypes.reshape(-1, 2)),
        number_lists(calls.allele_depths.reshape(sites * samples, calls.allele_depths.shape[2]), alleles),
        Strings.of_numbers(calls.depth.ravel()),
        Strings.of_numbers(np.minimum(margin(likelihoods), MOST_GQ)),
        number_lists(likelihoods, genotype_count(alleles)),
    )
    return cells.join_groups(np.arange(sites + 1) * samples, b"\t")


def call_records(contig: str, variants: Variants, alleles: Ints, calls: Calls) -> Strings:
    values = (Strings.of_numbers(column, 3) for column in calls.annotations.T)
    weak = (calls.quality < PASS_QUALITY) & calls.called_alts().any(axis=1)
    return records(
        contig,
        variants,
        Strings.of_numbers(calls.quality, 2),
        choose(weak, LOW_QUALITY.name.encode(), b"PASS"),
        join_present(b";", *map(info_item, ANNOTATIONS, values)),
        ":".join(field.name for field in FORMAT).encode(),
        _sample_columns(calls, alleles),
    )


def ungenotyped_records(contig: str, variants: Variants, samples: int) -> Strings:
    return records(contig, variants, b".", NOT_GENOTYPED.name.encode(), b".", b"GT", b"\t".join([b"./."] * samples))
