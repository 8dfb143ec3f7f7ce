"""docs/tables.md names the columns that the code gives, and no others."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from integrate import Benchmark
from reports import call_set_stats, concordance, mendel, past_runs
from reports.phasing.switches import PHASING_METRICS
from tests.reference_pages import DOCS
from tests.support.comparing import deletion, scored, snp
from tests.support.helpers import SERIAL, write_vcf
from tests.support.suites import GIVEN, run

pytestmark = pytest.mark.usefixtures("here")
PLACEHOLDERS = {"<metric>": ("METRIC.",), "<count>": ("TRUTH.", "QUERY.")}  # what the names they stand for begin with


def documented(*headings):
    """The names in the first column of these sections' tables."""
    page = (DOCS / "tables.md").read_text()
    names = set()
    for heading in headings:
        section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
        for first_column in re.findall(r"^\| (`.*?) \|", section, re.MULTILINE):
            names.update(re.findall(r"`(.*?)`", first_column))
    plain = {name for name in names if not name.startswith("<")}
    spelt_out = set()
    for pattern in names - plain:
        placeholder, suffix = pattern.split(".")
        spelt_out |= {f"{name}.{suffix}" for name in plain if name.startswith(PLACEHOLDERS[placeholder])}
    return plain | spelt_out


def columns(table):
    return {*table.columns, *table.index.names} - {None}


@pytest.fixture
def result():
    return scored([snp(5), deletion(300, 7)], [snp(5), snp(900)], bed=[(0, 1000)])


def test_the_tables_of_a_comparison(result):
    assert columns(result.summary) == documented("Comparison.summary")
    assert columns(result.scores) == documented("Comparison.summary", "Comparison.scores")
    assert columns(result.roc) == documented("Comparison.roc")
    assert columns(result.base_pair) == documented("Comparison.base_pair")
    assert columns(result.phasing) == documented("Comparison.phasing") == {"Subset", "Type", *PHASING_METRICS}
    assert columns(result.concordance()) == documented("Comparison.concordance()")
    assert list(result.concordance().index) == list(result.concordance().columns[:-1])
    assert columns(result.errors()) == documented("Comparison.errors()")
    assert columns(result.structural) == documented("Comparison.structural")
    assert columns(result.structural_variants()) == documented("Comparison.structural_variants()")
    assert columns(result.decisions()) == documented("Comparison.decisions()")
    assert columns(scored([snp(5)], [], loci="confident.bed").loci) == documented("Comparison.loci")


def test_the_tables_of_a_tumour_of_two_call_sets_and_of_a_family():
    assert columns(scored([snp(5)], [], somatic=True).detection) == documented("Comparison.detection")
    agreed = concordance("truth.vcf", "query.vcf", "ref.fa", "two", execution=SERIAL)
    assert columns(agreed.counts) == documented("Concordance.counts")
    Path("f.ped").write_text("F a b 0 1")
    family = mendel(write_vcf("f.vcf", [snp(5, "0/1", "0/1")], "ab"), "ref.fa", "f", pedigree="f.ped", execution=SERIAL)
    assert columns(family.counts) == documented("Inheritance.counts")


def test_the_tables_of_a_call_set(result):
    stats = call_set_stats("query.vcf", known="truth.vcf", execution=SERIAL)
    assert set(stats.calls) == documented("CallSetStats.calls")
    assert columns(stats.samples) == documented("CallSetStats.calls", "CallSetStats.samples")


def test_the_regions_of_a_benchmark(result):
    regions = Benchmark.regions(SimpleNamespace(bed=Path("confident.bed")))
    assert columns(regions) == documented("Benchmark.regions()")


def test_the_runs_of_a_suite(result):
    run(GIVEN.replace("ours.vcf", "query.vcf"))
    assert set(past_runs("s.toml")[0]) == documented("past_runs()")
