"""Causes from reads: planted ones, those of bcftools' errors, and the time that they take."""

import random
import time
import timeit
from collections import Counter
from functools import partial

import numpy as np
import pytest

from benchmarks.conftest import hard_sample, missed
from benchmarks.planted_causes import (
    PLATFORMS,
    STRUCTURAL,
    HardSample,
    at_events,
    with_changed_files,
    with_spoilt_reads,
    write_records,
)
from benchmarks.scoring import bcftools_command
from benchmarks.timing import GIAB, cpu_time, report, run
from giab import cli
from giab.genome.reference import Reference
from giab.parallel.workers import start_workers
from reports import compare
from reports.diagnosis.reads.run import diagnosed
from reports.diagnosis.reads.sample import SampleReads
from reports.matching.settings import ComparisonSettings
from reports.results.errors.table import error_table
from tests.support.helpers import SERIAL

HELD_OUT = 19
PRESETS = {"hifi": "-X pacbio-ccs", "nanopore": "-X ont"}
ERRORS = 30_000


def shares_right(outcomes):
    """By cause. Prints each kind of plant."""
    by_cause = {}
    for (label, cause), given in outcomes.items():
        others = ", ".join(f"{count} {name}" for name, count in given.most_common() if name != cause)
        print(f"\n  {label}: {given[cause]} of {given.total()} {cause}; {others}".rstrip("; "), end="")
        by_cause.setdefault(cause, Counter()).update(given)
    return {cause: given[cause] / given.total() for cause, given in by_cause.items() if given}


def test_planted_causes(tmp_path):
    """Pooled over the read sets."""
    outcomes = {}
    for name in PLATFORMS:
        sample, spoilt = HardSample(hard_sample(HELD_OUT), name, HELD_OUT), tmp_path / f"{name}.bam"
        own = with_changed_files(sample).outcomes(tmp_path) | at_events(sample).outcomes(tmp_path)
        own |= with_spoilt_reads(sample, spoilt).outcomes(tmp_path, spoilt)
        outcomes |= {(f"{name}, {label}", cause): given for (label, cause), given in own.items()}
    shares = shares_right(outcomes)
    assert len(shares) == 11
    assert {cause: share for cause, share in shares.items() if share < 0.9} == {}


def bcftools_calls(bam, fasta, output, options=""):
    raw, calls = output / "raw.vcf.gz", output / "bcftools.vcf.gz"
    run(f"{bcftools_command(bam, fasta, raw, options)} && bcftools view -i 'QUAL>=20' -Oz -o {calls} {raw}", cores=2)
    return calls


def explained_errors(folder, calls, fasta, bam, output):
    result = compare(folder / "truth.vcf.gz", calls, fasta, output / "out", confident=folder / "truth.bed", reads=bam)
    errors = result.errors()
    errors = errors[errors["type"] != "SV"]  # which get no cause from the reads
    print(f"\n  {len(errors)} errors: {errors['cause'].value_counts().to_dict()}", end="")
    assert (errors["cause"] == "unexplained").mean() < 0.15
    return errors


def causes_at_events(sample, output):
    """Of bcftools' errors."""
    fasta = sample.folder / "reference.fa"
    calls = bcftools_calls(sample.bam, fasta, output, PRESETS.get(sample.name, ""))
    errors = explained_errors(sample.folder, calls, fasta, sample.bam, output)
    events = {
        "duplication": sample.mask(sample.events("extra_copy"), 0),
        "structural_variant": sample.mask(sample.events(*STRUCTURAL), 50),
        "repeat_length": sample.mask(sample.events("repeat_length"), 2),
    }
    return {(sample.name, cause): Counter(errors["cause"][mask[errors["position"]]]) for cause, mask in events.items()}


def test_bcftools_on_the_hard_sample(tmp_path):
    """The read sets are pooled at the events: with HiFi alone, bcftools errs in only about ten changed repeats."""
    outcomes = {}
    for name in PLATFORMS:
        outcomes |= causes_at_events(HardSample(hard_sample(HELD_OUT), name, HELD_OUT), tmp_path)
    shares = shares_right(outcomes)
    assert len(shares) == 3
    assert {cause: share for cause, share in shares.items() if share < 0.9} == {}


