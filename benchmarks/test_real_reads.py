"""Accuracy on the public data, beside bcftools."""

import pytest

from benchmarks.scoring import bcftools_command, missed_and_false
from benchmarks.timing import GIAB, best_in_turn, best_time, report, run
from callers import call
from integrate import build_benchmark, refine
from reports import call_set_stats, compare
from tests.support.cohorts import array_sites, discrepancy, passing_snps
from tests.support.helpers import bed_rows, tool


def bcftools_calls(reads, fasta, folder, least_quality=20, options=""):
    run(bcftools_command(reads, fasta, folder / "raw.vcf.gz", options), cores=2)
    run(f"bcftools view -i 'QUAL>={least_quality}' -o {folder}/bcftools.vcf {folder}/raw.vcf.gz", cores=1)
    return folder / "bcftools.vcf"


ONT, HIFI = "-X ont", "-X pacbio-ccs"
# Reads, bcftools' preset for them, and where they are scored.
READ_SETS = {
    "na12878/hiseq2000.bam": ("", {"location": "20:10000000-10100000"}),
    "na12878-chr3/illumina.bam": ("", {"confident": "truth.bed"}),
    "hg002-hifi/hifi.bam": (HIFI, {"confident": "truth.bed"}),
    "hg002-hifi/hg003-father.bam": (HIFI, None),
    "hg002/ont-r10.bam": (ONT, {"confident": "ont-r10.bed"}),
    "hg002-ont-r9/ont.bam": (ONT, {"confident": "truth.bed"}),
    "na12878-chr3/ont.bam": (ONT, {"confident": "truth.bed"}),
    "na12878-chr3/pacbio-clr.bam": (ONT, {"confident": "truth.bed", "location": "chr3:1-300000,chr3:6000001-6300000"}),
    "na12878-ultima/ultima.cram": ("", None),
}


@pytest.mark.parametrize("name", [name for name, (_, regions) in READ_SETS.items() if regions])
def test_fewer_errors_than_bcftools(data, tmp_path, name):
    (preset, regions), folder = READ_SETS[name], (data / name).parent
    fasta = folder / "reference.fa.gz"
    run(f"{GIAB} call {data / name} -r {fasta} -o {tmp_path}/giab.vcf.gz", cores=1)
    run(bcftools_command(data / name, fasta, tmp_path / "raw.vcf.gz", preset), cores=1)
    run(f"bcftools view -i 'QUAL>=20' -Oz -o {tmp_path}/bcftools.vcf.gz {tmp_path}/raw.vcf.gz", cores=1)
    regions, errors = {key: folder / one if key == "confident" else one for key, one in regions.items()}, {}
    for caller in ("giab", "bcftools"):
        calls = tmp_path / f"{caller}.vcf.gz"
        summary = compare(folder / "truth.vcf.gz", calls, fasta, tmp_path / "scores", **regions).summary
        errors[caller] = missed_and_false(summary, "SNP") + missed_and_false(summary, "INDEL")
    totals = summary.xs("PASS", level="Filter")["TRUTH.TOTAL"].to_dict()
    print(f"\nof {totals}; missed, false SNPs and indels: {errors}")
    assert sum(errors["giab"]) < sum(errors["bcftools"])


# In `hiseq2000`, Python's start-up is most of the job. test_call_speed.py times its reads repeated to 5 Mb.
@pytest.mark.parametrize("name", [name for name in READ_SETS if "hiseq2000" not in name])
def test_three_times_as_fast_as_bcftools(benchmark, data, tmp_path, name):
    preset, fasta = READ_SETS[name][0], (data / name).parent / "reference.fa.gz"
    command = f"{GIAB} call {data / name} -r {fasta} -o {tmp_path}/giab.vcf.gz"
    bcftools = bcftools_command(data / name, fasta, tmp_path / "raw.vcf.gz", preset)
    ours, peer = best_in_turn(benchmark, (command, 1), (bcftools, 1), rounds=3)
    report(benchmark, bcftools_seconds=peer, giab_seconds=ours, times_as_fast=peer / ours)
    assert peer / ours >= 3


