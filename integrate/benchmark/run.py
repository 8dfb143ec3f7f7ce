"""`giab integrate`: several datasets of one sample to a benchmark VCF and BED."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from callers.reads.fitting import ReadOptions
from callers.sex.ploidy import OVERRULED, sex_named
from callers.window import MAX_DEPTH
from giab.errors import InputError, PathLike
from giab.files.destinations import output_folder
from giab.files.documents import Provenance
from giab.files.workspace import workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.ploidy import AUTO, NONE
from giab.genome.reference import Reference
from giab.genome.regions import scope_of
from giab.pages.summary import Rows, Summarized
from giab.parallel.workers import Execution, start_workers
from integrate.benchmark import layout, tile_cache
from integrate.benchmark.curation.applying import apply_curation
from integrate.benchmark.curation.decisions import read_decisions
from integrate.benchmark.exclusions import Exclusions, given_exclusions
from integrate.benchmark.inputs.datasets import PARENTS, Dataset, read_datasets
from integrate.benchmark.integration import Integration, Recipe, whole_genome
from integrate.benchmark.output.folder import write_sites, write_summary
from integrate.benchmark.output.share import BaseShare
from integrate.benchmark.output.stored import where_inputs_are
from integrate.benchmark.output.summary import notices_of, sex_notices, summary_of
from integrate.benchmark.parents import parent_calls
from integrate.benchmark.reasons import Reason
from integrate.benchmark.release import Release
from integrate.benchmark.settings import Settings, settings_and_notices

if TYPE_CHECKING:
    import pandas as pd
    from pybedtools import BedTool

log = logging.getLogger("giab")


@dataclass(frozen=True, repr=False)
class Benchmark(Summarized):
    """An integration folder, and the size of the benchmark in it."""

    folder: Path
    variants: int
    bases: int

    def _summary(self) -> tuple[list[str], Rows]:
        return [f"Benchmark in {self.folder}"], [["Variants", "Bases"], [f"{self.variants:,}", f"{self.bases:,}"]]

    @property
    def vcf(self) -> Path:
        return self.folder / layout.BENCHMARK_VCF

    @property
    def bed(self) -> Path:
        return self.folder / layout.BENCHMARK_BED

    @property
    def small_bed(self) -> Path:
        """The confident regions less the structural variants and their repeats."""
        return self.folder / layout.SMALL_BED

    def regions(self) -> pd.DataFrame:
        """The confident regions: `chrom`, and `start` and `end` as in a BED file."""
        import pandas as pd

        kinds = {"chrom": str, "start": "int64", "end": "int64"}
        with self.bed.open("rb") as file:
            notes = sum(1 for _ in takewhile(lambda line: line.startswith(b"#"), file))
        return pd.read_csv(self.bed, sep="\t", names=list(kinds), dtype=kinds, na_filter=False, skiprows=notes)  # type: ignore[arg-type]

    def bedtool(self) -> BedTool:
        """The confident regions, as a `pybedtools.BedTool`. On Python 3.15, install pybedtools yourself."""
        from pybedtools import BedTool

        return BedTool(str(self.bed))


@takes_regions("exclude", "haploid_regions", "target_regions")
def build_benchmark(
    datasets: PathLike,
    reference: PathLike,
    output: PathLike,
    *,
    callers: str | Sequence[str] = ("bayes",),
    preset: str = "default",
    settings: PathLike | Mapping[str, Any] | None = None,
    exclude: RegionsLike | Sequence[RegionsLike] | Mapping[str, RegionsLike] = (),
    leave_one_out: bool = False,
    haploid_regions: RegionsLike | None = None,
    sex: str | None = None,
    max_depth: int = MAX_DEPTH,
    bqsr: bool = False,
    known: PathLike | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    execution: Execution | None = None,
    most_risk: float | None = None,
    ploidy: int = 2,
    curation: PathLike | None = None,
    name: str | None = None,
    version_label: str | None = None,
) -> Benchmark:
    """Integrate the datasets listed in the table `datasets` into the folder `output`.

    `settings` is a TOML file or a mapping that overrides the preset's thresholds. `exclude` may be a mapping from
    names to regions. The rest are as in `giab integrate`.
    """
    output = output_folder(output)
    listed = read_datasets(datasets)
    rules, notices = settings_and_notices(preset, settings, most_risk)
    beds, release = given_exclusions(exclude), Release.checked(name, version_label)
    own, by_parent = _by_person(listed, datasets, rules, ploidy)
    _check_ploidy(ploidy, sex, haploid_regions)
    sex = NONE if ploidy == 1 else _sex_asked_for(sex, preset, haploid_regions)
    options = ReadOptions(haploid_regions, (), max_depth, bqsr, known, one_sample=True)
    settings_file = None if isinstance(settings, Mapping) else settings
    small_files = [datasets, target_regions, haploid_regions, *(bed for _, bed in beds), settings_file, curation]
    large_files = [reference, known, *(file for dataset in listed for file in dataset.files)]
    cache = output.absolute() / tile_cache.FOLDER

    with workspace(output, [*small_files, *large_files]) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        if ploidy == 1:
            options = replace(options, haploid_regions=whole_genome(genome, space.scratch))
        scope = scope_of(genome.contigs, location, target_regions).joined(genome.contigs)
        recipe = Recipe(datasets, _caller_names(callers), options, sex, genome, rules, scope, workers)
        run = Integration.open(recipe, own, Exclusions.read(beds, genome.contigs), space)
        if run.opened.ploidy:
            log.info("Sex: %s", run.opened.ploidy.statement)
        decisions = [] if curation is None else read_decisions(curation, genome, run.opened.haploid)
        parents = {}
        for role, theirs in by_parent.items():
            parents[role], of_parent = parent_calls(role, theirs, recipe, cache, space.scratch)
            notices += of_parent
        run = run.with_parents(parents)

        done = run.through_regions(cache, release, leave_one_out)
        opened, counts, labels = run.opened, done.counts, run.exclusions.labels
        notices += sex_notices(opened.ploidy, scope) + notices_of(opened, done.arbiters[0], counts)
        provenance = Provenance.of(small_files, large_files)
        write_sites(space, opened, done.pieces, provenance, notices, release)
        curated, of_curation = apply_curation(decisions, space, genome, counts, labels, release)
        notices += of_curation

        share = BaseShare.of(
            int(counts.bases[Reason.PASS]), counts.callable_in_any.item(), scope, run.exclusions, genome, workers
        )
        summary = summary_of(opened, preset, done.arbiters, counts, labels, share, done.pairs, notices, provenance)
        given = {"release": asdict(release), "curation": curated, "files": where_inputs_are(reference, listed, beds)}
        asked = {
            "callers": recipe.callers,
            "max_depth": max_depth,
            "bqsr": bqsr,
            "ploidy": ploidy,
            "location": location,
        }
        write_summary(space, summary | given | {"options": asked})
    for notice in notices:
        log.warning("%s", notice)
    benchmark = Benchmark(output, int(counts.variants[Reason.PASS].sum()), int(counts.bases[Reason.PASS]))
    log.info("%s holds %s variants in %s", output, f"{benchmark.variants:,}", share)
    return benchmark


def _by_person(
    listed: Sequence[Dataset], table: PathLike, settings: Settings, ploidy: int
) -> tuple[list[Dataset], dict[str, list[Dataset]]]:
    """The sample's own datasets, and those of each parent who has any."""
    own = [one for one in listed if one.role is None]
    by_parent = {role: theirs for role in PARENTS if (theirs := [one for one in listed if one.role == role])}
    if not own:
        whose = " for the child" if by_parent else ""
        raise InputError(
            f"{table}: no dataset is listed{whose}; a benchmark needs at least two that can check each other"
        )
    if by_parent and (ploidy == 1 or not settings.by_locus):
        raise InputError(f"{table}: parents cannot be used with --ploidy 1 or --preset zook2014; take their rows out")
    return own, by_parent


def _caller_names(callers: str | Sequence[str]) -> list[str]:
    names = list(dict.fromkeys([callers] if isinstance(callers, str) else callers))
    if not names:
        raise InputError("no caller is given; name at least one")
    return names


def _check_ploidy(ploidy: int, sex: str | None, haploid_regions: PathLike | None) -> None:
    if ploidy not in (1, 2):
        raise InputError(f"the ploidy is {ploidy}; give 1 or 2")
    if ploidy == 1 and (haploid_regions is not None or (sex is not None and sex_named(sex) != NONE)):
        raise InputError("--ploidy 1 makes every contig haploid; leave out --sex and --haploid-regions")


def _sex_asked_for(sex: str | None, preset: str, haploid_regions: PathLike | None) -> str:
    if sex is None:
        return NONE if preset == "zook2014" or haploid_regions is not None else AUTO
    if sex_named(sex) != NONE and haploid_regions is not None:
        log.warning("%s", OVERRULED)
        return NONE
    return sex_named(sex)
