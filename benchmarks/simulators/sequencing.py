"""What all read sets share: errors after motifs, alignment, and the table that lists them."""

import random
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from benchmarks.simulators.programs import quoted, scratch, shell

# The last three are presets of minimap2.
Aligner = Literal["bwa", "bowtie2", "sr", "map-hifi", "map-ont"]
MISCALLS = {"A": "C", "C": "A", "G": "T", "T": "G", "N": "N"}


class ReadGroup(NamedTuple):
    name: str
    sample: str
    platform: str
    library: str | None = None


def error_motifs(platform: str, seed: int) -> dict[str, float]:
    """Four 8-mers, each with the share of reads in which the platform miscalls the next base."""
    rng = random.Random(f"{platform}{seed}")
    tail = "GGT" if platform == "ILLUMINA" else ""
    motifs = {}
    for _ in range(4):
        motif = "".join(rng.choices("ACGT", k=8 - len(tail))) + tail
        motifs[motif] = rng.uniform(0.3, 0.9)
    return motifs


def add_motif_errors(fastq: Path, motifs: Mapping[str, float], rng: random.Random) -> None:
    """Motifs are matched in the read as sequenced, so each error shows on one strand only."""
    finder = re.compile(f"({'|'.join(motifs)})(?=.)")

    def miscalled(bases: str) -> str:
        for hit in finder.finditer(bases):
            if rng.random() < motifs[hit[1]]:
                at = hit.end()
                bases = bases[:at] + MISCALLS[bases[at]] + bases[at + 1 :]
        return bases

    changed = fastq.with_suffix(".changed")
    with fastq.open() as source, changed.open("w") as out:
        for number, line in enumerate(source):
            out.write(miscalled(line.upper()) if number % 4 == 1 else line)
    changed.replace(fastq)


def align(fastqs: Sequence[Path], reference: Path, bam: Path, aligner: Aligner, group: ReadGroup) -> None:
    """Write a sorted, indexed BAM from one FASTQ, or from two of mates."""
    fasta, reads = quoted(reference), [quoted(fastq) for fastq in fastqs]
    library = f"\\tLB:{group.library}" if group.library else ""
    header = shlex.quote(f"@RG\\tID:{group.name}\\tSM:{group.sample}\\tPL:{group.platform}{library}")
    with scratch() as work:
        if aligner == "bwa":
            shell(f"bwa index -p index {fasta}", work)
            command = f"bwa mem -t 2 -K 10000000 -R {header} index {' '.join(reads)}"
        elif aligner == "bowtie2":
            shell(f"bowtie2-build --threads 2 -q {fasta} index", work)
            tags = shlex.join(["--rg-id", group.name, "--rg", f"SM:{group.sample}", "--rg", f"PL:{group.platform}"])
            command = f"bowtie2 -p 2 --reorder -X 800 {tags} -x index -1 {reads[0]} -2 {reads[1]}"
        else:
            command = f"minimap2 -t 2 -a -x {aligner} -R {header} {fasta} {' '.join(reads)}"
        sort_into(bam, command, work)


def sort_into(bam: Path, command: str, folder: Path | None = None) -> None:
    """Sort and index the alignments that a command prints."""
    shell(f"{command} | samtools sort --no-PG -o {quoted(bam)} && samtools index {quoted(bam)}", folder)


def write_datasets(out: Path, platforms: Mapping[str, str]) -> None:
    """Write the `datasets.tsv` that `giab integrate` takes, from each dataset's name and platform."""
    rows = "".join(f"{name}\t{platform}\t{name}.bam\n" for name, platform in platforms.items())
    (out / "datasets.tsv").write_text(f"name\tplatform\tbam\n{rows}")
