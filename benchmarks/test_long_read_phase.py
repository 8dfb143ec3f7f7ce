"""Phase, as WhatsHap scores it."""

import csv
import shutil

import pytest

from benchmarks.timing import run
from callers import call
from tests.support.helpers import body
from tests.support.long_reads import phased_snps

pytestmark = pytest.mark.skipif(not shutil.which("whatshap"), reason="WhatsHap is not installed")


def check_phase(reads, fasta, truth, covered, folder):
    calls = call(reads, fasta, folder / "calls.vcf.gz")
    one_name = "bcftools reheader -s <(echo S)"
    run(f"bcftools view -v snps -m2 -M2 -g het -T {covered} {truth} | {one_name} > {folder}/truth.vcf", cores=1)
    run(f"bcftools view -f PASS {calls} | {one_name} > {folder}/passed.vcf", cores=1)
    run(
        f"whatshap compare --only-snvs --tsv-pairwise {folder}/pair.tsv {folder}/truth.vcf {folder}/passed.vcf", cores=1
    )
    with (folder / "pair.tsv").open() as file:
        (pair,) = csv.DictReader(file, delimiter="\t")
    hets = {int(row[1]) - 1 for row in body(folder / "truth.vcf")}
    share = len(hets & phased_snps(folder / "passed.vcf").keys()) / len(hets)
    print(f"\n{share:.1%} of {len(hets)} phased; {pair['all_switches']} switches in {pair['all_assessed_pairs']} pairs")
    assert share >= 0.95
    assert float(pair["all_switch_rate"]) < 0.005


@pytest.mark.parametrize("name", ["hifi", "nanopore"])
def test_the_hard_sample(hard, tmp_path, name):
    check_phase(hard / f"{name}.bam", hard / "reference.fa", hard / "truth.vcf.gz", hard / "truth.bed", tmp_path)


def test_real_nanopore_reads(data, tmp_path):
    folder = data / "hg002"
    truth = data / "hg002-phased/truth.vcf.gz"
    check_phase(folder / "ont-r10.bam", folder / "reference.fa.gz", truth, folder / "ont-r10.bed", tmp_path)
