"""Decided sites as VCF records."""

from collections.abc import Sequence

import numpy as np

from callers.calls import Calls
from callers.genotypes import genotype_count, margin
from callers.sites import Sites
from giab.arrays import Bools, Ints
from giab.reference import Stretch
from giab.strings import Strings, join_fields, join_present
from giab.vcf.header import AD, DP, GQ, GT, PL, Field, info_safe
from giab.vcf.writer import genotype_text, info_item, number_lists, records
from integrate.arbitration import Decisions
from integrate.datasets import Dataset
from integrate.evidence import Votes
from integrate.reasons import DESCRIPTIONS, Reason

_INFO = (
    Field("INFO", "platforms", "Platforms with a dataset that confidently calls this genotype"),
    Field("INFO", "platformnames", "Their names", ".", "String"),
    Field("INFO", "datasets", "Datasets that confidently call this genotype"),
    Field("INFO", "datasetnames", "Their names", ".", "String"),
    Field("INFO", "datasetsagainst", "Datasets that confidently rule it out", ".", "String"),
    Field("INFO", "datasetssetaside", "Datasets left out of the sums because they look biased here", ".", "String"),
    Field("INFO", "arbitrated", "TRUE if the datasets agreed only after some were set aside", type="String"),
)
_FORMAT = (GT, AD, DP, GQ, PL)
FIELDS = (*(Field("FILTER", reason.name, text) for reason, text in DESCRIPTIONS.items()), *_INFO, *_FORMAT)
_FILTERS = Strings.of(reason.name for reason in Reason)


def _name_lists(names: Sequence[str], chosen: Bools) -> Strings:
    columns = (Strings.repeated(info_safe(name).encode(), len(chosen)) for name in names)
    return join_present(b",", *(column.only(rows) for column, rows in zip(columns, chosen.T, strict=True)), empty=b"")


def _info(votes: Votes, decisions: Decisions, datasets: Sequence[Dataset]) -> Strings:
    tally, names = decisions.tally, [dataset.name for dataset in datasets]
    platforms = sorted({dataset.platform for dataset in datasets})
    by_platform = tally.yes @ np.array([[dataset.platform == name for name in platforms] for dataset in datasets])
    values = (
        Strings.of_numbers(by_platform.sum(axis=1)),
        _name_lists(platforms, by_platform),
        Strings.of_numbers(tally.yes.sum(axis=1)),
        _name_lists(names, tally.yes),
        _name_lists(names, tally.no),
        _name_lists(names, (votes.depth > 0) & ~tally.retained),
        Strings.repeated(b"TRUE", len(tally)).only(decisions.arbitrated),
    )
    return join_present(b";", *(info_item(field.name, value) for field, value in zip(_INFO, values, strict=True)))


def site_records(
    sites: Sites, votes: Votes, decisions: Decisions, reason: Ints, datasets: Sequence[Dataset], stretch: Stretch
) -> Strings:
    """A variant is written with only its called ALTs; a reference call keeps all that were considered."""
    tally = decisions.tally
    pooled = Calls(
        tally.likelihoods[:, None],
        tally.alleles[:, None],
        margin(tally.likelihoods)[:, None],
        np.zeros((len(sites), 1), bool),
        np.full((len(sites), 1), -1),
        (votes.allele_depths * tally.retained[..., None]).sum(axis=1, keepdims=True),
        tally.depth[:, None],
        tally.likelihoods[:, 0],
        np.zeros((len(sites), 0)),
        np.zeros(len(sites), int),
    )
    kept = np.where(tally.is_variant[:, None], pooled.called_alts(), sites.alt_edits >= 0)
    sites, pooled = sites.keeping(kept, stretch), pooled.keeping(kept)
    sample = join_fields(
        b":",
        genotype_text(pooled.genotypes[:, 0]),
        number_lists(pooled.allele_depths[:, 0], sites.alleles),
        Strings.of_numbers(tally.depth),
        Strings.of_numbers(margin(tally.likelihoods)),
        number_lists(pooled.likelihoods[:, 0], genotype_count(sites.alleles)),
    )
    keys, info = ":".join(field.name for field in _FORMAT).encode(), _info(votes, decisions, datasets)
    return records(
        stretch.contig, sites.variants, Strings.of_numbers(pooled.quality), _FILTERS[reason], info, keys, sample
    )
