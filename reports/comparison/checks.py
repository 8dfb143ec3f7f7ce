"""What is checked once every record of a comparison is counted."""

from __future__ import annotations

import logging
from collections.abc import Sequence

from giab.errors import InputError, listing
from giab.vcf.spool import Spool
from giab.vcf.structural import Kind
from integrate.matching.haplotypes import Status
from reports.comparison.inputs import OpenVcf
from reports.comparison.shards import MergedShards
from reports.matching.events import Events
from reports.matching.records import Records
from reports.matching.shard import ComparisonInputs

log = logging.getLogger("giab")
# A BED that was drawn without regard to the truth's records cuts off far fewer insertions than this.
_FEWEST_CUT_OFF = 2
_SHARE_CUT_OFF = 0.02


def check_genotypes(file: OpenVcf, spool: Spool[Records], inputs: ComparisonInputs) -> None:
    """Structural variants need none. Small ones do, so a file that is mostly of those is refused without."""
    settings = inputs.settings
    if file.column is not None or settings.squash_ploidy or settings.forces_genotypes or inputs.reference.is_blank:
        return
    if 2 * sum(map(len, spool.asides)) <= spool.records:
        lack = "no FORMAT/GT" if file.source.header.samples else "no sample column"
        raise InputError(f"{file.name}: {lack}, so no genotypes to compare; use --squash-ploidy to score alleles only")


def check_something_to_score(events: Events, inputs: ComparisonInputs) -> None:
    is_large = (events.alleles.size >= inputs.settings.structural.min_size) | (events.alleles.kind == Kind.BND)
    if inputs.reference.is_blank and not is_large.any():
        raise InputError(
            f"{inputs.truth}, {inputs.query}: neither has a structural variant, and small ones need a reference; "
            "give it with -r (--reference)"
        )


def check_counts(merged: MergedShards, inputs: ComparisonInputs, spools: Sequence[Spool[Records]]) -> None:
    """Refuses a ROC field that is not there, and warns of whatever else could make the scores mislead."""
    counts = merged.counts
    field = inputs.settings.roc
    without_score, with_score = counts.scored
    if field is not None and without_score:
        if not with_score and field != "QUAL":
            raise InputError(
                f"{inputs.query}: no call has a number for {field}; give --roc QUAL, INFO.key or FORMAT.key"
            )
        log.info("%s: %d calls have no %s, and are left out at every ROC threshold", inputs.query, without_score, field)
    for path, spool, statuses in zip((inputs.truth, inputs.query), spools, counts.statuses, strict=True):
        if statuses.sum() != spool.records:
            raise RuntimeError(f"{path} has {spool.records} records, but {statuses.sum()} were accounted for")
        if spool.unplaced:
            log.warning(
                "%s: contigs that the reference lacks are not assessed: %s", path, listing(list(spool.unplaced))
            )
        if not statuses[Status.ASSESSED] and not any(map(len, spool.asides)):
            log.warning("%s: no variant call to assess", path)
    if counts.too_complex.any():
        log.warning(
            "%d truth and %d query records lie in clusters too complex to search, and were matched by normalized form",
            *counts.too_complex,
        )
    if merged.self_conflicting:
        log.warning(
            "%d records are in both files, yet count as errors: the input is self-conflicting, as no two haplotypes "
            "can hold them and their neighbours (%s)",
            merged.self_conflicting,
            listing(merged.self_conflicting_places, 3),
        )
    cut_off, inside = counts.insertions
    if cut_off >= max(_FEWEST_CUT_OFF, _SHARE_CUT_OFF * (cut_off + inside)):
        log.warning(
            "%d truth insertions are not counted, against %d that are, because only their anchor base is in the "
            "confident regions; --adjust-conf-regions counts them, as hap.py does by default",
            cut_off,
            inside,
        )
    if unused := [name for name in inputs.settings.lifted_filters if name not in (*counts.by_filter, "*")]:
        log.warning("--roc-filter: no record of %s has the filter %s", inputs.query, listing(unused))
