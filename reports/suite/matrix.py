"""The work on one sample: its benchmark, each call set's calls and scores, and the concordance of its replicates."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import callers
import integrate
import reports
from callers.registry import caller_code
from giab.files.workspace import workspace
from giab.parallel.workers import Execution
from integrate.benchmark import layout
from integrate.benchmark.inputs.datasets import write_datasets
from reports.agreement.result import Concordance
from reports.agreement.run import Side, agreement, in_order_of_content
from reports.gating.figures import of_concordance, of_inheritance, of_statistics
from reports.matching.settings import CONFIDENT_PREFIX, ComparisonSettings
from reports.results.comparison import Comparison
from reports.suite.concordance import concordance_rows
from reports.suite.file.plan import Sample, Suite, SuiteCallSet
from reports.suite.outputs import CONCORDANCE, DESCRIBED, MENDEL, SCORES, aside, bring_back, discard_earlier, file_name
from reports.suite.steps import StepRunner
from reports.suite.unbenchmarked import (
    CALLS,
    CHECKS,
    STATISTICS,
    Description,
    EarlierCalls,
    check_against_earlier,
    check_family,
    describe,
)

# The settings that decide which calls count, and which are the same.
_OF_MATCHING = ("squash_ploidy", "decompose", "gender", "set_gt", "max_size", "somatic")


def scoring_step(call_set: str) -> str:
    return f"score {call_set}"


def concordance_step(first: str, second: str) -> str:
    return f"compare {first} with {second}"


def earlier_step(call_set: str) -> str:
    return concordance_step(call_set, "its earlier calls")


def family_step(call_set: str) -> str:
    return f"check the family of {call_set}"


class Matrix:
    def __init__(self, suite: Suite, sample: Sample, steps: StepRunner, execution: Execution | None) -> None:
        self._suite = suite
        self._sample = sample
        self._steps = steps
        self._execution = execution
        self._benchmark = suite.output / "benchmark" / (sample.name and file_name(sample.name))
        self._integration_step = f"integrate {sample.name}".strip()
        self._shared: dict[str, Any] = {"reference": sample.reference, **sample.regions}

    def scores(self) -> dict[str, Comparison]:
        """The result of each call set that could be scored."""
        sample = self._sample
        if sample.integration is not None and not sample.missing:
            self._integrate(sample.integration)
        results = {}
        for call_set in sample.call_sets:
            if missing := sample.missing or call_set.missing:
                self._steps.refuse(scoring_step(call_set.name), missing)
            elif result := self._score(call_set):
                results[call_set.name] = result
        return results

    def descriptions(self, earlier: Mapping[str, EarlierCalls]) -> dict[str, Description]:
        """In place of `scores`, for a sample with no benchmark."""
        described = {}
        for call_set in self._sample.call_sets:
            if missing := self._sample.missing or call_set.missing:
                self._steps.refuse(scoring_step(call_set.name), missing)
            elif description := self._describe(call_set, earlier.get(call_set.name)):
                described[call_set.name] = description
        return described

    def concordance(self) -> list[dict[str, Any]]:
        """The rows of each pair of replicates that could be compared. It follows `scores`."""
        rows = []
        for pool in self._suite.pools:
            for first, second in pool.replicate_pairs:
                if pool.sample == self._sample.name and (result := self._compare_replicates(first, second)):
                    rows += concordance_rows(first.name, second.name, result)
        return rows

    def _integrate(self, options: dict[str, Any]) -> None:
        sample = self._sample
        options = self._shared | options | {key: value for key, value in sample.call.items() if key != "filters"}

        def work() -> Callable[[], object]:
            with workspace(self._benchmark) as space:
                write_datasets(sample.datasets, space.stage("suite-datasets.tsv"))
            table = self._benchmark / "suite-datasets.tsv"
            build = integrate.build_benchmark
            return partial(build, table, output=self._benchmark, execution=self._execution, **options)

        inputs = options | {"datasets": sample.datasets, "code": list(map(caller_code, options["callers"]))}
        outputs = [self._benchmark / name for name in (layout.BENCHMARK_VCF, layout.BENCHMARK_BED, layout.SUMMARY)]
        self._steps.run(self._integration_step, work, inputs, outputs)

    def _call(self, call_set: SuiteCallSet, caller: str) -> tuple[Path, str]:
        suite = self._suite
        step = f"call {call_set.name}"
        vcf = suite.output / "calls" / f"{file_name(call_set.name)}.vcf.gz"
        options: dict[str, Any] = self._shared | self._sample.call
        if call_set.targets:
            options["target_regions"] = call_set.targets
        if call_set.primers:
            options["primers"] = call_set.primers
        options |= {"reads": call_set.reads, "caller": caller, "caller_options": suite.caller_options.get(caller)}
        self._steps.run(
            step,
            lambda: partial(callers.call, output=vcf, execution=self._execution, **options),
            options | {"code": caller_code(caller)},
            [vcf],
        )
        return vcf, step

    def _confident(self) -> Path | None:
        integrated = None if self._sample.integration is None else self._benchmark / layout.BENCHMARK_BED
        confident: Path | None = self._sample.compare["confident"] or integrated
        return confident

    def _calls_of(self, call_set: SuiteCallSet) -> tuple[list[Path], list[str]]:
        """Its files, and the step that made them, if one did."""
        if call_set.caller:
            vcf, step = self._call(call_set, call_set.caller)
            return [vcf], [step]
        return [call_set.vcf or self._benchmark / layout.BENCHMARK_VCF, *call_set.more_parts], []

    def _score(self, call_set: SuiteCallSet) -> Comparison | None:
        sample = self._sample
        (query, *_), after = self._calls_of(call_set)
        options: dict[str, Any] = self._shared | sample.compare
        options |= {"truth": sample.truth or self._benchmark / layout.BENCHMARK_VCF, "confident": self._confident()}
        options |= {"query": query, "query_sample": call_set.column, "restrict_regions": call_set.targets}
        if call_set.diagnosis_reads:
            options["reads"] = call_set.diagnosis_reads
        if sample.integration is not None:
            is_used = any(options[role].parent == self._benchmark for role in ("truth", "query", "confident"))
            if is_used:
                after.append(self._integration_step)
        if call_set.more_parts:
            options["query"] = [query, *call_set.more_parts]
        prefix = self._suite.output / SCORES / file_name(call_set.name)
        is_done = self._run(scoring_step(call_set.name), reports.compare, prefix, (".json", ".vcf.gz"), options, after)
        return Comparison.load(f"{prefix}.json") if is_done else None

    def _describe(self, call_set: SuiteCallSet, earlier: EarlierCalls | None) -> Description | None:
        sample, name = self._sample, call_set.name
        vcfs, after = self._calls_of(call_set)
        regions = sample.regions | ({"target_regions": call_set.targets} if call_set.targets else {})
        options: dict[str, Any] = {
            "vcfs": vcfs,
            "sample": call_set.column,
            "alleles_only": self._settings.scores_alleles,
        }
        prefix = self._suite.output / DESCRIBED / file_name(name)
        options["options"] = regions | sample.stats
        if not self._run(scoring_step(name), describe, prefix, (STATISTICS, CALLS), options, after):
            return None
        stats = _read(prefix, STATISTICS)
        found = Description(Path(f"{prefix}{CALLS}"), of_statistics(stats))
        limits = self._suite.requirements[name].limits
        if earlier:
            options = {"earlier": earlier.vcf, "calls": found.calls, "against": earlier.name, "limits": limits}
            options["options"] = self._of_agreement(call_set, sample.compare["strata"])
            prefix = self._suite.output / CONCORDANCE / file_name(f"{name} with its earlier calls")
            if self._run(earlier_step(name), check_against_earlier, prefix, (CHECKS, ".json"), options):
                found.figures |= of_concordance(_read(prefix, ".json"))
                found.checks += _read(prefix, CHECKS)["checks"] if self._suite.requirements[name].baseline else []
        if sample.family:
            options = {
                "vcfs": vcfs,
                "sample": call_set.column,
                "reference": sample.reference,
                **sample.family,
                **regions,
            }
            prefix = self._suite.output / MENDEL / file_name(name)
            if self._run(family_step(name), check_family, prefix, (".json",), options):
                child = next((own["sample"] for own in stats["samples"]), name)
                figures, checks = of_inheritance(_read(prefix, ".json"), child, limits)
                found.figures |= figures
                found.checks += checks
        return found

    @property
    def _settings(self) -> ComparisonSettings:
        return ComparisonSettings(**{key: value for key, value in self._sample.compare.items() if key in _OF_MATCHING})

    def _of_agreement(self, call_set: SuiteCallSet, strata: Mapping[str, Path]) -> dict[str, Any]:
        regions = self._sample.regions
        files = {"reference": self._sample.reference, "target_regions": regions.get("target_regions")}
        files |= {"confident": self._confident(), "restrict_regions": call_set.targets}
        return {"files": files, "settings": self._settings, "location": regions.get("location"), "strata": strata}

    def _compare_replicates(self, first: SuiteCallSet, second: SuiteCallSet) -> Concordance | None:
        strata = {key: path for key, path in self._sample.compare["strata"].items() if key.startswith(CONFIDENT_PREFIX)}
        sides = [Side(name, self._calls_of(one)[0], one.column) for name, one in (("A", first), ("B", second))]
        options = self._of_agreement(first, strata) | {"sides": sides}
        prefix = self._suite.output / CONCORDANCE / file_name(f"{first.name} with {second.name}")
        after = [scoring_step(first.name), scoring_step(second.name)]
        is_done = self._run(concordance_step(first.name, second.name), _agree, prefix, (".json",), options, after)
        return Concordance.load(f"{prefix}.json") if is_done else None

    def _run(
        self,
        step: str,
        function: Callable[..., object],
        prefix: Path,
        endings: Sequence[str],
        options: dict[str, Any],
        after: Sequence[str] = (),
    ) -> bool:
        """Whether the files with those endings are now current. The first is the one that is read."""
        outputs = [Path(f"{prefix}{ending}") for ending in endings]
        if self._steps.is_current(step, options, list(map(aside, outputs)), after):
            bring_back(prefix)

        def work() -> Callable[[], object]:
            return partial(function, output=prefix, execution=self._execution, **options)

        if not self._steps.run(step, work, options, outputs, after):
            outputs[0].unlink(missing_ok=True)  # a step that was killed may have written it
            return False
        discard_earlier(prefix)
        return True


def _agree(sides: Sequence[Side], **options: Any) -> None:
    agreement(in_order_of_content(*sides), **options)


def _read(prefix: Path, ending: str) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(Path(f"{prefix}{ending}").read_bytes())
    return document
