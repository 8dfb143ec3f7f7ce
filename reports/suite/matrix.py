"""The work of a suite: the benchmark, then each cell's calls and scores."""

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
from reports.suite.file import Cell, Suite
from reports.suite.steps import Steps

_INTEGRATE = "integrate"


def file_name(cell: str) -> str:
    """Safe on any file system, and distinct for each cell."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,60}(/[a-z0-9_-]{1,40})?", cell):
        return cell.replace("/", ".")
    safe = re.sub(r"[^A-Za-z0-9_-]+", ".", cell).strip(".")[:100] or "calls"
    return f"{safe}.{hashlib.sha256(cell.encode()).hexdigest()[:6]}"


def scoring_step(cell: str) -> str:
    return f"score {cell}"


class Matrix:
    def __init__(self, suite: Suite, steps: Steps, execution: Execution | None) -> None:
        self._suite, self._steps, self._execution = suite, steps, execution
        self._benchmark = suite.output / "benchmark"
        self._shared: dict[str, Any] = {"reference": suite.reference, **suite.regions}

    def run(self) -> dict[str, Path]:
        """The result file of each cell that could be scored."""
        if self._suite.integration is not None:
            self._integrate(self._suite.integration)
        results = {cell.name: self._score(cell) for cell in self._suite.cells}
        return {name: path for name, path in results.items() if path}

    def _integrate(self, options: dict[str, Any]) -> None:
        suite = self._suite
        options = self._shared | options | {key: value for key, value in suite.call.items() if key != "filters"}

        def work() -> Callable[[], object]:
            with workspace(self._benchmark) as space:
                write_datasets(suite.datasets, space.stage("suite-datasets.tsv"))
            table, build = self._benchmark / "suite-datasets.tsv", integrate.build_benchmark
            return partial(build, table, output=self._benchmark, execution=self._execution, **options)

        inputs = options | {"datasets": suite.datasets, "code": list(map(caller_code, options["callers"]))}
        outputs = [self._benchmark / name for name in (layout.BENCHMARK_VCF, layout.BENCHMARK_BED, layout.SUMMARY)]
        self._steps.run(_INTEGRATE, work, inputs, outputs)

    def _call(self, cell: Cell, caller: str) -> tuple[Path, str]:
        suite, step = self._suite, f"call {cell.name}"
        vcf = suite.output / "calls" / f"{file_name(cell.name)}.vcf.gz"
        options: dict[str, Any] = self._shared | suite.call | ({"target_regions": cell.targets} if cell.targets else {})
        options |= {"reads": cell.reads, "caller": caller, "caller_options": suite.caller_options.get(caller)}
        self._steps.run(
            step,
            lambda: partial(callers.call, output=vcf, execution=self._execution, **options),
            options | {"code": caller_code(caller)},
            [vcf],
        )
        return vcf, step

    def _score(self, cell: Cell) -> Path | None:
        suite, query, after = self._suite, cell.vcf or self._benchmark / layout.BENCHMARK_VCF, []
        if cell.caller:
            query, step = self._call(cell, cell.caller)
            after.append(step)
        options: dict[str, Any] = self._shared | suite.compare
        options |= {"truth": suite.truth or self._benchmark / layout.BENCHMARK_VCF}
        options |= {"query": query, "query_sample": cell.sample, "restrict_regions": cell.targets}
        if suite.integration is not None:
            options["confident"] = options["confident"] or self._benchmark / layout.BENCHMARK_BED
            is_used = any(options[role].parent == self._benchmark for role in ("truth", "query", "confident"))
            after += [_INTEGRATE] * is_used
        prefix = suite.output / "scores" / file_name(cell.name)
        result = Path(f"{prefix}.json")
        if self._steps.run(
            scoring_step(cell.name),
            lambda: partial(reports.compare, output=prefix, execution=self._execution, **options),
            options,
            [result, Path(f"{prefix}.vcf.gz")],
            after,
        ):
            return result
        result.unlink(missing_ok=True)  # an earlier run's, which a script could take for this one's
        return None
