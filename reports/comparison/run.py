"""`giab compare`: a call set scored against a benchmark."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from giab.errors import InputError, PathLike, path_list
from giab.files.destinations import output_prefix
from giab.files.documents import Provenance
from giab.files.inputs import existing_file
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.parallel.workers import Execution, start_workers
from reports.comparison.counting import match_and_count
from reports.comparison.inputs import joined_names, open_inputs, stratify, with_confident_strata
from reports.comparison.outputs import write_outputs
from reports.comparison.reads import GivenReads
from reports.matching.settings import ComparisonSettings, Tolerances
from reports.matching.values import FROM_READS
from reports.results.comparison import Comparison
from reports.results.happy_files import remove_selected_curves
from reports.results.input_files import located_inputs
from reports.results.structural import remove_loci
from reports.scoring.strata import strata_files
from reports.tumour.sompy import SompyOptions, remove_sompy_files

_STRUCTURAL_FILES_SIZE = 16 << 20  # twice the largest pair of real whole-genome SV call sets that was measured


@takes_regions("confident", "target_regions", "restrict_regions", "strata", "loci")
def compare(
    truth: PathLike,
    query: PathLike | Sequence[PathLike],
    reference: PathLike | None,
    output: PathLike,
    *,
    confident: RegionsLike | None = None,
    truth_sample: str | None = None,
    query_sample: str | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    restrict_regions: RegionsLike | None = None,
    stratification: PathLike | None = None,
    strata: Mapping[str, RegionsLike] | None = None,
    builtin_strata: bool = False,
    squash_ploidy: bool = False,
    decompose: bool = False,
    pass_only: bool = False,
    use_filtered_truth: bool = False,
    gender: str = ComparisonSettings.gender,
    near_distance: int = ComparisonSettings.near_distance,
    roc: str | None = ComparisonSettings.roc,
    roc_delta: float | None = None,
    roc_regions: Sequence[str] = (),
    ci_alpha: float = 0.0,
    adjust_conf_regions: bool = False,
    max_size: int | None = None,
    set_gt: str | None = None,
    roc_filter: str | None = None,
    preserve_info: bool = False,
    reads: PathLike | Sequence[PathLike] = (),
    embed_reads: bool = True,
    structural: Mapping[str, Any] | None = None,
    loci: RegionsLike | None = None,
    loci_tolerance: float = ComparisonSettings.loci_tolerance,
    execution: Execution | None = None,
    somatic: bool = False,
    count_unk: bool = False,
    af_truth: str | None = None,
    af_query: str | None = None,
    stratify_by: str | Sequence[str] = (),
    sompy: Mapping[str, Any] | None = None,
) -> Comparison:
    """Score `query` against `truth` by the haplotypes that they spell, and write the files that begin with `output`.

    The arguments are the options of `giab compare`. `strata` gives BED, GFF or GTF files by name, beside those of the
    table `stratification`; one whose name begins with `CONF` adds to the confident regions. `roc=None` leaves out the
    curves. `reads` are BAM or CRAM files of the sample, from which each error gets its cause. Those at
    the worst errors are drawn in the page, unless `embed_reads` is false: they are personal data.

    `query` may be several files of one call set. With no `reference`, only structural variants are scored. Their
    tolerances are in `structural`, named as the options that begin with `--sv-`: `{"distance": 2000}`.
    `sompy` holds the options that change only som.py's files: `{"include_nonpass": True, "bin_afs": True}`.
    """
    settings = ComparisonSettings(
        squash_ploidy=squash_ploidy,
        decompose=decompose,
        pass_only=pass_only,
        use_filtered_truth=use_filtered_truth,
        gender=gender,
        near_distance=near_distance,
        roc=roc,
        roc_delta=roc_delta,
        ci_alpha=ci_alpha,
        adjust_conf_regions=adjust_conf_regions,
        max_size=max_size,
        set_gt=set_gt,
        roc_filter=roc_filter,
        preserve_info=preserve_info,
        structural=Tolerances.of(structural),
        loci_tolerance=loci_tolerance,
        somatic=somatic,
        count_unk=count_unk,
        af_truth=af_truth,
        af_query=af_query,
        stratify_by=([stratify_by] if isinstance(stratify_by, str) else list(stratify_by)) or None,
    )
    of_sompy = SompyOptions.of(sompy)
    if sompy and not somatic:
        cure = "give --somatic without --set-gt" if set_gt else "add --somatic"
        raise InputError(f"--{next(iter(sompy)).replace('_', '-')} is a flag of som.py; {cure}")
    if loci is None and loci_tolerance != ComparisonSettings.loci_tolerance:
        raise InputError("--loci-tolerance needs the loci; give them with --loci")
    if af_truth == FROM_READS and not reads:
        raise InputError("--af-truth reads needs the reads; give them with --reads")
    stratum_files = strata_files(stratification, strata or {})
    prefix = output_prefix(output)
    queries, read_files = _distinct(path_list(query)), path_list(reads or ())
    if reference is None:
        _refuse_without_reference({"--reads": read_files, "--builtin-strata": builtin_strata, "--loci": loci})
        execution = _in_one_process_if_small(execution or Execution(), [truth, *queries])
    regions = {"confident": confident, "target_regions": target_regions, "restrict_regions": restrict_regions}
    given = [truth, *queries, *regions.values(), loci, *of_sompy.ambiguous]
    sources = [*given, stratification, *(path for _, path in stratum_files)]
    files = {"truth": truth, "query": queries, **regions, "reference": reference}
    with workspace(prefix.parent, inputs=[*given, *read_files]) as space, start_workers(execution) as workers:
        catalogue = None if loci is None else existing_file(loci)
        checksums = workers.start(partial(Provenance.of, sources, [reference, *read_files]))
        inputs = open_inputs(files | {"truth": [truth]}, location, truth_sample, query_sample, settings, space, workers)
        inputs = with_confident_strata(inputs, stratum_files)
        given_reads = GivenReads.open(read_files, embed_reads, inputs.reference, space.scratch, workers)
        stratified = stratify(inputs, stratum_files, builtin_strata, roc_regions, space, workers)
        counted = match_and_count(inputs, stratified, catalogue, given_reads, space, workers)
        names = {role: None if path is None else str(path) for role, path in files.items()}
        about = {
            "files": names | {"query": joined_names(queries)},
            "reference": None if reference is None else str(Path(reference).absolute()),
            "inputs": located_inputs(sources, prefix.parent),
        }
        result = write_outputs(
            space, prefix, inputs, stratified, counted, about, checksums(), given_reads, of_sompy, workers
        )
    remove_sompy_files(prefix, somatic, of_sompy)
    if roc_filter is None:
        remove_selected_curves(prefix)
    if loci is None:
        remove_loci(prefix)
    return result


def _distinct(queries: list[PathLike]) -> list[PathLike]:
    if not queries or len({Path(path).resolve() for path in queries}) < len(queries):
        raise InputError("give each file of the query once, and at least one")
    return queries


def _in_one_process_if_small(execution: Execution, vcfs: list[PathLike]) -> Execution:
    """On a real genome's SVs, a second worker saves a tenth of the time, and costs half as much CPU time again."""
    size = sum(Path(path).stat().st_size for path in vcfs if Path(path).is_file())
    is_left_to_us = execution.threads is None and execution.scheduler is None
    return replace(execution, threads=1) if is_left_to_us and size <= _STRUCTURAL_FILES_SIZE else execution


def _refuse_without_reference(options: Mapping[str, object]) -> None:
    if given := [name for name, value in options.items() if value]:
        raise InputError(f"{given[0]} needs the reference; give it with -r")