@pytest.mark.parametrize(
    ("name", "bam", "calls"),
    [
        ("hg002-hifi", "hifi.bam", "-X pacbio-ccs"),
        ("hg002-hifi", "hifi.bam", "ont-clair3.vcf.gz"),
        ("hg002-ont-r9", "ont.bam", "-X ont"),
        ("na12878-chr3", "illumina.bam", ""),
    ],
)
def test_real_errors(data, tmp_path, name, bam, calls):
    """`calls` is a call set, or the options of bcftools."""
    folder = data / name
    fasta = folder / "reference.fa.gz"
    calls = folder / calls if calls.endswith(".gz") else bcftools_calls(folder / bam, fasta, tmp_path, calls)
    explained_errors(folder, calls, fasta, folder / bam, tmp_path)


def with_errors(sample, places):
    """A perfect call set but for an error at each place: in turn an invented SNP, and the next variant dropped."""
    positions = [record.position for record in sample.truth]
    following = np.searchsorted(positions, places[1::2]).clip(max=len(positions) - 1)
    return set(sample.truth) - {sample.truth[row] for row in following} | set(map(sample.snp, places[::2]))


def seconds_with_reads(folder, truth, query, fasta, bam):
    seconds = run(f"{GIAB} compare {truth} {query} -r {fasta} -o {folder}/out --no-roc --reads {bam}", cores=2)
    return seconds, len((folder / "out.errors.tsv").read_text().splitlines()) - 1


@pytest.mark.parametrize("name", ["pcrfree", "hifi", "nanopore"])
def test_close_errors_take_under_a_minute(benchmark, hard, tmp_path, name):
    sample = HardSample(hard, name, 2)
    places = random.Random(1).sample(range(5000, len(sample.bases) - 5000), 2 * ERRORS - 4000)
    query = write_records(tmp_path / "q.vcf", with_errors(sample, places))
    arguments = tmp_path, hard / "truth.vcf.gz", query, hard / "reference.fa", sample.bam
    seconds, errors = benchmark.pedantic(seconds_with_reads, arguments)
    report(benchmark, errors=errors, seconds=seconds)
    assert errors >= ERRORS
    assert seconds < 60


def cpu_seconds(work):
    """The least of two runs."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=2, number=1))


def samtools_seconds(path, fasta, table, flank, bed):
    """To decode the reads of the same windows, and no more."""
    bed.write_text("".join(f"{table.contig.text(0)}\t{at - flank}\t{at + flank}\n" for at in table.position))
    return min(cpu_time(f"samtools view -u -T {fasta} -M -L {bed} -o /dev/null {path}") for _ in range(2))


def milliseconds_for_an_error(hard, name, kind, tmp_path):
    """Ours and samtools', for errors that are too far apart to share any reading, as in a genome."""
    tmp_path.mkdir()
    sample, rng, fasta = HardSample(hard, name, 2), random.Random(1), hard / "reference.fa"
    sample.truth = [record for record in sample.truth if len(record.ref + record.alt) < 50]
    truth = write_records(tmp_path / "t.vcf", sample.truth)
    spacing, path = 50_000 if name in PRESETS else 20_000, sample.bam
    if kind == "cram":
        path = tmp_path / "reads.cram"
        run(f"samtools view -C -T {fasta} --write-index -o {path} {sample.bam}", cores=2)
    seconds = errors = peer = 0
    with start_workers(SERIAL) as workers:
        reads = SampleReads.open([path], Reference.open(fasta, tmp_path), tmp_path, workers)
        for _ in range(4):
            places = range(10_000 + rng.randrange(spacing), len(sample.bases) - 10_000, spacing)
            query = write_records(tmp_path / "q.vcf", with_errors(sample, places))
            table = error_table(compare(truth, query, fasta, tmp_path / "out", roc=None, execution=SERIAL))
            diagnose = partial(diagnosed, table, reads, tmp_path / "out.vcf.gz", workers, ComparisonSettings())
            errors += len(table)
            seconds += cpu_seconds(diagnose)
            peer += samtools_seconds(path, fasta, table, reads.flank, tmp_path / "windows.bed")
    return 1000 * seconds / errors, 1000 * peer / errors


@missed("it takes 2.0 to 2.8 times as long")
def test_diagnosis_costs_at_most_twice_what_samtools_takes_to_read(hard, tmp_path):
    """One test, since two of the five kinds of file lie at the limit and would pass or fail by chance."""
    cli.keep_freed_memory()
    times = []
    for case in ("pcrfree.bam", "hifi.bam", "nanopore.bam", "pcrfree.cram", "hifi.cram"):
        ours, peer = milliseconds_for_an_error(hard, *case.split("."), tmp_path / case)
        times.append(ours / peer)
        print(f"\n  {case}: {ours:.1f} ms; samtools {peer:.1f}; {times[-1]:.2f} times as long", end="")
    assert max(times) <= 2
