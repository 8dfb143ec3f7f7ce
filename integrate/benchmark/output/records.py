"""Arbitrated sites as VCF records: with the net genotype, and with a column for each dataset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from callers.annotations import ANNOTATIONS
from callers.calling.records import FORMAT, sample_columns
from callers.calls import NO_PHASE, Calls
from callers.genotypes import margin
from callers.sites import Sites
from giab.columns.arrays import Array, Bools, Floats, Ints
from giab.columns.strings import Strings, join_fields, join_present, join_rows
from giab.genome.reference import Stretch
from giab.genome.scaffolds import origins_at
from giab.genome.variant_types import small_type_names
from giab.genome.variants import MISSING
from giab.vcf.header import PS, Field, info_safe
from giab.vcf.writer import genotype_text, info_item, number_lists, records
from integrate.benchmark.arbitration.arbiter import Arbiter
from integrate.benchmark.arbitration.verdicts import Arbitration
from integrate.benchmark.biases import BIASES
from integrate.benchmark.evidence.dataset_genotypes import DatasetGenotypes
from integrate.benchmark.reasons import DESCRIPTIONS, Reason
from integrate.evidence.matched_calls import GENOTYPES


def _names(name: str, description: str) -> Field:
    return Field("INFO", name, description, ".", "String")


_INFO = (
    Field("INFO", "platforms", "Platforms with a dataset that confidently calls this genotype"),
    _names("platformnames", "Their names"),
    Field("INFO", "datasets", "Datasets that confidently call this genotype"),
    _names("datasetnames", "Their names"),
    _names("datasetsmissingcall", "Datasets that do not confidently call this variant"),
    _names("datasetsagainst", "Datasets that confidently rule this genotype out"),
    _names("platformbias", "Platforms with a dataset that rules it out and none that calls it"),
    _names("callable", "Datasets that are callable here"),
    _names("filt", "Datasets that are outweighed, set aside as biased, or filtered here"),
    _names("worklimit", "Datasets genotyped here with fewer reads or haplotypes, to bound the work"),
    Field("INFO", "arbitrated", "TRUE if the datasets agreed only after some were set aside", type="String"),
    Field(
        "INFO",
        "agreed",
        "The step at which they agreed: all, outweighed, unfiltered, or a bias and tranche",
        type="String",
    ),
    Field("INFO", "lone", "The one dataset that confidently calls it", type="String"),
    Field("INFO", "locus", "The first and last base of its locus, whose records stand or fall together", "2"),
    Field("INFO", "context", "The kind of locus", type="String"),
    Field("INFO", "risk", "The chance that the genotype of its locus is wrong", type="Float"),
    Field("INFO", "decidedby", "For a site that was rejected: the measure and the limit that decided", type="String"),
    Field("INFO", "denovo", "TRUE if it cannot have come from the parents", type="String"),
    Field("INFO", "varType", "SNP or INDEL", type="String"),
    Field("INFO", "DPSum", "Reads of all datasets"),
)
FIELDS = (*(Field("FILTER", reason.name, text) for reason, text in DESCRIPTIONS.items()), *_INFO, *FORMAT, PS)
_EVIDENCE = [entry.field for name, entry in ANNOTATIONS.items() if name not in ("DP", "HRun")]
_VOTES = Strings.of(["absent", "unsure", "for", "against"])
_OF_A_DATASET = (
    Field("FORMAT", "VOTE", "On the net genotype: for, against, unsure or absent", type="String"),
    Field("FORMAT", "TRANCHES", f"Bias: {', '.join(bias.name for bias in BIASES)}", str(len(BIASES)), "Float"),
    *(replace(field, section="FORMAT") for field in _EVIDENCE),
)
_NET_GENOTYPE = Field("INFO", "netGT", "The genotype of the retained datasets together", type="String")
DATASET_FIELDS = (*FIELDS, _NET_GENOTYPE, *_OF_A_DATASET)
_TRANCHE_DECIMALS = 1
_ANNOTATION_DECIMALS = 2
_FILTERS = Strings.of(reason.name for reason in Reason)


def _name_lists(names: Sequence[str], chosen: Bools) -> Strings:
    columns = (Strings.repeated(info_safe(name).encode(), len(chosen)) for name in names)
    return join_present(b",", *(column.only(rows) for column, rows in zip(columns, chosen.T, strict=True)), empty=b"")


def _escaped(texts: Strings) -> Strings:
    distinct, number = texts.factorize()
    return Strings.of(map(info_safe, distinct))[number]


def _as_calls(likelihoods: Floats, allele_depths: Ints, depth: Ints, haploid: Bools) -> Calls:
    """Arrays are by site and column."""
    silent = likelihoods.max(axis=2, keepdims=True) == 0
    genotypes = np.where(silent, MISSING, GENOTYPES[likelihoods.argmin(axis=2)])
    nothing = np.zeros(len(depth), int)
    ploidy = np.broadcast_to(haploid[:, None], depth.shape)
    no_phase = np.full(depth.shape, NO_PHASE)
    quality = likelihoods[:, 0, 0]
    return Calls(
        likelihoods, genotypes, margin(likelihoods), ploidy, no_phase, allele_depths, depth, quality, quality, nothing
    )


@dataclass(frozen=True, eq=False)
class SiteRecords:
    arbiter: Arbiter
    stretch: Stretch
    sites: Sites
    genotypes: DatasetGenotypes
    arbitration: Arbitration  # with each site's final reason
    haploid: Bools
    callable: Bools  # by site and dataset

    @property
    def _origins(self) -> Ints | int:
        return origins_at(self.stretch.contig, self.sites.variants.position)

    def _info(self) -> Strings:
        arbitration = self.arbitration
        consensus = arbitration.consensus
        design = self.arbiter.design
        platforms_for = consensus.yes @ design.on_platform > 0
        platforms_against = consensus.no @ design.on_platform > 0
        biased_platforms = platforms_against & ~platforms_for & arbitration.is_settled[:, None]
        set_aside = self.genotypes.present & (~consensus.retained | self.genotypes.filtered)
        is_lone, has_risk = arbitration.is_lone, np.isfinite(arbitration.risk)
        origins = self._origins
        values = {
            "platforms": Strings.of_numbers(platforms_for.sum(axis=1)),
            "platformnames": _name_lists(design.platform_names, platforms_for),
            "datasets": Strings.of_numbers(consensus.yes.sum(axis=1)),
            "datasetnames": _name_lists(design.names, consensus.yes),
            "datasetsmissingcall": _name_lists(design.names, ~consensus.yes & consensus.is_variant[:, None]),
            "datasetsagainst": _name_lists(design.names, consensus.no),
            "platformbias": _name_lists(design.platform_names, biased_platforms),
            "callable": _name_lists(design.names, self.callable),
            "filt": _name_lists(design.names, set_aside),
            "worklimit": _name_lists(design.names, self.genotypes.present & self.genotypes.is_work_limited),
            "arbitrated": Strings.repeated(b"TRUE", len(arbitration)).only(arbitration.needed_setting_aside),
            "agreed": arbitration.agreed,
            "lone": _name_lists(design.names, consensus.supporters & is_lone[:, None]),
            "locus": join_fields(
                b",", *map(Strings.of_numbers, (arbitration.start + 1 - origins, arbitration.end - origins))
            ).only(has_risk),
            "context": _escaped(arbitration.context),
            "risk": Strings.of(f"{risk:.2g}" for risk in arbitration.risk.tolist()).only(has_risk),
            "decidedby": _escaped(arbitration.decided_by),
            "denovo": Strings.repeated(b"TRUE", len(arbitration)).only(arbitration.is_de_novo),
            "varType": small_type_names(self.sites.is_snp),
            "DPSum": Strings.of_numbers(self.genotypes.depth.sum(axis=1)),
        }
        return join_present(b";", *(info_item(field.name, values[field.name]) for field in _INFO))

    @property
    def is_phased(self) -> Bools:
        return np.asarray(self.arbitration.accepted & (self.arbitration.phase.phase_set != NO_PHASE))

    def _phased(self, net: Calls) -> Calls:
        phase, is_phased = self.arbitration.phase, self.is_phased
        genotypes = np.where(is_phased[:, None, None], phase.alleles[:, None], net.genotypes)
        return replace(net, genotypes=genotypes, phase_set=np.where(is_phased, phase.phase_set, NO_PHASE)[:, None])

    def _lines(self, sites: Sites, info: Strings, *samples: Strings | bytes) -> Strings:
        quality = Strings.of_numbers(self.arbitration.consensus.likelihoods[:, 0])
        return records(self.stretch.contig, sites.variants, quality, _FILTERS[self.arbitration.reason], info, *samples)

    def lines(self) -> tuple[Strings, Strings]:
        """A variant's net record has only its called ALTs; every other record has all that were considered."""
        consensus = self.arbitration.consensus
        sites = self.sites
        info = self._info()
        depth: Array = (self.genotypes.depth * consensus.retained).sum(axis=1, keepdims=True)
        net = _as_calls(consensus.likelihoods[:, None], consensus.allele_depths[:, None], depth, self.haploid)
        net = self._phased(net)
        kept = np.where(consensus.is_variant[:, None], net.called_alts(), sites.alt_edits >= 0)
        called = sites.keeping(kept, self.stretch)
        net_lines = self._lines(called, info, *sample_columns(net.keeping(kept), called.alleles, np.inf, self._origins))
        info = join_fields(
            b";", info, join_rows(b"netGT=", genotype_text(np.sort(net.genotypes[:, 0], axis=1), None, self.haploid))
        )
        return net_lines, self._lines(sites, info, *self._dataset_columns())

    def _dataset_columns(self) -> tuple[bytes, Strings]:
        genotypes = self.genotypes
        consensus = self.arbitration.consensus
        calls = _as_calls(genotypes.likelihoods, genotypes.allele_depths, genotypes.depth, self.haploid)
        cells, offsets = sample_columns(calls, self.sites.alleles, np.inf)[1].split(b"\t")
        present = genotypes.present.ravel()
        names = list(ANNOTATIONS)
        annotations = np.where(present[:, None], genotypes.annotations.reshape(len(present), len(names)), np.nan)
        votes = _VOTES[(genotypes.present * (1 + consensus.yes + 2 * consensus.no)).ravel()]
        tranches = genotypes.tranches.reshape(-1, len(BIASES)) * present[:, None]
        tranche_lists = number_lists(tranches, np.full(len(present), len(BIASES)), _TRANCHE_DECIMALS)
        evidence = (annotations[:, names.index(field.name)] for field in _EVIDENCE)
        numbers = (Strings.of_numbers(values, _ANNOTATION_DECIMALS) for values in evidence)
        cells = join_fields(b":", cells, votes, tranche_lists, *numbers)
        keys = ":".join(field.name for field in (*FORMAT, *_OF_A_DATASET))
        return keys.encode(), cells.join_groups(offsets, b"\t")
