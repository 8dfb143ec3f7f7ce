"""The three callers beside each other and bcftools."""

import time

import numpy as np
import pytest

from benchmarks.scoring import bcftools_command, missed_and_false, scores
from benchmarks.timing import GIAB, report, run
from callers import call, caller_names, train
from callers.dirichlet.fitting import fit_mixture
from callers.dirichlet.mixture import BaseCounts
from callers.reads.read_set import ReadSet
from giab.genome.reference import BASE_CODES, Reference
from reports import compare
from tests.support.dirichlet_counts import base_counts_of, drawn, fdr_of, planted_model
from tests.support.helpers import body


def snp_sites(path, wanted=lambda row: True):
    return {
        (int(row[1]) + offset, alt[offset])
        for row in filter(wanted, body(path))
        for alt in row[4].split(",")
        for offset in range(len(alt) * (len(alt) == len(row[3])))
        if alt[offset] != row[3][offset]
    }


def count_tables(folder, scratch):
    """The reference's base codes, and each sample's counts by position and base."""
    reference, tables = Reference.open(folder / "reference.fa", scratch), []
    for path in sorted(folder.glob("S*.bam")):
        window = ReadSet.open([path], reference, scratch).window("chr20", 0, 300_000)
        codes, counts = BASE_CODES[window.stretch.bases].astype(int) % 4, window.pileups[0].mismatches
        counts[np.arange(len(codes)), codes] = window.pileups[0].good_bases - counts.sum(axis=1)
        tables.append(counts)
    return codes, tables


def test_dirichlet_on_a_cohort(benchmark, held_out_cohort, tmp_path):
    folder, peer = held_out_cohort, tmp_path / "peer.vcf.gz"
    reads, fasta, truth = folder / "S*.bam", folder / "reference.fa", snp_sites(folder / "truth.vcf.gz")
    seconds = {"bcftools": run(bcftools_command(reads, fasta, peer), cores=1)}
    found = {"bcftools": snp_sites(peer, lambda row: float(row[5]) >= 20)}
    for name in caller_names():
        seconds[name] = run(f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/{name}.vcf.gz --caller {name}", cores=1)
        found[name] = snp_sites(tmp_path / f"{name}.vcf.gz", lambda row: row[6] == "PASS")
        found[f"{name} unfiltered"] = snp_sites(tmp_path / f"{name}.vcf.gz")
    print(
        f"\n{len(truth)} sites; missed and false:",
        {name: (len(truth - one), len(one - truth)) for name, one in found.items()},
    )
    codes, tables, began = *count_tables(folder, tmp_path), time.process_time()
    benchmark.pedantic(lambda: fdr_of(fit_mixture(base_counts := BaseCounts.of(codes, tables)), base_counts), rounds=1)
    from_counts = time.process_time() - began
    report(benchmark, **seconds, from_counts=from_counts)
    assert len(found["dirichlet"] & truth) >= 0.98 * len(truth)
    assert len(found["dirichlet"] - truth) <= len(found["bcftools"] - truth) / 2
    assert len(found["dirichlet"] - truth) < len(found["bayes unfiltered"] - truth)
    assert from_counts <= min(20, seconds["bcftools"] / 5)


@pytest.mark.parametrize("depth", [8, 30])
def test_the_dirichlet_fdr_is_not_below_the_true_one(depth):
    reference, counts, varies = drawn(planted_model(), 300_000, 30, depth, seed=100)
    fdr = fdr_of(fit_mixture(base_counts := base_counts_of(reference, counts)), base_counts)
    false, estimate = (~varies[fdr <= 0.1]).sum(), fdr[fdr <= 0.1].sum()
    print(f"\ndepth {depth}: {(fdr <= 0.1).sum()} calls, {false} false, {estimate:.1f} estimated")
    assert false <= estimate


def test_a_trained_atlas_model_beats_the_built_in_ones(platforms, held_out, tmp_path):
    given = {"truth": platforms / "truth.vcf.gz", "confident": platforms / "truth.bed"}
    model, errors = train(platforms / "iontorrent.bam", platforms / "reference.fa", tmp_path / "ion.json", **given), {}
    for name in (model, "illumina", "454-titanium", "454-flx"):
        options = {"caller": "atlas", "caller_options": {"model": name}}
        calls = call(held_out / "iontorrent.bam", held_out / "reference.fa", tmp_path / "calls.vcf.gz", **options)
        errors[name] = missed_and_false(scores(held_out, calls, tmp_path), "SNP")
    print("\nmissed and false SNPs:", *(f"{getattr(name, 'name', name)} {pair}" for name, pair in errors.items()))
    assert sum(errors.pop(model)) < min(map(sum, errors.values()))


def test_the_callers_on_one_sample(benchmark, held_out, tmp_path):
    fasta, seconds = held_out / "reference.fa", {}
    for name in caller_names():
        calls = tmp_path / f"{name}.vcf.gz"
        command = f"{GIAB} call {held_out}/hiseq150.bam -r {fasta} -o {calls} --caller {name}"
        seconds[name] = min(run(command, cores=1) for _ in range(5))
        result = compare(held_out / "truth.vcf.gz", calls, fasta, tmp_path / "s", confident=held_out / "truth.bed")
        snps, estimates = result.summary.loc["SNP", "PASS"], result.document["estimates"]
        figures = {key: snps[f"METRIC.{key}"] for key in ("Recall", "Precision")} | estimates
        print(
            f"\n{name}:",
            {
                key: round(float(figures[key]), 4)
                for key in ("Recall", "Precision", "ti_tv", "pnrh_fdp", "measured_fdp")
            },
        )
    benchmark.pedantic(run, (command, 1), rounds=1)
    report(benchmark, **seconds)
    assert seconds["atlas"] <= seconds["bayes"]
