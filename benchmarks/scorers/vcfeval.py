"""Score a benchmark against the truth of a `hard_sample`, with RTG vcfeval.

An error is a false or missed variant inside the BED, and a wrong genotype is one of each. A variant too long for
vcfeval is a hidden error if the BED covers one of its breakpoints, or over 50 of the bases that it deletes.
"""

import gzip
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from benchmarks.scorers.haplotypes import read_intervals
from benchmarks.simulators.genome import Feature
from benchmarks.simulators.programs import quoted, scratch, shell

RTG = "RTG_JAVA_OPTS=-Dtalkback=false rtg"  # without its crash reports
LONGEST_COMPARED = 1000  # by vcfeval


class Error(NamedTuple):
    position: int
    fault: Literal["missed", "false", "hidden"]
    event: str  # the kind that was planted there, or "ordinary"


class BenchmarkScore(NamedTuple):
    errors: list[Error]
    shares: dict[str, float]  # of the `bases` in the BED, and of the true `snps`, `indels` and `longer` variants found


class Record(NamedTuple):
    position: int
    ref: str
    alts: list[str]

    @property
    def longest(self) -> int:
        return max(map(len, [self.ref, *self.alts]))

    @property
    def kind(self) -> str:
        if self.longest == 1:
            return "snps"
        return "indels" if self.longest <= 50 else "longer"


def read_records(vcf: Path) -> list[Record]:
    with gzip.open(vcf, "rt") as lines:
        rows = [line.split("\t") for line in lines if not line.startswith("#")]
    return [Record(int(row[1]), row[3], row[4].split(",")) for row in rows]


def read_events(bed: Path) -> list[Feature]:
    rows = map(str.split, bed.read_text().splitlines())
    return [Feature(int(start), int(end), kind) for _, start, end, kind in rows]


def event_at(position: int, events: Iterable[Feature]) -> str:
    for event in events:
        if event.start - 60 <= position <= event.end + 60:
            return event.kind
    return "ordinary"


def bases_covered(bed: Iterable[tuple[int, int]], start: int, end: int) -> int:
    return sum(max(0, min(end, high) - max(start, low)) for low, high in bed)


def is_hidden(record: Record, bed: Sequence[tuple[int, int]]) -> bool:
    if record.longest <= LONGEST_COMPARED:
        return False
    start, end = record.position, record.position + len(record.ref)
    covers_a_breakpoint = any(bases_covered(bed, place - 1, place + 1) == 2 for place in (start, end - 1))
    is_deletion = len(record.alts[0]) == 1
    return covers_a_breakpoint or (is_deletion and bases_covered(bed, start, end) > 50)


def is_among(record: Record, others: Iterable[Record]) -> bool:
    """By size and place alone. `score_haplotypes` checks the bases of such alleles."""
    return any(one.longest == record.longest and abs(one.position - record.position) < one.longest for one in others)


def score_benchmark(sample: Path, benchmark: Path) -> BenchmarkScore:
    """Score the folder that `giab integrate` wrote."""
    truth_vcf, truth_bed = sample / "truth.vcf.gz", sample / "truth.bed"
    with scratch() as work:
        shell(f"bedtools intersect -a {quoted(truth_bed)} -b {quoted(benchmark / 'benchmark.bed')} > both.bed", work)
        shell(f"{RTG} format -o sdf {quoted(sample / 'reference.fa')}", work)
        call_sets = f"-b {quoted(truth_vcf)} -c {quoted(benchmark / 'benchmark.vcf.gz')}"
        shell(f"{RTG} vcfeval -t sdf {call_sets} -e both.bed --ref-overlap --no-roc -o out", work)
        bed = read_intervals(work / "both.bed")
        found, missed, false = (read_records(work / f"out/{name}.vcf.gz") for name in ("tp-baseline", "fn", "fp"))

    truth, events = read_records(truth_vcf), read_events(sample / "events.bed")
    stated = [record for record in read_records(benchmark / "benchmark.vcf.gz") if record.longest > LONGEST_COMPARED]
    hidden = [record for record in truth if is_hidden(record, bed) and not is_among(record, stated)]
    errors = [Error(record.position, "missed", event_at(record.position, events)) for record in missed]
    errors += [Error(record.position, "false", event_at(record.position, events)) for record in false]
    errors += [Error(record.position, "hidden", event_at(record.position, events)) for record in hidden]

    start, end = read_intervals(truth_bed)[0]
    shares = {"bases": bases_covered(bed, start, end) / (end - start)}
    kept = Counter(record.kind for record in found)
    for kind, count in Counter(record.kind for record in truth).items():
        shares[kind] = kept[kind] / count
    return BenchmarkScore(sorted(errors), shares)
