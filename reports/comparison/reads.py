"""`--reads`. The callers' code takes a while to import, so a comparison without reads never does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from giab.errors import PathLike
from giab.genome.reference import Reference
from giab.parallel.workers import Workers
from reports.diagnosis.table import ErrorTable
from reports.matching.settings import ComparisonSettings

if TYPE_CHECKING:
    from giab.reads.alignments import Alignments
    from reports.diagnosis.reads.sample import SampleReads


@dataclass(frozen=True, eq=False)
class GivenReads:
    sample: SampleReads | None
    are_drawn: bool = False  # in the page

    @classmethod
    def open(
        cls, paths: Sequence[PathLike], are_drawn: bool, reference: Reference, scratch: Path, workers: Workers
    ) -> GivenReads:
        """Bad reads are refused here, before any variant is compared."""
        if not paths:
            return cls(None)
        from reports.diagnosis.reads.sample import SampleReads

        return cls(SampleReads.open(paths, reference, scratch, workers), are_drawn)

    @property
    def files(self) -> list[Alignments]:
        return [file for pool in (self.sample.pools if self.sample else ()) for file in pool.reads.files]

    @property
    def drawn(self) -> list[Alignments]:
        return self.files if self.are_drawn else []

    def explain(
        self, errors: ErrorTable, annotated_vcf: Path, settings: ComparisonSettings, workers: Workers
    ) -> ErrorTable:
        """With the causes that the reads give, in place of those from the files alone."""
        if self.sample is None:
            return errors
        from reports.diagnosis.reads.run import diagnosed

        alleles_only = settings.squash_ploidy or settings.forces_genotypes
        return diagnosed(errors, self.sample, annotated_vcf, workers, alleles_only, settings.gender)
