"""A truth and a query of any size, for timing: copies of 3 Mb of sequence, GIAB's records and bcftools' calls."""

import gzip
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from benchmarks.simulators.programs import quoted, shell
from benchmarks.simulators.sources import HG002

START, SIZE = 1_000_000, 3_000_000  # of the tile in the source
TILES_PER_CONTIG = 50


def tile_counts(copies: int) -> dict[str, int]:
    """How many tiles each contig has."""
    firsts = range(0, copies, TILES_PER_CONTIG)
    return {f"chr{number}": min(TILES_PER_CONTIG, copies - first) for number, first in enumerate(firsts, 1)}


def tiles(contigs: Mapping[str, int]) -> Iterator[tuple[str, int]]:
    """Each tile's contig, and what to add to a position of the source."""
    for name, count in contigs.items():
        for number in range(count):
            yield name, number * SIZE - START


def tile_reference(source: Path, target: Path, contigs: Mapping[str, int]) -> None:
    with gzip.open(source, "rt") as fasta:
        bases = "".join(fasta.read().splitlines()[1:])[START : START + SIZE]
    lines = "".join(f"{bases[start : start + 60]}\n" for start in range(0, SIZE, 60))
    with target.open("w") as out:
        for name, count in contigs.items():
            out.write(f">{name}\n")
            out.writelines([lines] * count)
    shell(f"samtools faidx {quoted(target)}")


def tile_bed(source: Path, target: Path, contigs: Mapping[str, int]) -> None:
    rows = [line.split() for line in source.read_text().splitlines()]
    with target.open("w") as out:
        for name, shift in tiles(contigs):
            out.writelines(f"{name}\t{int(start) + shift}\t{int(end) + shift}\n" for _, start, end in rows)


def tile_vcf(source: Path, target: Path, contigs: Mapping[str, int]) -> None:
    header, records = [], []
    with gzip.open(source, "rt") as vcf:
        for line in vcf:
            if line.startswith("#CHROM"):
                header += [f"##contig=<ID={name},length={count * SIZE}>\n" for name, count in contigs.items()]
            if not line.startswith("#"):
                _, position, rest = line.split("\t", 2)
                if START < int(position) < START + SIZE - 200:
                    records.append((int(position), rest))
            elif not line.startswith("##contig"):
                header.append(line)
    command = ["bgzip", "-@2"]
    with target.open("wb") as out, subprocess.Popen(command, stdin=subprocess.PIPE, stdout=out, text=True) as bgzip:
        assert bgzip.stdin
        bgzip.stdin.writelines(header)
        for name, shift in tiles(contigs):
            bgzip.stdin.write("".join(f"{name}\t{position + shift}\t{rest}" for position, rest in records))
    shell(f"tabix {quoted(target)}")


def make_genome_pair(out: Path, *, copies: int = 1000, source: Path = HG002) -> None:
    """A truth and a query call set, tiled to any size. 1000 copies are a whole genome."""
    contigs = tile_counts(copies)
    out.mkdir(parents=True)
    tile_reference(source / "reference.fa.gz", out / "reference.fa", contigs)
    tile_bed(source / "callsets/confident.bed", out / "confident.bed", contigs)
    tile_vcf(source / "truth.vcf.gz", out / "truth.vcf.gz", contigs)
    tile_vcf(source / "callsets/hiseq150.bcftools.vcf.gz", out / "query.vcf.gz", contigs)
