"""`giab demo`: every stage on simulated data, where the right answer is known."""

import logging
from pathlib import Path

from callers.run import call
from giab.console import cell, text_table
from giab.execution import Execution
from giab.simulator.platforms import DATASETS
from giab.simulator.run import simulate
from integrate.benchmark.run import build_benchmark
from reports.comparison import compare

log = logging.getLogger("giab")


def demo(output: Path, length: int = 500_000, execution: Execution | None = None) -> str:
    """Run the demonstration in the folder `output`, and return its account."""
    log.info("simulating %s bases and %d datasets", cell(length), len(DATASETS))
    data = simulate(output / "simulated", length=length, execution=execution)
    log.info("calling each dataset alone")
    calls = {
        name: call(reads, data.reference, output / "calls" / f"{name}.vcf.gz", execution=execution)
        for name, reads in data.reads.items()
    }
    log.info("integrating them")
    benchmark = build_benchmark(data.datasets, data.reference, output / "benchmark", execution=execution)
    platforms = {dataset.name: dataset.platform for dataset in DATASETS}
    rows = [["Call set", "Platform", "SNPs found", "missed", "false", "Indels found", "missed", "false", "Errors"]]
    for name, vcf in (calls | {"integrated": benchmark.vcf}).items():
        result = compare(
            data.truth, vcf, data.reference, output / "scores" / name, confident=benchmark.bed, execution=execution
        )
        passed = result.summary.query("Filter == 'PASS'").sort_index(ascending=False)
        counts = passed[["TRUTH.TP", "TRUTH.FN", "QUERY.FP"]].to_numpy()
        rows.append(
            [name, platforms.get(name, "all"), *map(cell, counts.ravel().tolist()), cell(int(counts[:, 1:].sum()))]
        )
    files = [
        ["Benchmark", f"{benchmark.vcf}, {benchmark.bed}"],
        ["Its report", str(benchmark.folder / "report.html")],
        ["Scores", str(output / "scores")],
        ["Single-dataset calls", str(output / "calls")],
        ["Reads and truth", str(output / "simulated")],
    ]
    title = (
        f"Against the simulated truth, inside the benchmark's regions ({benchmark.bases / length:.1%} of the genome):"
    )
    return f"\n{title}\n\n{text_table(rows, labels=2)}\n\n{text_table(files, labels=2)}"
