"""Benchmarks from simulated reads and assemblies of HG002's own haplotypes, scored by sequence; and a real assembly."""

import json
from functools import cache

import numpy as np
import pytest

from benchmarks.conftest import missed, real_genome
from benchmarks.scorers.haplotypes import score_haplotypes
from benchmarks.simulators.read_sets import PLATFORMS
from integrate import build_benchmark
from reports import compare
from tests.support.helpers import bed_rows, tool

# The most wrong loci, and the least shares of the bases, SNPs, indels and variants of 50 bases or more.
TARGETS = {
    "assembly pcrfree hifi": (1, 0.99, 0.97, 0.94, 0.85),
    "pcrfree pcr hifi nanopore": (1, 0.985, 0.95, 0.93, 0.70),
    "pcrfree hifi": (2, 0.985, 0.94, 0.92, 0.65),
    "hifi nanopore": (3, 0.98, 0.93, 0.76, 0.65),
    "pcrfree pcr": (3, 0.96, 0.84, 0.80, 0),
    "pcr nanopore": (4, 0.96, 0.87, 0.60, 0),
}
SHARES = ("bases", "snps", "indels", "longer")
ADDITIONS = [
    ("pcrfree hifi", "pcr"),
    ("pcrfree hifi", "nanopore"),
    ("hifi nanopore", "pcr"),
    ("pcrfree pcr", "nanopore"),
    ("pcr nanopore", "pcrfree"),
    ("pcr nanopore", "hifi"),
]
MISSED = {
    ("pcrfree hifi", "pcr"): missed("it costs 3.6 points of the variants of 50 bases or more"),
    ("hifi nanopore", "pcr"): missed("it costs 5.3 points of the variants of 50 bases or more"),
}


@pytest.fixture(scope="module")
def integrated(tmp_path_factory):
    @cache
    def of(sample, names):
        output = tmp_path_factory.mktemp("integrated")
        assembly = f"assembly\tASSEMBLY\t\t{sample}/assembly1.bam\t{sample}/assembly2.bam"
        rows = [f"{name}\t{PLATFORMS[name]}\t{sample / name}.bam" if name in PLATFORMS else assembly for name in names]
        (output / "t.tsv").write_text("\n".join(["name\tplatform\tbam\thap1\thap2", *rows]))
        return build_benchmark(output / "t.tsv", sample / "reference.fa", output)

    return lambda sample, names: of(sample, tuple(sorted(names.split())))


def scored(integrated, stretches, names):
    """Wrong loci are summed, and shares averaged."""
    scores, expected = [], 0
    for sample in map(real_genome, stretches):
        folder = integrated(sample, names).folder
        scores.append(score_haplotypes(sample, folder))
        expected += json.loads((folder / "integration.json").read_text())["expected_wrong_loci"]
    wrong = sum(len(score.wrong_loci) for score in scores)
    shares = np.mean([[score.shares[kind] for kind in SHARES] for score in scores], axis=0)
    print(f"\n{names}: {wrong} wrong, {expected:.1f} expected;", ", ".join(f"{share:.1%}" for share in shares), end=" ")
    return wrong, expected, shares


@pytest.mark.parametrize("names", TARGETS)
def test_few_wrong_loci_and_most_variants(integrated, names):
    wrong, _, shares = scored(integrated, ["chr20", "mhc"], names)
    assert wrong <= TARGETS[names][0]
    assert (shares >= TARGETS[names][1:]).all()


def test_the_expected_wrong_loci_are_about_those_of_a_stretch_that_was_held_out(integrated):
    wrong, expected = np.sum([scored(integrated, ["held-out"], names)[:2] for names in TARGETS], axis=0)
    assert abs(wrong - expected) <= 3 * np.sqrt(expected)


@pytest.mark.parametrize(
    ("names", "added"),
    [pytest.param(*one, marks=MISSED.get(one, ())) for one in [*ADDITIONS, ("pcrfree hifi", "assembly")]],
)
def test_adding_a_dataset_costs_no_share_more_than_two_points(integrated, names, added):
    before, after = (scored(integrated, ["chr20", "mhc"], own)[2] for own in (names, f"{names} {added}"))
    assert (after >= before - 0.02).all()


@pytest.mark.parametrize(("names", "added"), ADDITIONS)
def test_nor_with_block_substitutions_and_small_inversions(integrated, hard_with_blocks, names, added):
    sample = hard_with_blocks
    truth = np.array(
        [
            row.split()
            for row in tool("bcftools", "query", "-f", "%POS %REF %ALT\n", sample / "truth.vcf.gz").splitlines()
        ]
    )
    longest = np.array([max(map(len, [ref, *alt.split(",")])) for _, ref, alt in truth])

    def shares(own):
        made = integrated(sample, own)
        is_inside = np.zeros(bed_rows(sample / "truth.bed")[-1][2] + 10_000, bool)
        for _, start, end in bed_rows(made.bed):
            is_inside[start:end] = True
        kept = is_inside[truth[:, 0].astype(int)]
        found = [
            made.bases / len(is_inside),
            *(kept[rows].mean() for rows in (longest == 1, (longest > 1) & (longest <= 50), longest > 50)),
        ]
        print(f"\n{own}:", ", ".join(f"{share:.1%}" for share in found), end=" ")
        return np.array(found)

    assert (shares(f"{names} {added}") >= shares(names) - 0.02).all()


def test_a_real_assembly_spells_what_dipcall_does(data, tmp_path):
    folder = data / "assembly-chr21"
    fasta, wanted = folder / "reference.fa.gz", folder / "defrabb-smallvar.bed"
    (tmp_path / "t.tsv").write_text(f"name\tplatform\thap1\thap2\na\tASSEMBLY\t{folder}/hap1.bam\t{folder}/hap2.bam\n")
    made = build_benchmark(tmp_path / "t.tsv", fasta, tmp_path)
    (tmp_path / "both.bed").write_text(tool("bedtools", "intersect", "-a", made.small_bed, "-b", wanted))
    kept, whole = (sum(row[2] - row[1] for row in bed_rows(bed)) for bed in (tmp_path / "both.bed", wanted))
    summary = compare(folder / "dip.vcf.gz", made.vcf, fasta, tmp_path / "c", confident=tmp_path / "both.bed").summary
    print(f"\n{kept / whole:.1%} of the bases;", summary.xs("ALL", level="Filter")["TRUTH.TP"].to_dict(), end=" ")
    assert kept >= 0.95 * whole
    assert summary[["TRUTH.FN", "QUERY.FP"]].to_numpy().sum() == 0
