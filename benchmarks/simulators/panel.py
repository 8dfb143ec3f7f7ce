"""An amplicon panel of HG002's variants: overlapping amplicons, uneven depth, and primers that hide what they cover.

`panel.bam` has its primers soft-clipped, and `unclipped.bam` is the same reads as aligned. `primers.bed` lists the
primers, and `truth.bed` the bases between them.
"""

import random
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.simulators import genome
from benchmarks.simulators.genome import SAMPLE, Edit, Variant
from benchmarks.simulators.programs import scratch
from benchmarks.simulators.read_sets import stuttered
from benchmarks.simulators.sequencing import ReadGroup, align, sort_into
from benchmarks.simulators.sources import HG002

TARGETS, PRIMER_LENGTH, READ_LENGTH = 200, 22, 150


class Insert(NamedTuple):
    """What lies between an amplicon's primers."""

    start: int
    end: int


def design_inserts(variants: Sequence[Variant], rng: random.Random) -> list[Insert]:
    """Tile a target around each of some variants, at least half of them indels. One near the last is skipped."""
    offsets = [variant.offset for variant in variants]
    indels = [variant.offset for variant in variants if len(variant.ref) != len(variant.alts[0])]
    if len(indels) < TARGETS // 2:
        raise ValueError(f"a panel needs {TARGETS // 2} indels and the region has {len(indels)}; choose a longer one")
    inserts, last_stop = [], 0
    for centre in sorted(rng.sample(indels, TARGETS // 2) + rng.sample(offsets, TARGETS // 2)):
        start, stop = centre - rng.randrange(50, 400), centre + rng.randrange(50, 400)
        if centre > last_stop + 700:
            while start < stop:
                end = start + rng.randrange(110, 220)
                inserts.append(Insert(start, end))
                start = end - rng.randrange(10, 50)
        last_stop = max(last_stop, stop)
    return inserts


def amplicon(sequence: str, edits: Iterable[Edit], insert: Insert) -> str:
    """One haplotype's product. Its primers spell the reference, whatever lies under them."""
    start, end = insert
    inside = [edit._replace(offset=edit.offset - start) for edit in edits if start <= edit.offset <= end - edit.removed]
    left, right = sequence[start - PRIMER_LENGTH : start], sequence[end : end + PRIMER_LENGTH]
    return left + genome.edited(sequence[start:end], inside) + right


def fastq_record(name: str, strand: str, rng: random.Random) -> str:
    bases, qualities = "", ""
    for base in strand[:READ_LENGTH]:
        is_wrong = rng.random() < 0.002
        bases += genome.other_base(base, rng) if is_wrong else base
        qualities += "-" if is_wrong else "F"
    return f"@{name}\n{bases}\n+\n{qualities}\n"


def sequence_amplicons(
    sequence: str, variants: Sequence[Variant], inserts: Iterable[Insert], work: Path, rng: random.Random
) -> list[Path]:
    haplotype_edits = [genome.edits_of(variants, copy) for copy in (0, 1)]
    fastqs = [work / "reads1.fq", work / "reads2.fq"]
    with fastqs[0].open("w") as firsts, fastqs[1].open("w") as seconds:
        for number, insert in enumerate(inserts):
            products = [amplicon(sequence, edits, insert) for edits in haplotype_edits]
            for pair in range(max(30, int(rng.lognormvariate(5, 0.6)))):
                name, product = f"a{number}_{pair}", stuttered(rng.choice(products), 0.005, rng)
                firsts.write(fastq_record(name, product, rng))
                seconds.write(fastq_record(name, genome.reverse_complement(product), rng))
    return fastqs


def write_primers(path: Path, inserts: Iterable[Insert]) -> None:
    rows = []
    for number, (start, end) in enumerate(inserts):
        rows.append((start - PRIMER_LENGTH, start, f"a{number}_LEFT", 1, "+"))
        rows.append((end, end + PRIMER_LENGTH, f"a{number}_RIGHT", 1, "-"))
    genome.write_bed(path, rows)


def scored_regions(inserts: Iterable[Insert]) -> list[tuple[int, int]]:
    """Each run of overlapping inserts, less 25 bases at either end."""
    runs: list[Insert] = []
    for insert in sorted(inserts):
        if runs and insert.start <= runs[-1].end:
            runs[-1] = Insert(runs[-1].start, max(runs[-1].end, insert.end))
        else:
            runs.append(insert)
    return [(start + 25, end - 25) for start, end in runs]


def make_panel(out: Path, *, region: str = "chr20:1000000-3000000", seed: int = 1, source: Path = HG002) -> None:
    """Overlapping amplicons at uneven depth, with primers clipped and not."""
    rng = random.Random(seed)
    sequence, variants = genome.read_region(source, region)
    variants = genome.randomly_phased(variants, rng)
    inserts = design_inserts(variants, rng)

    out.mkdir(parents=True)
    reference = genome.write_reference(out, sequence)
    genome.write_truth(out, len(sequence), {SAMPLE: variants})
    genome.write_bed(out / "truth.bed", scored_regions(inserts))
    write_primers(out / "primers.bed", inserts)
    with scratch() as work:
        fastqs = sequence_amplicons(sequence, variants, inserts, work, rng)
        align(fastqs, reference, out / "unclipped.bam", "bwa", ReadGroup("panel", SAMPLE, "ILLUMINA"))
    clip = "samtools ampliconclip --no-PG --both-ends -b primers.bed unclipped.bam -u"
    sort_into(out / "panel.bam", f"{clip} | samtools sort --no-PG -n -u | samtools fixmate --no-PG -u - -", out)
