"""The part of a result that only a tumour has, and the causes that fractions give its errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from giab.columns.arrays import ratio
from giab.genome.variant_types import INDEL, SNP
from reports.matching.outcomes import PASS, Outcome
from reports.results.errors.causes import Cause
from reports.results.errors.table import ErrorTable
from reports.scoring.metrics import FILTERS
from reports.tumour.alleles import TumourAlleles
from reports.tumour.detection import limit_of_detection

_HIGHEST_LOW_FRACTION = 0.3  # as in the diagnosis of a germline sample
_FEWEST_COMPARED = 20


def detection_rows(alleles: TumourAlleles) -> list[dict[str, Any]]:
    rows = []
    for kind, is_of_kind in ((SNP, alleles.is_snp), (INDEL, ~alleles.is_snp)):
        for name, outcome in zip(FILTERS, alleles.outcomes.T, strict=True):
            is_scored = is_of_kind & ~alleles.is_query & (outcome < Outcome.OUTSIDE)
            limit = limit_of_detection(alleles.fraction[is_scored], outcome[is_scored] == Outcome.MATCH)
            rows.append({"Type": kind, "Filter": name, **limit})
    return rows


def fraction_ratio(alleles: TumourAlleles) -> float | None:
    """The median, over the variants that are found, of the call's fraction over the truth's."""
    ratios = ratio(alleles.partner_fraction, alleles.fraction)[~alleles.is_query]
    return float(np.nanmedian(ratios)) if np.isfinite(ratios).sum() >= _FEWEST_COMPARED else None


def with_fractions(errors: ErrorTable, alleles: TumourAlleles, detection: list[dict[str, Any]]) -> ErrorTable:
    """A fraction under the limit of detection explains a miss. No fraction makes a call false."""
    fraction = alleles.fraction[alleles.is_listed]
    limits = {row["Type"]: row["limit"] or 1 for row in detection if row["Filter"] == FILTERS[PASS]}
    limit = np.where(errors.is_snp, limits[SNP], limits[INDEL]).clip(max=_HIGHEST_LOW_FRACTION)
    was_low = errors.cause == Cause.low_fraction
    is_open = was_low | np.isin(errors.cause, [Cause.unexplained, Cause.not_called])
    is_open |= (errors.cause == Cause.truth_in_doubt) & (fraction > 0)  # so rare an allele may be in no read
    causes = np.select(
        [errors.is_false & was_low, ~errors.is_false & is_open & (fraction < limit), was_low & (fraction >= limit)],
        [Cause.unexplained, Cause.low_fraction, Cause.not_called],
        errors.cause,
    )
    return errors.with_evidence(causes, {"VAF": fraction})
