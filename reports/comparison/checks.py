"""What is checked once every record of a comparison is counted."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from itertools import chain

from giab.errors import InputError, listing
from giab.vcf.somatic import looks_somatic
from giab.vcf.spool import Spool
from giab.vcf.structural import Kind
from integrate.matching.haplotypes import Status
from reports.comparison.inputs import OpenInputs, OpenVcf
from reports.comparison.shards import MergedShards
from reports.matching.events import Events
from reports.matching.records import Records, Remarks
from reports.matching.shard import ComparisonInputs
from reports.matching.values import FRACTION, FROM_READS, Bins
from reports.scoring.metrics import SIDES

log = logging.getLogger("giab")
# A BED that was drawn without regard to the truth's records cuts off far fewer insertions than this.
_FEWEST_CUT_OFF = 2
_SHARE_CUT_OFF = 0.02


def check_file(file: OpenVcf, spool: Spool[Records], inputs: ComparisonInputs, is_truth: bool) -> None:
    """Structural variants need no genotypes. Small ones do, so a file that is mostly of those is refused without."""
    settings = inputs.settings
    remarks: list[Remarks] = spool.asides
    is_all_filtered = any(one.filtered for one in remarks) and not any(one.passing for one in remarks)
    if is_truth and is_all_filtered and not (settings.use_filtered_truth or inputs.has_no_truth):
        raise InputError(
            f"{file.name}: every variant of the truth is filtered, so nothing is left to score; "
            "if its FILTER is only a level of confidence, add --usefiltered-truth"
        )
    if settings.somatic or inputs.reference.is_blank or 2 * sum(len(one.events) for one in remarks) > spool.records:
        return
    is_somatic = looks_somatic(file.source.header)
    has_genotypes = file.column is not None and (not spool.records or any(one.has_genotypes for one in remarks))
    if not (has_genotypes or settings.scores_alleles):
        lack = "no FORMAT/GT" if file.source.header.samples else "no sample column"
        cure = "it looks somatic, so add --somatic" if is_somatic else "use --squash-ploidy to score alleles only"
        raise InputError(f"{file.name}: {lack}, so no genotypes to compare; {cure}")
    if is_somatic:
        log.warning("%s: it looks somatic; --somatic matches each allele by itself, and scores by fraction", file.name)


def check_something_to_score(events: Events, inputs: ComparisonInputs) -> None:
    is_large = (events.alleles.size >= inputs.settings.structural.min_size) | (events.alleles.kind == Kind.BND)
    if inputs.reference.is_blank and not is_large.any():
        raise InputError(
            f"{inputs.truth}, {inputs.query}: neither has a structural variant, and small ones need a reference; "
            "give it with -r (--reference)"
        )


def check_counts(merged: MergedShards, opened: OpenInputs, spools: Sequence[Spool[Records]]) -> None:
    """Refuses a ROC field that is not there, and warns of whatever else could make the scores mislead."""
    counts, inputs = merged.counts, opened.for_matching
    field = inputs.settings.roc
    without_score, with_score = counts.scored
    if field is not None and without_score:
        if not with_score and field != "QUAL":
            is_unread = any(file.column is None and file.source.header.samples for file in opened.query)
            cure = "name its sample with --query-sample, or " * is_unread + "give --roc QUAL, INFO.key or FORMAT.key"
            raise InputError(f"{inputs.query}: no call has a number for {field}; {cure}")
        log.info("%s: %d calls have no %s, and are left out at every ROC threshold", inputs.query, without_score, field)
    for path, spool, statuses in zip((inputs.truth, inputs.query), spools, counts.statuses, strict=True):
        if statuses.sum() != spool.records:
            raise RuntimeError(f"{path} has {spool.records} records, but {statuses.sum()} were accounted for")
        if spool.unplaced:
            log.warning(
                "%s: contigs that the reference lacks are not assessed: %s", path, listing(list(spool.unplaced))
            )
        if not statuses[Status.ASSESSED] and not any(len(one.events) for one in spool.asides):
            log.warning("%s: no variant call to assess", path)
    _check_values(inputs, spools)
    if counts.too_complex.any():
        log.warning(
            "%d records of %s and %d of %s lie in clusters too complex to search, and were matched by normalized form",
            *chain(*zip(counts.too_complex, (inputs.truth, inputs.query), strict=True)),
        )
    if merged.self_conflicting:
        log.warning(
            "%d records are in both files, yet count as errors: the input is self-conflicting, as no two haplotypes "
            "can hold them and their neighbours (%s)",
            merged.self_conflicting,
            listing(merged.self_conflicting_places, 3),
        )
    cut_off, inside = counts.insertions
    if not inputs.has_no_truth and cut_off >= max(_FEWEST_CUT_OFF, _SHARE_CUT_OFF * (cut_off + inside)):
        log.warning(
            "%d truth insertions are not counted, against %d that are, because only their anchor base is in the "
            "confident regions; --adjust-conf-regions counts them, as hap.py does by default",
            cut_off,
            inside,
        )
    if unused := [name for name in inputs.settings.lifted_filters if name not in (*counts.by_filter, "*")]:
        log.warning("--roc-filter: no record of %s has the filter %s", inputs.query, listing(unused))


def _check_values(inputs: ComparisonInputs, spools: Sequence[Spool[Records]]) -> None:
    """A misspelt field would put every record in the stratum `unknown`."""
    settings = inputs.settings
    asked = [Bins.parse(text).field for text in settings.stratify_by or ()]
    for column, bins in enumerate(settings.bins):
        is_found = [any(one.has_values[column] for one in spool.asides) for spool in spools]
        if bins.field in asked and not any(is_found):
            log.warning("--stratify-by: no record of either file has a number for %s", bins.field)
        if bins.field == FRACTION:
            for side, field, found in zip(SIDES, (settings.af_truth, settings.af_query), is_found, strict=True):
                if field not in (None, FROM_READS) and not found:
                    log.warning("--af-%s: no record of the %s has a number for %s", side, side, field)
