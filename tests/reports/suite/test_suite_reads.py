"""Reads are personal data: a suite keeps them only where, and for as long as, it is told to."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from reports import run_suite
from tests.support.drawn_sample import with_reads
from tests.support.helpers import SERIAL
from tests.support.suites import written

SUITE = "reference = 'ref.fa'\nbenchmark.vcf = 'truth.vcf'\nreads = 'reads.bam'\ncall_sets.ours = 'query.vcf'\n"
OUTPUT = Path("s-results")
OF_A_DRAWING = b'"cells":'


def holders():
    pages = [page for page in OUTPUT.rglob("*.html") if "which are personal data" in page.read_text()]
    return {str(path.relative_to(OUTPUT)) for path in (*pages, *OUTPUT.rglob("*.reads.json.gz"))}


@pytest.fixture
def first_run(here):
    with_reads()
    return run_suite(written(SUITE), execution=SERIAL)


def test_no_reads_are_in_the_result_the_history_or_the_validation_report(first_run):
    assert holders() == {"report.html", "scores/ours.html", "scores/ours.reads.json.gz"}
    assert OF_A_DRAWING in gzip.decompress((OUTPUT / "scores/ours.reads.json.gz").read_bytes())
    with closing(sqlite3.connect(OUTPUT / "history.sqlite")) as history:
        (stored,) = history.execute("SELECT json_gzip FROM results").fetchone()
    files = [(OUTPUT / name).read_bytes() for name in ("scores/ours.json", "validation.html")]
    assert not any(OF_A_DRAWING in text for text in (gzip.decompress(stored), *files))


def test_a_refused_run_sets_the_reads_aside_and_the_next_brings_them_back(first_run, giab):
    before = holders()
    assert giab("run", written(SUITE + "[gates")).status == 2
    assert holders() == {".earlier/scores/ours.html", ".earlier/scores/ours.reads.json.gz"}
    run_suite(written(SUITE), execution=SERIAL)
    assert holders() == before


@pytest.mark.parametrize(
    "suite",
    [
        SUITE.replace("reads = 'reads.bam'", ""),
        SUITE.replace("ours", "renamed") + "compare.embed_reads = false",
        SUITE.replace("query.vcf", "gone.vcf") + "compare.embed_reads = false",
    ],
    ids=["no reads", "renamed", "failed"],
)
def test_no_reads_outlast_a_run_that_draws_none(first_run, suite):
    run_suite(written(suite), execution=SERIAL)
    assert holders() == set()
