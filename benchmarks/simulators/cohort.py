"""Many samples on one platform, with allele frequencies from a neutral spectrum and errors that recur among them."""

import random
from collections.abc import Sequence
from pathlib import Path

from benchmarks.simulators import genome
from benchmarks.simulators.genome import Variant
from benchmarks.simulators.platforms import DATASETS, sequence_dataset
from benchmarks.simulators.sources import HG002

SAMPLES = 30
DATASET = DATASETS["hiseq100"]._replace(coverage=40, aligner="bwa")
TRANSITIONS = {"A": "G", "G": "A", "C": "T", "T": "C"}
TRANSITION_SHARE = 0.677


def invented_snps(sequence: str, variants: Sequence[Variant], rng: random.Random) -> list[Variant]:
    """About one in 500 bases, clear of the real variants."""
    taken = {offset for variant in variants for offset in range(variant.offset - 1, variant.end + 1)}
    snps = []
    for offset in rng.sample(range(500, len(sequence) - 500), len(sequence) // 500):
        ref = sequence[offset]
        if offset not in taken and ref != "N":
            transversions = [base for base in "ACGT" if base not in (ref, TRANSITIONS[ref])]
            alt = TRANSITIONS[ref] if rng.random() < TRANSITION_SHARE else rng.choice(transversions)
            snps.append(Variant(offset, ref, (alt,), genotype=()))
    return snps


def draw_samples(sites: Sequence[Variant], rng: random.Random) -> dict[str, list[Variant]]:
    """Each sample's genotype at every site. Sites are independent of each other."""
    counts = range(1, 2 * SAMPLES)
    drawn = rng.choices(counts, weights=[1 / count for count in counts], k=len(sites))
    frequencies = [count / (2 * SAMPLES) for count in drawn]
    samples = {}
    for number in range(1, SAMPLES + 1):
        samples[f"S{number:02}"] = [
            site._replace(genotype=(int(rng.random() < frequency), int(rng.random() < frequency)))
            for site, frequency in zip(sites, frequencies, strict=True)
        ]
    return samples


def make_cohort(out: Path, *, region: str = "chr20:1000000-1300000", seed: int = 1, source: Path = HG002) -> None:
    """Thirty samples of Illumina reads at 40x."""
    rng = random.Random(seed)
    sequence, variants = genome.read_region(source, region)
    samples = draw_samples(sorted(variants + invented_snps(sequence, variants, rng)), rng)

    out.mkdir(parents=True)
    reference = genome.write_reference(out, sequence)
    genome.write_truth(out, len(sequence), samples)
    genome.write_bed(out / "truth.bed", [(1000, len(sequence) - 1000)])
    for name, own in samples.items():
        first, second = genome.haplotypes_of(sequence, own)
        contigs = {"a": first, "b": second}
        sequence_dataset(contigs, DATASET, reference, out / f"{name}.bam", sample=name, seed=seed, rng=rng)
