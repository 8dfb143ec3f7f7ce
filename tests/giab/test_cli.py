import subprocess
import sys

import pytest

from giab.cli import COMMANDS
from giab.files.workspace import workspace
from tests.support.helpers import write_fasta, write_vcf


def test_help_imports_no_subcommand():
    code = "import sys, giab.cli; giab.cli.run(['--help']); sys.exit('numpy' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0
    assert all(name in run.stdout for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example(giab, name):
    assert f"  giab {name} " in giab(name, "--help").out.partition("Example")[2]


def test_usage_errors_and_missing_files_exit_2(giab):
    assert giab("compare", "--nonsense").status == 2
    assert giab("compare", "a.vcf", "b.vcf", "-r", "gone.fa", "-o", "x").refused("gone.fa", "no such file")


def test_a_bug_keeps_its_traceback_and_exits_3(giab, monkeypatch):
    monkeypatch.setattr("reports.commands.compare.compare", lambda **_: 1 / 0)
    run = giab("compare", "a.vcf", "b.vcf", "-r", "ref.fa", "-o", "x")
    assert run.status == 3
    assert "Traceback" in run.err


def test_an_input_is_never_overwritten(giab):
    before = write_vcf("x.json", ["1 A C 0/1"]).read_text()
    assert giab("compare", "x.json", "x.json", "-r", write_fasta("ref.fa", "ACGT"), "-o", "x").refused("overwrite")
    assert write_vcf("y", ["1 A C 0/1"]).with_name("x.json").read_text() == before


def test_a_failed_run_leaves_the_old_output_and_nothing_else(tmp_path):
    def fail_midway():
        with workspace(tmp_path) as space:
            space.stage("result").write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "result").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_midway()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"result": "old"}


def test_scratch_of_a_killed_run_is_removed_and_that_of_a_live_one_is_not(tmp_path):
    code = (
        "import os, sys, pathlib, giab.files.workspace as w\nwith w.workspace(pathlib.Path(sys.argv[1])): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)
    (abandoned,) = tmp_path.iterdir()
    with workspace(tmp_path) as live, workspace(tmp_path):
        assert live.scratch.is_dir()
        assert not abandoned.exists()


def test_the_demo_shows_integration_beating_every_dataset(giab, tmp_path):
    run = giab("demo", "-o", "demo")
    rows = [line.replace(",", "").split() for line in run.out.splitlines() if " ok " in line]
    errors = {row[0]: sum(int(row[column]) for column in (3, 4, 6, 7)) for row in rows}
    assert run.status == 0
    assert {name.partition("/")[2] for name in errors} == {"bayes", "dirichlet", "atlas", ""}
    assert errors.pop("integrated") < min(errors.values())
    assert run.out.splitlines()[-1] == str(tmp_path / "demo/report.html")
    assert (tmp_path / "demo/report.html").is_file()


def test_an_empty_bed_gets_a_warning(giab, tmp_path):
    (tmp_path / "empty.bed").touch()
    calls, fasta = write_vcf("a.vcf", ["1 A C 0/1"]), write_fasta("ref.fa", "ACGT")
    assert "empty.bed holds no regions" in giab("compare", calls, calls, "-r", fasta, "-f", "empty.bed", "-o", "x").err
