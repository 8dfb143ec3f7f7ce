"""The work on one sample: its benchmark, each call set's calls and scores, and the concordance of its replicates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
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
from reports.matching.settings import CONFIDENT_PREFIX
from reports.results.comparison import Comparison
from reports.suite.concordance import concordance_rows
from reports.suite.file.plan import Sample, Suite, SuiteCallSet
from reports.suite.outputs import CONCORDANCE, SCORES, aside, bring_back, discard_earlier, file_name
from reports.suite.steps import StepRunner

# The settings that decide which calls count, and which are the same.
_OF_MATCHING = ("squash_ploidy", "decompose", "gender", "set_gt", "max_size")


def scoring_step(call_set: str) -> str:
    return f"score {call_set}"


def concordance_step(first: str, second: str) -> str:
    return f"compare {first} with {second}"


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

    def concordance(self) -> list[dict[str, Any]]:
        """The rows of each pair of replicates that could be compared. It follows `scores`."""
        rows = []
        for pool in self._suite.pools:
            for first, second in pool.replicate_pairs:
                if pool.sample == self._sample.name and (result := self._compare_replicates(first, second)):
                    rows += concordance_rows(first, second, result)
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

    def _score(self, call_set: SuiteCallSet) -> Comparison | None:
        sample = self._sample
        query = call_set.vcf or self._benchmark / layout.BENCHMARK_VCF
        after = []
        if call_set.caller:
            query, step = self._call(call_set, call_set.caller)
            after.append(step)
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
        return self._compare(scoring_step(call_set.name), prefix, options, after)

    def _compare_replicates(self, first: SuiteCallSet, second: SuiteCallSet) -> Comparison | None:
        """The first stands as the truth, whose filtered records `compare` leaves out; `pass_only` does the second's."""
        options = self._shared | {key: value for key, value in self._sample.compare.items() if key in _OF_MATCHING}
        options |= {"truth": first.vcf, "truth_sample": first.column}
        options |= {"query": second.vcf, "query_sample": second.column, "pass_only": True, "roc": None}
        options |= {"confident": self._confident(), "restrict_regions": first.targets}
        strata = self._sample.compare["strata"]
        if confident := {name: path for name, path in strata.items() if name.startswith(CONFIDENT_PREFIX)}:
            options["strata"] = confident
        prefix = self._suite.output / CONCORDANCE / file_name(f"{first.name} with {second.name}")
        after = [scoring_step(first.name), scoring_step(second.name)]
        return self._compare(concordance_step(first.name, second.name), prefix, options, after)

    def _compare(self, step: str, prefix: Path, options: dict[str, Any], after: Sequence[str]) -> Comparison | None:
        result = Path(f"{prefix}.json")
        outputs = [result, Path(f"{prefix}.vcf.gz")]
        if self._steps.is_current(step, options, list(map(aside, outputs)), after):
            bring_back(prefix)

        def work() -> Callable[[], object]:
            return partial(reports.compare, output=prefix, execution=self._execution, **options)

        if not self._steps.run(step, work, options, outputs, after):
            result.unlink(missing_ok=True)  # a step that was killed may have written it
            return None
        discard_earlier(prefix)
        return Comparison.load(result)
