"""The manual's commands are run, page by page and in order, on simulated files with the names that it uses."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pysam
import pytest
import yaml

from callers import call
from giab import simulate
from reports import compare
from tests.reference_pages import DOCS, PAGES
from tests.support.helpers import SERIAL, body, write_vcf

MANUAL = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
HG002 = "HG002_GRCh38_1_22_v4.2.1_benchmark"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def write_cohort(reads, folder):
    """Twelve thin samples, dealt out of one."""
    folder.mkdir()
    with pysam.AlignmentFile(reads) as source:
        records, contigs = list(source), source.header.to_dict()["SQ"]
    for number in range(12):
        with pysam.AlignmentFile(folder / f"s{number}.bam", "wb", header={"SQ": contigs}) as file:
            for record in records[number::12]:
                record.set_tag("RG", None)
                file.write(record)
    return sorted(folder.glob("*.bam"))


def write_tumour_and_family(truth, folder):
    sites = [(f"{row[1]} {row[3]} {row[4]}", row[9][:3]) for row in truth]
    tumour = [f"{site} 0/1:{(1 + number % 30) / 100} format=GT:AF" for number, (site, _) in enumerate(sites)]
    write_vcf(folder / "tumour-truth.vcf.gz", tumour)
    write_vcf(folder / "tumour.vcf.gz", [row for row in tumour if ":0.01 " not in row])
    parents = [f"{site} {gt} {gt[0]}/{gt[0]} {gt[2]}/{gt[2]}" for site, gt in sites]
    write_vcf(folder / "family.vcf.gz", parents, ["child", "father", "mother"])
    (folder / "family.ped").write_text("F child father mother 2\n")
    (folder / "primers.bed").write_text("chr1\t1000\t1020\n")


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    made = simulate(folder, length=100_000, seed=2, execution=SERIAL)
    calls = call(made.reads["paired150"], made.reference, folder / "calls.vcf.gz")
    call(write_cohort(made.reads["paired100"], folder / "cohort"), made.reference, folder / "cohort.vcf.gz")
    for name in ("baseline", "main", "old", "new"):
        compare(made.truth, calls, made.reference, folder / name, confident=made.truth_regions, builtin_strata=True)
    copies = {
        made.reads["paired150"]: ["reads.bam", "panel.bam"],
        made.truth: ["known.vcf.gz", "dbsnp.vcf.gz", "hapmap.vcf.gz", "benchmark.vcf.gz", f"{HG002}.vcf.gz"],
        made.truth_regions: ["confident.bed", "benchmark.bed", f"{HG002}_noinconsistent.bed"],
        calls: ["a.vcf.gz", "b.vcf.gz"],
    }
    for source, names in copies.items():
        for name in names:
            shutil.copy(source, folder / name)
    write_tumour_and_family(body(made.truth), folder)
    write_vcf(folder / "sv-calls.vcf.gz", ["50000 N <DEL> 0/1 info=SVTYPE=DEL;END=50400"])
    (folder / "genes.bed").write_text("chr1\t0\t30000\tONE\nchr1\t30000\t60000\tTWO\n")
    (folder / "nightly.toml").write_text(BLOCK.search((DOCS / "suites.md").read_text())[2])
    return folder


@pytest.fixture
def desk(lab, here):
    shutil.copytree(lab, here, dirs_exist_ok=True)


def shell(script, **variables):
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(["sh", "-ec", script], env=os.environ | variables, capture_output=True, text=True)


@pytest.mark.parametrize("page", [page for page in MANUAL if "```" in page.read_text()], ids=lambda page: page.name)
def test_the_examples_run(desk, giab, page):
    """Installing, and the demo, have their own checks. SLURM's example can only be compiled."""
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if page.name == "getting-started.md" and language == "text":
            assert printed.startswith(code)
        if language == "python":
            program = compile(code, page.name, "exec")
            if "SLURMCluster" not in code:
                exec(program, {})
        elif language != "sh" and (named := re.match(r"# (\S+)\n", code)):
            Path(named[1]).write_text(code)
        for line in re.findall(r"^giab (?!demo).*", code, re.MULTILINE):
            words = shlex.split(line, comments=True)[1:]
            run = giab(
                *(
                    path
                    for word in words
                    for path in (sorted(Path().glob(word)) if "*" in word and " " not in word else [word])
                )
            )
            assert run.status == line.endswith("# fails"), f"{line}\n{run.out}{run.err}"
            printed = run.out


