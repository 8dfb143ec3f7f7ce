import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from giab import Execution
from integrate import recalibrate
from integrate.gaussian_tranches import Mixture
from reports import compare
from tests.support.helpers import SERIAL, body, tool, write_vcf


@pytest.fixture
def planted(here):
    """3,000 true SNPs, a third of them for training, and 1,000 false ones with low QD and a random Ti/Tv."""
    rng, rows = np.random.default_rng(0), []
    for number in range(4000):
        false = number % 4 == 3
        alt = "G" if rng.random() < (1 / 3 if false else 0.69) else "C"
        rank = f";MQRankSum={rng.normal():.2f}" if number % 3 else ""
        info = f"QD={rng.normal(5 if false else 20, 3):.2f};DP={rng.poisson(30)};MQ=60{rank}"
        rows.append(f"{100 * number + 1} A {alt} 0/1 info={info}")
    write_vcf("training.vcf", [" ".join(row.split()[:3]) for row in rows[::4]], ())
    return write_vcf("calls.vcf", rows)


def passing(path):
    return np.array([record[6] == "PASS" for record in body(path)]).reshape(-1, 4).mean(axis=0)


def test_novel_true_calls_get_the_sensitivity_asked_for_and_false_ones_go(giab, planted):
    run = giab("recalibrate", planted, "--training", "training.vcf", "-o", "out.vcf.gz", "--sensitivity", 97)
    assert "not using MQ" in run.err
    _, *novel, false = passing("out.vcf.gz")
    assert novel == pytest.approx([0.97, 0.97], abs=0.03)
    assert false < 0.02
    again = recalibrate("out.vcf.gz", "again.vcf", training="training.vcf", sensitivity=100, execution=SERIAL)
    assert passing(again).tolist() == [1, 1, 1, 1]
    assert all(record[7].count("VQSLOD") == 1 for record in body(again))


def test_ti_tv_tranches_reach_their_target(planted):
    output = recalibrate(planted, "out.vcf", training="training.vcf", fdr=10, execution=SERIAL)
    alts = [record[4] for number, record in enumerate(body(output)) if number % 4 and record[6] == "PASS"]
    assert alts.count("G") / alts.count("C") == pytest.approx(0.9 * 1.57 + 0.5, abs=0.02)
    rows = list(csv.DictReader(Path("out.tranches.csv").read_text().splitlines()))
    assert int([row for row in rows if row["passes"] == "True"][-1]["novel"]) == len(alts)


def test_shards_and_threads_change_nothing(planted):
    runs = [SERIAL, Execution(threads=2, shard_size=30_000)]
    first, second = (body(recalibrate(planted, "out.vcf", training="training.vcf", execution=one)) for one in runs)
    assert first == second


def test_a_missing_value_is_integrated_out():
    covariance = np.array([[2.0, 1.0], [1.0, 3.0]])
    density = Mixture(np.ones(1), np.array([[1.0, 2.0]]), covariance[None]).log10_density(
        np.array([[0, 1], [np.nan, 1]])
    )
    expected = [stats.multivariate_normal([1, 2], covariance).pdf([0, 1]), stats.norm(2, 3**0.5).pdf(1)]
    np.testing.assert_allclose(10**density, expected)


@pytest.mark.parametrize(("count", "message"), [(5, "are needed"), (100, "varies")])
def test_too_little_to_learn_from_leaves_the_calls_and_says_so(giab, count, message):
    calls = write_vcf("calls.vcf", [f"{number + 1} A G 0/1 info=MQ=60" for number in range(count)])
    run = giab("recalibrate", calls, "--training", calls, "-o", "out.vcf")
    assert (run.status, body("out.vcf")) == (0, body(calls))
    assert message in run.err


@pytest.mark.parametrize("caller", ["bcftools", "freebayes"])
def test_other_tools_calls_are_improved(data, oracles, here, caller):
    folder = data / "hg002"
    lines = tool("bcftools", "view", folder / "truth.vcf.gz").splitlines(keepends=True)
    Path("half.vcf").write_text("".join(line for number, line in enumerate(lines) if line[0] == "#" or number % 2))
    output = recalibrate(folder / f"callsets/hiseq150.{caller}.vcf.gz", "out.vcf.gz", training="half.vcf")
    tool("bcftools", "view", output)
    result = compare(
        folder / "truth.vcf.gz", output, folder / "reference.fa.gz", "s", confident=folder / "callsets/confident.bed"
    )
    snps = result.summary.loc["SNP"]
    assert snps["TRUTH.TP"]["PASS"] > 0.97 * snps["TRUTH.TP"]["ALL"]
    assert snps["QUERY.FP"]["PASS"] < 0.3 * snps["QUERY.FP"]["ALL"]
