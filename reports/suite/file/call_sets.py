"""A sample's datasets and call sets, with their names and pipelines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from integrate.benchmark.inputs.datasets import COLUMNS, FILE_COLUMNS, Dataset, datasets_of, read_datasets
from reports.suite.file.plan import SuiteCallSet, full_name
from reports.suite.file.section import Section


def _dataset_rows(table: Section) -> Iterator[tuple[str, dict[str, str]]]:
    for name in table.values:
        for entry in table.tables(name):
            entry.only(COLUMNS[1:]).needs_version_3("primers", "role")
            kinds = {key: Path if key in FILE_COLUMNS else str for key in COLUMNS[1:] if key != "bam"}
            row = {"name": name} | {key: str(value) for key, value in entry.given(kinds).items()}
            first, *others = [{"bam": str(reads)} for reads in entry.each("bam", Path)] or [{}]
            place = f"{entry.file}: {entry.key()}"
            yield place, row | first
            shared = {key: row[key] for key in ("name", "platform", "targets", "primers", "role") if key in row}
            yield from ((place, shared | other) for other in others)


def datasets_in(section: Section) -> list[Dataset]:
    if not isinstance(section.values.get("datasets"), str):
        return datasets_of(_dataset_rows(section.table("datasets")), Path())
    table = section.get("datasets", Path)
    with section.blaming("datasets"):
        return read_datasets(table)


def of_datasets(sample: str, datasets: Sequence[Dataset], callers: Sequence[str]) -> Iterator[SuiteCallSet]:
    """Datasets differ in platform or library, so each with its caller is a pipeline of its own."""
    for one in datasets:
        for caller in callers if one.reads else ():
            pipeline = f"{one.name}/{caller}"
            yield SuiteCallSet(
                full_name(sample, pipeline),
                sample,
                pipeline,
                one.reads,
                caller,
                targets=one.targets,
                primers=one.primers,
            )
        for number, calls in enumerate(one.call_sets, 1):
            pipeline = f"{one.name}/vcf{number if number > 1 else ''}"
            name = full_name(sample, pipeline)
            yield SuiteCallSet(name, sample, pipeline, vcf=calls.vcf, column=calls.sample, targets=one.targets)


def with_diagnosis_reads(call_sets: Sequence[SuiteCallSet], sample: Section) -> list[SuiteCallSet]:
    """The sample's `reads` serve the call sets that name none. `true` stands for those that each was called from."""
    if "reads" in sample.values:
        sample.needs_version_2("reads", "this key")
    if isinstance(uses_own := sample.values.get("reads", False), bool):
        return [replace(one, diagnosis_reads=one.reads) if uses_own and one.reads else one for one in call_sets]
    missing = list[str]()
    reads = tuple(sample.noting_missing_files(missing).each("reads", Path))
    return [
        one if one.diagnosis_reads else replace(one, diagnosis_reads=reads, missing=next(iter(missing), one.missing))
        for one in call_sets
    ]


def given_call_sets(sample: str, table: Section) -> list[SuiteCallSet]:
    """Those of a `call_sets` table."""
    call_sets = list[SuiteCallSet]()
    for key in table.values:
        for call_set in _of_entry(sample, table, key):
            _check_replicate(call_set, call_sets, table, key)
            call_sets.append(call_set)
    return call_sets


def _of_entry(sample: str, table: Section, key: str) -> Iterator[SuiteCallSet]:
    """The entry is a path, a list of paths, or a table that has either as its `vcf`, or the `parts` of one."""
    shared = SuiteCallSet(full_name(sample, key), sample, pipeline=key)
    if isinstance(table.values[key], str | list):
        return _with_each_vcf(shared, table, key)
    entry = table.table(key).only(("vcf", "parts", "sample", "targets"), since_version_2=("pipeline", "reads"))
    entry.needs_version_3("parts")
    if "vcf" in entry.values and "parts" in entry.values:
        raise entry.mistake("parts", "the call set has a vcf too; give one of the two")
    if "vcf" not in entry.values and not entry.values.get("parts"):
        raise entry.mistake("vcf", "it is missing; give the path of the calls")
    missing = list[str]()
    shared = replace(
        shared,
        pipeline=entry.get("pipeline", str, key),
        column=entry.get("sample", str),
        targets=entry.noting_missing_files(missing).get("targets", Path),
        diagnosis_reads=tuple(entry.noting_missing_files(missing).each("reads", Path)),
    )
    if parts := entry.noting_missing_files(missing).each("parts", Path):
        return iter([replace(shared, vcf=parts[0], more_parts=tuple(parts[1:]), missing=next(iter(missing), None))])
    return _with_each_vcf(replace(shared, missing=next(iter(missing), None)), entry, "vcf")


def _with_each_vcf(shared: SuiteCallSet, section: Section, key: str) -> Iterator[SuiteCallSet]:
    """Replicates are named by their place in the list, because their files' names may change from run to run."""
    is_list = isinstance(section.values[key], list)
    if is_list:
        section.needs_version_2(key, "a list of replicates")
    paths = section.values[key] if is_list else [section.values[key]]
    if not paths:
        raise section.mistake(key, "the list is empty; give the path of each replicate's calls")
    for number, path in enumerate(paths, 1):
        missing = list[str]()
        vcf = replace(section, values={key: path}).noting_missing_files(missing).get(key, Path)
        name = f"{shared.name}/{number}" if is_list else shared.name
        yield replace(shared, name=name, vcf=vcf, missing=next(iter(missing), shared.missing))


def _check_replicate(call_set: SuiteCallSet, earlier: Sequence[SuiteCallSet], table: Section, key: str) -> None:
    for other in earlier:
        if other.pipeline != call_set.pipeline:
            continue
        if other.more_parts or call_set.more_parts:
            raise table.mistake(key, f"{other.name} is its replicate, and those need one file each; rename a pipeline")
        if (_resolved(other.vcf), other.column) == (_resolved(call_set.vcf), call_set.column):
            raise table.mistake(key, f"{other.name} has these calls already, which would count twice; list them once")
        if _resolved(other.targets) != _resolved(call_set.targets):
            raise table.mistake(key, f"its replicate {other.name} has other targets; give both the same file")


def _resolved(path: Path | None) -> Path | None:
    return path and path.resolve()
