"""A set of datasets with their bias models: all of them, or all but one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from giab.columns.arrays import Bools
from giab.columns.intervals import Intervals
from integrate.benchmark.copy_number import Signs
from integrate.benchmark.evidence import DatasetEvidence, Evidence
from integrate.benchmark.one_class import Cutoffs
from integrate.benchmark.settings import Settings
from integrate.benchmark.tally import Tally
from integrate.benchmark.tranches import Examples, TrancheModels, classes_of
from integrate.benchmark.votes import Roster, Votes, allele_balance

_BALANCED_SHARE, _SKEWED_SHARE, _SKEWED_Z = 0.3, 0.39, 3.0


@dataclass(frozen=True, eq=False)
class Jury:
    roster: Roster
    settings: Settings
    without: int | None = None
    models: Sequence[TrancheModels | Cutoffs] = ()  # by source, once fitted

    def datasets(self, evidence: Evidence) -> list[DatasetEvidence]:
        return [one for number, one in enumerate(evidence.datasets) if number != self.without]

    def heard(self, evidence: Evidence) -> Bools:
        """The sites, less those that only the absent dataset proposed."""
        if self.without is None:
            return np.ones(len(evidence.sites), bool)
        by_others = np.any([one.proposed for one in self.datasets(evidence)], axis=0)
        return np.asarray(by_others | ~evidence.datasets[self.without].proposed)

    def source_votes(self, evidence: Evidence) -> Votes:
        votes, matched = evidence.votes, iter(evidence.matched)
        classes, tranches = classes_of(votes, evidence.sites.is_snp), np.zeros_like(votes.tranches)
        for source, is_call_set in enumerate(self.roster.is_call_set):
            model = self.models[source] if self.models else None
            if isinstance(model, TrancheModels):
                tranches[:, source] = model.tranches(classes[:, source], votes.annotations[:, source])
            elif is_call_set:
                filtered = next(matched).filtered(model, self.settings)
                tranches[filtered.contains(evidence.sites.focus), source] = 100
        # A call set's silence is not trusted where another call set of the same reads is filtered.
        dataset = self.roster.dataset_of_source
        is_filtered = (tranches[..., 0] > 0) & self.roster.is_call_set
        tranches[(is_filtered @ (dataset[:, None] == dataset)) & (votes.best == 0) & votes.is_call] = 100
        return replace(votes, tranches=tranches).only(dataset != self.without)

    def votes(self, evidence: Evidence) -> Votes:
        """By dataset."""
        return self.source_votes(evidence).by_dataset(self.roster, self.settings.confident_margin)

    def examples(self, evidence: Evidence, tally: Tally, votes: Votes, targets: Intervals) -> list[Examples]:
        """By source: its variant calls inside the targets."""
        sites, own, matched = evidence.sites, evidence.votes, iter(evidence.matched)
        training, position = (
            tally.is_training_site(votes, sites.is_snp, self.roster, self.settings),
            sites.variants.position,
        )
        agrees = training[:, None] & (own.best == tally.likelihoods.argmin(axis=1)[:, None])
        classes, wanted, examples = classes_of(own, sites.is_snp), targets.contains(position), []
        for source, is_call_set in enumerate(self.roster.is_call_set):
            if is_call_set:
                calls = next(matched)
                records, concordant = calls.records, np.append(agrees[:, source], False)[calls.site_of_record]
                found = Examples.of(records.is_snp.astype(int), records.variants.position, records.values, concordant)
                examples.append(found[targets.contains(records.variants.position) & records.passed])
            else:
                concordant = agrees[:, source] & (own.lead[:, source] > self.settings.confident_margin)
                found = Examples.of(classes[:, source], position, own.annotations[:, source], concordant)
                examples.append(found[wanted & (own.best[:, source] > 0)])
        return examples

    def signs(self, evidence: Evidence, tally: Tally) -> Signs:
        sites, datasets, stretch = evidence.sites, self.datasets(evidence), evidence.stretch
        share, z = allele_balance(tally.allele_depths, tally.alleles)
        hets = tally.het & sites.is_snp & (tally.yes.sum(axis=1) >= 2) & (tally.yes.sum(axis=1) > tally.no.sum(axis=1))
        return Signs.of(
            [one.track for one in datasets if one.track],
            stretch,
            evidence.haploid,
            sites.focus[hets & (share >= _BALANCED_SHARE)],
            np.sort(sites.focus[hets & (share < _SKEWED_SHARE) & (z > _SKEWED_Z)]),
            Intervals.union([one.coverage.long_gaps for one in datasets if one.coverage]),
            self.settings,
        )

    def fitted(self, examples: Sequence[Examples], annotations: Sequence[tuple[str, ...]]) -> Jury:
        """`annotations` are those of each call set."""
        names = iter(annotations)
        models = [
            Cutoffs.fit(own, next(names), self.settings) if is_call_set else TrancheModels.fit(own, self.settings)
            for own, is_call_set in zip(examples, self.roster.is_call_set, strict=True)
        ]
        return replace(self, models=models)