def platforms_showing(folder, contig, start, end):
    """Those with an ALT in at least four reads, and a quarter of all. Each dataset here is a platform."""
    query = ["-r", f"{contig}:{start + 1}-{end}", "-i", 'GT="alt"', "-f", "%POS %REF %ALT[ %AD]\n"]
    showing = []
    for line in tool("bcftools", "query", *query, folder / "by-dataset.vcf.gz").splitlines():
        print(line)
        depths = [[int(count) for count in column.split(",")] for column in line.split()[3:] if "." not in column]
        showing.append(sum(max(own[1:]) >= max(4, sum(own) / 4) for own in depths))
    return max(showing)


def test_the_integration_of_three_platforms(benchmark, data, tmp_path):
    folder, out = data / "na12878-chr3", tmp_path / "out"
    fasta, windows = folder / "reference.fa.gz", READ_SETS["na12878-chr3/pacbio-clr.bam"][1]["location"]
    seconds = best_time(benchmark, f"rm -rf {out}; {GIAB} integrate {folder}/datasets.tsv -r {fasta} -o {out}", 1, 1)
    run(f"bedtools intersect -a {out}/benchmark.bed -b {folder}/truth.bed > {tmp_path}/both.bed", cores=1)
    files = folder / "truth.vcf.gz", out / "benchmark.vcf.gz", fasta, tmp_path / "scores"
    inside = compare(*files, confident=tmp_path / "both.bed").summary.xs("PASS", level="Filter").sum()
    false_calls = [row for row in bed_rows(tmp_path / "scores.errors.bed") if ":false:" in row[3]]
    kept = compare(*files, confident=folder / "truth.bed", location=windows).summary["METRIC.Recall"][:, "PASS"]
    bases, wanted = (
        sum(end - start for _, start, end in bed_rows(path) if not 4_000_000 < start < 5_000_000)
        for path in (tmp_path / "both.bed", folder / "truth.bed")
    )
    shares = {"bases": 100 * bases / wanted, "snps": 100 * kept["SNP"], "indels": 100 * kept["INDEL"]}
    report(benchmark, seconds=seconds, **shares, missed=inside["TRUTH.FN"], false=inside["QUERY.FP"])
    assert seconds < 60
    assert bases >= 0.9 * wanted
    assert kept["SNP"] >= 0.85
    assert inside["TRUTH.FN"] <= 1
    assert len(false_calls) == inside["QUERY.FP"]
    assert [row for row in false_calls if platforms_showing(out, *row[:3]) < 2] == []  # the truth lacks the others


def test_the_low_pass_cohort(data, tmp_path):
    folder = data / "ceu-lowpass"
    fasta, gotcloud, found = folder / "reference.fa.gz", passing_snps(folder / "gotcloud.vcf.gz"), {}
    ours = call(sorted(folder.glob("reads/*.cram")), fasta, tmp_path / "bayes.vcf.gz")
    for path in (ours, bcftools_calls(folder / "reads/*.cram", fasta, tmp_path, 10), folder / "gotcloud.vcf.gz"):
        snps = passing_snps(path)
        found[path] = len(snps & array_sites(folder))
        print(f"\n{path.name}: {len(snps)} SNPs, {found[path]} array sites", end=", ")
        print(
            f"{len(snps & gotcloud) / len(gotcloud):.1%} of GotCloud's, Ti/Tv {call_set_stats(path).calls['ti_tv']:.2f}"
        )
    before, after = (
        discrepancy(path, folder / "gotcloud.refined.vcf.gz") for path in (ours, refine(ours, tmp_path / "refined.vcf"))
    )
    print(f"non-reference discrepancy {before:.1%}, refined {after:.1%}")
    assert found[ours] == max(found.values())
    assert after <= before / 2


def test_the_integration_of_na12878(data, tmp_path):
    folder = data / "na12878"
    fasta = folder / "reference.fa.gz"
    made = build_benchmark(folder / "datasets.tsv", fasta, tmp_path, target_regions=folder / "truth-10kb.bed")
    summary = compare(folder / "truth.vcf.gz", made.vcf, fasta, tmp_path / "scores", confident=made.bed).summary
    counts = summary.xs("ALL", level="Filter")[["TRUTH.TP", "TRUTH.FN", "QUERY.FP"]].sum().astype(int).tolist()
    print(
        f"\n{made.bases} of {sum(end - start for _, start, end in bed_rows(folder / 'truth-10kb.bed'))} bases", end="; "
    )
    print("found, missed, false:", counts)
    assert counts[1:] == [0, 0]
