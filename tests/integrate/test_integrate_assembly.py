"""An assembly as a dataset, and genomes with one copy."""

import shutil
from pathlib import Path

import pytest

from giab import InputError
from integrate import build_benchmark, explain
from tests.support.helpers import SERIAL, bed_rows, random_bases, sam_line, sample_fields, write_sam
from tests.support.integrating import Integrated, Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads, haplotypes, spelt

SIZE, BREAK, RESUMES = 130_000, 60_000, 63_000
BASES = random_bases(SIZE, 11)
SMALL = [Variant.snp(BASES, at, (HET, OTHER_HET, HOM)[at % 3]) for at in range(2000, SIZE - 2000, 1100)]
LONG = [
    Variant.indel(BASES, 20_200, OTHER_HET, inserted=random_bases(2500, 12)),
    Variant.indel(BASES, 30_700, HOM, deleted=600),
]
TRUTH = sorted(SMALL + LONG, key=lambda one: one.at)
MISTAKE = Variant.snp(BASES, 90_500, HET)


def contig(name, variants, start, end, clip=""):
    own = [one for one in variants if start <= one.at < end]
    cigar, done = "", start
    for one in own:
        if growth := len(one.alt) - len(one.ref):
            cigar += f"{one.at + 1 - done}M{abs(growth)}{'I' if growth > 0 else 'D'}"
            done = one.at + len(one.ref)
    return sam_line(name, start, spelt(BASES, own, start, end), f"{cigar}{end - done}M{clip}")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assembly")
    Study(folder, BASES, {name: diploid_reads(BASES, TRUTH, Platform(8000, 0.002), 24, name) for name in "ab"})
    first, second = haplotypes(sorted([*TRUTH, MISTAKE], key=lambda one: one.at))
    write_sam(folder / "1.sam", SIZE, [contig("p1", first, 0, BREAK), contig("p2", first, RESUMES, SIZE)])
    write_sam(folder / "2.sam", SIZE, [contig("m", second, 0, SIZE), contig("extra", second, 100_000, 112_000)])
    return folder


def integrated(folder, name, haplotypes="1.sam\t2.sam", reads="", **options):
    rows = [f"asm\tassembly\t\t{haplotypes}\n", *(f"{one}\t{one}\t{one}.bam\n" for one in reads)]
    (folder / f"{name}.tsv").write_text("name\tplatform\tbam\thap1\thap2\n" + "".join(rows))
    build_benchmark(folder / f"{name}.tsv", folder / "ref.fa", folder / name, execution=SERIAL, **options)
    return Integrated(folder / name)


def test_alone_it_is_an_unchecked_draft_where_each_haplotype_has_one_long_alignment(folder):
    found = integrated(folder, "draft")
    assert [row[1:] for row in found.confident] == [(1000, 59_000), (64_000, 99_000), (113_000, 129_000)]
    assert (found.summary["unchecked"], found.summary["expected_wrong_loci"]) == (True, None)
    assert "Unchecked draft benchmark" in found.report
    wanted = [one for one in sorted([*TRUTH, MISTAKE], key=lambda one: one.at) if found.reason(one.at) == "PASS"]
    assert [spelt(BASES, own) for own in haplotypes(found.variants)] == [
        spelt(BASES, own) for own in haplotypes(wanted)
    ]
    phase_sets = [sample_fields(row)["PS"] for row in found.records if "|" in row[9]]
    assert len(set(phase_sets)) == 2


def test_reads_veto_its_mistake_and_its_phase_is_kept(folder):
    found = integrated(folder, "checked", reads="a")
    assert MISTAKE.at not in {one.at for one in found.variants}
    assert not found.errors(TRUTH)
    assert {found.reason(one.at) for one in LONG} == {"PASS"}
    assert set(found.variants) <= set(TRUTH)
    assert len(found.variants) > 0.8 * len(TRUTH)
    assert not found.summary["unchecked"]


def test_two_sets_of_reads_fill_its_gap(folder):
    found = integrated(folder, "filled", reads="ab")
    assert not found.errors(TRUTH)
    assert found.reason(BREAK + 1500) == found.reason(MISTAKE.at) == "PASS"


def test_a_contig_that_breaks_off_states_a_breakpoint(folder):
    write_sam(folder / "broken.sam", SIZE, [contig("p", haplotypes(TRUTH)[0], 0, BREAK, clip="5000H")])
    assert integrated(folder, "broken", "broken.sam\t2.sam", reads="ab").reason(BREAK) == "Breakpoint"


def test_one_haplotype_needs_a_ploidy_of_one(folder):
    with pytest.raises(InputError, match="hap1 has no hap2"):
        integrated(folder, "single", "1.sam")
    found = integrated(folder, "single", "1.sam", ploidy=1)
    assert found.bases == SIZE - (RESUMES - BREAK) - 4000
    assert {sample_fields(row)["GT"] for row in found.records} == {"1"}


def test_alone_it_follows_the_sex_that_is_given(folder, tmp_path):
    for name in ("ref.fa", "1.sam"):
        (tmp_path / name).write_text((folder / name).read_text().replace("chr1", "chrX"))
    (tmp_path / "2.sam").write_text(f"@SQ\tSN:chrX\tLN:{SIZE}\n")
    found = integrated(tmp_path, "male", sex="male")
    assert found.bases == SIZE - (RESUMES - BREAK) - 4000
    assert {sample_fields(row)["GT"] for row in found.records} == {"1"}


def test_alone_it_is_refused_by_the_preset_that_votes(folder):
    with pytest.raises(InputError, match="cannot win a vote"):
        integrated(folder, "voted", preset="zook2014")


def test_a_limit_of_risk_gets_a_notice_where_no_risk_is_estimated(folder, caplog):
    integrated(folder, "no-risk", reads="ab", preset="zook2014", most_risk=0.1, location="chr1:1-5000")
    assert "no effect in arbitration by record: most_risk" in caplog.text


@pytest.mark.parametrize(("haplotypes", "words"), [("1.sam\t1.sam", "one file"), ("ref.fa\t2.sam", "align")])
def test_a_wrong_haplotype_file_is_refused(folder, haplotypes, words):
    with pytest.raises(InputError, match=words):
        integrated(folder, "wrong", haplotypes)


def test_a_haploid_genomes_usual_depth_is_no_extra_copy(giab, tmp_path):
    bases = BASES[:20_000]
    truth = [Variant.snp(bases, at, HOM) for at in range(1000, 19_000, 900)]
    study = Study(tmp_path, bases, {name: diploid_reads(bases, truth, Platform(150), 30, name) for name in "ab"})
    study.integrate()
    giab("integrate", tmp_path / "1.tsv", "-r", tmp_path / "ref.fa", "-o", tmp_path / "one", "--ploidy", "1")
    found = Integrated(tmp_path / "one")
    assert found.bases > 19_000
    assert [sample_fields(row)["GT"] for row in found.records] == ["1"] * len(truth)


def test_explain_opens_a_folder_of_release_0_2(tmp_path):
    """Commit 6a53c00 wrote it, from the reads of test_integrate_repeat_lengths.py."""
    old = shutil.copytree(Path(__file__).with_name("release_0_2_folder"), tmp_path / "old")
    ((_, start, end, _),) = bed_rows(old / "uncertain.bed")
    text = explain(old, "chr1:6001")
    assert f"left out, with all of {start + 1}-{end}.\nRepeatLength: Many reads give a repeat a length" in text
    assert "2 datasets of 2 platforms agree, with none set aside.\nAccepted." in explain(old, "chr1:4001")