def ci_script(name):
    content = yaml.safe_load((DOCS / "examples" / name).read_text())
    if "jobs" not in content:
        return content["variant-calls"]["script"]
    return [step["run"] for step in content["jobs"]["gate"]["steps"] if "pip" not in step.get("run", "pip").split()]


@pytest.mark.parametrize(("name", "verdict"), [("github-actions.yml", "summary.md"), ("gitlab-ci.yml", "out/gate.xml")])
def test_a_ci_example_passes_the_same_calls_and_fails_fewer(desk, name, verdict):
    def run(pipeline):
        Path("pipeline.sh").write_text(f"#!/bin/sh\n{pipeline}\n")
        Path("pipeline.sh").chmod(0o755)
        return shell("\n".join(ci_script(name)), GITHUB_STEP_SUMMARY="summary.md").returncode

    assert run("true") == 0
    assert "SNP.recall" in Path(verdict).read_text()
    assert run("gzip -dc a.vcf.gz | awk '/^#/ || NR % 4' | gzip > calls.vcf.gz") == 1


def spoil(calls):
    assert shell(f"gzip -dc calls.vcf.gz | awk '/^#/ || NR % 4' | gzip > {calls}").returncode == 0


def test_the_snakefile_gates_each_call_set(desk):
    if not shutil.which("snakemake"):
        pytest.skip("Snakemake is not installed")
    spoil("b.vcf.gz")
    run = shell(
        f"snakemake --cores 2 --keep-going --snakefile {DOCS}/examples/Snakefile", XDG_CACHE_HOME=f"{Path.cwd()}/c"
    )
    assert run.returncode == 1
    assert sorted(path.name for path in Path("gates").iterdir()) == ["a.md", "a.passed", "b.md"], run.stderr
    assert Path("gates/b.md").read_text().startswith("### FAILED")


def test_the_nextflow_process_writes_its_outputs_and_fails_worse_calls(desk):
    process = (DOCS / "examples/giab.nf").read_text()
    inputs = {"name": "new sample", "calls": "b.vcf.gz", "truth": "truth.vcf.gz", "confident": "confident.bed"}
    inputs |= {"reference": "reference.fa", "task.cpus": "2"}
    assert set(re.findall(r"(?:val\(|path[ (])(\w+)", process)) == inputs.keys() - {"task.cpus"}
    filled = re.sub(r"\$\{([\w.]+)\}", lambda match: inputs[match[1]], process)
    script = filled.split('"""')[1]
    assert shell(script).returncode == 0
    assert [Path(name).is_file() for name in re.findall(r'path\("(.*?)"\)', filled)] == [True] * 3
    spoil("b.vcf.gz")
    assert shell(script).returncode == 1


def test_the_cron_example_is_silent_unless_it_fails(lab, tmp_path):
    shutil.copytree(lab, tmp_path / "validation")
    command = (DOCS / "examples/crontab").read_text().splitlines()[-1].split(maxsplit=5)[5]
    passed = shell(command, HOME=str(tmp_path))
    assert (passed.returncode, passed.stdout + passed.stderr) == (0, "")
    (tmp_path / "validation/calls.vcf.gz").unlink()
    failed = shell(command, HOME=str(tmp_path))
    assert failed.returncode == 1
    assert "calls.vcf.gz" in failed.stdout


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_pages_are_current(name):
    def words(text):
        """Less the options' defaults and ranges, which versions of click word differently."""
        return re.sub(r"\| `([^ `]+(?:, -[^ `]+)*)[^`]*` \| ([^\[\n]*).*", r"\1 \2", text).split()

    assert words((DOCS / name).read_text()) == words(PAGES[name]()), "run `make docs`"


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
