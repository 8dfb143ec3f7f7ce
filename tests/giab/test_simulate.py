import pysam
import pytest

from giab import Execution, simulate
from reports import compare
from tests.support.helpers import SERIAL, body, tool


def reads(path):
    return [read.to_string() for read in pysam.AlignmentFile(path)]


def test_the_seed_alone_decides_the_data(tmp_path):
    one, same, other = (
        simulate(tmp_path / str(number), length=60_000, depth=3, seed=seed, execution=execution)
        for number, (seed, execution) in enumerate([(1, SERIAL), (1, Execution(threads=2)), (2, SERIAL)])
    )
    assert one.reference.read_bytes() == same.reference.read_bytes() != other.reference.read_bytes()
    assert body(one.truth) == body(same.truth)
    assert all(reads(one.reads[name]) == reads(same.reads[name]) for name in one.reads)


def test_bcftools_finds_the_truth_in_the_reads(simulated, oracles, here):
    tool("bcftools", "mpileup", "-f", simulated.reference, "-Ob", "-o", "pileup.bcf", simulated.reads["paired150"])
    tool("bcftools", "call", "-mv", "-o", "calls.vcf", "pileup.bcf")
    scores = compare(simulated.truth, "calls.vcf", simulated.reference, "scores").summary
    assert scores.loc[("SNP", "ALL"), "METRIC.Recall"] > 0.97
    assert scores.loc[("INDEL", "ALL"), "METRIC.Recall"] > 0.8
    assert scores.loc[("SNP", "ALL"), "TRUTH.TOTAL.TiTv_ratio"] == pytest.approx(2.1, abs=0.6)


def test_the_truth_is_normalized(simulated, oracles):
    normalized = tool("bcftools", "norm", "-c", "e", "-f", simulated.reference, simulated.truth)
    assert [line.split("\t") for line in normalized.splitlines() if line[0] != "#"] == body(simulated.truth)


def test_an_impossible_request_is_refused(giab):
    assert giab("simulate", "-o", "x", "--length", "10").refused("length")
