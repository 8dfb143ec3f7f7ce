"""`integration.json`: what an integration used, counted and has to warn of. The report is drawn from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from callers.evidence.skipped_reads import empty_census, why_unusable
from callers.sex.ploidy import Ploidy
from giab.columns.arrays import Bools, Floats, Ints, ratio
from giab.columns.intervals import Intervals
from giab.errors import listing
from giab.files.documents import Provenance
from giab.genome.ploidy import UNKNOWN
from giab.genome.regions import Regions
from giab.genome.scaffolds import origins_at
from giab.genome.variant_types import INDEL, SNP
from giab.genome.variants import is_transition, is_transversion
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.bias_models import CLASSES, BiasModels
from integrate.benchmark.arbitration.reliability import Reliability
from integrate.benchmark.arbitration.verdicts import Arbitration
from integrate.benchmark.biases import BIASES
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.evidence.identity import COMPARED, DIFFERING
from integrate.benchmark.evidence.tile_evidence import DatasetEvidence
from integrate.benchmark.inputs.call_sets import unplaced_notices
from integrate.benchmark.inputs.datasets import alike_platforms
from integrate.benchmark.inputs.open_datasets import OpenDatasets
from integrate.benchmark.layout import FORMAT, FORMAT_VERSION
from integrate.benchmark.loci.contexts import CONTEXTS
from integrate.benchmark.output.records import SiteRecords
from integrate.benchmark.output.share import BaseShare
from integrate.benchmark.reasons import DESCRIPTIONS, Reason

UNUSUAL_TRANCHE = 99
_FEW_DE_NOVO, _MOST_DE_NOVO = 10, 0.01  # variants, and their share; a genome has about 70 in 4 million
_RISK_UNITS = 10**9
_INDEL, _SNP = range(2)
_TRANSVERSION, _TRANSITION = range(2)
OUTCOMES = ("found", "missed", "false")


@dataclass(frozen=True, eq=False)
class Counts:
    bases: Ints  # by label, as in `Exclusions.labels`
    variants: Ints  # by label, then indel or SNP
    substitutions: Ints  # by label, then transversion or transition
    by_platforms: Ints  # benchmark variants, by how many platforms call them
    arbitrated: Ints  # benchmark reference calls, and variants
    lone: Ints  # the same, of those that one dataset carries
    heterozygotes: Ints  # of the benchmark: unphased, and phased
    transmitted: Ints  # one number, of the heterozygotes that the parents phase
    de_novo: Ints  # one number
    loci: Ints  # one number, of those in the benchmark
    risk: Ints  # their sum, in whole units so that the order of adding makes no difference
    callable_in_any: Ints  # one number of bases
    callable_bases: Ints  # by dataset, like the rest
    confirmed: Ints
    contradicted: Ints
    set_aside: Ints
    unusual: Ints  # of the contradicted, by bias
    left_out: Ints  # against the benchmark without it: by indel or SNP, then OUTCOMES
    left_out_bases: Ints
    reads: Ints  # as in `skipped_reads`

    @classmethod
    def zero(cls, datasets: int, named_exclusions: int) -> Counts:
        def zeros(*shape: int) -> Ints:
            return np.zeros(shape, np.int64)

        labels = len(Reason) + named_exclusions
        return cls(
            bases=zeros(labels),
            variants=zeros(labels, 2),
            substitutions=zeros(labels, 2),
            by_platforms=zeros(datasets + 1),
            arbitrated=zeros(2),
            lone=zeros(2),
            heterozygotes=zeros(2),
            transmitted=zeros(1),
            de_novo=zeros(1),
            loci=zeros(1),
            risk=zeros(1),
            callable_in_any=zeros(1),
            callable_bases=zeros(datasets),
            confirmed=zeros(datasets),
            contradicted=zeros(datasets),
            set_aside=zeros(datasets),
            unusual=zeros(datasets, len(BIASES)),
            left_out=zeros(datasets, 2, len(OUTCOMES)),
            left_out_bases=zeros(datasets),
            reads=zeros(*empty_census(datasets).shape),
        )

    def __add__(self, other: Counts) -> Counts:
        return Counts(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def add_sites(self, records: SiteRecords, named: Sequence[Intervals]) -> None:
        sites = records.sites
        genotypes = records.genotypes
        arbitration = records.arbitration
        consensus = arbitration.consensus
        reason = arbitration.reason.copy()
        for label, regions in enumerate(named, len(Reason)):
            reason[(reason == Reason.Excluded) & regions.overlaps(arbitration.start, arbitration.end)] = label
        passed = arbitration.reason == Reason.PASS
        np.add.at(self.variants, (reason[consensus.is_variant], sites.is_snp[consensus.is_variant].astype(int)), 1)
        bases = sites.allele_bases(records.stretch)
        snps = np.flatnonzero(consensus.is_variant & sites.is_snp)
        change = bases[snps, 0], bases[snps, consensus.alleles[snps, 1]]
        for column, is_kind in ((_TRANSITION, is_transition), (_TRANSVERSION, is_transversion)):
            np.add.at(self.substitutions[:, column], reason[snps[is_kind(*change)]], 1)
        np.add.at(self.by_platforms, records.arbiter.design.count_platforms(consensus.yes[arbitration.accepted]), 1)
        np.add.at(self.arbitrated, consensus.is_variant[passed & arbitration.needed_setting_aside].astype(int), 1)
        np.add.at(self.lone, consensus.is_variant[passed & arbitration.is_lone].astype(int), 1)
        np.add.at(self.heterozygotes, records.is_phased[arbitration.accepted & consensus.het].astype(int), 1)
        whole_contig = origins_at(records.stretch.contig, sites.variants.position)
        self.transmitted[:] += (records.is_phased & (arbitration.phase.phase_set == whole_contig)).sum()
        self.de_novo[:] += arbitration.is_de_novo.sum()
        self.confirmed[:] += consensus.yes[arbitration.accepted].sum(axis=0)
        self.contradicted[:] += consensus.no[passed].sum(axis=0)
        self.set_aside[:] += (genotypes.present & ~consensus.retained)[passed].sum(axis=0)
        self.unusual[:] += (consensus.no[..., None] & (genotypes.tranches > UNUSUAL_TRANCHE))[passed].sum(axis=0)

    def add_record(self, label: int, ref: str, alts: Sequence[str], times: int) -> None:
        """For the few that curation moves."""
        is_snp = max(map(len, (ref, *alts))) == 1
        self.variants[label, int(is_snp)] += times
        if is_snp:
            self.substitutions[label, int(is_transition(np.array(ord(ref)), np.array(ord(alts[-1]))))] += times

    def add_loci(self, risks: Floats) -> None:
        self.loci[:] += len(risks)
        self.risk[:] += int((risks * _RISK_UNITS).round().sum())

    def add_coverage(self, datasets: Sequence[DatasetEvidence], targets: Intervals) -> None:
        self.callable_in_any[:] += (Intervals.union([one.callable for one in datasets]) & targets).size
        for number, dataset in enumerate(datasets):
            self.callable_bases[number] += (dataset.callable & targets).size
            if dataset.coverage:
                self.reads[number] += dataset.coverage.census

    def add_left_out(
        self,
        dataset: int,
        own: DatasetGenotypes,
        is_snp: Bools,
        arbitration: Arbitration,
        scored: Bools,
        region: Intervals,
        margin: float,
    ) -> None:
        """Its calls are the variants that it favours over the reference by the confident margin."""
        truth = arbitration.consensus.likelihoods.argmin(axis=1)
        calls = own.best[:, dataset] * ((own.likelihoods[:, dataset, 0] > margin) & ~own.filtered[:, dataset])
        found = (calls == truth) & (truth > 0)
        missed = (calls != truth) & (truth > 0)
        false = (calls != truth) & (calls > 0)
        for number, rows in enumerate((found, missed, false)):
            self.left_out[dataset, :, number] += np.bincount(is_snp[rows & scored], minlength=2)
        self.left_out_bases[dataset] += region.size


def _idleness(opened: OpenDatasets, number: int, counts: Counts) -> str | None:
    """What to say of a dataset that adds nothing, or most of whose reads were skipped."""
    name = opened.design.names[number]
    why = opened.datasets[number].reads and why_unusable(counts.reads[number])
    if counts.callable_bases[number] or counts.confirmed[number]:
        return f"{name}: {why}" if why else None
    return f"{name} contributes nothing: {why or 'no base is callable in it'}"


def sex_notices(ploidy: Ploidy | None, scope: Regions) -> list[str]:
    if ploidy is None or not (scope & ploidy.chromosomes.both).size:
        return []
    is_y_doubted = ploidy.sex == UNKNOWN and (scope & ploidy.chromosomes.y.whole).size
    return ploidy.warnings + (["Y is left out, because the sex is not known"] if is_y_doubted else [])


def _why_empty(counts: Counts, arbiter: Arbiter) -> str:
    label = int(counts.bases.argmax())
    reason = Reason(label) if label < len(Reason) else Reason.Excluded
    if reason == Reason.PASS:
        return "no base was assessed"
    needed = f" (callable_datasets is {arbiter.settings.callable_datasets})" if reason == Reason.NotCallable else ""
    share = counts.bases[label] / counts.bases.sum()
    return f"{share:.0%} of the bases are {reason.name}. {DESCRIPTIONS[reason]}{needed}"


def _depth_notices(opened: OpenDatasets) -> list[str]:
    whole = {name: one for name, one in zip(opened.design.names, opened.datasets, strict=True) if not one.targets}
    if not any(one.usual_depth.is_even for one in whole.values()):
        return ["no dataset has even depth, so duplications and deletions may be missed; --exclude known ones"]
    uneven = [name for name, one in whole.items() if one.reads and not one.usual_depth.is_even]
    return [f"the depth of {listing(uneven)} is too uneven to help in finding duplications and deletions"] * bool(
        uneven
    )


def notices_of(opened: OpenDatasets, arbiter: Arbiter, counts: Counts) -> list[str]:
    lacking: dict[tuple[str, str], dict[str, None]] = {}
    design = arbiter.design
    for model, dataset, is_assembly in zip(arbiter.models, design.dataset_of_source, design.is_assembly, strict=True):
        if (kinds := model.untrained) and not is_assembly:
            instead = (
                "fixed thresholds judge their bias"
                if isinstance(model, BiasModels)
                else "only FILTER and GQ judge them"
            )
            sites = "any site" if len(kinds) == len(CLASSES) else listing(kinds)
            lacking.setdefault((sites, instead), {})[arbiter.design.names[dataset]] = None
    notices = [
        f"too few concordant sites to train a model of {kinds} in {listing(list(names))}; {instead}"
        for (kinds, instead), names in lacking.items()
    ]
    notices += [
        f"{one.path} has no genotypes or no callable BED, so it only proposes candidates"
        for one in opened.proposers
        if not one.can_vote
    ]
    notices += [
        f"the platforms {' and '.join(names)} differ only in punctuation or spacing, yet each has its own vote; "
        "if they are one, spell them alike"
        for names in alike_platforms(opened.design.platforms)
    ]
    notices += filter(None, (_idleness(opened, number, counts) for number in range(len(opened.datasets))))
    notices += unplaced_notices([*opened.call_sets, *opened.proposers])
    notices += _depth_notices(opened) if arbiter.settings.find_structural_variants else []
    if (de_novo := counts.de_novo.item()) > max(_FEW_DE_NOVO, _MOST_DE_NOVO * counts.variants[Reason.PASS].sum()):
        notices.append(f"{de_novo:,} variants cannot have come from the parents, far more than mutation explains")
    if opened.design.is_draft:
        notices.insert(0, "this is an unchecked draft: it is one assembly, whose mistakes no other dataset can catch")
    if not counts.bases[Reason.PASS]:
        notices.append(f"the benchmark is empty: {_why_empty(counts, arbiter)}")
    return notices


def _dataset(opened: OpenDatasets, number: int, counts: Counts, pairs: Ints, left_out: bool) -> dict[str, Any]:
    dataset = opened.datasets[number]
    names = opened.design.names
    scores = {
        "bases": counts.left_out_bases[number],
        SNP: dict(zip(OUTCOMES, counts.left_out[number, _SNP], strict=True)),
        INDEL: dict(zip(OUTCOMES, counts.left_out[number, _INDEL], strict=True)),
    }
    return {
        "name": names[number],
        "platform": opened.design.platforms[number],
        "has_reads": dataset.reads is not None,
        "call_sets": len(dataset.call_sets),
        "depth": dataset.usual_depth.median,
        "callable_bases": counts.callable_bases[number],
        "confirmed": counts.confirmed[number],
        "contradicted": counts.contradicted[number],
        "set_aside": counts.set_aside[number],
        "contradicted_with_bias": {
            bias.name: count for bias, count in zip(BIASES, counts.unusual[number], strict=True)
        },
        "concordance": dict(zip(names, 1 - ratio(pairs[DIFFERING, number], pairs[COMPARED, number]), strict=True)),
        "left_out": scores if left_out else None,
    }


def _reliability(learnt: Reliability) -> list[dict[str, Any]]:
    """A row for each context and dataset: the loci that it learnt from, and the share at which it is worth little."""
    design = learnt.design
    loci = design.in_dataset.T @ learnt.loci.sum(axis=2)
    failed = design.in_dataset.T @ (learnt.failure_rates * learnt.loci).sum(axis=2)
    return [
        {"context": context, "dataset": name, "loci": round(loci[dataset, number]), "error_rate": rates[number]}
        for number, context in enumerate(CONTEXTS)
        for dataset, (name, rates) in enumerate(zip(design.names, ratio(failed, loci), strict=True))
    ]


def _sex(ploidy: Ploidy) -> dict[str, Any]:
    def pairs(regions: Regions) -> dict[str, list[tuple[int, int]]]:
        return {contig: part.pairs() for contig, part in regions.by_contig.items()}

    return {
        "sex": ploidy.sex,
        "inferred": ploidy.is_inferred,
        "statement": ploidy.statement,
        "build": ploidy.chromosomes.build,
        "haploid": pairs(ploidy.haploid),
        "excluded": pairs(ploidy.absent),
        "datasets": {
            name: {"x_copies": one.x_copies, "x_depth": one.relative_depth(one.x), "y_depth": one.relative_depth(one.y)}
            for name, one in ploidy.signs.items()
        },
    }


def summary_of(
    opened: OpenDatasets,
    preset: str,
    arbiters: Sequence[Arbiter],
    counts: Counts,
    labels: Sequence[str],
    share: BaseShare,
    pairs: Ints,
    notices: Sequence[str],
    provenance: Provenance,
) -> dict[str, Any]:
    ti_tv = ratio(counts.substitutions[:, _TRANSITION], counts.substitutions[:, _TRANSVERSION])
    platforms = opened.design.platform_names
    family = {"roles": list(opened.parents), "phased": counts.transmitted.item(), "de_novo": counts.de_novo.item()}
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "sample": opened.sample,
        "contigs": opened.reference.contigs.lengths,
        "preset": preset,
        "settings": asdict(arbiters[0].settings),
        "notices": notices,
        "sex": opened.ploidy and _sex(opened.ploidy),
        "bases": share.as_json(),
        "reasons": {
            name: {
                "bases": counts.bases[label],
                "ns": share.ns_by_label[name],
                "snps": counts.variants[label, _SNP],
                "indels": counts.variants[label, _INDEL],
                "ti_tv": ti_tv[label],
            }
            for label, name in enumerate(labels)
        },
        "variants_by_platforms": {str(n): counts.by_platforms[n] for n in np.arange(1, len(platforms) + 1)},
        "arbitrated": dict(zip(("reference_calls", "variants"), counts.arbitrated, strict=True)),
        "unchecked": opened.design.is_draft,
        "loci": counts.loci.item(),
        "expected_wrong_loci": counts.risk.item() / _RISK_UNITS if arbiters[0].reliability else None,
        "lone": dict(zip(("reference_calls", "variants"), counts.lone, strict=True)),
        "heterozygotes": dict(zip(("unphased", "phased"), counts.heterozygotes, strict=True)),
        "parents": family if opened.parents else None,
        "reliability": _reliability(learnt) if (learnt := arbiters[0].reliability) else [],
        "datasets": [
            _dataset(opened, number, counts, pairs, len(arbiters) > 1) for number in range(len(opened.datasets))
        ],
        "provenance": provenance.as_json(),
    }
