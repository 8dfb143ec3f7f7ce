"""Four modern read sets: two Illumina libraries, HiFi and nanopore. Their error rates are rough.

They are read from clones: several copies of each haplotype, which stutter apart and may differ by mosaic variants.
"""

import random
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TextIO

import numpy as np

from benchmarks.simulators.genome import reverse_complement, write_fasta
from benchmarks.simulators.programs import scratch, shell
from benchmarks.simulators.sequencing import Aligner, ReadGroup, add_motif_errors, align, error_motifs

CLONES = 10  # of each haplotype
HOMOPOLYMER = re.compile(r"A{4,}|C{4,}|G{4,}|T{4,}")
SHORT_REPEAT = re.compile(r"(\w)\1{7,}|(\w\w)\2{5,}|(\w{3,4})\3{4,}")
BASE_CODES = np.frombuffer(b"ACGT", np.uint8)
# Qualities in four bins, as recent Illumina machines write them.
BINNED = {code: "#" if code < 38 else "-" if code < 51 else "8" if code < 63 else "F" for code in range(33, 100)}


class FastqRecord(NamedTuple):
    """Each line keeps its newline."""

    name: str
    bases: str
    separator: str
    qualities: str


def fastq_records(file: TextIO) -> Iterator[FastqRecord]:
    for name in file:
        yield FastqRecord(name, next(file), next(file), next(file))


def repeat_unit(hit: re.Match[str]) -> str:
    """The unit of a match of `SHORT_REPEAT`."""
    return hit[1] or hit[2] or hit[3]


def stuttered(bases: str, rate: float, rng: random.Random) -> str:
    """As after PCR: a short repeat may lose or gain a unit, and a longer one does so more often."""

    def slipped(hit: re.Match[str]) -> str:
        tract, unit = hit[0], repeat_unit(hit)
        if rng.random() >= min(0.45, rate * (len(tract) / len(unit) - 5) ** 1.4):
            return tract
        return tract[len(unit) :] if rng.random() < 0.75 else tract + unit

    return SHORT_REPEAT.sub(slipped, bases)


@dataclass(frozen=True)
class ShortReads:
    """Pairs of 150 bases, by ART."""

    coverage: int
    stutter: float
    gc_bias: float

    def simulate(self, clones: Sequence[str], work: Path, rng: random.Random) -> list[Path]:
        templates = {f"c{number}": stuttered(bases, self.stutter, rng) for number, bases in enumerate(clones)}
        write_fasta(work / "clones.fa", templates)
        depth, seed = self.coverage / 2 / CLONES, rng.randrange(10**6)
        shell(f"art_illumina -q -na -p -ss HS25 -l 150 -m 420 -s 90 -f {depth} -rs {seed} -i clones.fa -o all", work)
        fastqs = [work / "reads1.fq", work / "reads2.fq"]
        with (
            (work / "all1.fq").open() as all_firsts,
            (work / "all2.fq").open() as all_seconds,
            fastqs[0].open("w") as firsts,
            fastqs[1].open("w") as seconds,
        ):
            for first, second in zip(fastq_records(all_firsts), fastq_records(all_seconds), strict=True):
                if rng.random() < self._share_kept(first.bases + second.bases):
                    firsts.writelines(first._replace(qualities=first.qualities.translate(BINNED)))
                    seconds.writelines(second._replace(qualities=second.qualities.translate(BINNED)))
        return fastqs

    def _share_kept(self, pair: str) -> float:
        gc = (pair.count("G") + pair.count("C")) / 300
        return float(np.exp(-self.gc_bias * (gc - 0.44) ** 2))


@dataclass(frozen=True)
class LongReads:
    coverage: int
    mean_length: int
    error_rate: float
    slip_rate: float  # of homopolymers
    shorter_share: float  # of those that slip

    def simulate(self, clones: Sequence[str], work: Path, rng: random.Random) -> list[Path]:
        generator = np.random.default_rng(rng.randrange(10**6))
        fastq = work / "reads.fq"
        with fastq.open("w") as out:
            for number, clone in enumerate(clones):
                expected = (len(clone) + self.mean_length) * self.coverage / 2 / CLONES / self.mean_length
                for read in range(generator.poisson(expected)):
                    start = rng.randrange(-self.mean_length, len(clone))
                    end = start + int(self.mean_length * rng.gammavariate(6, 1 / 6))
                    molecule = clone[max(start, 0) : max(end, 0)]
                    if len(molecule) < 500:
                        continue
                    if rng.random() < 0.5:
                        molecule = reverse_complement(molecule)
                    bases, qualities = self._called(self._slipped(molecule, rng), generator)
                    out.write(f"@r{number}_{read}\n{bases}\n+\n{qualities}\n")
        return [fastq]

    def _slipped(self, molecule: str, rng: random.Random) -> str:
        def slipped(hit: re.Match[str]) -> str:
            run = hit[0]
            if rng.random() >= min(0.7, self.slip_rate * (len(run) - 3) ** 1.5):
                return run
            step = 2 if len(run) > 10 and rng.random() < 0.35 else 1
            return run[step:] if rng.random() < self.shorter_share else run + run[0] * step

        return HOMOPOLYMER.sub(slipped, molecule)

    def _called(self, molecule: str, generator: np.random.Generator) -> tuple[str, str]:
        """Bases and qualities. Each base is read right (fault 0), drawn anew (1), dropped (2) or doubled (3)."""
        codes, rate = np.frombuffer(molecule.encode(), np.uint8).copy(), self.error_rate
        faults = generator.choice(4, len(codes), p=[1 - rate, rate * 0.4, rate * 0.35, rate * 0.25])
        codes[faults == 1] = generator.choice(BASE_CODES, np.count_nonzero(faults == 1))
        poor = generator.normal(12, 5, len(codes))
        good = generator.normal(-10 * np.log10(rate) + 10, 7, len(codes))
        qualities = (np.where(faults > 0, poor, good).clip(2, 60) + 33).astype(np.uint8)
        copies = np.array([1, 1, 0, 2])[faults]
        return codes.repeat(copies).tobytes().decode(), qualities.repeat(copies).tobytes().decode()


class ReadSet(NamedTuple):
    platform: str
    aligner: Aligner
    reads: ShortReads | LongReads


READ_SETS = {
    "pcrfree": ReadSet("ILLUMINA", "bwa", ShortReads(coverage=36, stutter=0.0007, gc_bias=2)),
    "pcr": ReadSet("ILLUMINA", "bwa", ShortReads(coverage=36, stutter=0.007, gc_bias=14)),
    "hifi": ReadSet("PACBIO", "map-hifi", LongReads(28, 14_000, error_rate=0.001, slip_rate=0.005, shorter_share=0.5)),
    "nanopore": ReadSet("ONT", "map-ont", LongReads(30, 12_000, error_rate=0.012, slip_rate=0.02, shorter_share=0.75)),
}
PLATFORMS = {name: read_set.platform for name, read_set in READ_SETS.items()}


def sequence_clones(
    clones: Sequence[str], name: str, reference: Path, bam: Path, *, sample: str, seed: int, rng: random.Random
) -> None:
    """Make one of `READ_SETS` and align it. `seed` chooses the platform's error motifs; HiFi has none."""
    platform, aligner, reads = READ_SETS[name]
    with scratch() as work:
        fastqs = reads.simulate(clones, work, rng)
        if platform != "PACBIO":
            for fastq in fastqs:
                add_motif_errors(fastq, error_motifs(platform, seed), rng)
        align(fastqs, reference, bam, aligner, ReadGroup(bam.stem, sample, platform, library=bam.stem))
