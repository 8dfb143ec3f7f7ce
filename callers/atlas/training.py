"""`giab train`: an Atlas model for any platform, from reads of a sample whose variants are known."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from callers.atlas.model import (
    BINS,
    FEW_READS,
    PASSING_POSTERIOR,
    AtlasModel,
    observe_clean_reads,
    read_features,
    signal_bins,
)
from callers.reads.probes import plan_probes
from callers.reads.read_set import ReadSet
from callers.window import HALO
from giab.columns.arrays import Bools, Floats, Ints, Table, group_sums
from giab.columns.intervals import Intervals
from giab.columns.strings import Strings
from giab.errors import InputError, PathLike, listing, path_list
from giab.files.destinations import output_file
from giab.files.documents import Provenance, write_document
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.reference import BASES, N, Reference
from giab.genome.regions import Regions, scope_of
from giab.genome.variants import Edits, Variants
from giab.parallel.shards import Shard, plan_shards
from giab.parallel.workers import Execution, start_workers
from giab.vcf.known import Alleles, edit_keys
from giab.vcf.lines import Genotypes, VcfLines
from giab.vcf.source import VcfSource
from giab.vcf.spool import ContigSpool, spool_vcf

log = logging.getLogger("giab")
_WINDOW, _MOST_WINDOWS, _MOST_READS_A_WINDOW = 25_000, 160, 20_000
_INDEL_MARGIN = 10
_FEWEST_SITES = 30


@dataclass(frozen=True, eq=False)
class _Truth(Table):
    variants: Variants
    genotypes: Genotypes
    passed: Bools

    @classmethod
    def of(cls, lines: VcfLines) -> _Truth:
        return cls(lines.variants(), lines.genotypes(), lines.call_passed())


@dataclass(frozen=True, eq=False)
class _Examples(Table):
    """A row for each read that shows its site's commonest other base."""

    features: Floats
    is_snp: Bools
    site: Ints


