"""The suite file: what to call, what to score it against, and what must hold."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from callers.registry import caller_names, load_caller
from giab.errors import InputError, PathLike, existing_file, listing
from giab.files.config import named_path, read_toml, suggestion
from integrate.benchmark.inputs.datasets import COLUMNS, FILE_COLUMNS, Dataset, datasets_of, read_datasets
from integrate.benchmark.settings import load_settings
from reports.gating.rules import Rule
from reports.gating.run import Limits
from reports.matching.settings import ComparisonSettings
from reports.scoring.strata import BOUNDARY, BUILTIN_NAMES, CONTAINED, strata_files

_WANTED = {
    str: "text in quotes",
    Path: "a path in quotes",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    dict: "a table",
}
_WRITTEN_AS = {Path: (str,), float: (int, float)}

FORMAT_VERSION = 1
INTEGRATED = "integrated"
_REGIONS = {"location": str, "target_regions": Path}
_KEYS = (
    *("format_version", "name", "reference", "output", "history", *_REGIONS, "datasets", "callers", "caller_options"),
    *("call", "call_sets", "benchmark", "compare", "strata", "gates"),
)
_CALL = {"filters": bool, "haploid_regions": Path, "max_depth": int, "bqsr": bool, "known": Path}
_COMPARE = {
    **dict.fromkeys(("squash_ploidy", "decompose", "pass_only", "use_filtered_truth", "builtin_strata"), bool),
    **{"gender": str, "roc": str, "near_distance": int, "stratification": Path},
}
_OF_INTEGRATION = ("callers", "preset", "settings", "exclude")
_LIMITS = {"strict": bool, "by_stratum": bool, "tolerance": float, "alpha": float, "filter": str}


@dataclass(frozen=True)
class Section:
    """A table of a suite file, whose every mistake is reported with its key."""

    file: Path
    name: str
    values: Mapping[str, Any]

    def key(self, key: str = "") -> str:
        return ".".join(filter(None, (self.name, key)))

    def mistake(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.file}: {self.key(key)}: {problem}")

    @contextmanager
    def blaming(self, key: str = "") -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.mistake(key, str(error)) from None

    def only(self, known: Iterable[str]) -> Section:
        known = list(known)
        if unknown := [key for key in self.values if key not in known]:
            raise self.mistake(unknown[0], f"no such key here; {suggestion(unknown[0], known)}")
        return self

    def located(self, path: str) -> Path:
        return named_path(self.file.parent.absolute(), path)

    def _checked(self, key: str, value: Any, kind: type) -> Any:
        if type(value) not in _WRITTEN_AS.get(kind, (kind,)) or value == "" or "\0" in str(value):
            raise self.mistake(key, f"it is {value!r}; give {_WANTED[kind]}")
        if kind is not Path:
            return value
        with self.blaming(key):
            return existing_file(self.located(value))

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        """A `Path` is a file that exists, relative to the suite."""
        return self._checked(key, self.values[key], kind) if key in self.values else default

    def each(self, key: str, kind: type) -> list[Any]:
        """Given as a list, or as one value."""
        values = self.values.get(key, [])
        return [self._checked(key, one, kind) for one in (values if isinstance(values, list) else [values])]

    def given(self, kinds: Mapping[str, type]) -> dict[str, Any]:
        return {key: self.get(key, kind) for key, kind in kinds.items() if key in self.values}

    def table(self, key: str) -> Section:
        return Section(self.file, self.key(key), self.get(key, dict, {}))

    def tables(self, key: str) -> list[Section]:
        found = enumerate(self.each(key, dict), 1)
        is_list = isinstance(self.values.get(key), list)
        return [Section(self.file, self.key(key) + f"[{number}]" * is_list, values) for number, values in found]


@dataclass(frozen=True)
class SuiteCallSet:
    """One call set to score: made from `reads` by `caller`, given as `vcf`, or else the integration's."""

    name: str
    reads: tuple[Path, ...] = ()
    caller: str | None = None
    vcf: Path | None = None
    sample: str | None = None
    targets: Path | None = None


@dataclass
class Requirements:
    """All that the gates ask of one call set."""

    rules: list[Rule] = field(default_factory=list)
    must_find: list[Path] = field(default_factory=list)
    limits: Limits = field(default_factory=Limits)
    baseline: bool = True


