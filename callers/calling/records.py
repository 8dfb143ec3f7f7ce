"""The records that `--sites` gives, and calls written as VCF records."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.calls import NO_PHASE, Calls
from callers.genotypes import genotype_count, genotype_index
from giab.columns.arrays import Bools, Ints, Table, ratio
from giab.columns.strings import Strings, choose, join_fields, join_present, join_rows
from giab.genome.scaffolds import origins_at
from giab.genome.variants import Variants, is_sequence, is_star
from giab.vcf.header import AC, AD, AF, AN, DP, GQ, GT, PL, PS, Field
from giab.vcf.lines import VcfLines
from giab.vcf.writer import genotype_text, info_item, number_lists, records

MOST_GIVEN_ALTS = 16
LONGEST_GIVEN_ALLELE = 400
_ANY_OTHER_ALLELE = (b"<NON_REF>", b"<*>")


@dataclass(frozen=True, eq=False)
class GivenSites(Table):
    variants: Variants
    end: Strings  # INFO/END, without which a symbolic allele has no extent
    is_telomere: Bools

    @classmethod
    def of(cls, lines: VcfLines) -> GivenSites:
        variants = lines.variants()
        return cls(variants, lines.info_field("END"), variants.position < 0)

    def moved(self, by: Ints) -> GivenSites:
        return GivenSites(self.variants.moved(by), self.end, self.is_telomere)

    @property
    def genotypable(self) -> Bools:
        """Reads cannot be scored against a symbolic allele or a breakend, so they cannot rule one out either.
        A gVCF's stand-in for any other allele does no harm beside a real one."""
        variants = self.variants
        alleles, offsets = variants.alt.split(b",")
        is_real = is_sequence(alleles) | is_star(alleles) | alleles.equals(b".")
        stands_in = np.any([alleles.equals(name) for name in _ANY_OTHER_ALLELE], axis=0)
        spelt = np.logical_and.reduceat(is_real | stands_in, offsets[:-1]) & np.logical_or.reduceat(
            is_real, offsets[:-1]
        )
        longest = np.maximum(np.maximum.reduceat(alleles.lengths, offsets[:-1]), variants.ref.lengths)
        small = (longest <= LONGEST_GIVEN_ALLELE) & (np.diff(offsets) <= MOST_GIVEN_ALTS)
        possible: Bools = spelt & small & ~self.is_telomere
        return possible


MOST_GQ = 99
NOT_GENOTYPED = Field("FILTER", "NotGenotyped", "A given site whose alleles are symbolic, too long or too many")
END = Field("INFO", "END", "Last base of a symbolic allele, as it was given")
FORMAT = (GT, AD, DP, GQ, PL)
FIELDS = (NOT_GENOTYPED, END, AC, AN, AF, *(entry.field for entry in ANNOTATIONS.values()), *FORMAT, PS)


def sample_columns(
    calls: Calls, alleles: Ints, most_gq: float = MOST_GQ, origins: Ints | int = 0
) -> tuple[Strings, Strings]:
    """FORMAT, and the samples' columns with tabs between. `origins` are those of the sites' contigs."""
    sites, samples = calls.depth.shape
    alleles = np.repeat(alleles, samples)
    haploid = calls.haploid.ravel()
    phased = calls.phase_set != NO_PHASE
    likelihoods = calls.likelihoods.reshape(sites * samples, calls.likelihoods.shape[2]).copy()
    each = np.arange(calls.allele_depths.shape[2])
    likelihoods[haploid, : len(each)] = likelihoods[haploid][:, genotype_index(each, each)]
    is_known = np.where(calls.depth.ravel() > 0, 1, np.nan)  # with no read, or from a call set that gives no depths
    allele_depths = calls.allele_depths.reshape(sites * samples, len(each))
    has_allele_depths = allele_depths.sum(axis=1) > 0
    cells = join_fields(
        b":",
        genotype_text(calls.genotypes.reshape(-1, 2), phased.ravel(), haploid),
        choose(has_allele_depths, number_lists(allele_depths, alleles), b"."),
        Strings.of_numbers(calls.depth.ravel() * is_known),
        Strings.of_numbers(np.minimum(calls.confidence.ravel(), most_gq)),
        number_lists(likelihoods, np.where(haploid, alleles, genotype_count(alleles))),
    )
    phase_sets = join_rows(
        b":", Strings.of_numbers(np.where(phased, calls.phase_set + 1 - np.reshape(origins, (-1, 1)), np.nan).ravel())
    )
    cells = join_rows(cells, phase_sets.only(np.repeat(phased.any(axis=1), samples)))
    keys = ":".join(field.name for field in FORMAT).encode()
    return choose(phased.any(axis=1), keys + b":PS", keys), cells.join_groups(np.arange(sites + 1) * samples, b"\t")


def allele_count_items(genotypes: Ints, haploid: Bools, alleles: Ints) -> list[Strings]:
    copies = np.where(haploid, 0.5, 1)[..., None, None]
    counts = ((genotypes[..., None] == np.arange(alleles.max(initial=2))) * copies).sum(axis=(1, 2))
    total = counts.sum(axis=1)
    shares = number_lists(ratio(counts[:, 1:], total[:, None]), alleles - 1, 4)
    return list(
        map(
            info_item, ("AC", "AN", "AF"), (number_lists(counts[:, 1:], alleles - 1), Strings.of_numbers(total), shares)
        )
    )


def call_records(
    contig: str, variants: Variants, alleles: Ints, calls: Calls, marks: Sequence[Field], marked: Bools
) -> Strings:
    """`marks` are FILTER values and INFO flags; `marked` is by site and mark. Only a variant call is filtered."""
    values = (Strings.of_numbers(column, 3) for column in calls.annotations.T)
    is_variant = calls.called_alts().any(axis=1)
    names = []
    flags = []
    for field, rows in zip(marks, marked.T, strict=True):
        name = Strings.repeated(field.name.encode(), len(calls))
        if field.section == "FILTER":
            names.append(name.only(rows & is_variant))
        else:
            flags.append(name.only(rows))
    counts = allele_count_items(calls.genotypes, calls.haploid, alleles)
    return records(
        contig,
        variants,
        Strings.of_numbers(calls.quality, 2),
        join_present(b";", Strings.repeated(b"", len(calls)), *names, empty=b"PASS"),
        join_present(b";", *counts, *map(info_item, ANNOTATIONS, values), *flags),
        *sample_columns(calls, alleles, origins=origins_at(contig, variants.position)),
    )


def ungenotyped_records(contig: str, given: GivenSites, samples: int) -> Strings:
    info = join_present(b";", info_item(END.name, given.end))
    no_calls = b"\t".join([b"./."] * samples)
    return records(contig, given.variants, b".", NOT_GENOTYPED.name.encode(), info, b"GT", no_calls)
