"""Past each limit in docs/limits.md, the fallback or refusal fits under a cap on memory and processor time."""

import gzip
import json
import random
import resource
from pathlib import Path

import pytest

from giab.files import bgzf
from tests.conftest import Run
from tests.support.helpers import (
    body,
    calls_of,
    other_base,
    random_bases,
    reads_over,
    sample_fields,
    start_giab,
    vcf_text,
    write_fasta,
    write_sam,
    write_vcf,
)

BASES = random_bases(300_000, seed=8)
SNP = f"101 {BASES[100]} {other_base(BASES[100])}"
COMPARE = ["compare", "t.vcf", "q.vcf", "-r", "ref.fa", "-o", "x"]


@pytest.fixture
def capped(here):
    def set_caps():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    def run(*arguments):
        process = start_giab(*arguments, *["--threads=1"] * (arguments[0] != "gate"), preexec_fn=set_caps)
        texts = process.communicate()
        return Run(process.returncode, *texts)

    write_fasta("ref.fa", BASES)
    write_vcf("t.vcf", [f"{SNP} 0/1"])
    return run


def test_a_long_allele_is_counted_by_compare_and_kept_by_normalize(capped):
    long = f"1001 {BASES[1000:200_000]} {random_bases(200_000, seed=9)} 0/1"
    write_vcf("q.vcf", [f"{SNP} 0/1", long])
    assert capped(*COMPARE).status == 0
    assert '"oversized_allele": 1' in Path("x.json").read_text()
    assert capped("normalize", "q.vcf", "-r", "ref.fa", "-o", "n.vcf", "--decompose").status == 0
    assert len(body("n.vcf")) == 2


def test_a_long_listed_allele_is_not_genotyped(capped):
    write_vcf("q.vcf", [f"101 {BASES[100:100_000]} {BASES[100]} 0/1"])
    write_sam("a.sam", len(BASES), reads_over(BASES))
    assert capped("call", "a.sam", "-r", "ref.fa", "--sites", "q.vcf", "-o", "x.vcf").status == 0
    assert [row[6] for row in body("x.vcf")] == ["NotGenotyped"]


def test_a_huge_cluster_stays_in_the_counts(capped):
    write_fasta("ref.fa", "C" + "A" * 20_000 + "C")
    rng = random.Random(1)
    for name in ("t.vcf", "q.vcf"):
        write_vcf(name, [f"{at} A {'A' * rng.randint(2, 9)} 0/1" for at in sorted(rng.sample(range(2, 20_000), 3000))])
    assert capped(*COMPARE).status == 0
    assert Path("x.too-complex.bed").read_text()
    assert "INDEL,ALL,3000," in Path("x.summary.csv").read_text()


def test_great_depth_is_thinned(capped):
    starts = [40 + number % 50 for number in range(50_000)]
    lines = reads_over(BASES, name="a", starts=starts) + reads_over(BASES, (100, 1, SNP[-1]), "b", starts)
    write_sam("a.sam", len(BASES), lines)
    assert capped("call", "a.sam", "-r", "ref.fa", "-o", "x.vcf").status == 0
    assert calls_of("x.vcf") == [f"{SNP} 0/1"]
    assert 500 < int(sample_fields(body("x.vcf")[0])["DP"]) < 1200


@pytest.mark.parametrize("role", ["vcf", "bgzf", "bed", "table", "suite", "result"])
def test_an_endless_line_is_refused(capped, role):
    head, megabyte = vcf_text([f"{SNP} 0/1"]).encode() * (role in ("vcf", "bgzf")), b"A" * 2**20
    if role == "bgzf":
        Path("huge").write_bytes(bgzf.compress(head) + bgzf.compress(megabyte) * 2000 + bgzf.END_MARKER)
    else:
        Path("huge").write_bytes(gzip.compress(head) + gzip.compress(megabyte) * (100 if role == "vcf" else 2000))
    write_vcf("q.vcf", [])
    commands = {
        "bed": [*COMPARE, "-f", "huge"],
        "table": ["integrate", "huge", "-r", "ref.fa", "-o", "x"],
        "suite": ["run", "huge"],
        "result": ["gate", "huge", "--require", "SNP.recall > 0"],
    }
    assert capped(*commands.get(role, ["stats", "huge"])).refused("huge", " MB")


def test_a_vcf_may_have_100_000_samples(capped):
    samples = [f"S{number}" for number in range(100_000)]
    write_vcf("q.vcf", [SNP + " 0/0" * 99_999 + " 0/1"], samples)
    assert capped(*COMPARE, "--query-sample", samples[-1]).status == 0
    assert "SNP,ALL,1,1," in Path("x.summary.csv").read_text()
    assert len(json.loads(capped("stats", "q.vcf", "--json").out)["samples"]) == len(samples)


def test_a_thousand_samples_are_called_together(capped):
    names = [f"S{number}" for number in range(1000)]
    lines = [line for name in names for line in reads_over(BASES, (100, 1, SNP[-1]), name, [50, 60, 70], group=name)]
    write_sam("a.sam", len(BASES), lines, [(name, name) for name in names])
    assert capped("call", "a.sam", "-r", "ref.fa", "-o", "x.vcf").status == 0
    assert [call[:3] for call in body("x.vcf")[0][9:]] == ["1/1"] * 1000
