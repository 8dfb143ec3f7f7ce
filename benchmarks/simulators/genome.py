"""Sequences, the variants on them, and the files that hold both. Offsets count from 0."""

import random
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators.programs import quoted, shell

CONTIG = "chr20"  # every simulated stretch has this name and starts at position 1, wherever it is from
SAMPLE = "SIM"
COMPLEMENTS = str.maketrans("ACGT", "TGCA")


class Edit(NamedTuple):
    """At `offset`, `removed` bases give way to `bases`."""

    offset: int
    removed: int
    bases: str


class Variant(NamedTuple):
    offset: int
    ref: str
    alts: tuple[str, ...]
    genotype: tuple[int, ...]

    @property
    def end(self) -> int:
        return self.offset + len(self.ref)


class Feature(NamedTuple):
    """A stretch where something was planted."""

    start: int
    end: int
    kind: str


def reverse_complement(bases: str) -> str:
    return bases.translate(COMPLEMENTS)[::-1]


def other_base(base: str, rng: random.Random) -> str:
    return rng.choice("ACGT".replace(base, ""))


def diverged(bases: str, rate: float, rng: random.Random) -> str:
    return "".join(other_base(base, rng) if rng.random() < rate else base for base in bases)


def edited(sequence: str, edits: Iterable[Edit]) -> str:
    """Of edits that overlap, only the first is made."""
    parts, done = [], 0
    for edit in sorted(edits):
        if edit.offset >= done:
            parts += [sequence[done : edit.offset], edit.bases]
            done = edit.offset + edit.removed
    return "".join(parts) + sequence[done:]


def edits_of(variants: Iterable[Variant], copy: int) -> list[Edit]:
    """What the variants do to haplotype 0 or 1."""
    return [
        Edit(variant.offset, len(variant.ref), variant.alts[variant.genotype[copy] - 1])
        for variant in variants
        if variant.genotype[copy]
    ]


def haplotypes_of(sequence: str, variants: Sequence[Variant]) -> tuple[str, str]:
    return edited(sequence, edits_of(variants, 0)), edited(sequence, edits_of(variants, 1))


def randomly_phased(variants: Iterable[Variant], rng: random.Random) -> list[Variant]:
    return [variant._replace(genotype=tuple(rng.sample(variant.genotype, 2))) for variant in variants]


def region_start(region: str) -> int:
    if not (parts := re.fullmatch(r".+:(\d+)-\d+", region)):
        raise ValueError(f"the region {region} is not CONTIG:START-END")
    return int(parts[1])


def read_sequence(source: Path, region: str) -> str:
    fasta = shell(f"samtools faidx {quoted(source / 'reference.fa.gz')} {shlex.quote(region)}")
    return "".join(fasta.splitlines()[1:]).upper()


def read_variants(source: Path, region: str) -> Iterator[Variant]:
    """The source's truth records, with offsets from the region's start. An allele not called is the reference's."""
    start = region_start(region)
    query = f"bcftools query -r {shlex.quote(region)} -f '%POS %REF %ALT [%GT]\\n' {quoted(source / 'truth.vcf.gz')}"
    for line in shell(query).upper().splitlines():
        position, ref, alts, called = line.split()
        genotype = tuple(0 if allele == "." else int(allele) for allele in re.split("[/|]", called))
        yield Variant(int(position) - start, ref, tuple(alts.split(",")), genotype)


def read_region(source: Path, region: str) -> tuple[str, list[Variant]]:
    """A region's sequence, and those of its variants that overlap no earlier one and lie 500 bases from its ends."""
    sequence = read_sequence(source, region)
    variants, free = [], 500
    for variant in read_variants(source, region):
        if variant.offset >= free and variant.end < len(sequence) - 500 and "*" not in variant.alts:
            variants.append(variant)
            free = variant.end
    return sequence, variants


def write_fasta(path: Path, contigs: Mapping[str, str]) -> Path:
    with path.open("w") as fasta:
        for name, bases in contigs.items():
            fasta.write(f">{name}\n")
            fasta.writelines(f"{bases[start : start + 80]}\n" for start in range(0, len(bases), 80))
    return path


def write_reference(out: Path, sequence: str) -> Path:
    reference = write_fasta(out / "reference.fa", {CONTIG: sequence})
    shell(f"samtools faidx {quoted(reference)}")
    return reference


def write_truth(out: Path, length: int, samples: Mapping[str, Sequence[Variant]]) -> None:
    """Write `truth.vcf.gz`. Every sample lists the same sites, and a site that none of them carries is left out."""
    with (out / "truth.vcf").open("w") as vcf:
        vcf.write(f"##fileformat=VCFv4.2\n##contig=<ID={CONTIG},length={length}>\n")
        vcf.write('##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n')
        vcf.write("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(samples) + "\n")
        for calls in zip(*samples.values(), strict=True):
            if any(any(call.genotype) for call in calls):
                offset, ref, alts, _ = calls[0]
                genotypes = "\t".join(f"{call.genotype[0]}|{call.genotype[1]}" for call in calls)
                vcf.write(f"{CONTIG}\t{offset + 1}\t.\t{ref}\t{','.join(alts)}\t.\tPASS\t.\tGT\t{genotypes}\n")
    shell("bgzip truth.vcf && tabix truth.vcf.gz", out)


def write_bed(path: Path, rows: Iterable[Sequence[int | str]]) -> None:
    """Each row is a BED line's columns after the contig."""
    with path.open("w") as bed:
        for row in rows:
            print(CONTIG, *row, sep="\t", file=bed)