@dataclass(frozen=True)
class Suite:
    """The dictionaries hold keyword arguments of `call`, `build_benchmark` and `compare`."""

    path: Path
    name: str
    reference: Path
    output: Path
    history: Path
    datasets: list[Dataset]
    call_sets: list[SuiteCallSet]
    regions: dict[str, Any]
    call: dict[str, Any]
    caller_options: dict[str, dict[str, Any]]
    integration: dict[str, Any] | None
    truth: Path | None
    compare: dict[str, Any]
    requirements: dict[str, Requirements]


def _top(path: PathLike) -> Section:
    top = Section(Path(path), "", read_toml(path))
    if (version := top.get("format_version", int, FORMAT_VERSION)) != FORMAT_VERSION:
        raise top.mistake("format_version", f"{version} is unknown here; upgrade giab")
    return top.only(_KEYS)


def _places(top: Section) -> tuple[Path, Path]:
    output = top.located(top.get("output", str, f"{top.file.stem}-results"))
    return output, top.located(top.get("history", str, str(output / "history.sqlite")))


def history_of(suite: PathLike) -> Path:
    """Found even if the suite's inputs are no longer there."""
    return _places(_top(suite))[1]


def read_suite(path: PathLike) -> Suite:
    top = _top(path)
    if (reference := top.get("reference", Path)) is None:
        raise top.mistake("reference", "it is missing; give the path of a FASTA file above the first table")
    datasets = _datasets(top)
    benchmark = top.table("benchmark")
    benchmark.only(("vcf", "bed", "sample", "integrate", *_OF_INTEGRATION))
    truth = benchmark.get("vcf", Path)
    integration = _integration(benchmark, len(datasets))
    if truth is None and integration is None:
        raise top.mistake("benchmark", "there is nothing to score against; give it a vcf, or integrate = true")
    if truth is None and "sample" in benchmark.values:
        raise benchmark.mistake("sample", "it chooses a column of benchmark.vcf; give that, or leave it out")
    call_sets = _call_sets(top, datasets)
    if truth and integration:
        call_sets.append(SuiteCallSet(INTEGRATED))
    if not call_sets:
        raise top.mistake("call_sets", "there is nothing to score; give datasets or call_sets")
    names = [call_set.name for call_set in call_sets]
    if twice := [name for name in names if names.count(name) > 1]:
        raise top.table("call_sets").mistake(twice[0], "another call set has this name; rename it")
    compare = _compare_options(top)
    compare |= {"confident": benchmark.get("bed", Path), "truth_sample": benchmark.get("sample", str)}
    return Suite(
        top.file,
        top.get("name", str, top.file.stem),
        reference,
        *_places(top),
        datasets,
        call_sets,
        top.given(_REGIONS),
        _call_options(top.table("call")),
        _caller_options(top.table("caller_options")),
        integration,
        truth,
        compare,
        _requirements(top, call_sets, compare),
    )


def _dataset_rows(table: Section) -> Iterator[tuple[str, dict[str, str]]]:
    for name in table.values:
        for entry in table.tables(name):
            entry.only(COLUMNS[1:])
            kinds = {key: Path if key in FILE_COLUMNS else str for key in COLUMNS[1:] if key != "bam"}
            row = {"name": name} | {key: str(value) for key, value in entry.given(kinds).items()}
            first, *others = [{"bam": str(reads)} for reads in entry.each("bam", Path)] or [{}]
            place = f"{entry.file}: {entry.key()}"
            yield place, row | first
            shared = {key: row[key] for key in ("name", "platform", "targets") if key in row}
            yield from ((place, shared | other) for other in others)


def _datasets(top: Section) -> list[Dataset]:
    if not isinstance(top.values.get("datasets"), str):
        return datasets_of(_dataset_rows(top.table("datasets")), Path())
    table = top.get("datasets", Path)
    with top.blaming("datasets"):
        return read_datasets(table)


def _callers(section: Section) -> list[str]:
    names = section.each("callers", str) if "callers" in section.values else ["bayes"]
    installed = caller_names()
    if unknown := [name for name in names if name not in installed]:
        raise section.mistake("callers", f"no caller is named {unknown[0]}; {suggestion(unknown[0], installed)}")
    return list(dict.fromkeys(names))


