"""`giab simulate`: a reference, a sample's truth, and its reads from several platforms."""

from __future__ import annotations

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pysam

from giab import __version__
from giab.columns.strings import Strings, tab_lines
from giab.errors import InputError, PathLike
from giab.files.destinations import output_folder
from giab.files.documents import Provenance
from giab.files.workspace import Workspace, spill_bytes, workspace
from giab.genome.reference import Contigs
from giab.genome.variants import as_variants
from giab.parallel.workers import Execution, Workers, start_workers
from giab.simulator.genome import BLOCK, CONTIG, genome_block
from giab.simulator.reads import DATASETS, Dataset, sam_records
from giab.vcf.header import GT, header_text
from giab.vcf.writer import genotype_text, records, spill_records, write_vcf

SAMPLE = "SIMULATED"
_LINE = 50
_SMALLEST = 10_000


@dataclass(frozen=True)
class Simulation:
    """The files of a simulation. `reads` is by dataset name."""

    reference: Path
    truth: Path
    truth_regions: Path
    datasets: Path
    reads: dict[str, Path]


@dataclass(frozen=True)
class _Plan:
    seed: int
    length: int
    depth: float
    structural: bool
    scratch: Path

    @property
    def blocks(self) -> range:
        return range(-(-self.length // BLOCK))


def simulate(
    output: PathLike,
    *,
    length: int = 500_000,
    depth: float = 30,
    seed: int = 1,
    execution: Execution | None = None,
    structural: bool = False,
) -> Simulation:
    """Write a simulated diploid sample of one contig, and four datasets of it, into the folder `output`."""
    if not _SMALLEST <= length < 1 << 29 or not 0 < depth <= 1000 or seed < 0:
        raise InputError(f"give a length from {_SMALLEST} to 500 million, a depth up to 1000, and a seed of 0 or more")
    folder = output_folder(output)
    with workspace(folder) as space, start_workers(execution) as workers:
        plan = _Plan(seed, length, depth, structural, space.scratch)
        _write_genome(plan, space, workers)
        for dataset in DATASETS:
            _write_reads(plan, dataset, space, workers)
        rows = ["name\tplatform\tbam", *(f"{one.name}\t{one.platform}\t{one.name}.bam" for one in DATASETS)]
        space.stage("datasets.tsv").write_text("\n".join(rows) + "\n")
        space.stage("truth.bed").write_text(f"{CONTIG}\t0\t{length}\n")
    reads = {one.name: folder / f"{one.name}.bam" for one in DATASETS}
    return Simulation(
        folder / "reference.fa", folder / "truth.vcf.gz", folder / "truth.bed", folder / "datasets.tsv", reads
    )


def _genome_shard(plan: _Plan, number: int) -> tuple[bytes, Path]:
    block = genome_block(plan.seed, number, plan.length, plan.structural)
    starts = np.arange(0, len(block.stretch.bases), _LINE)
    variants = as_variants(block.edits, np.arange(len(block.edits) + 1), block.stretch)
    genotypes = genotype_text(block.carried.astype(int), phased=np.ones(len(variants), bool))
    truth = records(CONTIG, variants, b".", b"PASS", b".", b"GT", genotypes).tobytes()
    return tab_lines(Strings.spans(block.stretch.bases, starts, starts + _LINE)).tobytes(), spill_records(
        truth, plan.scratch
    )


def _write_genome(plan: _Plan, space: Workspace, workers: Workers) -> None:
    fasta = space.stage("reference.fa")
    pieces = []
    with fasta.open("wb") as file:
        file.write(f">{CONTIG}\n".encode())
        for lines, piece in workers.map(partial(_genome_shard, plan), plan.blocks, "Simulating the genome"):
            file.write(lines)
            pieces.append(piece)
    pysam.faidx(str(fasta))
    contigs = Contigs({CONTIG: plan.length}, fasta)
    header = header_text(contigs, [GT], [SAMPLE], Provenance.of(), [f"giab_seed={plan.seed}"])
    write_vcf(space, "truth.vcf.gz", header, pieces, contigs)


def _reads_shard(plan: _Plan, dataset: Dataset, number: int) -> Path:
    blocks = [genome_block(plan.seed, one, plan.length, plan.structural) for one in plan.blocks[number : number + 2]]
    return spill_bytes(
        b"".join(sam_records(blocks, copy, dataset, plan.depth, plan.seed) for copy in (0, 1)), plan.scratch
    )


def _write_reads(plan: _Plan, dataset: Dataset, space: Workspace, workers: Workers) -> None:
    sam = space.scratch / "reads.sam"
    bam = space.stage(f"{dataset.name}.bam")
    with sam.open("wb") as file:
        file.write(
            f"@HD\tVN:1.6\n@SQ\tSN:{CONTIG}\tLN:{plan.length}\n"
            f"@RG\tID:{dataset.name}\tSM:{SAMPLE}\tPL:{dataset.platform}\tLB:{dataset.name}\n"
            f"@PG\tID:giab\tPN:giab\tVN:{__version__}\tDS:simulated with seed {plan.seed}\n".encode()
        )
        for piece in workers.map(partial(_reads_shard, plan, dataset), plan.blocks, f"Simulating {dataset.name}"):
            with piece.open("rb") as text:
                shutil.copyfileobj(text, file)
            piece.unlink()
    pysam.sort("--no-PG", "-l", "1", "-T", str(space.scratch / "part"), "-o", str(bam), str(sam))
    pysam.index(str(bam))
