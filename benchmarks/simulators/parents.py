"""Simulated parents of a child from `real_genome`, each with Illumina reads.

The father gave the child's first haplotype, and the mother the second. Each parent's other haplotype is a mosaic of
those two and the reference, with SNPs of its own. `de-novo.bed` has the child's SNPs that neither parent was given.
"""

import random
from collections.abc import Sequence
from pathlib import Path

from benchmarks.simulators import genome
from benchmarks.simulators.genome import Edit, Variant
from benchmarks.simulators.real_genome import CHR20, MARGIN, Assembly, read_phased_region, sequence_haplotypes

BLOCK = 20_000  # bases over which a parent's other haplotype follows one source, as in a block of linkage
PRIVATE_SNP_SPACING = 3000
DE_NOVO_SNPS = 20


def other_haplotype(sequence: str, variants: Sequence[Variant], rng: random.Random) -> str:
    sources = [rng.choice([0, 1, None]) for _ in range(len(sequence) // BLOCK + 1)]
    edits = [
        edit for copy in (0, 1) for edit in genome.edits_of(variants, copy) if sources[edit.offset // BLOCK] == copy
    ]
    places = rng.sample(range(MARGIN, len(sequence) - MARGIN), len(sequence) // PRIVATE_SNP_SPACING)
    edits += [Edit(at, 1, genome.other_base(sequence[at], rng)) for at in places]
    apart: list[Edit] = []
    for edit in sorted(edits):
        if not apart or edit.offset >= apart[-1].offset + apart[-1].removed:
            apart.append(edit)
    return genome.edited(sequence, apart)


def make_parents(
    out: Path, *, child: Path, assembly: Assembly = CHR20, region: str | None = None, seed: int = 1
) -> None:
    """`child` is the folder that `make_real_genome` wrote with the same assembly, region and seed."""
    sequence, variants = read_phased_region(assembly.source, region or assembly.default_region)
    rng = random.Random(f"parents{seed}")
    snps = [one for one in variants if len(one.ref) == len(one.alts[0]) == 1 and sorted(one.genotype) == [0, 1]]
    de_novo = sorted(rng.sample(snps, DE_NOVO_SNPS))
    inherited = [one for one in variants if one not in de_novo]

    out.mkdir(parents=True)
    genome.write_bed(out / "de-novo.bed", [(one.offset, one.end) for one in de_novo])
    for role, given in zip(("father", "mother"), genome.haplotypes_of(sequence, inherited), strict=True):
        haplotypes = given, other_haplotype(sequence, inherited, rng)
        reference, bam = child / "reference.fa", out / f"{role}.bam"
        sequence_haplotypes(haplotypes, "pcrfree", reference, bam, sample=role, seed=seed, rng=rng)
