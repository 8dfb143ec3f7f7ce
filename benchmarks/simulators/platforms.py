"""One sample on four platforms, sequenced by public read simulators and aligned by three aligners.

The sequence and the variants are real. Three kinds of trouble are planted: errors after motifs, which all datasets of
a platform share; diverged copies of segments, which the reference lacks; and large heterozygous deletions.
`traps.bed` marks the last two. It is for diagnosis, never an input.
"""

import random
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators import genome
from benchmarks.simulators.genome import SAMPLE, Edit, Feature, Variant
from benchmarks.simulators.programs import scratch, shell
from benchmarks.simulators.sequencing import Aligner, ReadGroup, add_motif_errors, align, error_motifs, write_datasets
from benchmarks.simulators.sources import HG002

ION_FLOW_ORDER = "TACGTACGTCTGAGCATCGATCGATGTACAGC"
PBSIM_MODEL = "/usr/share/pbsim/models/model_qc_ccs"  # where Debian's package puts it

# From a folder that holds `genome.fa`, the depth of each contig and a seed, to FASTQ files in that folder.
ReadSimulator = Callable[[Path, float, int], list[Path]]


def illumina_reads(work: Path, depth: float, seed: int, *, profile: str, length: int, insert: int) -> list[Path]:
    library = f"-p -ss {profile} -l {length} -m {insert} -s 60"
    shell(f"art_illumina -q -na {library} -f {depth} -rs {seed} -i genome.fa -o reads", work)
    return [work / "reads1.fq", work / "reads2.fq"]


def roche_reads(work: Path, depth: float, seed: int) -> list[Path]:
    shell(f"art_454 -t -r {seed} genome.fa reads {depth}", work)
    return [work / "reads.fq"]


def ion_torrent_reads(work: Path, depth: float, seed: int) -> list[Path]:
    library = f"-c 2 -f {ION_FLOW_ORDER} -1 200 -2 0 -e 0.004 -r 0 -y 0 -q '='"
    shell(f"dwgsim {library} -C {depth} -z {seed} -o 1 genome.fa reads", work)
    shell("zcat -f reads.bwa.read1.fastq* > reads.fq", work)
    return [work / "reads.fq"]


def pacbio_reads(work: Path, depth: float, seed: int) -> list[Path]:
    model = f"--data-type CLR --model_qc {PBSIM_MODEL} --difference-ratio 10:45:45"
    lengths = "--length-mean 9000 --length-sd 2000 --length-min 1000"
    accuracy = "--accuracy-mean 0.995 --accuracy-sd 0.002 --accuracy-min 0.99"
    shell(f"pbsim --prefix reads {model} {lengths} {accuracy} --depth {depth} --seed {seed} genome.fa", work)
    shell("cat reads_*.fastq > reads.fq", work)
    return [work / "reads.fq"]


class Dataset(NamedTuple):
    platform: str
    coverage: int
    simulator: ReadSimulator
    aligner: Aligner


DATASETS = {
    "hiseq150": Dataset("ILLUMINA", 34, partial(illumina_reads, profile="HS25", length=150, insert=450), "bwa"),
    "hiseq100": Dataset("ILLUMINA", 30, partial(illumina_reads, profile="HS20", length=100, insert=320), "bowtie2"),
    "miseq250": Dataset("ILLUMINA", 22, partial(illumina_reads, profile="MSv3", length=250, insert=600), "sr"),
    "roche454": Dataset("LS454", 18, roche_reads, "bwa"),
    "iontorrent": Dataset("IONTORRENT", 26, ion_torrent_reads, "bwa"),
    "longread": Dataset("PACBIO", 24, pacbio_reads, "map-hifi"),
}


def sequence_dataset(
    contigs: Mapping[str, str],
    dataset: Dataset,
    reference: Path,
    bam: Path,
    *,
    sample: str,
    seed: int,
    rng: random.Random,
) -> None:
    """Sequence a diploid genome and align the reads. `seed` chooses the platform's error motifs."""
    with scratch() as work:
        genome.write_fasta(work / "genome.fa", contigs)
        fastqs = dataset.simulator(work, dataset.coverage / 2, rng.randrange(1, 10**6))
        for fastq in fastqs:
            add_motif_errors(fastq, error_motifs(dataset.platform, seed), rng)
        align(fastqs, reference, bam, dataset.aligner, ReadGroup(bam.stem, sample, dataset.platform, library=bam.stem))


def plant_traps(sequence: str, rng: random.Random) -> tuple[list[Feature], list[str]]:
    """One duplication and one deletion in every 300 kb, and the bases of each duplication's extra copy."""
    traps, copies = [], []
    for block in range(0, len(sequence) - 299_000, 300_000):
        start = block + rng.randrange(10_000, 130_000)
        end = start + rng.randrange(2_000, 6_000)
        traps.append(Feature(start, end, "duplication"))
        copies.append(genome.diverged(sequence[start:end], 0.01, rng))
        start = block + rng.randrange(160_000, 280_000)
        traps.append(Feature(start, start + rng.randrange(800, 4_000), "deletion"))
    return traps, copies


def phased_around(deletions: Sequence[Feature], variants: Sequence[Variant], rng: random.Random) -> list[Variant]:
    """Drop the variants near a breakpoint, and take those inside a deletion off the first haplotype, which has it."""
    breakpoints = [place for deletion in deletions for place in (deletion.start, deletion.end)]
    apart = [variant for variant in variants if all(abs(variant.offset - place) >= 100 for place in breakpoints)]
    phased = []
    for variant in genome.randomly_phased(apart, rng):
        is_deleted = any(deletion.start <= variant.offset < deletion.end for deletion in deletions)
        phased.append(variant._replace(genotype=(0, variant.genotype[1])) if is_deleted else variant)
    return phased


def make_platforms(out: Path, *, region: str = "chr20:1000000-4000000", seed: int = 1, source: Path = HG002) -> None:
    """Six read sets of one sample, from four platforms."""
    rng = random.Random(seed)
    sequence, variants = genome.read_region(source, region)
    traps, copies = plant_traps(sequence, rng)
    deletions = [trap for trap in traps if trap.kind == "deletion"]
    variants = phased_around(deletions, variants, rng)

    out.mkdir(parents=True)
    reference = genome.write_reference(out, sequence)
    genome.write_truth(out, len(sequence), {SAMPLE: variants})
    genome.write_bed(out / "truth.bed", [(1000, len(sequence) - 1000)])
    genome.write_bed(out / "traps.bed", traps)

    deleted = [Edit(deletion.start, deletion.end - deletion.start, "") for deletion in deletions]
    contigs = {
        "a": genome.edited(sequence, genome.edits_of(variants, 0) + deleted),
        "b": genome.edited(sequence, genome.edits_of(variants, 1)),
    }
    for number, bases in enumerate(copies):
        contigs[f"copy{number}a"] = contigs[f"copy{number}b"] = bases
    for name, dataset in DATASETS.items():
        sequence_dataset(contigs, dataset, reference, out / f"{name}.bam", sample=SAMPLE, seed=seed, rng=rng)
    write_datasets(out, {name: dataset.platform for name, dataset in DATASETS.items()})
