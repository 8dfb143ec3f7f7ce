"""The samples of a suite: those of `[samples]`, or else the one that the top level describes."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from reports.suite.file.call_sets import datasets_in, given_call_sets, of_datasets, with_diagnosis_reads
from reports.suite.file.options import (
    OF_INTEGRATION,
    call_options,
    chosen_callers,
    compare_options,
    integration_options,
)
from reports.suite.file.plan import Sample, SuiteCallSet, full_name
from reports.suite.file.section import Section

INTEGRATED = "integrated"
_REGIONS = {"location": str, "target_regions": Path}
_NOT_INHERITED = ("datasets", "call_sets", "reads", "family")
SAMPLE_KEYS = ("reference", *_REGIONS, *_NOT_INHERITED, "callers", "call", "benchmark", "compare", "strata", "stats")
_NEEDS_NO_BENCHMARK = "it is for a sample with no benchmark; set benchmark = false, or leave it out"
_STATS = {"known": Path, "expected_ti_tv": float, "b0": float, "recall": float}


def read_samples(top: Section) -> dict[str, Sample]:
    if "samples" not in top.values:
        return {"": _sample("", top, top)}
    table = top.table("samples")
    if not table.values:
        raise top.mistake("samples", "it is empty; give a table for each, such as [samples.HG002]")
    for key in _NOT_INHERITED:
        if key in top.values:
            table_of_key = "[samples.NAME]" if key == "reads" else f"[samples.NAME.{key}]"
            raise top.mistake(key, f"these belong to one sample; move them to {table_of_key}")
    for name in table.values:
        if not name or "/" in name:
            raise table.mistake(name, "a / would be taken for the start of a call set's name; give a name without one")
    return {name: _sample(name, top, table.table(name).only(SAMPLE_KEYS)) for name in table.values}


def _sample(name: str, top: Section, own: Section) -> Sample:
    missing = list[str]()
    own_files = own if own is top else own.noting_missing_files(missing)

    def giving(key: str) -> Section:
        """A sample's value replaces the top level's whole: half of another sample's benchmark would mislead."""
        return top if key in top.values and key not in own.values else own_files

    if (reference := giving("reference").get("reference", Path)) is None:
        raise own.mistake("reference", "it is missing; give the path of a FASTA file above the first table")
    datasets = datasets_in(own)
    has_none = giving("benchmark").values.get("benchmark", False) is False and top.version >= 3
    benchmark = (replace(own, values={}) if has_none else giving("benchmark")).table("benchmark")
    benchmark.only(("vcf", "bed", "sample", "integrate", *OF_INTEGRATION))
    truth = benchmark.get("vcf", Path)
    integration = integration_options(benchmark, len(datasets))
    if truth is None and integration is None and not has_none:
        raise benchmark.mistake("", "there is nothing to score against; give it a vcf, or integrate = true")
    if truth is None and "sample" in benchmark.values:
        raise benchmark.mistake("sample", "it chooses a column of benchmark.vcf; give that, or leave it out")

    call_sets = list(of_datasets(name, datasets, chosen_callers(giving("callers"))))
    integrated = [SuiteCallSet(full_name(name, INTEGRATED), name, INTEGRATED)] if truth and integration else []
    given = given_call_sets(name, own.table("call_sets"))
    _check_names(own, given, made=call_sets + integrated)
    call_sets = with_diagnosis_reads(call_sets + given + integrated, own)

    regions = {key: value for key, kind in _REGIONS.items() if (value := giving(key).get(key, kind))}
    if has_none and "target_regions" in regions and (targeted := [one.name for one in call_sets if one.targets]):
        cure = "with no benchmark, give just one BED of the bases that are in both"
        raise own.mistake("target_regions", f"{targeted[0]} has targets of its own; {cure}")
    call = call_options(top.table("call")) | call_options(own.table("call"))
    compare = compare_options(top, own)
    compare |= {"confident": benchmark.get("bed", Path), "truth_sample": benchmark.get("sample", str)}
    for section in (top, own):
        section.needs_version_3("stats", "family")
    if "stats" in own.values and not has_none:
        raise own.mistake("stats", _NEEDS_NO_BENCHMARK)
    stats = giving("stats").table("stats").only(_STATS).given(_STATS)
    family = _family(own_files, has_none)
    lacking = next(iter(missing), None)
    return Sample(
        name, reference, datasets, call_sets, regions, call, integration, truth, compare, lacking, stats, family
    )


def _family(sample: Section, has_no_benchmark: bool) -> dict[str, Any]:
    if "family" not in sample.values:
        return {}
    if not has_no_benchmark:
        raise sample.mistake("family", _NEEDS_NO_BENCHMARK)
    family = sample.table("family").only(("pedigree", "calls"))
    if "pedigree" not in family.values:
        raise family.mistake("pedigree", "it is missing; give the path of a PED file")
    return {"pedigree": family.get("pedigree", Path), "calls": family.each("calls", Path)}


def _check_names(sample: Section, given: list[SuiteCallSet], made: list[SuiteCallSet]) -> None:
    """`given` are those of the `call_sets` table, and `made` the others."""
    if not given and not made:
        raise sample.mistake("call_sets", "there is nothing to score; give datasets or call_sets")
    table = sample.table("call_sets")
    names = [call_set.name for call_set in given + made]
    for call_set in given:
        key = call_set.name.removeprefix(full_name(call_set.sample, ""))
        if names.count(call_set.name) > 1:
            raise table.mistake(key, "another call set has this name; rename it")
        if any(call_set.pipeline == other.pipeline for other in made):
            raise table.mistake(key, f"the suite itself makes a pipeline {call_set.pipeline}; choose another name")
