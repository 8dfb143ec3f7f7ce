"""Benchmarks with parents: simulated ones of HG002's own haplotypes, and the real Ashkenazi trio."""

import json
from collections import Counter
from functools import partial
from itertools import pairwise

import pysam
import pytest

from benchmarks.conftest import HELD_OUT, built, real_genome
from benchmarks.scorers.haplotypes import score_haplotypes
from benchmarks.scoring import bcftools_command
from benchmarks.simulators.parents import make_parents
from benchmarks.simulators.read_sets import PLATFORMS
from benchmarks.simulators.real_genome import CHR20, MHC
from benchmarks.timing import run
from integrate import build_benchmark
from tests.support.helpers import bed_rows, body, sample_fields


def integrated(child, names, parents, output):
    rows = [f"{name}\t{PLATFORMS[name]}\t{child / name}.bam" for name in names.split()]
    rows += [f"{role}\tILLUMINA\t{parents / role}.bam\t{role}" for role in ("father", "mother") if parents]
    output.mkdir()
    (output / "t.tsv").write_text("\n".join(["name\tplatform\tbam\trole", *rows]))
    return build_benchmark(output / "t.tsv", child / "reference.fa", output)


def phase_figures(child, made):
    """The share of heterozygotes in the contig's set; and of those spelt as in the truth, the switches and
    those that are turned."""
    hets = [(row, own) for row in body(made.vcf) if len(set((own := sample_fields(row))["GT"][::2])) > 1]
    in_one = [(row, own) for row, own in hets if own.get("PS") == "1"]
    truth = {(row[1], row[3], row[4]): row[9] for row in body(child / "truth.vcf.gz") if row[9] in ("0|1", "1|0")}
    turned = [own["GT"] != truth[key] for row, own in in_one if (key := (row[1], row[3], row[4])) in truth]
    switches = sum(one != other for one, other in pairwise(turned))
    return len(in_one) / len(hets), switches / len(turned), sum(turned)


@pytest.mark.parametrize("names", ["pcrfree hifi", "pcrfree pcr hifi nanopore"])
@pytest.mark.parametrize("stretch", ["chr20", "mhc", "held-out"])
def test_parents_phase_a_benchmark_and_take_little_from_it(stretch, names, tmp_path):
    child = real_genome(stretch)
    options = HELD_OUT if stretch == "held-out" else {"assembly": MHC if stretch == "mhc" else CHR20}
    parents = built(f"parents-{stretch}", partial(make_parents, child=child, **options))
    alone, made = (
        integrated(child, names, None, tmp_path / "alone"),
        integrated(child, names, parents, tmp_path / "trio"),
    )
    before, after = (score_haplotypes(child, one.folder) for one in (alone, made))
    costs = {kind: before.shares[kind] - share for kind, share in after.shares.items()}
    planted = {str(end) for _, _, end in bed_rows(parents / "de-novo.bed")} & {row[1] for row in body(alone.vcf)}
    kept, marked = {row[1] for row in body(made.vcf)}, {row[1] for row in body(made.vcf) if "denovo=" in row[7]}
    in_one, switches, turned = phase_figures(child, made)
    print(f"\n{len(before.wrong_loci)} wrong alone, {len(after.wrong_loci)} with parents;", end=" ")
    print(", ".join(f"{kind} {-cost:+.2%}" for kind, cost in costs.items()), end="; ")
    print(f"of {len(planted)} de novo, {len(planted & kept)} kept and {len(planted & marked)} marked", end=", ")
    print(f"with {len(marked - planted)} others; {in_one:.2%} in one set, {switches:.3%} switches, {turned} turned")
    assert len(after.wrong_loci) <= len(before.wrong_loci)
    assert max(costs.values()) <= 0.01
    assert planted <= kept
    assert in_one >= 0.99
    assert switches < 0.001


def alt_copies(trio, name, output):
    """By position, as bcftools calls them."""
    run(bcftools_command(trio / f"{name}.bam", trio / "reference.fa.gz", calls := output / f"{name}.vcf.gz"), 1)
    return Counter({row[1]: sample_fields(row)["GT"].count("1") for row in body(calls)})


def test_the_ashkenazi_trio_is_phased(data, tmp_path):
    trio = data / "trio-ashkenazi"
    for half in (0, 1):
        reads = pysam.AlignmentFile(trio / "HG002.bam")
        with reads, pysam.AlignmentFile(tmp_path / f"{half}.bam", "wb", template=reads) as out:
            for read in reads:
                if sum(read.query_name.encode()) % 2 == half:
                    out.write(read)
    rows = ["one\tILLUMINA\t0.bam", "two\tILLUMINA\t1.bam"]
    rows += [
        f"{name}\tILLUMINA\t{trio / name}.bam\t{role}" for name, role in (("HG003", "father"), ("HG004", "mother"))
    ]
    (tmp_path / "t.tsv").write_text("\n".join(["name\tplatform\tbam\trole", *rows]))
    made = build_benchmark(tmp_path / "t.tsv", trio / "reference.fa.gz", tmp_path / "out")
    summary = json.loads((made.folder / "integration.json").read_text())
    print(f"\n{made.variants} variants; {summary['heterozygotes']}; {summary['parents']}")
    father, mother = (alt_copies(trio, name, tmp_path) for name in ("HG003", "HG004"))
    hets = {row[1]: own for row in body(made.vcf) if len(set((own := sample_fields(row))["GT"][::2])) > 1}
    told = {at: "1|0" if father[at] > mother[at] else "0|1" for at in hets if father[at] != mother[at]}
    assert told == {at: own["GT"] for at, own in hets.items() if own.get("PS") == "1"} != {}
    assert not summary["parents"]["de_novo"]
