"""`giab mendel`: the loci at which a child's haplotypes cannot have come from the parents'."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from giab.columns.arrays import Array, Ints, ratio
from giab.errors import InputError, PathLike, listing, path_list
from giab.files.destinations import output_prefix
from giab.files.documents import Provenance, write_document
from giab.files.inputs import existing_file
from giab.files.workspace import Workspace, workspace
from giab.genome.given_regions import RegionsLike, takes_regions
from giab.genome.ploidy import UNKNOWN
from giab.genome.reference import Reference
from giab.genome.regions import Regions, scope_of
from giab.genome.sex_chromosomes import SexChromosomes
from giab.genome.variant_types import SMALL_TYPES
from giab.parallel.shards import plan_shards
from giab.parallel.workers import Execution, Workers, start_workers
from giab.vcf.source import VcfSource
from integrate.benchmark.inputs.call_sets import CallSet, unplaced_notices
from integrate.benchmark.inputs.datasets import CallSetFiles
from reports.family.counting import HALO, TrioCounts, TrioTask, Violations, count_trio
from reports.family.inheritance import Verdict
from reports.family.pedigree import Trio, read_trios
from reports.family.result import FORMAT, FORMAT_VERSION, Inheritance, count_rows
from reports.page.tables import PageTable, tables_page
from reports.results.spreadsheet import write_tsv
from reports.results.tables import csv_text, json_columns
from reports.scoring.strata import WHOLE, StrataStore, Stratum, prepare_strata, strata_files

log = logging.getLogger("giab")
_LARGEST_SHARD = 10_000_000
_DE_NOVO = (
    "The child has one copy of an allele, and both parents the reference. A genome has about 70 true ones, so most of "
    "a longer list are wrong calls."
)
_CSV_COLUMNS = ("Child", "Subset", "Type", "sites", "violations", "rate")


@takes_regions("target_regions", "strata", "callable_regions")
def mendel(
    calls: PathLike | Sequence[PathLike],
    reference: PathLike,
    output: PathLike,
    *,
    pedigree: PathLike,
    callable_regions: Mapping[str, RegionsLike] | None = None,
    location: str | None = None,
    target_regions: RegionsLike | None = None,
    stratification: PathLike | None = None,
    strata: Mapping[str, RegionsLike] | None = None,
    builtin_strata: bool = False,
    execution: Execution | None = None,
) -> Inheritance:
    """Check each child of the PED file `pedigree` against its parents, and write the files that begin with `output`.

    `calls` are a joint VCF, or one for each member. `callable_regions` give, by sample, where the absence of a record
    means the reference. The other arguments are the options of `giab mendel`.
    """
    prefix, paths, beds = output_prefix(output), path_list(calls), dict(callable_regions or {})
    named = strata_files(stratification, strata or {})
    given = [*paths, pedigree, target_regions, *beds.values(), *(path for _, path in named)]
    with workspace(prefix.parent, given) as space, start_workers(execution) as workers:
        genome = Reference.open(reference, space.scratch)
        files = _files_by_sample(paths, beds, space.scratch)
        trios, notices = read_trios(pedigree, files)
        members = dict.fromkeys(name for trio in trios for name in trio.members if name)
        call_sets = {name: CallSet.open(files[name], genome, space.scratch, workers) for name in members}
        scope = scope_of(genome.contigs, location, target_regions)
        regions = prepare_strata(StrataStore(genome, scope, None, space.scratch), named, builtin_strata, workers)
        counted = {trio: _counted(trio, call_sets, genome, scope, regions, workers) for trio in trios}

        counts = _count_table(counted, [WHOLE, *(stratum.subset.name for stratum in regions)])
        doubts = {trio.child: list(own.genotypes.doubts(trio)) for trio, own in counted.items()}
        notices += _assumptions(trios, call_sets, SexChromosomes.of(genome.contigs))
        for notice in notices:
            log.info("%s", notice)
        warnings = [f"The pedigree looks wrong. {text}" for texts in doubts.values() for text in texts]
        for warning in warnings:
            log.warning("%s: %s", pedigree, warning)
        for warning in (unplaced := unplaced_notices(call_sets.values())):
            log.warning("%s", warning)
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "provenance": Provenance.of(given, [reference]).as_json(),
            "settings": {"location": location},
            "trios": list(map(vars, trios)),
            "counts": json_columns(counts),
            "doubts": doubts,
            "notices": warnings + unplaced + notices,
        }
        _write(space, prefix.name, document, counts, Violations.concat([own.violations for own in counted.values()]))
    return Inheritance.load(f"{prefix}.json")


def _files_by_sample(paths: Sequence[PathLike], beds: Mapping[str, PathLike], scratch: Path) -> dict[str, CallSetFiles]:
    files = dict[str, CallSetFiles]()
    for source in (VcfSource.open(path, scratch) for path in paths):
        if not source.header.samples:
            raise InputError(f"{source.path}: no sample column, so no genotypes; give the members' calls")
        for name in source.header.samples:
            if name in files:
                raise InputError(
                    f"{source.path}: {files[name].vcf} has a sample {name} too; give each member once, by its name"
                )
            files[name] = CallSetFiles(source.path, existing_file(beds[name]) if name in beds else None, name)
    if unknown := [name for name in beds if name not in files]:
        raise InputError(f"--callable: no sample is named {unknown[0]}; choose from {listing(list(files))}")
    return files


def _counted(
    trio: Trio,
    call_sets: Mapping[str, CallSet],
    genome: Reference,
    scope: Regions,
    strata: Sequence[Stratum],
    workers: Workers,
) -> TrioCounts:
    own = [call_sets[name] if name else None for name in trio.members]

    def may_hold(contig: str, start: int, end: int) -> bool:
        return any(calls.spool.on(contig).holds_any(start, end) for calls in filter(None, own))

    shards = plan_shards(scope.joined(genome.contigs), workers.shard_size(scope.size, _LARGEST_SHARD), may_hold)
    if not shards:
        raise InputError(f"{trio.child}: neither the child nor a parent has a record in these regions; give others")
    tasks = [
        TrioTask(
            trio,
            shard,
            [calls and calls.near(shard.contig, shard.start - HALO, shard.end + HALO) for calls in own],
            [stratum.on(shard.contig) for stratum in strata],
        )
        for shard in shards
    ]
    parts = list(workers.map(partial(count_trio, genome, SexChromosomes.of(genome.contigs)), tasks, "Checking"))
    genotypes = reduce(add, (part.genotypes for part in parts))
    violations = Violations.concat([part.violations for part in parts])
    return TrioCounts(np.sum([part.records for part in parts], axis=0), violations, genotypes)


def _count_table(counted: Mapping[Trio, TrioCounts], subsets: Sequence[str]) -> dict[str, Array]:
    by_type = np.array([own.records for own in counted.values()])
    counts: Ints = np.concatenate([by_type.sum(axis=2, keepdims=True), by_type], axis=2).reshape(-1, len(Verdict))
    labels = [(trio.child, subset, kind) for trio in counted for subset in subsets for kind in (WHOLE, *SMALL_TYPES)]
    violations = counts[:, Verdict.VIOLATION :].sum(axis=1)
    sites = violations + counts[:, Verdict.CONSISTENT]
    table = dict(zip(_CSV_COLUMNS, [*np.array(labels).T, sites, violations, ratio(violations, sites)], strict=True))
    return table | {"de_novo": counts[:, Verdict.DE_NOVO], "missing": counts[:, Verdict.MISSING]}


def _assumptions(trios: Sequence[Trio], call_sets: Mapping[str, CallSet], chromosomes: SexChromosomes) -> Iterator[str]:
    if len({calls.path for calls in call_sets.values()}) > 1:
        bare = [name for name, calls in call_sets.items() if not calls.is_gvcf and calls.callable is None]
        if bare:
            yield (
                f"A site with no record is read as homozygous reference in {listing(bare)}. With a gVCF or "
                "--callable, a missing call could be told from that."
            )
    if chromosomes.both.size:
        if unsexed := [trio.child for trio in trios if trio.sex == UNKNOWN]:
            yield f"The pedigree gives no sex for {listing(unsexed)}, so X and Y are left out."
        if chromosomes.build is None:
            yield "The pseudoautosomal regions of this reference are not known, so all of a son's X is haploid."


def _write(space: Workspace, name: str, document: dict[str, Any], counts: dict[str, Array], found: Violations) -> None:
    write_document(space.stage(f"{name}.json"), document)
    space.stage(f"{name}.mendel.csv").write_bytes(csv_text({column: counts[column] for column in _CSV_COLUMNS}))
    meaning = (
        "A site is a record at which the child or a parent has an ALT. It is a violation if the child's haplotypes "
        "cannot come from the parents'. Where a missing call leaves that open, the record is counted separately."
    )
    tables = [PageTable("Violations", meaning, count_rows(document, of_strata=False), 2)]
    if len(by_stratum := count_rows(document, of_strata=True)) > 1:
        tables.append(PageTable("By stratum", "The same within each stratum.", by_stratum, 3))
    lists = {
        "de-novo": ("Likely de novo", _DE_NOVO, True),
        "violations": ("Other violations", "Most are errors in the calls of one of the three.", False),
    }
    for suffix, (heading, text, is_de_novo) in lists.items():
        columns = {key: one for key, one in vars(found[found.is_de_novo == is_de_novo]).items() if key != "is_de_novo"}
        write_tsv([columns], path := space.stage(f"{name}.{suffix}.tsv"))
        tables.append(PageTable.listing(heading, text, columns, path.name))
    space.stage(f"{name}.html").write_bytes(tables_page("Mendelian inheritance", tables, document))
