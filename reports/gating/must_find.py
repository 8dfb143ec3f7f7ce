"""Variants that may never be missed, matched by haplotype against the calls that a result holds."""

from pathlib import Path
from typing import Any

import numpy as np

from giab.errors import InputError, PathLike
from giab.files.workspace import workspace
from giab.vcf.source import VcfSource
from reports.comparison.run import compare
from reports.results.comparison import Comparison, annotated_vcf
from reports.results.error_list import ErrorList


def unfound(
    result: Comparison, variants: PathLike, reference: PathLike | None, filter_name: str
) -> tuple[int, int, list[dict[str, Any]]]:
    """How many are listed, how many of them cannot be looked for, and those that were looked for in vain.

    Without genotypes, the allele is enough. The truth and its regions play no part.
    """
    fasta = reference or result.document["reference"]
    if reference is None and not Path(fasta).is_file():
        raise InputError(f"{fasta}: the result's reference is not there, and --must-find needs it; give it with -r")
    with workspace(None) as space:
        samples = VcfSource.open(variants, space.scratch).header.samples
        if len(samples) > 1:
            raise InputError(f"{variants}: it has several samples; give a VCF of one sample, or of sites alone")
        alleles_only = not samples or result.document["settings"]["squash_ploidy"]
        found = compare(
            variants,
            annotated_vcf(result),
            fasta,
            space.scratch / "found",
            query_sample="QUERY",
            squash_ploidy=alleles_only,
            use_filtered_truth=True,
            roc=None,
        )
    counts = found.document["records"]["truth"]
    errors = ErrorList.of(found).under(filter_name)
    if not (total := sum(counts.values()) - counts["reference_call"]):
        raise InputError(f"{variants}: no variant in it, so nothing could be missed; list some")
    missed = errors.described(np.flatnonzero(~errors.rows.is_false), filter_name)
    return total, total - counts["assessed"], missed
