"""The corners of the VCF specification."""

import json
from collections import defaultdict
from pathlib import Path

import pytest

from giab import InputError, build_benchmark, call, call_set_stats, compare, normalize
from giab.parallel.workers import Execution
from tests.support.helpers import SERIAL, bed_rows, body, write_fasta, write_vcf
from tests.support.small_files import BASES, snp, write_call_sets, write_reads

TELOMERES = ["0 N .[chr1:300[ 0/1", "601 N ]chr1:300]N 0/1"]


@pytest.mark.parametrize("length", [2147483647, 0])
def test_a_placeholder_is_no_contig_length(length):
    write_vcf("unknown.vcf", [snp(50)], meta=[f"##contig=<ID=chr1,length={length}>"])
    write_vcf("known.vcf", [snp(50)], meta=["##contig=<ID=chr1,length=600>"])
    assert compare("unknown.vcf", "known.vcf", "ref.fa", "x", execution=SERIAL).summary["TRUTH.TP"]["SNP", "PASS"] == 1
    call_set_stats("unknown.vcf", known="known.vcf", execution=SERIAL)
    call_set_stats("known.vcf", known="unknown.vcf", execution=SERIAL)


@pytest.mark.parametrize("rows", [TELOMERES[1:], [TELOMERES[0], snp(1), snp(600), TELOMERES[1]]])
@pytest.mark.parametrize("shard_size", [None, 100])
def test_telomeres_are_kept_and_counted(rows, shard_size):
    execution = Execution(threads=1, shard_size=shard_size)
    write_vcf("ends.vcf", rows[::-1], meta=["##contig=<ID=chr1,length=600>"])
    positions = [row.split()[0] for row in rows]
    normalize("ends.vcf", "ref.fa", "normal.vcf.gz", execution=execution)
    call(write_reads(), "ref.fa", "called.vcf.gz", sites="ends.vcf", execution=execution)
    assert [row[1] for row in body("normal.vcf.gz")] == [row[1] for row in body("called.vcf.gz")] == positions
    write_vcf("none.vcf", [])
    counts = compare("none.vcf", "ends.vcf", "ref.fa", "x", execution=execution).document["records"]["query"]
    assert sum(counts.values()) == len(rows)


@pytest.mark.parametrize("row", ["601 A C 0/1", "602 N ]chr1:300]N 0/1", "600 NN <DEL> 0/1"])
def test_nothing_else_may_lie_past_the_end(row):
    with pytest.raises(InputError, match="past the end"):
        normalize(write_vcf("far.vcf", [row]), "ref.fa", "x.vcf", execution=SERIAL)


def confident_with(rows, callable_bed=None):
    table = write_call_sets(write_vcf("a.vcf", rows), write_vcf("b.vcf", rows), callable_bed)
    return bed_rows(build_benchmark(table, "ref.fa", "out", execution=SERIAL).bed)


@pytest.mark.parametrize("end", [".", "END=500"])
def test_a_block_ends_where_its_len_says(end):
    block = f"11 {BASES[10]} <*>"
    by_end = confident_with([f"{block} 0/0:99 format=GT:GQ info=END=300", *TELOMERES])
    assert by_end == [("chr1", 10, 300)]
    assert confident_with([f"{block} 0/0:99:290 format=GT:GQ:LEN info={end}", *TELOMERES]) == by_end


def test_a_deletion_without_end_spans_its_svlen():
    Path("all.bed").write_text("chr1\t0\t600\n")
    by_end, by_size = (
        confident_with([f"100 {BASES[99]} <DEL> 0/1 info={info}"], "all.bed") for info in ("END=300", "SVLEN=200")
    )
    assert by_size == by_end != [("chr1", 0, 600)]


def with_reference(source):
    """Writes a reference that the file fits. Where its records disagree about a base, that is N."""
    bases = defaultdict(dict)
    for contig, position, _, ref, *_ in body(source):
        for place, base in enumerate(ref.upper(), int(position) - 1):
            bases[contig][place] = base if bases[contig].get(place, base) == base else "N"
    write_fasta(
        "spec.fa", {name: "".join(own.get(at, "N") for at in range(max(own) + 9)) for name, own in bases.items()} or "A"
    )


def test_every_valid_file_of_the_conformance_set_is_read(data, giab):
    """By its first sample. In one file the second has GT 0|1 where ALT is `.`, which cannot be scored."""
    for source in sorted((data / "vcf-spec").glob("*.vcf")):
        with_reference(source)
        records = len(body(source))
        samples = next(line for line in source.read_text().splitlines() if line.startswith("#CHROM")).split("\t")[9:]
        chosen = [f"--{side}-sample={samples[0]}" for side in ("truth", "query")] if samples else []
        chosen += ["--squash-ploidy"] * all("GT" not in "".join(row[8:9]) for row in body(source))
        for command in (
            ["stats", source],
            ["normalize", source, "-r", "spec.fa", "-o", "split.vcf.gz", "--decompose"],
            ["normalize", source, "-r", "spec.fa", "-o", "whole.vcf.gz", "--no-split"],
            ["compare", source, source, "-r", "spec.fa", "-o", "x", "--no-roc", *chosen],
        ):
            run = giab(*command, "--threads=1")
            assert run.status == 0, run.err
        assert len(body("whole.vcf.gz")) == records
        assert sum(json.loads(Path("x.json").read_text())["records"]["query"].values()) == records
