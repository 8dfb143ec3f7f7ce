"""Findings about the call set as a whole: another individual's genotypes, or losses with nothing in exchange."""

from collections.abc import Iterator

import numpy as np

from giab.columns.arrays import Bools
from giab.genome.variant_types import SNP
from giab.pages.console import counted
from reports.gating.changes import ErrorChanges
from reports.gating.findings.finding import Finding
from reports.matching.records import Zygosity
from reports.results.comparison import score_rows
from reports.results.phrases import losses
from reports.results.suspicions import GenotypeChanges, another_individual

_HANDFUL = 5
_NEXT_TO_NOTHING = 0.15  # mended errors, for each new one


def individual_findings(changes: ErrorChanges) -> Iterator[Finding]:
    """From what became of the SNPs that the baseline got right."""
    rows = changes.rows
    is_missed_snp = rows.is_snp & ~rows.is_false
    if changes.sign[is_missed_snp].sum() < (is_missed_snp & changes.is_gained).sum() / 2:
        return  # as many went the other way: two noisy call sets
    by_zygosity = []
    for value in (Zygosity.het, Zygosity.homalt):
        (before,) = score_rows(changes.baseline, Type=SNP, Genotype=value.name, Filter=changes.filter_name)
        is_lost = is_missed_snp & changes.is_gained & (changes.zygosity == value)
        uncalled, mistyped = np.bincount(changes.is_mistyped[is_lost], minlength=2).tolist()
        by_zygosity.append(GenotypeChanges(before["TRUTH.TP"], uncalled, mistyped))
    if text := another_individual(*by_zygosity):
        yield Finding(text, np.arange(len(rows)))


def one_sided_findings(changes: ErrorChanges, among: Bools, tolerance: float) -> Iterator[Finding]:
    """Noise mends errors as often as it makes them. Where it mends next to none, a handful of new ones is no noise."""
    is_false = changes.rows.is_false
    is_counted = changes.is_distinct & among
    is_site = changes.is_site & among
    mended_sites = int((changes.is_site & ~changes.is_gained).sum())
    # Each is the rows that are judged, and one of them for each error: both kinds together, then each alone.
    sides = [(among, is_site), (among & ~is_false, is_counted & ~is_false), (among & is_false, is_counted & is_false)]
    for judged, errors in sides:
        gained = int((errors & changes.is_gained).sum())
        is_one_sided = errors.sum() - gained <= _NEXT_TO_NOTHING * gained and mended_sites < gained
        if gained >= _HANDFUL and is_one_sided and changes.drop_from(np.flatnonzero(judged)) > tolerance:
            new = is_false[among & changes.is_gained]
            exchange = f"only {counted(mended_sites, 'error')}" if mended_sites else "nothing"
            yield Finding(f"{losses(int((~new).sum()), int(new.sum()))}, with {exchange} fixed", np.flatnonzero(among))
            return