def _call_sets(top: Section, datasets: list[Dataset]) -> list[SuiteCallSet]:
    call_sets = []
    callers = _callers(top)
    outside = top.table("call_sets")
    for one in datasets:
        call_sets += [
            SuiteCallSet(f"{one.name}/{name}", one.reads, name, targets=one.targets) for name in callers if one.reads
        ]
        for number, calls in enumerate(one.call_sets, 1):
            name = f"{one.name}/vcf{number if number > 1 else ''}"
            call_sets.append(SuiteCallSet(name, vcf=calls.vcf, sample=calls.sample, targets=one.targets))
    for name, value in outside.values.items():
        if isinstance(value, str):
            call_sets.append(SuiteCallSet(name, vcf=outside.get(name, Path)))
            continue
        entry = outside.table(name).only(("vcf", "sample", "targets"))
        if "vcf" not in entry.values:
            raise entry.mistake("vcf", "it is missing; give the path of the calls")
        call_sets.append(SuiteCallSet(name, **entry.given({"vcf": Path, "sample": str, "targets": Path})))
    return call_sets


def _integration(benchmark: Section, datasets: int) -> dict[str, Any] | None:
    if not benchmark.get("integrate", bool):
        if unused := [key for key in _OF_INTEGRATION if key in benchmark.values]:
            raise benchmark.mistake(unused[0], "only an integration uses it; add integrate = true, or leave it out")
        return None
    if datasets < 2:
        raise benchmark.mistake("integrate", f"there are {datasets} dataset(s); give at least two")
    preset = benchmark.get("preset", str, "default")
    settings = benchmark.get("settings", Path if isinstance(benchmark.values.get("settings"), str) else dict)
    for key, overrides in (("preset", None), ("settings", settings)):
        with benchmark.blaming(key):
            load_settings(preset, overrides)
    exclude = benchmark.each("exclude", Path)
    return {"callers": _callers(benchmark), "preset": preset, "settings": settings, "exclude": exclude}


def _call_options(section: Section) -> dict[str, Any]:
    if options := section.only(_CALL).given(_CALL):
        from callers.reads.fitting import ReadOptions

        with section.blaming():
            ReadOptions(**{key: value for key, value in options.items() if key != "filters"})
    return options


def _caller_options(section: Section) -> dict[str, dict[str, Any]]:
    found = {}
    for name in section.only(caller_names()).values:
        found[name] = {
            key: section.located(value) if isinstance(value, str) and section.located(value).is_file() else value
            for key, value in section.table(name).values.items()
        }
        with section.blaming(name):
            load_caller(name, found[name])
    return found


def _compare_options(top: Section) -> dict[str, Any]:
    section = top.table("compare").only(_COMPARE)
    strata = top.table("strata")
    options = section.given(_COMPARE)
    named = {name: strata.get(name, Path) for name in strata.values}
    with section.blaming():
        ComparisonSettings(**{one.name: options[one.name] for one in fields(ComparisonSettings) if one.name in options})
        files = strata_files(options.pop("stratification", None), {})
    with strata.blaming():
        files += strata_files(None, named)
    if len(dict(files)) < len(files):
        raise top.mistake("strata", "a name is given twice; give each stratum its own")
    return options | {"strata": dict(files)}


def _rules(gate: Section, compare: dict[str, Any], filter_name: str) -> list[Rule]:
    strata = [BOUNDARY, CONTAINED, *compare["strata"]]
    if compare.get("builtin_strata"):
        strata += BUILTIN_NAMES
    texts = gate.each("require", str)
    labelled = tuple(f"{name}_" for name in compare["strata"])
    with gate.blaming("require"):
        rules = [Rule.parse(text, filter_name) for text in texts]
        for rule in rules:
            if not rule.labels["Subset"].startswith(labelled):  # a file's labels are known only once it is read
                rule.check_stratum(strata)
    return rules


def _requirements(top: Section, call_sets: list[SuiteCallSet], compare: dict[str, Any]) -> dict[str, Requirements]:
    """Rules add up. Where two gates set one limit, the later holds."""
    requirements = {call_set.name: Requirements() for call_set in call_sets}
    for gate in top.tables("gates"):
        gate.only(("only", "require", "must_find", "baseline", *_LIMITS))
        names = set[str]()
        limits = gate.given(_LIMITS)
        for pattern in gate.each("only", str) or ["*"]:
            if not (matched := {name for name in requirements if name == pattern or fnmatchcase(name, pattern)}):
                raise gate.mistake("only", f"{pattern} matches no call set; there are {listing(list(requirements))}")
            names |= matched
        for own in map(requirements.__getitem__, names):
            with gate.blaming():
                own.limits = Limits(**vars(own.limits) | limits)
            own.rules += _rules(gate, compare, own.limits.filter)
            own.must_find += gate.each("must_find", Path)
            own.baseline = gate.get("baseline", bool, own.baseline)
    return requirements
