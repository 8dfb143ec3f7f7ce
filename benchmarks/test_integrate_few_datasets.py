"""Benchmarks from the two to four datasets that a lab has, on a sample with the hard parts of a genome."""

import csv
import shutil

import pytest

from benchmarks.conftest import hard_sample, missed
from benchmarks.scorers.vcfeval import score_benchmark
from benchmarks.timing import GIAB, best_time, peak_gigabytes, report, run
from integrate import build_benchmark
from reports import compare
from tests.support.helpers import body, sample_fields
from tests.support.long_reads import phased_snps, switches

# The most errors, and the least shares of the bases, SNPs, indels and variants of over 50 bases.
TARGETS = {
    "pcr pcrfree hifi nanopore": (1, 0.97, 0.97, 0.94, 0.65),
    "pcr pcrfree": (6, 0.91, 0.86, 0.72, 0),
    "hifi nanopore": (6, 0.93, 0.92, 0.85, 0.60),
    "pcr nanopore": (4, 0.91, 0.87, 0.65, 0),
}
SHARES = ("bases", "snps", "indels", "longer")
needs_vcfeval = pytest.mark.skipif(not shutil.which("rtg"), reason="RTG Tools is not installed")


def table_of(sample, names, path):
    with (sample / "datasets.tsv").open() as file:
        platforms = {row["name"]: row["platform"] for row in csv.DictReader(file, delimiter="\t")}
    rows = (f"{name}\t{platforms[name]}\t{sample / name}.bam\n" for name in names.split())
    path.write_text("name\tplatform\tbam\n" + "".join(rows))
    return path


def scored(sample, names, output):
    output.mkdir(exist_ok=True)
    made = build_benchmark(table_of(sample, names, output / "t.tsv"), sample / "reference.fa", output)
    score = score_benchmark(sample, output)
    shares = ", ".join(f"{kind} {score.shares[kind]:.1%}" for kind in SHARES)
    print(f"\n{names}: {len(score.errors)} errors; {shares}", end="; ")
    true_phase, phase = phased_snps(sample / "truth.vcf.gz"), phased_snps(made.vcf)
    print(f"{len(phase)} of {len(true_phase)} heterozygous SNPs phased, {switches(true_phase, phase)} switches")
    return score


@needs_vcfeval
@pytest.mark.parametrize("names", TARGETS)
@pytest.mark.parametrize("seed", [19, 20])
def test_few_errors_and_most_variants(request, tmp_path, seed, names):
    if (seed, names) == (20, "pcr nanopore"):
        request.applymarker(missed("5 errors"))
    score = scored(hard_sample(seed), names, tmp_path)
    most_errors, *least = TARGETS[names]
    assert len(score.errors) <= most_errors
    assert [kind for kind, share in zip(SHARES, least, strict=True) if score.shares[kind] < share] == []


@needs_vcfeval
@pytest.mark.parametrize("names", ["pcr pcrfree", "pcrfree hifi"])
def test_a_noisy_dataset_neither_shrinks_nor_spoils_a_benchmark(tmp_path, names):
    sample = hard_sample(19)
    without, with_it = scored(sample, names, tmp_path / "a"), scored(sample, f"{names} nanopore", tmp_path / "b")
    assert len(with_it.errors) <= len(without.errors) + 2
    assert [kind for kind in ("bases", "snps", "indels") if with_it.shares[kind] < without.shares[kind] - 0.01] == []


def test_hifi_reads_and_a_nanopore_call_set(data, tmp_path):
    folder = data / "hg002-hifi"
    fasta = folder / "reference.fa.gz"
    made = build_benchmark(folder / "datasets.tsv", fasta, tmp_path)
    run(f"bedtools intersect -a {made.bed} -b {folder}/truth.bed > {tmp_path}/both.bed", cores=1)
    files = folder / "truth.vcf.gz", made.vcf, fasta, tmp_path / "scores"
    inside = compare(*files, confident=tmp_path / "both.bed").summary.xs("ALL", level="Filter")
    whole = compare(*files, confident=folder / "truth.bed").summary.xs("ALL", level="Filter")["TRUTH.TOTAL"]
    genotypes = [sample_fields(row)["GT"] for row in body(made.vcf)]
    hets = [genotype for genotype in genotypes if genotype[0] != genotype[-1]]
    phased = sum("|" in genotype for genotype in hets)
    print(f"\nkept {inside['TRUTH.TP'].to_dict()} of {whole.to_dict()}; {phased} of {len(hets)} heterozygotes phased")
    assert inside[["TRUTH.FN", "QUERY.FP"]].to_numpy().sum() == 0
    assert inside["TRUTH.TP"]["SNP"] >= 0.95 * whole["SNP"]
    assert inside["TRUTH.TP"]["INDEL"] >= 26
    assert phased >= 0.9 * len(hets)


def test_ten_times_the_length_takes_at_most_eleven_times_as_long_in_the_same_memory(benchmark, tmp_path):
    sample = hard_sample(19)
    whole = f"rm -rf {tmp_path}/out; {GIAB} integrate {sample}/datasets.tsv -r {sample}/reference.fa -o {tmp_path}/out"
    tenth = f"{whole} -l chr20:1-200000"
    seconds, tenth_seconds = best_time(benchmark, whole, cores=1, rounds=2), run(tenth, cores=1)
    memory, tenth_memory = (peak_gigabytes(f"{command} --threads 1")[1] for command in (whole, tenth))
    report(benchmark, seconds=seconds, tenth_seconds=tenth_seconds, gigabytes=memory, tenth_gigabytes=tenth_memory)
    assert seconds <= 11 * tenth_seconds
    assert memory <= 1.5 * tenth_memory
