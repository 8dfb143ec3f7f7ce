"""How reads are to be taken, in every command that calls from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from callers.fitting import with_recalibration
from callers.window import MAX_DEPTH, ReadSet
from giab.errors import InputError, PathLike, listing
from giab.execution import Workers
from giab.reference import Reference
from giab.regions import Regions, read_regions
from giab.vcf.known import spool_known


@dataclass(frozen=True)
class ReadOptions:
    haploid_regions: PathLike | None = None
    haploid_samples: tuple[str, ...] = ()
    max_depth: int = MAX_DEPTH
    bqsr: bool = False
    known: PathLike | None = None
    one_sample: bool = False  # each group of files is known to be of one

    def __post_init__(self) -> None:
        if self.max_depth < 1:
            raise InputError(f"--max-depth is {self.max_depth}; give 1 or more")
        if self.known is not None and not self.bqsr:
            raise InputError("--known is used only to recalibrate qualities; add --bqsr, or leave it out")
        if self.haploid_samples and self.haploid_regions is None:
            raise InputError("--haploid-sample needs to know where; add --haploid-regions")

    def open(
        self, groups: Sequence[Sequence[PathLike]], reference: Reference, scratch: Path, workers: Workers
    ) -> list[ReadSet]:
        """A `ReadSet` for each group of files."""
        contigs, opened = reference.contigs, []
        haploid = Regions({}) if self.haploid_regions is None else read_regions(self.haploid_regions, contigs)
        known = None if self.known is None else spool_known(self.known, contigs, scratch, workers)
        for paths in groups:
            reads = ReadSet.open(paths, reference, scratch, self.one_sample)
            if unknown := [name for name in self.haploid_samples if name not in reads.samples]:
                raise InputError(f"--haploid-sample {unknown[0]}: no such sample; choose from {listing(reads.samples)}")
            reads = replace(
                reads, max_depth=self.max_depth, haploid_regions=haploid, haploid_samples=self.haploid_samples
            )
            opened.append(with_recalibration(reads, known, workers) if self.bqsr else reads)
        return opened