@takes_regions("confident", "target_regions")
def train(
    reads: PathLike | Sequence[PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    truth: PathLike,
    confident: RegionsLike | None = None,
    truth_sample: str | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
) -> Path:
    """Fit an Atlas model to one sample's reads, write it as the JSON file `output` and return its path.

    Inside `confident`, a substitution is a SNP if `truth` has it and an error if not.
    """
    paths = path_list(reads)
    output = output_file(output)
    with workspace(output.parent, [*paths, reference, truth, confident]) as space, start_workers(execution) as workers:
        genome, source = Reference.open(reference, space.scratch), VcfSource.open(truth, space.scratch)
        scope = scope_of(genome.contigs, location, target_regions, confident)
        read_set = ReadSet.open(paths, genome, space.scratch, one_sample=True)
        if len(read_set.samples) > 1:
            raise InputError(
                f"the reads are of several samples ({listing(read_set.samples)}); give those of the truth's"
            )
        column = source.header.sample_index(truth_sample, "--truth-sample")
        spool = spool_vcf(source, column, _Truth.of, genome.contigs, space.scratch, workers)
        tasks = [(shard, spool.on(shard.contig)) for shard in _windows(read_set, scope)]
        found = list(filter(None, workers.map(partial(_examples, read_set, Path(truth)), tasks, "Collecting")))
        model = _fit(
            [replace(part, site=part.site + number * (_WINDOW + 2 * HALO)) for number, part in enumerate(found)], truth
        )
        provenance = Provenance.of([truth, confident, target_regions], [*paths, reference])
        document = model.as_json() | {"platforms": sorted(set(read_set.platforms)), "provenance": provenance.as_json()}
        write_document(space.stage(output.name), document)
    return output


def _windows(reads: ReadSet, scope: Regions) -> list[Shard]:
    """Spread over the scope; and where the reads cover only a little of that, over them."""
    even = plan_shards(scope, _WINDOW)
    even = even[:: len(even) // _MOST_WINDOWS + 1]
    covered = [shard for shard in even if reads.may_have_reads(shard.contig, shard.start, shard.end)]
    if 2 * len(covered) >= len(even):
        return covered
    spans: dict[str, Intervals] = {}
    for contig, start, end in plan_probes(reads.files, reads.reference, _MOST_WINDOWS, _WINDOW):
        spans[contig] = spans.get(contig, Intervals.merged()) | Intervals.span(start, end)
    return max(plan_shards(scope & Regions(spans), _WINDOW), covered, key=len)


def _examples(reads: ReadSet, path: Path, task: tuple[Shard, ContigSpool[_Truth]]) -> _Examples | None:
    shard, spool = task
    if (window := reads.around(shard)) is None:
        return None
    stretch = window.stretch
    truth = spool.load(shard.start - HALO // 2, shard.end + HALO // 2)
    pileup = window.pileups[0]
    truth.variants[truth.variants.end <= stretch.end].check_reference(stretch, path, reads.reference.path)
    alleles = Alleles.of(truth.variants)
    own = truth[alleles.record]
    alleles = alleles[(own.genotypes.alleles == alleles.number[:, None]).any(axis=1) | (own.genotypes.ploidy == 0)]
    is_sure = alleles.edits.is_snp & truth.passed[alleles.record]
    others = alleles.edits[~is_sure & (alleles.edits.end <= stretch.end)]
    unclear = Intervals.merged(
        others.left_aligned(stretch).start - _INDEL_MARGIN, others.rightmost_end(stretch) + _INDEL_MARGIN
    )
    offset = np.flatnonzero(pileup.mismatches.any(axis=1) & (stretch.bases != N))
    offset = offset[(shard.targets - unclear).contains(offset + stretch.start)]
    # Whole sites are dropped at random, which keeps the balance of SNPs and errors.
    offset = offset[:: pileup.mismatches[offset].sum() // _MOST_READS_A_WINDOW + 1]
    position = offset + stretch.start
    code = pileup.mismatches[offset].argmax(axis=1)
    is_snp = np.isin(
        edit_keys(Edits(position, position + 1, Strings(BASES, code, code + 1))), edit_keys(alleles.edits[is_sure])
    )
    seen = observe_clean_reads(
        window.samples[0], position, np.column_stack([stretch.bases[offset], BASES[code]]), stretch
    )
    seen = seen[seen.used & (seen.allele == 1)]
    return _Examples(
        read_features(window.samples[0], seen, position[seen.site], stretch), is_snp[seen.site], offset[seen.site]
    )


def _fit(parts: Sequence[_Examples], truth: PathLike) -> AtlasModel:
    from sklearn.linear_model import LogisticRegression

    examples = _Examples.concat([_Examples(np.zeros((0, 4)), np.zeros(0, bool), np.zeros(0, int)), *parts])
    _, first, site, reads = np.unique(examples.site, return_index=True, return_inverse=True, return_counts=True)
    is_snp = examples.is_snp[first]
    if min(is_snp.sum(), (~is_snp).sum()) < _FEWEST_SITES:
        raise InputError(
            f"{truth}: the reads show {is_snp.sum()} of its SNPs and {(~is_snp).sum()} errors, and {_FEWEST_SITES} "
            "of each are needed; give a larger region, and the truth of this sample"
        )
    # Weights weaken the penalty, whose own parameter has another name from scikit-learn 1.10 on.
    weights = np.full(len(examples), 100.0)
    regression = LogisticRegression(solver="newton-cholesky").fit(examples.features, examples.is_snp, weights)
    model = AtlasModel(float(regression.intercept_[0]), regression.coef_[0], np.zeros(0), np.zeros(0))
    signal = -np.expm1(group_sums(site, model.log_error(examples.features), len(reads)))
    counts = np.zeros((2, 2, BINS))
    np.add.at(counts, ((reads > FEW_READS).astype(int), is_snp.astype(int), signal_bins(signal)), 1)
    counts += 0.1
    totals = counts.sum(axis=2)
    log.info("trained on %s SNPs and %s errors", f"{is_snp.sum():,}", f"{(~is_snp).sum():,}")
    # The prior is the paper's means of tuning. This one lets a site pass if, in training, its like were mostly SNPs.
    # With the plain share of SNPs, one error in twenty that no read betrays, as in a duplication, would fail them all.
    weighted = totals * [1 - PASSING_POSTERIOR, PASSING_POSTERIOR]
    return replace(model, tables=counts / totals[..., None], priors=weighted[:, 1] / weighted.sum(axis=1))
