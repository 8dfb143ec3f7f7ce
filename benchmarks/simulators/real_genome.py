"""Simulated reads and a draft assembly of HG002's own two haplotypes, with nothing planted.

The genome has every variant of a phased assembly, of any size. `hap1.fa` and `hap2.fa` are the true haplotypes: they
are for scoring, never an input. `assembly1.bam` and `assembly2.bam` are the draft, aligned, with the faults that
assemblies have: wrong repeat lengths and bases, stretches where one haplotype was assembled twice, and a gap.
"""

import random
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators import genome
from benchmarks.simulators.genome import SAMPLE, Edit, Variant
from benchmarks.simulators.programs import quoted, scratch
from benchmarks.simulators.read_sets import CLONES, PLATFORMS, READ_SETS, SHORT_REPEAT, repeat_unit, sequence_clones
from benchmarks.simulators.sequencing import sort_into, write_datasets
from benchmarks.simulators.sources import ASSEMBLY_CHR20, ASSEMBLY_MHC

MARGIN = 5000  # bases at each end that have no variant and are not scored


class Assembly(NamedTuple):
    source: Path  # a folder with `reference.fa.gz` and a phased `truth.vcf.gz`
    default_region: str


CHR20 = Assembly(ASSEMBLY_CHR20, "chr20:2000000-4000000")
MHC = Assembly(ASSEMBLY_MHC, "6:29850000-31200000")


def read_phased_region(source: Path, region: str) -> tuple[str, list[Variant]]:
    """A region's sequence and its variants, less each allele that overlaps an earlier one on its haplotype."""
    sequence = genome.read_sequence(source, region)
    variants, free = [], [MARGIN, MARGIN]
    for variant in genome.read_variants(source, region):
        ref, called = variant.ref, []
        for copy, index in enumerate(variant.genotype):
            allele = (ref, *variant.alts)[index]
            called.append(ref if allele == "*" or variant.offset < free[copy] else allele)
        alleles = tuple(dict.fromkeys([ref, *called]))
        if len(alleles) > 1 and variant.end < len(sequence) - MARGIN:
            variants.append(Variant(variant.offset, ref, alleles[1:], tuple(map(alleles.index, called))))
            for copy, allele in enumerate(called):
                if allele != ref:
                    free[copy] = variant.end
    return sequence, variants


def collapsed_haplotypes(sequence: str, variants: Sequence[Variant], rng: random.Random) -> tuple[str, str]:
    """The two haplotypes, but in 5 kb of each megabase the second is a copy of the first."""
    starts = rng.sample(range(20_000, len(sequence) - 20_000, 20_000), round(len(sequence) / 1e6))
    assembled = []
    for variant in variants:
        is_collapsed = any(start <= variant.offset < start + 5000 for start in starts)
        first = variant.genotype[0]
        assembled.append(variant._replace(genotype=(first, first)) if is_collapsed else variant)
    return genome.haplotypes_of(sequence, assembled)


def with_consensus_errors(bases: str, megabases: float, rng: random.Random) -> str:
    """In each megabase, ten repeats are off by a unit and five bases are lost or wrong."""
    repeats = [(hit.start(), repeat_unit(hit)) for hit in SHORT_REPEAT.finditer(bases)]
    errors = []
    for at, unit in rng.sample(repeats, round(10 * megabases)):
        errors.append(rng.choice([Edit(at, len(unit), ""), Edit(at, 0, unit)]))
    for at in rng.sample(range(len(bases)), round(5 * megabases)):
        errors.append(Edit(at, 1, rng.choice(["", genome.other_base(bases[at], rng)])))
    return genome.edited(bases, errors)


def write_draft_assembly(
    out: Path, reference: Path, sequence: str, variants: Sequence[Variant], rng: random.Random
) -> None:
    """Each haplotype becomes two contigs, 3 kb apart and on opposite strands."""
    for number, haplotype in enumerate(collapsed_haplotypes(sequence, variants, rng), 1):
        bases = with_consensus_errors(haplotype, len(sequence) / 1e6, rng)
        cut = rng.randrange(len(haplotype) // 4, 3 * len(haplotype) // 4)
        contigs = {f"h{number}a": bases[:cut], f"h{number}b": genome.reverse_complement(bases[cut + 3000 :])}
        with scratch() as work:
            genome.write_fasta(work / "draft.fa", contigs)
            command = f"minimap2 -a -x asm5 --cs -z200000,10000 {quoted(reference)} draft.fa"
            sort_into(out / f"assembly{number}.bam", command, work)


def sequence_haplotypes(
    haplotypes: tuple[str, str], name: str, reference: Path, bam: Path, *, sample: str, seed: int, rng: random.Random
) -> None:
    """Sequence a person as `pcrfree`, `pcr`, `hifi` or `nanopore`, into a sorted and indexed BAM.

    The read group is named after the BAM. `rng` draws the reads. `seed` chooses the platform's error motifs, so
    people sequenced with one seed share their systematic errors.
    """
    clones = [bases for bases in haplotypes for _ in range(CLONES)]
    sequence_clones(clones, name, reference, bam, sample=sample, seed=seed, rng=rng)


def make_real_genome(out: Path, *, assembly: Assembly = CHR20, region: str | None = None, seed: int = 1) -> None:
    """Four modern read sets and a draft assembly of HG002's own haplotypes."""
    sequence, variants = read_phased_region(assembly.source, region or assembly.default_region)
    haplotypes = genome.haplotypes_of(sequence, variants)

    out.mkdir(parents=True)
    reference = genome.write_reference(out, sequence)
    genome.write_truth(out, len(sequence), {SAMPLE: variants})
    genome.write_bed(out / "truth.bed", [(MARGIN, len(sequence) - MARGIN)])
    for number, bases in enumerate(haplotypes, 1):
        genome.write_fasta(out / f"hap{number}.fa", {f"hap{number}": bases})
    write_draft_assembly(out, reference, sequence, variants, random.Random(f"assembly{seed}"))

    rng = random.Random(seed)
    for name in READ_SETS:
        sequence_haplotypes(haplotypes, name, reference, out / f"{name}.bam", sample=SAMPLE, seed=seed, rng=rng)
    write_datasets(out, PLATFORMS)
