"""What programs may rely on: the names, where they import from, and regions that are no files."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from pybedtools import BedTool

import giab
from tests.support.helpers import SERIAL, bed_rows, body

PACKAGES = ("callers", "integrate", "reports")
ROWS = [("chr1", 1000, 9000), ("chr1", 20_000, 31_000)]


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_every_public_name_is_in_giab_too():
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            assert name in giab.__all__
            assert getattr(giab, name) is getattr(package, name)
    assert all(hasattr(giab, name) for name in giab.__all__)


def test_a_name_is_loaded_only_when_it_is_used():
    listed = "import sys; print([name for name in ('numpy', 'callers.window', 'pandas') if name in sys.modules])"
    assert python(f"import giab; {listed}").stdout == "[]\n"
    assert python(f"from giab import gate; {listed}").stdout == "['numpy']\n"


@pytest.mark.parametrize(
    "statement",
    [
        "from callers.protocol import Caller, Calls, Candidates, Field, Sites, Window",
        "from callers.calls import Calls; from callers.sites import Candidates, Sites",
        "from callers.window import Window; from callers.annotations import ANNOTATIONS",
        "from callers.phasing import NO_PHASE; from callers.observations import observe",
        "from callers.bayes.caller import BayesCaller; from callers.sample_evidence import SampleEvidence",
        "from giab.edits import Edits; from giab.strings import Strings; from giab.table import Table",
        "import giab.reference; giab.reference.Stretch",
        "import giab.vcf.spool, reports.totals, reports.metrics, reports.gating.rules",
        "import integrate.benchmark.settings, integrate.benchmark.biases",
    ],
)
def test_the_imports_that_the_first_release_pointed_to_still_work(statement):
    exec(statement, {})


@pytest.mark.parametrize(("module", "name"), [("reports", "compare"), ("callers", "call"), ("integrate", "gate")])
def test_a_users_module_that_shadows_ours_is_named_and_not_run(here, module, name):
    Path(f"{module}.py").write_text("raise SystemExit('it ran')")
    message = f"{Path(module).absolute()}.py shadows giab's own package {module!r}; rename it"
    assert message in python(f"from giab import {name}").stderr.splitlines()[-1]
    command = subprocess.run([sys.executable, "-m", "giab", name, "--help"], capture_output=True, text=True)
    assert (command.returncode, len(command.stderr.splitlines())) == (2, 1)
    assert message in command.stderr


@pytest.mark.parametrize(
    "regions",
    [
        lambda: pd.DataFrame(ROWS, columns=["chrom", "start", "end"]),
        lambda: pd.DataFrame(ROWS),
        lambda: pd.DataFrame([(0.5, e * 1.0, s, 1) for _, s, e in ROWS], columns=["gc", "End", "Start", "Chromosome"]),
        lambda: BedTool(ROWS),
        lambda: BedTool("".join(f"chr1\t.\tgene\t{s + 1}\t{e}\t.\t+\t.\tID=a\n" for _, s, e in ROWS), from_string=True),
        lambda: BedTool("regions.bed").filter(lambda row: True),
    ],
    ids=["frame", "untitled frame", "other titles", "BedTool", "GFF", "stream"],
)
def test_regions_in_memory_do_what_their_file_does(simulated, here, regions):
    Path("regions.bed").write_text("".join(f"{contig}\t{start}\t{end}\n" for contig, start, end in ROWS))
    files = simulated.truth, simulated.truth, simulated.reference
    wanted = giab.compare(*files, "a", confident="regions.bed", strata={"s": "regions.bed"}, execution=SERIAL)
    found = giab.compare(*files, "b", confident=regions(), execution=SERIAL)
    assert found.summary.equals(wanted.summary)
    assert found.document["benchmark"] == wanted.document["benchmark"]
    assert json.loads(Path("b.json").read_text())["files"]["confident"].endswith("given as confident")
    normalized = giab.normalize(simulated.truth, simulated.reference, "n.vcf", target_regions=regions())
    assert len(body(normalized)) >= wanted.summary["TRUTH.TOTAL"].sum() / 2 > 10


def test_a_benchmark_takes_regions_and_gives_them(simulated, here):
    frame = pd.DataFrame(ROWS, columns=["chrom", "start", "end"])
    options = {"target_regions": frame, "exclude": [BedTool([("chr1", 5000, 6000)])], "execution": SERIAL}
    made = giab.build_benchmark(simulated.datasets, simulated.reference, "out", **options)
    assert ("chr1", 5000, 6000, "Excluded") in bed_rows("out/uncertain.bed")
    assert list(made.regions().itertuples(index=False, name=None)) == bed_rows(made.bed)
    assert [(row.chrom, row.start, row.end) for row in made.bedtool()] == bed_rows(made.bed)
    files = simulated.truth, made.vcf, simulated.reference
    scores = giab.compare(*files, "s", confident=made.regions(), strata={"first": frame[:1]}).scores
    assert 0 < scores["TRUTH.TP"]["SNP", "*", "first", "ALL", "*"] < scores["TRUTH.TP"]["SNP", "*", "*", "ALL", "*"]


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (pd.DataFrame({"chrom": ["chr1"], "from": [1], "to": [9]}), "its columns are chrom, from, to"),
        (pd.DataFrame([("chr1", None, 9), ("chr1", 1, 9)]), "row 0"),
        (pd.DataFrame([("chr1", 1, 9), ("chr1", 1.5, 9)]), "row 1"),
        (pd.DataFrame([("chr9", 1, 9)]), "none of its contigs"),
    ],
)
def test_a_bad_frame_is_refused_by_its_argument(simulated, here, frame, words):
    with pytest.raises(giab.InputError, match=f"the DataFrame given as target_regions.*{words}"):
        giab.normalize(simulated.truth, simulated.reference, "n.vcf", target_regions=frame)
