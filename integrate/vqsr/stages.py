"""The three passes of VQSR over a shard: sampling, scoring for the tranches, and writing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giab.columns.arrays import Floats, Ints, rank_in_run, run_heads
from giab.columns.strings import Strings, tab_lines
from giab.genome.variants import Variants
from giab.parallel.shards import Shard
from giab.vcf.header import Field, Header
from giab.vcf.lines import VcfLines
from giab.vcf.rewrite import RawRecords, records_of, with_filter, with_items
from giab.vcf.spool import ContigSpool
from giab.vcf.writer import info_item, spill_records
from integrate.gaussian_tranches import tranche_numbers
from integrate.vqsr import tranches as tranching
from integrate.vqsr.features import KINDS, NO_KIND, Features, features_of
from integrate.vqsr.model import Model
from integrate.vqsr.tranches import BINS, HISTOGRAM_ROWS, Tranche, bin_scores, score_bins

VQSLOD = Field("INFO", "VQSLOD", "log10 odds that the call is true", type="Float")
CULPRIT = Field("INFO", "culprit", "The annotation that is least like those of the training sites", type="String")
TRAINED_ON = Field("INFO", "POSITIVE_TRAIN_SITE", "A training site", "0", "Flag")
CALL_SETS = Field("INFO", "callsets", "The number of pooled call sets that have it")
NOT_RECALLED = Field("FILTER", "NotRecalled", "Calling again found it in no sample")
_MOST_SAMPLED = 30_000  # of each kind's training sites, and of its others
_TRUE_IF_KNOWN = 0.97
_TRUE_IF_NOVEL = 0.37
_FALSE_SINGLETONS = 0.5
_MOST_BY_COUNT = 0.95
_FALSE_FOR_EACH_CALL_SET = 0.1  # Q10
_MOST_CALL_SETS = 12  # so that the odds stay finite


@dataclass(frozen=True, eq=False)
class Task:
    shard: Shard
    records: ContigSpool[RawRecords]
    training: list[ContigSpool[Variants]]
    others: list[ContigSpool[Variants]]


@dataclass(frozen=True, eq=False)
class Job:
    header: Header
    annotations: tuple[str, ...]
    is_consensus: bool  # the other VCFs are then the pooled call sets, and not catalogues of known variants
    scratch: Path

    def load(self, task: Task) -> tuple[VcfLines, Features]:
        with records_of(self.header.path):
            lines = task.records.load(task.shard.start, task.shard.end).lines(self.header)
            return lines, features_of(lines, self.header, self.annotations, task.training, task.others)

    def is_known(self, features: Features) -> np.ndarray:
        return features.is_training | ((features.listed_in > 0) & (not self.is_consensus))

    def log10_prior_odds(self, features: Features, as_novel: bool = False) -> Floats:
        if self.is_consensus:
            true = 1 - _FALSE_FOR_EACH_CALL_SET ** features.listed_in.clip(1, _MOST_CALL_SETS)
        else:
            by_count = np.minimum(1 - _FALSE_SINGLETONS ** np.maximum(features.allele_count, 1), _MOST_BY_COUNT)
            true = by_count * np.where(self.is_known(features) & (not as_novel), _TRUE_IF_KNOWN, _TRUE_IF_NOVEL)
        odds: Floats = np.log10(true / (1 - true))
        return odds


def thinned(features: Features) -> Features:
    order = np.lexsort((features.priority, features.is_training, features.kind))
    rank = rank_in_run(run_heads(features.kind[order], features.is_training[order]))
    return features[order[rank < _MOST_SAMPLED]]


def sample(job: Job, task: Task) -> Features:
    features = job.load(task)[1]
    return thinned(features[features.kind != NO_KIND])


def histograms(job: Job, models: Sequence[Model | None], task: Task) -> Ints:
    """By kind, row and bin of VQSLOD. Training sites are scored as if they were novel: their prior would otherwise
    promise a sensitivity that novel variants do not get."""
    every = job.load(task)[1]
    counts = np.zeros((len(KINDS), HISTOGRAM_ROWS, BINS), np.int32)
    for kind, model in enumerate(models):
        if model:
            features = every[(every.kind == kind) & every.passed]
            fit = model.log10_ratio(features.values)
            row = np.select(
                [job.is_known(features), features.transition, features.transversion],
                [tranching.KNOWN, tranching.NOVEL_TRANSITIONS, tranching.NOVEL_TRANSVERSIONS],
                tranching.NOVEL_OTHERS,
            )
            np.add.at(counts[kind], (row, score_bins(fit + job.log10_prior_odds(features))), 1)
            as_novel = score_bins(fit + job.log10_prior_odds(features, as_novel=True))
            np.add.at(counts[kind, tranching.TRAINING], as_novel[features.is_training], 1)
    return counts


def write(job: Job, models: Sequence[Model | None], tranches: Sequence[list[Tranche]], task: Task) -> Path:
    lines, features = job.load(task)
    scores = np.full(len(lines), np.nan)
    culprit = np.zeros(len(lines), int)
    tranche = np.zeros(len(lines), int)
    filters = ["", NOT_RECALLED.name]
    tranche[(features.kind == NO_KIND) & job.is_consensus] = 1
    for kind, model in enumerate(models):
        if model:
            rows = np.flatnonzero(features.kind == kind)
            bins = score_bins(model.log10_ratio(features.values[rows]) + job.log10_prior_odds(features[rows]))
            scores[rows] = bin_scores(bins)
            culprit[rows] = 1 + model.culprits(features.values[rows])
            limits = np.array([one.lowest_bin for one in tranches[kind]])
            tranche[rows] = len(filters) + tranche_numbers(limits, bins)
            filters += ["" if one.passes else one.name for one in tranches[kind]]
    info = with_items(
        lines.info,
        [VQSLOD.name, CULPRIT.name, TRAINED_ON.name, "NEGATIVE_TRAIN_SITE"],
        info_item(CALL_SETS.name, Strings.of_numbers(features.listed_in)).only(np.full(len(lines), job.is_consensus)),
        info_item(VQSLOD.name, Strings.of_numbers(scores, 2)),
        info_item(CULPRIT.name, Strings.of(["", *job.annotations])[culprit]),
        Strings.repeated(TRAINED_ON.name.encode(), len(lines)).only(features.is_training & (culprit > 0)),
    )
    before = Strings(lines.text.data, lines.text.starts, lines.qual.ends)
    after = [Strings(lines.text.data, lines.format.starts, lines.text.ends)] if job.header.samples else []
    text = tab_lines(before, with_filter(lines.filter, (), Strings.of(filters)[tranche]), info, *after)
    return spill_records(text.tobytes(), job.scratch)
