"""A green verdict is about today's files; and what cannot affect the scores leaves a baseline alone."""

import json
import shutil
from pathlib import Path

import pytest

from reports import Comparison, compare, gate
from tests.support.comparing import REFERENCE, scored, snp, write_bed
from tests.support.helpers import SERIAL, write_vcf

RULE = ("--require", "SNP.recall > 0")


@pytest.mark.parametrize("name", ["query.vcf", "truth.vcf", "confident.bed", "exons.bed"])
def test_a_result_fails_once_an_input_has_changed_or_gone(giab, name):
    scored([snp(10)], [snp(10)], bed=[(0, 900)], strata={"exons": write_bed("exons.bed", [(0, 50)])})
    Path(name).touch()
    assert giab("gate", "out.json", *RULE).status == 0
    Path(name).write_text("another")
    assert f"{name} has changed" in giab("gate", "out.json", *RULE).out
    assert not gate(Comparison.load("out.json"), require=RULE[1])
    Path(name).unlink()
    run = giab("gate", "out.json", *RULE)
    assert (run.status, f"{name} is gone" in run.out) == (1, True)
    assert giab("gate", "out.json", *RULE, "--skip", "inputs").status == 0


def test_a_result_that_was_moved_is_held_to_the_files_that_can_be_found(giab, here, monkeypatch):
    here = here.absolute()
    (first := here / "first").mkdir()
    monkeypatch.chdir(first)
    scored([snp(10)], [snp(10)])
    monkeypatch.chdir(here)
    shutil.copytree("first", "copy")
    write_vcf("copy/query.vcf", [snp(20)])
    assert [giab("gate", f"{folder}/out.json", *RULE).status for folder in ("first", "copy")] == [0, 1]
    Path("first/out.json").rename("alone.json")
    shutil.rmtree("first")
    run = giab("gate", "alone.json", *RULE)
    assert (run.status, "not checked for changes: truth.vcf, query.vcf" in run.out) == (0, True)


def test_a_result_of_the_first_release_is_checked_by_the_names_that_it_gives(giab):
    document = scored([snp(10)], [snp(10)]).document
    Path("old.json").write_text(json.dumps({key: value for key, value in document.items() if key != "inputs"}))
    assert giab("gate", "old.json", *RULE).status == 0
    write_vcf("query.vcf", [snp(20)])
    assert giab("gate", "old.json", *RULE).status == 1


def test_a_gate_that_cannot_run_leaves_no_green_verdict_and_spoils_no_other_file(giab):
    scored([snp(10)], [snp(10)])
    outputs = [word for ending in ("xml", "md", "txt", "json") for word in ("-o", f"gate.{ending}")]
    assert giab("gate", "out.json", *RULE, *outputs).status == 0
    Path("notes.txt").write_text("mine")
    assert giab("gate", "gone.json", *RULE, *outputs, "-o", "notes.txt", "-o", "new.xml").refused("gone.json")
    assert "<failure" in Path("gate.xml").read_text()
    assert all("FAILED" in Path(f"gate.{ending}").read_text() for ending in ("md", "txt"))
    assert json.loads(Path("gate.json").read_text())["passed"] is False
    assert (Path("notes.txt").read_text(), Path("new.xml").exists()) == ("mine", False)


@pytest.mark.parametrize("as_released", [False, True])
def test_a_report_refuses_the_verdict_on_an_earlier_result_of_the_same_name(giab, as_released):
    scored([snp(10)], [snp(10)])
    giab("gate", "out.json", *RULE, "-o", "gate.json")
    if as_released:
        verdict = json.loads(Path("gate.json").read_text())
        Path("gate.json").write_text(json.dumps({key: verdict[key] for key in verdict.keys() - {"result", "notices"}}))
    assert giab("report", "out.json", "--gate", "gate.json", "-o", "page.html").status == 0
    scored([snp(10)], [snp(20)])
    assert giab("report", "out.json", "--gate", "gate.json", "-o", "page.html").refused("gate.json", "another result")


@pytest.mark.parametrize("bed", [None, [(0, 900)]])
def test_a_decoy_contig_does_not_spoil_a_baseline(here, bed):
    old = scored([snp(10), snp(20)], [snp(10)], bed=bed, builtin_strata=True)
    Path("more.fa").write_text(f">decoy\n{'A' * 30}{REFERENCE}\n>1\n{REFERENCE.lower()}\n")
    options = {"confident": bed and "confident.bed", "builtin_strata": True, "gender": "male", "execution": SERIAL}
    assert gate(compare("truth.vcf", "query.vcf", "more.fa", "new", **options), baseline=old, by_stratum=True)
