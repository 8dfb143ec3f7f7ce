import json
import re

import pytest

from giab import Execution
from reports import call_set_stats
from tests.support.helpers import SERIAL, body, tool, write_vcf

ROWS = [
    "100 A G 0/1:6,4 1/1:0,9 format=GT:AD",
    "200 C T 1/1:1,9 0/0:9,0 format=GT:AD",
    "300 CA TA,GA 0/1:4,6,0 0/2:8,0,2 format=GT:AD",
    "400 A C 0/1:9,2 ./. format=GT:AD",
    "500 AT A,ATT 0/1 0/1",
    "600 A G 0/0 0/0",
    "700 A G 0/1 0/1 filter=bad",
    "800 A <DEL> 0/1 0/0",
    "1099 AC GT 0/0/1 1",
]


@pytest.fixture
def calls(here):
    write_vcf("known.vcf", ["100 A G chrom=1", "300 C T chrom=1", "350 C T chrom=1", "400 A T chrom=1"], ())
    return write_vcf("calls.vcf", ROWS, ("one", "two"))


def test_a_worked_example(calls):
    stats = call_set_stats(calls, known="known.vcf", execution=Execution(threads=1, shard_size=150))
    assert stats.document["records"] == {
        "called": 6, "filtered": 1, "not_variant": 1, "symbolic_allele": 1, "outside_regions": 0
    }  # fmt: skip
    assert stats.document["expected_snp_sites"] == pytest.approx(1000 * 0.8e-3 * (1 + 1 / 2 + 1 / 3 + 1 / 4))
    expected = {"snps": 5, "deletions": 1, "insertions": 0, "mnps": 1, "ti_tv": 1.5, "ti_tv_novel": 0.5}
    expected |= {"known_rate": 0.4, "ti_tv_fdr": 0.375, "pnrh": 3 / 6, "pnrh_known": 2 / 3, "recall": 0.5}
    expected |= {"b0": 1 / 3, "pnrh_fdp": 0.25}
    assert {key: stats.calls[key] for key in expected} == pytest.approx(expected)
    assert stats.samples.loc["two", ["snps", "no_call", "het", "homalt", "pnrh"]].tolist() == [2, 1, 2, 2, 0.5]


def test_given_b0_and_recall_are_used_and_an_impossible_pair_is_not(calls):
    assert call_set_stats(calls, b0=0.6, recall=0.9).calls["pnrh_fdp"] == pytest.approx((0.6 - 0.5 * 0.9) / 0.6)
    assert call_set_stats(calls, b0=0.6, known="known.vcf").calls["pnrh_fdp"] is None


def test_without_ad_pnrh_is_not_available(giab):
    write_vcf("calls.vcf", ["100 A G 0/1", "200 A C 1/1:. format=GT:AD"])
    assert re.search(r"^PNRH +not available", giab("stats", "calls.vcf", "--b0", 0.6).out, re.MULTILINE)
    figures = json.loads(giab("stats", "calls.vcf", "--json", "--b0", 0.6).out)["calls"]
    assert (figures["pnrh"], figures["pnrh_fdp"], figures["snp_calls_without_ad"]) == (None, None, 2)


def test_regions_limit_the_records(calls):
    document = call_set_stats(calls, location="1:150-450").document
    assert (document["records"]["called"], document["records"]["outside_regions"]) == (3, 6)


def test_every_record_of_the_conformance_and_cohort_files_is_accounted_for(giab, data):
    paths = [*(data / "vcf-spec").glob("*.vcf"), *(data / "ceu-lowpass").glob("*.vcf.gz")]
    assert len(paths) >= 30
    for path in paths:
        assert giab("stats", path, "--known", path, "--threads", 1).status == 0, path
        records = json.loads(giab("stats", path, "--json", "--threads", 1).out)["records"]
        assert (sum(records.values()), records["outside_regions"]) == (len(body(path)), 0), path


def test_a_real_cohort_is_counted_as_by_bcftools(data, oracles):
    path = data / "ceu-lowpass/gotcloud.vcf.gz"
    stats = call_set_stats(path, execution=SERIAL)
    rows = [line.split("\t") for line in tool("bcftools", "stats", "-f", "PASS", "-s", "-", path).splitlines()]
    per_sample = {row[2]: [int(value) for value in row[4:8]] for row in rows if row[0] == "PSC"}
    assert stats.samples[["homalt", "het", "transitions", "transversions"]].T.to_dict("list") == per_sample
    assert stats.document["records"]["called"] + stats.document["records"]["not_variant"] == 714
