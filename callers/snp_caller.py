"""What the SNP-only callers share: a given indel, and the SNPs around it, go to the haplotype genotyper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from callers.bayes.caller import BayesCaller
from callers.calls import Calls
from callers.clusters import Clusters
from callers.phasing import NO_PHASE
from callers.sites import Sites
from callers.window import Window
from giab.arrays import group_sums, marked


def genotype_with(
    own: Callable[[Window, Sites], Calls], own_filters: int, haplotypes: BayesCaller, window: Window, sites: Sites
) -> Calls:
    """The haplotype genotyper's filters take the bits after the caller's own."""
    if sites.is_snp.all():
        return own(window, sites)
    clusters = Clusters.of(sites, window.stretch, window.tracts)
    cluster = clusters.cluster_of_site
    has_indel = group_sums(cluster, ~sites.is_snp[clusters.sites], len(clusters)) > 0
    passed_on = marked(clusters.sites[has_indel[cluster]], len(sites))
    others = haplotypes.genotype(window, sites)[passed_on]
    # Phase sets that were found apart cannot be joined.
    genotypes, no_phase = np.sort(others.genotypes, axis=2), np.full_like(others.phase_set, NO_PHASE)
    others = replace(others, genotypes=genotypes, phase_set=no_phase, filters=others.filters << own_filters)
    return Calls.concat([own(window, sites[~passed_on]), others])[np.argsort(np.argsort(passed_on, kind="stable"))]
