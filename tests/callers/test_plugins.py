"""The manual's plug-in, installed as another package would install it; and plug-ins that go wrong."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from reports import compare
from tests.reference_pages import DOCS
from tests.support.helpers import calls_of, other_base, random_bases, reads_over, write_fasta, write_sam, write_vcf

BASES = random_bases(600, seed=3)
CALL = ["call", "reads.sam", "-r", "ref.fa", "-o", "out.vcf"]
FAULTY = """
from dataclasses import replace
from binomial_caller import BinomialCaller, Candidates
from giab import InputError

class Raises(BinomialCaller):
    def discover(self, window):
        return 1 / 0

class WrongType(BinomialCaller):
    def discover(self, window):
        return []

class WrongBase(BinomialCaller):
    def discover(self, window):
        return Candidates.of(window, [110], ["N"], ["A"], [1])

class WrongShape(BinomialCaller):
    def genotype(self, window, sites):
        calls = super().genotype(window, sites)
        return replace(calls, depth=calls.depth[:, 0])

class ForgetsToReturn(BinomialCaller):
    def fitted(self, surveys):
        pass

class Unpicklable(BinomialCaller):
    def survey(self, window):
        return lambda: 0

class Refuses(BinomialCaller):
    def survey(self, window):
        raise InputError("these reads will not do")
"""


@pytest.fixture
def installed(here):
    """Runs a command with the manual's entry point, and the faulty callers', in a package named lab."""
    table = re.search(r"```toml\n(.*?)```", (DOCS / "plugins.md").read_text(), re.DOTALL)[1]
    entries = tomllib.loads(table)["project"]["entry-points"]["giab.callers"]
    entries |= {name: f"faulty:{name}" for name in [*re.findall(r"class (\w+)", FAULTY), "Absent"]}
    (record := Path("site/lab-1.0.dist-info")).mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[giab.callers]\n" + "".join(f"{a} = {b}\n" for a, b in entries.items()))
    shutil.copy(DOCS / "examples/binomial_caller.py", "site")
    Path("site/faulty.py").write_text(FAULTY)
    write_fasta("ref.fa", BASES)
    write_sam("reads.sam", len(BASES), reads_over(BASES, (110, 3, ""), "a") + reads_over(BASES, None, "b"))
    path = os.pathsep.join(filter(None, [str(Path("site").absolute()), os.environ.get("PYTHONPATH")]))

    def run(*arguments):
        command = [sys.executable, "-m", "giab", *map(str, arguments)]
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)

    return run


def test_the_example_finds_snps_and_drives_an_integration(installed, simulated):
    where = ["-r", simulated.reference, "--caller", "binomial", "-l", "chr1:1-60000", "--threads", "2"]
    assert installed("call", simulated.reads["paired150"], *where, "-o", "out.vcf").returncode == 0
    snps = compare(simulated.truth, "out.vcf", simulated.reference, "s", location="chr1:1-60000").summary.loc["SNP"]
    assert min(snps.loc["PASS", ["METRIC.Recall", "METRIC.Precision"]]) >= 0.9

    assert installed("integrate", simulated.datasets, *where, "-o", "out").returncode == 0
    files = simulated.truth, "out/benchmark.vcf.gz", simulated.reference, "s"
    totals = compare(*files, confident="out/benchmark.bed").summary.xs("ALL", level="Filter").sum()
    assert (totals["TRUTH.FN"], totals["QUERY.FP"], totals["TRUTH.TP"] > 50) == (0, 0, True)


def test_the_example_genotypes_a_given_indel_and_a_site_with_no_reads(installed):
    rows = [f"110 {BASES[109:113]} {BASES[109]}", f"501 {BASES[500]} {other_base(BASES[500])}"]
    assert installed(*CALL, "--caller", "binomial", "--sites", write_vcf("sites.vcf", rows, ())).returncode == 0
    assert calls_of("out.vcf") == [f"{rows[0]} 0/1", f"{rows[1]} ./."]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Raises", "in discover (ZeroDivisionError"),
        ("WrongType", "returned list, not Candidates"),
        ("WrongBase", "N to A at 110 is no change of the reference"),
        ("WrongShape", "Calls.depth has the shape"),
        ("ForgetsToReturn", "NoneType has no filters"),
        ("Unpicklable", "in survey"),
        ("Absent", "in loading"),
    ],
)
def test_a_mistake_is_reported_as_the_plugins(installed, name, words):
    run = installed(*CALL, "--caller", name)
    last = run.stderr.splitlines()[-1]
    assert (run.returncode, Path("out.vcf").exists()) == (3, False)
    assert last.startswith(f"giab: error: the caller '{name}' of the package lab failed")
    assert words in last


def test_a_plugin_may_refuse_its_input(installed):
    run = installed(*CALL, "--caller", "Refuses")
    assert (run.returncode, run.stderr.splitlines()[-1]) == (2, "giab: error: these reads will not do")
    assert "Traceback" not in run.stderr
