"""An input that changes while a command runs stops it, before anything is written."""

import os
import shutil
from pathlib import Path

import pytest

from giab.files.inputs import WatchedInputs
from giab.genome.reference import Reference
from giab.vcf.source import VcfSource
from tests.support.helpers import write_vcf
from tests.support.small_files import COMPARE, NORMALIZE, snp, write_call_sets, write_reads
from tests.support.suites import GIVEN, failing_in_junit, written


def replace(name):
    shutil.copy2(name, "new")
    Path("new").replace(name)


def overwrite_keeping_size_and_time(name):
    before = Path(name).stat()
    while Path(name).stat().st_ctime_ns == before.st_ctime_ns:  # until the disk's clock ticks
        Path(name).write_bytes(Path(name).read_bytes().replace(b"0/1", b"1/1"))
        os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def after(monkeypatch, owner, method, action):
    original = getattr(owner, method)

    def then_act(*arguments, **options):
        found = original(*arguments, **options)
        action()
        return found

    monkeypatch.setattr(owner, method, then_act)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ([*COMPARE, "out/x"], "ours.vcf"),
        ([*COMPARE, "out/x"], "ref.fa"),
        ([*NORMALIZE, "out/x.vcf"], "ours.vcf"),
        (["call", "reads.sam", "-r", "ref.fa", "--threads=1", "-o", "out/x.vcf"], "reads.sam"),
        (["prepare", "reads.sam", "-r", "ref.fa", "--threads=1", "--no-bqsr", "-o", "out/x.bam"], "reads.sam"),
        (["integrate", "sets.tsv", "-r", "ref.fa", "--threads=1", "-o", "out"], "truth.vcf"),
    ],
)
def test_a_replaced_input_stops_the_command(giab, monkeypatch, command, name):
    write_reads()
    Path("all.bed").write_text("chr1\t0\t600\n")
    write_call_sets("ours.vcf", "truth.vcf", "all.bed")
    after(monkeypatch, Reference, "fetch", lambda: replace(name))
    assert giab(*command).refused(name, "replaced while it was being read")
    assert not [path for path in Path("out").rglob("*") if path.is_file()]


@pytest.mark.parametrize("change", [replace, overwrite_keeping_size_and_time, os.unlink])
def test_a_command_with_no_output_file_stops_too(giab, monkeypatch, change):
    after(monkeypatch, VcfSource, "open", lambda: change("ours.vcf"))
    run = giab("stats", "ours.vcf", "--threads=1")
    assert run.refused("ours.vcf", "while it was being read")
    assert not run.out


def test_a_suite_is_not_green_after_its_input_changed(giab, monkeypatch):
    after(monkeypatch, Reference, "fetch", lambda: write_vcf("ours.vcf", [snp(50)]))
    assert giab("run", written(GIVEN), "--threads=1").status == 2
    assert failing_in_junit()
    assert "while it was being read" in Path("s-results/gates.xml").read_text()


def test_a_new_link_or_mode_is_no_change():
    inputs = WatchedInputs()
    inputs.add("ours.vcf")
    os.link("ours.vcf", "staged.vcf")
    Path("ours.vcf").chmod(0o444)
    inputs.check()
    replace("ours.vcf")
    with pytest.raises(ValueError, match="replaced"):
        inputs.check()
