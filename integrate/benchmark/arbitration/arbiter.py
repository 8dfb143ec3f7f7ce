"""Training a set of datasets' bias models, and arbitrating a tile with them. The set is all, or all but one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools, Floats
from giab.columns.intervals import Intervals
from integrate.benchmark.arbitration.bias_models import BiasModels, Cutoffs, Examples, classes_of
from integrate.benchmark.arbitration.by_locus import Hearing
from integrate.benchmark.arbitration.by_site import arbitrate
from integrate.benchmark.arbitration.consensus_genotypes import ConsensusGenotypes
from integrate.benchmark.arbitration.locus_phase import with_stated
from integrate.benchmark.arbitration.locus_records import as_sites
from integrate.benchmark.arbitration.reliability import Reliability
from integrate.benchmark.arbitration.transmission import Turns, by_transmission
from integrate.benchmark.arbitration.verdicts import Verdicts
from integrate.benchmark.biases import SYSTEMATIC, WORST_TRANCHE
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.tile_evidence import DatasetEvidence, TileEvidence
from integrate.benchmark.inputs.open_datasets import OpenDatasets, StudyDesign
from integrate.benchmark.loci.locus_evidence import LocusEvidence
from integrate.benchmark.phase.blocks import SitePhase
from integrate.benchmark.settings import Settings
from integrate.evidence.call_records import CallRecords


def _filtered_regions(records: CallRecords, cutoffs: Cutoffs | None, settings: Settings) -> Intervals:
    doubted = ~records.passed | (records.quality < settings.confident_margin)
    if cutoffs is not None:
        doubted |= cutoffs.exceeded(records.values, records.is_snp)
    return records[doubted].spans.padded(settings.uncertain_margin)


@dataclass(frozen=True, eq=False)
class Arbiter:
    design: StudyDesign
    settings: Settings
    without: int | None = None
    models: Sequence[BiasModels | Cutoffs] = ()  # by source, once fitted
    reliability: Reliability | None = None  # once learnt

    def datasets(self, evidence: TileEvidence) -> list[DatasetEvidence]:
        return [one for number, one in enumerate(evidence.datasets) if number != self.without]

    def considered(self, evidence: TileEvidence) -> Bools:
        """The sites, less those that only the absent dataset proposed."""
        if self.without is None:
            return np.ones(len(evidence.sites), bool)
        by_others = np.any([one.proposed for one in self.datasets(evidence)], axis=0)
        return np.asarray(by_others | ~evidence.datasets[self.without].proposed)

    def _tranches(self, evidence: TileEvidence) -> Floats:
        """By site, source and bias."""
        genotypes = evidence.genotypes
        matched = iter(evidence.matched)
        classes = classes_of(genotypes, evidence.sites.is_snp)
        tranches = np.zeros_like(genotypes.tranches)
        for source, is_call_set in enumerate(self.design.is_call_set):
            model = self.models[source] if self.models else None
            if isinstance(model, BiasModels):
                tranches[:, source] = model.tranches(classes[:, source], genotypes.annotations[:, source])
            elif is_call_set:
                filtered = _filtered_regions(next(matched).records, model, self.settings)
                tranches[filtered.contains(evidence.sites.focus), source] = WORST_TRANCHE
        # A call set's silence is not trusted where another call set of the same reads is filtered.
        is_filtered = (tranches[..., SYSTEMATIC] > 0) & self.design.is_call_set
        same_dataset = self.design.dataset_of_source[:, None] == self.design.dataset_of_source
        is_silent = (genotypes.best == 0) & genotypes.is_call
        tranches[(is_filtered @ same_dataset) & is_silent] = WORST_TRANCHE
        return tranches

    def _by_source(self, evidence: TileEvidence) -> DatasetGenotypes:
        return replace(evidence.genotypes, tranches=self._tranches(evidence))

    def genotypes(self, evidence: TileEvidence) -> DatasetGenotypes:
        """By dataset, with the tranches that the models give."""
        by_source = self._by_source(evidence).only(self.design.dataset_of_source != self.without)
        by_source = by_source.allowing_strays(self.settings.stray_share, evidence.sites.is_snp)
        return by_source.by_dataset(self.design, self.settings.confident_margin)

    def hearing(self, evidence: TileEvidence, loci: LocusEvidence) -> Hearing:
        takes_part = self.design.dataset_of_source != self.without
        reliability = self.reliability or Reliability.assumed(self.design)
        return Hearing(loci, self._by_source(evidence), takes_part, reliability, self.settings)

    def by_locus(self, evidence: TileEvidence, loci: LocusEvidence, by_reads: SitePhase, beyond: Turns) -> Verdicts:
        hearing = self.hearing(evidence, loci)
        verdicts = hearing.verdicts()
        phase = by_transmission(with_stated(by_reads, loci, verdicts, self.design.is_assembly), loci, verdicts, beyond)
        takes_part = np.arange(len(self.design.names)) != self.without
        found = as_sites(loci, verdicts, phase, hearing.genotypes, self.design, takes_part, self.settings)
        return replace(found, wholes=found.wholes | evidence.repeats)

    def by_site(self, evidence: TileEvidence) -> Verdicts:
        return arbitrate(evidence, self.genotypes(evidence), self.considered(evidence), self.design, self.settings)

    def examples(
        self, evidence: TileEvidence, consensus: ConsensusGenotypes, genotypes: DatasetGenotypes, targets: Intervals
    ) -> list[Examples]:
        """By source: its variant calls inside the targets."""
        sites = evidence.sites
        own = evidence.genotypes
        matched = iter(evidence.matched)
        training = consensus.is_training_site(genotypes, sites.is_snp, self.design, self.settings)
        position = sites.variants.position
        agrees = training[:, None] & (own.best == consensus.likelihoods.argmin(axis=1)[:, None])
        classes = classes_of(own, sites.is_snp)
        wanted = targets.contains(position)
        examples = []
        for source, is_call_set in enumerate(self.design.is_call_set):
            if is_call_set:
                calls = next(matched)
                records = calls.records
                concordant = np.append(agrees[:, source], False)[calls.site_of_record]
                found = Examples.of(records.is_snp.astype(int), records.variants.position, records.values, concordant)
                examples.append(found[targets.contains(records.variants.position) & records.passed])
            else:
                concordant = agrees[:, source] & (own.lead[:, source] > self.settings.confident_margin)
                found = Examples.of(classes[:, source], position, own.annotations[:, source], concordant)
                examples.append(found[wanted & (own.best[:, source] > 0)])
        return examples

    def fitted(self, examples: Sequence[Examples], opened: OpenDatasets) -> Arbiter:
        names = (one.annotations for one in opened.call_sets)
        models = [
            Cutoffs.fit(own, next(names), self.settings) if is_call_set else BiasModels.fit(own, self.settings)
            for own, is_call_set in zip(examples, self.design.is_call_set, strict=True)
        ]
        return replace(self, models=models)
