"""`--reads`. The callers' code takes a while to import, so a comparison without reads never does."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from giab.columns.arrays import Floats
from giab.errors import PathLike
from giab.genome.reference import Reference
from giab.parallel.workers import Workers
from reports.matching.settings import ComparisonSettings
from reports.matching.shard import MatchedShard
from reports.matching.values import DEPTH, FRACTION, Bins
from reports.results.errors.table import ErrorTable

if TYPE_CHECKING:
    from giab.reads.alignments import Alignments
    from reports.diagnosis.reads.sample import SampleReads

log = logging.getLogger("giab")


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

        sample = SampleReads.open(paths, reference, scratch, workers)
        if not any(pool.depth.is_even for pool in sample.pools):
            log.info("no error gets the cause duplication, because the depth is too uneven to show an extra copy")
        return cls(sample, are_drawn)

    @property
    def files(self) -> list[Alignments]:
        return [file for pool in (self.sample.pools if self.sample else ()) for file in pool.reads.files]

    @property
    def drawn(self) -> list[Alignments]:
        return self.files if self.are_drawn else []

    def values_of(self, matched: MatchedShard, bins: Sequence[Bins]) -> Floats:
        """By record and field. The reads give a truth variant its depth, and its fraction if it states none."""
        values = matched.loaded.records.values[:, :, 0]
        fields = [one.field for one in bins]
        if self.sample is None or not {FRACTION, DEPTH} & set(fields):
            return values
        from reports.diagnosis.reads.fractions import fractions_and_depths

        steps = matched.matcher.steps
        steps = steps[steps.first & ~steps.is_query]
        fraction, depth = fractions_and_depths(steps.edits, matched.matcher.stretch, self.sample)
        values = values.copy()
        if DEPTH in fields:
            values[steps.record, fields.index(DEPTH)] = depth
        if FRACTION in fields:
            stated = values[steps.record, fields.index(FRACTION)]
            values[steps.record, fields.index(FRACTION)] = np.where(np.isnan(stated), fraction, stated)
        return values

    def explain(
        self, errors: ErrorTable, annotated_vcf: Path, settings: ComparisonSettings, workers: Workers
    ) -> ErrorTable:
        """With the causes that the reads give, in place of those from the files alone."""
        if self.sample is None:
            return errors
        from reports.diagnosis.reads.run import diagnosed

        return diagnosed(errors, self.sample, annotated_vcf, workers, settings)
