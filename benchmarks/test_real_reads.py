"""Accuracy on the public data, beside bcftools."""

import pytest

from benchmarks.scoring import bcftools_command, missed_and_false
from benchmarks.timing import run
from callers import call
from integrate import build_benchmark, refine
from reports import call_set_stats, compare
from tests.cohorts import array_sites, discrepancy, passing_snps
from tests.helpers import bed_rows


def bcftools_calls(reads, fasta, folder, least_quality=20, options=""):
    run(bcftools_command(reads, fasta, folder / "raw.vcf.gz", options), cores=2)
    run(f"bcftools view -i 'QUAL>={least_quality}' -o {folder}/bcftools.vcf {folder}/raw.vcf.gz", cores=1)
    return folder / "bcftools.vcf"


@pytest.mark.parametrize(("sample", "name"), [("na12878", "hiseq2000"), ("hg002", "ont-r10")])
def test_fewer_errors_than_bcftools(data, tmp_path, sample, name):
    folder, is_ont = data / sample, name == "ont-r10"
    reads, fasta, errors = folder / f"{name}.bam", folder / "reference.fa.gz", {}
    regions = {"confident": folder / "ont-r10.bed"} if is_ont else {"location": "20:10000000-10100000"}
    calls = {"bcftools": bcftools_calls(reads, fasta, tmp_path, options="-X ont" * is_ont)}
    for caller in ["bayes"] if is_ont else ["bayes", "atlas"]:
        calls[caller] = call(reads, fasta, tmp_path / f"{caller}.vcf.gz", caller=caller)
    for caller, path in calls.items():
        summary = compare(folder / "truth.vcf.gz", path, fasta, tmp_path / "scores", **regions).summary
        errors[caller] = missed_and_false(summary, "SNP") + missed_and_false(summary, "INDEL")
    print(
        f"\n{name}, of {summary.xs('PASS', level='Filter')['TRUTH.TOTAL'].to_dict()}; missed, false SNPs and indels:",
        errors,
    )
    assert sum(errors["bayes"]) < sum(errors["bcftools"])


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
