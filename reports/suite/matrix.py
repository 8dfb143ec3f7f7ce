"""The work of a suite: the benchmark, then each call set's calls and scores."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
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
from reports.suite.file import Suite, SuiteCallSet
from reports.suite.steps import StepRunner

_INTEGRATE = "integrate"
_LONGEST_NAME = 100
_HASH_DIGITS = 6


def file_name(call_set: str) -> str:
    """Safe on any file system, and distinct for each call set."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,60}(/[a-z0-9_-]{1,40})?", call_set):
        return call_set.replace("/", ".")
    safe = re.sub(r"[^A-Za-z0-9_-]+", ".", call_set).strip(".")[:_LONGEST_NAME] or "calls"
    digest = hashlib.sha256(call_set.encode()).hexdigest()
    return f"{safe}.{digest[:_HASH_DIGITS]}"


def scoring_step(call_set: str) -> str:
    return f"score {call_set}"


class Matrix:
    def __init__(self, suite: Suite, steps: StepRunner, execution: Execution | None) -> None:
        self._suite = suite
        self._steps = steps
        self._execution = execution
        self._benchmark = suite.output / "benchmark"
        self._shared: dict[str, Any] = {"reference": suite.reference, **suite.regions}

    def run(self) -> dict[str, Path]:
        """The result file of each call set that could be scored."""
        if self._suite.integration is not None:
            self._integrate(self._suite.integration)
        results = {call_set.name: self._score(call_set) for call_set in self._suite.call_sets}
        return {name: path for name, path in results.items() if path}

    def _integrate(self, options: dict[str, Any]) -> None:
        suite = self._suite
        options = self._shared | options | {key: value for key, value in suite.call.items() if key != "filters"}

        def work() -> Callable[[], object]:
            with workspace(self._benchmark) as space:
                write_datasets(suite.datasets, space.stage("suite-datasets.tsv"))
            table = self._benchmark / "suite-datasets.tsv"
            build = integrate.build_benchmark
            return partial(build, table, output=self._benchmark, execution=self._execution, **options)

        inputs = options | {"datasets": suite.datasets, "code": list(map(caller_code, options["callers"]))}
        outputs = [self._benchmark / name for name in (layout.BENCHMARK_VCF, layout.BENCHMARK_BED, layout.SUMMARY)]
        self._steps.run(_INTEGRATE, work, inputs, outputs)

    def _call(self, call_set: SuiteCallSet, caller: str) -> tuple[Path, str]:
        suite = self._suite
        step = f"call {call_set.name}"
        vcf = suite.output / "calls" / f"{file_name(call_set.name)}.vcf.gz"
        options: dict[str, Any] = self._shared | suite.call
        if call_set.targets:
            options["target_regions"] = call_set.targets
        options |= {"reads": call_set.reads, "caller": caller, "caller_options": suite.caller_options.get(caller)}
        self._steps.run(
            step,
            lambda: partial(callers.call, output=vcf, execution=self._execution, **options),
            options | {"code": caller_code(caller)},
            [vcf],
        )
        return vcf, step

    def _score(self, call_set: SuiteCallSet) -> Path | None:
        suite = self._suite
        query = call_set.vcf or self._benchmark / layout.BENCHMARK_VCF
        after = []
        if call_set.caller:
            query, step = self._call(call_set, call_set.caller)
            after.append(step)
        options: dict[str, Any] = self._shared | suite.compare
        options |= {"truth": suite.truth or self._benchmark / layout.BENCHMARK_VCF}
        options |= {"query": query, "query_sample": call_set.sample, "restrict_regions": call_set.targets}
        if suite.integration is not None:
            options["confident"] = options["confident"] or self._benchmark / layout.BENCHMARK_BED
            is_used = any(options[role].parent == self._benchmark for role in ("truth", "query", "confident"))
            if is_used:
                after.append(_INTEGRATE)
        prefix = suite.output / "scores" / file_name(call_set.name)
        result = Path(f"{prefix}.json")
        if self._steps.run(
            scoring_step(call_set.name),
            lambda: partial(reports.compare, output=prefix, execution=self._execution, **options),
            options,
            [result, Path(f"{prefix}.vcf.gz")],
            after,
        ):
            return result
        result.unlink(missing_ok=True)  # an earlier run's, which a script could take for this one's
        return None
