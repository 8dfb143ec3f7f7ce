"""A parent's own datasets become one call set, with which the child's loci are checked and phased."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from giab.files.documents import Provenance
from giab.files.workspace import workspace
from giab.genome.ploidy import FEMALE, MALE, NONE
from integrate.benchmark import layout
from integrate.benchmark.exclusions import Exclusions
from integrate.benchmark.inputs.call_sets import CallSet
from integrate.benchmark.inputs.datasets import FATHER, CallSetFiles, Dataset
from integrate.benchmark.integration import Integration, Recipe, whole_genome
from integrate.benchmark.output.folder import write_sites
from integrate.benchmark.output.summary import sex_notices
from integrate.benchmark.release import Release


def parent_calls(
    role: str, datasets: Sequence[Dataset], of_child: Recipe, cache: Path, scratch: Path
) -> tuple[CallSet, list[str]]:
    """They are integrated as the child's are, though one dataset is enough. Also returns the notices."""
    has_sex = of_child.sex != NONE or of_child.options.haploid_regions is not None
    sex = (MALE if role == FATHER else FEMALE) if has_sex else NONE
    recipe = replace(of_child, sex=sex, options=replace(of_child.options, haploid_regions=None))
    everywhere = whole_genome(recipe.genome, scratch)
    completed = [
        replace(one, call_sets=tuple(replace(own, callable=own.callable or everywhere) for own in one.call_sets))
        for one in datasets
    ]
    folder = scratch / role
    with workspace(folder) as space:
        run = Integration.open(recipe, completed, Exclusions([], {}), space, may_be_alone=True)
        done = run.through_regions(cache / role, Release())
        write_sites(space, run.opened, done.pieces, Provenance.of(), [], Release())
    files = CallSetFiles(folder / layout.BENCHMARK_VCF, folder / layout.BENCHMARK_BED, None)
    calls = CallSet.open(files, recipe.genome, scratch, recipe.workers)

    notices = [f"the {role}: {notice}" for notice in sex_notices(run.opened.ploidy, recipe.scope)]
    unbounded = {own.vcf for one in datasets for own in one.call_sets if own.callable is None}
    notices += [
        f"{one.path} has no callable BED, so the {role} is taken to be reference wherever it has no record"
        for one in run.opened.call_sets
        if one.path in unbounded and not one.is_gvcf
    ]
    if not calls.callable or not calls.callable.size:
        notices.append(f"the {role} contributes nothing: no base is confident in the {role}'s datasets")
    return calls, notices
