"""Other Pythons, broken installs, scripts, notebooks and disks."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import giab as package
from giab import Benchmark, call_set_stats, gate
from tests.support.comparing import scored, snp
from tests.support.helpers import SERIAL
from tests.support.suites import GIVEN, run, written

pytestmark = pytest.mark.usefixtures("here")
AS_A_MODULE = "import runpy, sys; sys.argv = ['giab', '--version']; runpy.run_module('giab', run_name='__main__')"


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    "lack",
    [
        "import os; vars(os).pop('memfd_create', None)",
        "import os, tempfile; vars(os).pop('memfd_create', None); tempfile.tempdir = '/no/such/folder'",
    ],
)
def test_the_command_starts_without_optional_features(lack):
    started = python("-c", f"{lack}; {AS_A_MODULE}")
    assert (started.returncode, started.stdout) == (0, f"giab, version {package.__version__}\n")


@pytest.mark.parametrize(
    "damage",
    [
        "import sys; sys.modules['click'] = None",
        "import sys; sys.modules['giab.parallel._stop'] = None",
        "import fcntl; del fcntl.F_DUPFD",
    ],
)
def test_a_crash_at_start_up_is_no_failed_gate(damage):
    started = python("-c", f"{damage}; {AS_A_MODULE}")
    assert started.returncode == 3
    assert started.stderr.splitlines()[-1].startswith("giab: error: ")


def test_a_script_with_no_guard_runs_once_where_workers_are_spawned():
    scored([snp(10), snp(500)], [snp(10), snp(500)])
    written(GIVEN.replace("ours.vcf", "query.vcf"))
    Path("script.py").write_text(
        "import multiprocessing, giab\n"
        "multiprocessing.get_all_start_methods = lambda: ['spawn', 'fork']\n"
        "print('begun')\n"
        "two = giab.Execution(threads=2, shard_size=300)\n"
        "print(giab.compare('truth.vcf', 'query.vcf', 'ref.fa', 'x', execution=two).summary['TRUTH.TP'].max())\n"
        "print(giab.run_suite('s.toml', execution=two).status)\n"
    )
    assert python("script.py").stdout.split() == ["begun", "2", "0"]


def test_results_have_a_short_text_and_html_form():
    result = scored([snp(at) for at in range(200, 900, 5)], [snp(200)])
    Path("query.vcf").rename("<b>.vcf")
    suite = run(GIVEN.replace("ours.vcf", "<b>.vcf"))
    forms = {
        "139": result,
        "FAILED: 30 of 31": gate(result, require=["SNP.recall > 0.5"] * 30),
        "Run 1 passed": suite,
        "&lt;b&gt;.vcf": suite.results["ours"],
        "1,200": Benchmark(Path("folder"), 1200, 5000),
        "140": call_set_stats("truth.vcf", execution=SERIAL),
    }
    for words, value in forms.items():
        assert words in value._repr_html_()
        assert words.replace("&lt;b&gt;", "<b>") in repr(value)
        assert len(repr(value)) < 2000


def test_dir_lists_the_public_names_before_their_first_use():
    listed = "import {0}; assert set({0}.__all__) <= set(dir({0}))"
    assert python("-c", "; ".join(map(listed.format, ("giab", "callers", "integrate", "reports")))).stderr == ""


@pytest.mark.parametrize(
    "command",
    [
        ["compare", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "disk/x"],
        ["gate", "out.json", "--require", "SNP.recall > 0", "-o", "disk/x.md"],
        ["run", "s.toml"],
    ],
)
def test_a_read_only_disk_is_named_in_words(giab, monkeypatch, command):
    def refuse(path, *_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), path)

    scored([snp(10)], [snp(10)])
    written(GIVEN.replace("ours.vcf", "query.vcf"))
    monkeypatch.setattr(os, "mkdir", refuse)
    assert giab(*command).refused("cannot write there (Read-only file system)")
