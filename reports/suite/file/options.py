"""The keys of a suite that become options of `call`, `build_benchmark` and `compare`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from callers.registry import caller_names, load_caller
from giab.files.config import suggestion
from integrate.benchmark.settings import load_settings
from reports.matching.settings import ComparisonSettings, Tolerances
from reports.scoring.strata import strata_files
from reports.suite.file.section import Section

_OF_A_RELEASE = {"curation": Path, "name": str, "version_label": str}
OF_INTEGRATION = ("callers", "preset", "settings", "exclude", *_OF_A_RELEASE)
_CALL = {"filters": bool, "haploid_regions": Path, "sex": str, "max_depth": int, "bqsr": bool, "known": Path}
_COMPARE = {
    **dict.fromkeys(("squash_ploidy", "decompose", "pass_only", "use_filtered_truth", "builtin_strata"), bool),
    **{"gender": str, "roc": str, "near_distance": int, "stratification": Path},
    **{"adjust_conf_regions": bool, "max_size": int, "set_gt": str, "roc_filter": str, "preserve_info": bool},
    "embed_reads": bool,
    **{"structural": dict, "loci": Path, "loci_tolerance": float},
    **{"somatic": bool, "count_unk": bool, "af_truth": str, "af_query": str, "stratify_by": list},
}
# The other settings are the same for all samples, or their counts could not be summed.
_COMPARE_OF_A_SAMPLE = ("gender", "stratification", "adjust_conf_regions", "af_truth", "af_query")


def chosen_callers(section: Section) -> list[str]:
    names = section.each("callers", str) if "callers" in section.values else ["bayes"]
    installed = caller_names()
    if unknown := [name for name in names if name not in installed]:
        raise section.mistake("callers", f"no caller is named {unknown[0]}; {suggestion(unknown[0], installed)}")
    return list(dict.fromkeys(names))


def integration_options(benchmark: Section, datasets: int) -> dict[str, Any] | None:
    if not benchmark.get("integrate", bool):
        if unused := [key for key in OF_INTEGRATION if key in benchmark.values]:
            raise benchmark.mistake(unused[0], "only an integration uses it; add integrate = true, or leave it out")
        return None
    if datasets < 2:
        raise benchmark.mistake("integrate", f"there are {datasets} dataset(s); give at least two")
    preset = benchmark.get("preset", str, "default")
    settings = benchmark.get("settings", Path if isinstance(benchmark.values.get("settings"), str) else dict)
    for key, overrides in (("preset", None), ("settings", settings)):
        with benchmark.blaming(key):
            load_settings(preset, overrides)
    benchmark.needs_version_3(*_OF_A_RELEASE)
    options = {"callers": chosen_callers(benchmark), "preset": preset, "settings": settings}
    return options | {"exclude": _exclusions(benchmark)} | benchmark.given(_OF_A_RELEASE)


def _exclusions(benchmark: Section) -> list[Path] | dict[str, Any]:
    """A table names them."""
    if not isinstance(benchmark.values.get("exclude"), dict):
        return benchmark.each("exclude", Path)
    benchmark.needs_version_3("exclude")
    named = benchmark.table("exclude")
    return named.given(dict.fromkeys(named.values, Path))


def call_options(section: Section) -> dict[str, Any]:
    if options := section.only(_CALL).given(_CALL):
        from callers.reads.fitting import ReadOptions
        from callers.sex.ploidy import sex_named

        with section.blaming():
            ReadOptions(**{key: value for key, value in options.items() if key not in ("filters", "sex")})
        if "sex" in options:
            with section.blaming("sex"):
                sex_named(options["sex"])
    return options


def caller_options(section: Section) -> dict[str, dict[str, Any]]:
    found = {}
    for name in section.only(caller_names()).values:
        found[name] = {
            key: section.located(value) if isinstance(value, str) and section.located(value).is_file() else value
            for key, value in section.table(name).values.items()
        }
        with section.blaming(name):
            load_caller(name, found[name])
    return found


def compare_options(top: Section, sample: Section) -> dict[str, Any]:
    """The sample's own settings and strata go over those of the top level."""
    layers = [top] if sample is top else [top, sample]
    options = dict[str, Any]()
    for layer in layers:
        section = layer.table("compare").only(_COMPARE if layer is top else _COMPARE_OF_A_SAMPLE)
        section.needs_version_3(
            "structural", "loci", "loci_tolerance", "somatic", "count_unk", "af_truth", "af_query", "stratify_by"
        )
        options |= section.given(_COMPARE)
        section.each("stratify_by", str)
        settings = {one.name: options[one.name] for one in fields(ComparisonSettings) if one.name in options}
        with section.blaming():
            tolerances = Tolerances.of(settings.pop("structural", None))
            ComparisonSettings(**settings, structural=tolerances)
    with section.blaming():
        files = strata_files(options.pop("stratification", None), {})
    files += _named_strata(layers).items()
    if len(dict(files)) < len(files):
        raise sample.mistake("strata", "a name is given twice; give each stratum its own")
    return options | {"strata": dict(files)}


def _named_strata(layers: Sequence[Section]) -> dict[str, Path]:
    files = dict[str, Path]()
    for layer in layers:
        strata = layer.table("strata")
        named = {name: strata.get(name, Path) for name in strata.values}
        with strata.blaming():
            files.update(strata_files(None, named))
    return files
