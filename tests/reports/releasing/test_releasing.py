"""From a draft with wrong loci, through a review and its sheet, to a second version and the difference."""

import csv
import json
import random
from pathlib import Path

import numpy as np
import pytest

from integrate import build_benchmark
from reports import compare, diff, review
from reports.releasing.estimate import Estimate
from tests.support.helpers import SERIAL, bed_rows, other_base, random_bases, write_fasta, write_vcf
from tests.support.integrating import Study
from tests.support.planted import HET, HOM, OTHER_HET, Platform, Variant, diploid_reads

BASES = random_bases(5999, 4) + "CAAAAAAAAG" + random_bases(5991, 5)
RIGHT = [Variant.snp(BASES, at, HET) for at in (500, 1500, 9000)] + [Variant.indel(BASES, 2500, HOM, deleted=3)]
# Every dataset misleads here, so the draft is wrong: a false SNP, a missed one, a genotype and a repeat's length.
IN_THE_READS = [
    Variant.snp(BASES, 3000, HET),
    Variant.snp(BASES, 5000, HET),
    Variant.indel(BASES, 5999, HET, deleted=1),
]
IN_TRUTH = [
    Variant.snp(BASES, 4000, OTHER_HET),
    Variant.snp(BASES, 5000, HOM),
    Variant.indel(BASES, 5999, HET, deleted=2),
]
TRUTH = RIGHT + IN_TRUTH
QUERY = [one for one in TRUTH if one.at != 1500] + [Variant.snp(BASES, 8000, HET)]
FAULTS = {3000: "query", 4000: "query", 5000: "query", 5999: "query", 1500: "benchmark", 8000: "benchmark"}


def vcf_of(path, variants):
    rows = (
        f"{one.at + 1} {one.ref} {one.alt} {one.copies[0]}/{one.copies[1]}"
        for one in sorted(variants, key=lambda one: one.at)
    )
    return write_vcf(path, rows)


def rows_of(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def fill_in(sheet, path, **cells):
    """As a spreadsheet saves it, in another order."""
    rows = rows_of(sheet)
    with Path(path).open("w", newline="", encoding="utf-8-sig") as file:
        table = csv.DictWriter(file, rows[0], delimiter=";")
        table.writeheader()
        for row in reversed(rows):
            first = int(row["locus"].split(":")[1].split("-")[0]) - 1
            table.writerow(row | {"correct": FAULTS[min(FAULTS, key=lambda at: abs(at - first))].title()} | cells)
    return path


@pytest.fixture(scope="module")
def draft(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releasing")
    reads = {name: diploid_reads(BASES, RIGHT + IN_THE_READS, Platform(150), 30, name) for name in ("one", "two")}
    Study(folder, BASES, reads).integrate(options={"name": "Draft", "version_label": "1"})
    review(folder / "out1", vcf_of(folder / "query.vcf", QUERY), folder / "r", execution=SERIAL)
    return folder


def test_the_whole_way_from_a_wrong_draft_to_release_notes(draft, giab):
    assert len(rows_of(draft / "r.sheet.tsv")) == len(FAULTS)
    filled = fill_in(draft / "r.sheet.tsv", "filled.csv", reason='=SUM(A1), "Sanger"', when="2026-03-01")
    judged = giab("review", draft / "out1", draft / "query.vcf", "-o", "r", "--sheet", filled)
    assert "at fault at 66.7% of them (95% interval: 66.7% to 66.7%)" in judged.out
    assert '\t"\'=SUM(A1), ""Sanger"""\t' in Path("r.curation.tsv").read_text()

    options = {"curation": "r.curation.tsv", "name": "Draft", "version_label": "2", "execution": SERIAL}
    second = build_benchmark(draft / "1.tsv", draft / "ref.fa", "v2", **options)
    scores = compare(vcf_of("truth.vcf", TRUTH), second.vcf, draft / "ref.fa", "s", execution=SERIAL)
    assert scores.errors().empty
    assert {one["reason"] for one in json.loads(Path("v2/integration.json").read_text())["curation"]} == {
        '=SUM(A1), "Sanger"'
    }

    assert "From Draft 1 to Draft 2" in giab("diff", draft / "out1", "v2", "-o", "d").out
    changes = [(int(row["position"]) - 1, row["change"], row["reason"]) for row in rows_of("d.variants.tsv")]
    assert sorted(changes) == [
        (3000, "removed", "Curated"),
        (4000, "added", "Curated"),
        (5000, "changed", "Curated"),
        (5999, "added", "Curated"),
        (5999, "removed", "Curated"),
    ]
    assert not bed_rows("d.bases.bed")
    assert [(one["kind"], one["name"]) for one in json.loads(Path("d.json").read_text())["recipe"]] == [
        ("input", "r.curation.tsv")
    ]
    assert "2 were added, 2 removed and 1 changed" in Path("d.md").read_text()
    assert {one["reason"] for one in diff("v2", draft / "out1", "back", execution=SERIAL).document["counts"]} == {
        "Curated"
    }
    assert "r.curation.tsv is from an earlier review" in giab("review", "v2", "truth.vcf", "-o", "r").err


def test_the_page_has_every_dataset_s_evidence_and_reads(draft):
    page = (draft / "r.html").read_text()
    assert page.count("one (one.bam)") == page.count("two (two.bam)") == len(FAULTS)
    assert "Site: chr1:3001" in page
    assert {row["software_suggests"] for row in rows_of(draft / "r.sheet.tsv")} == {"benchmark"}


def test_a_suggestion_is_never_a_verdict(draft, giab):
    arguments = "review", draft / "out1", draft / "query.vcf", "-o", "r", "--sheet"
    assert giab(*arguments, draft / "r.sheet.tsv").refused("no row has a verdict")
    assert giab(*arguments, fill_in(draft / "r.sheet.tsv", "f.csv", correct="querry")).refused(
        "line 2", "did you mean query"
    )


def test_a_doubt_leaves_the_locus_out(draft, here):
    made = review(
        draft / "out1", draft / "query.vcf", "r", sheet=fill_in(draft / "r.sheet.tsv", "f.csv", correct="unsure")
    )
    assert made.document["estimate"] is None
    assert [line.split("\t")[5] for line in made.table.read_text().splitlines()[2:]] == ["exclude"] * len(FAULTS)


def test_a_sheet_is_neither_overwritten_nor_used_for_another_query(draft, giab):
    filled = Path(fill_in(draft / "r.sheet.tsv", "r.sheet.tsv")).read_bytes()
    assert giab("review", draft / "out1", draft / "query.vcf", "-o", "r").refused("would be overwritten")
    other = vcf_of("other.vcf", TRUTH)
    assert giab("review", draft / "out1", other, "-o", "r", "--sheet", "r.sheet.tsv").refused("not drawn from these")
    assert Path("r.sheet.tsv").read_bytes() == filled


def test_the_sample_is_repeatable_and_by_type_and_stratum(draft, here):
    Path("start.bed").write_text("chr1\t0\t3500\n")

    def drawn(seed):
        made = review(
            draft / "out1",
            draft / "query.vcf",
            "r",
            per_group=1,
            seed=seed,
            strata={"start": "start.bed"},
            execution=SERIAL,
        )
        assert [one["sampled"] for one in made.document["groups"]] == [1] * len(rows_of(made.table))
        return {(row["type"], row["stratum"]): row["locus"] for row in rows_of(made.table)}

    assert set(first := drawn(1)) >= {("SNP", "start"), ("SNP", "other"), ("INDEL", "homopolymer_7to11")}
    assert drawn(1) == first
    assert any(drawn(seed) != first for seed in range(2, 6))


@pytest.mark.parametrize("shares", [(0.05, 0.3, 0.6), (0.02, 0.02, 0.02), (0.5, 0.5, 0.9)])
def test_the_interval_covers_the_true_share(shares):
    rng, sizes, covered = random.Random(1), np.array([400, 60, 12]), 0
    for _ in range(400):
        groups = [[rng.random() < share for _ in range(size)] for size, share in zip(sizes, shares, strict=True)]
        found = Estimate.of(sizes, np.full(3, 10), np.array([sum(own[:10]) for own in groups]))
        covered += found.lower <= sum(map(sum, groups)) / sizes.sum() <= found.upper
    assert covered >= 0.92 * 400


def test_any_two_vcfs_are_compared_by_haplotype_inside_their_beds(giab):
    def snp(at):
        return f"{at} {BASES[at - 1]} {other_base(BASES[at - 1])} 0/1"

    inserted, anchor = random_bases(80, 8), BASES[6999]
    longer = f"10000 {BASES[9999]} {BASES[9999]}{random_bases(1500, 9)} 1/1"
    old = [
        snp(100),
        snp(1500),
        snp(2500),
        "6000 CA C 0/1",
        f"7000 {anchor} {anchor}{inserted} 0/1",
        longer,
        snp(11_500),
    ]
    new = [snp(100), snp(1500), snp(2500), "6007 AA A 0/1", f"7000 {anchor} {anchor}{inserted[:-3]} 0/1", longer]
    Path("old.bed").write_text("chr1\t0\t2000\nchr1\t3000\t11000\n")
    Path("new.bed").write_text("1\t0\t1000\n1\t2000\t11000\n")
    files = write_vcf("old.vcf", old), write_vcf("new.vcf", new)
    made = diff(*files, "d", reference=write_fasta("ref.fa", BASES), old_bed="old.bed", new_bed="new.bed")
    assert sorted((int(row["position"]), row["change"], row["reason"]) for row in rows_of(made.variants)) == [
        (1500, "removed", "OutsideBed"),
        (2500, "added", "OutsideBed"),
        (7000, "added", "Confident"),
        (7000, "removed", "Confident"),
    ]
    assert bed_rows("d.bases.bed") == [
        ("chr1", 1000, 2000, "lost", "OutsideBed"),
        ("chr1", 2000, 3000, "gained", "OutsideBed"),
    ]
    assert giab("diff", *files, "-o", "d", "-r", "ref.fa").refused("--old-bed")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("6000 CA C 0/1", "6007 AA A 0/1"),
        (f"5700 {BASES[5699:6100]} {BASES[5699]} 0/1", f"5700 {BASES[5699]} <DEL> 0/1 info=END=6100;SVTYPE=DEL"),
    ],
    ids=["in a repeat", "symbolic"],
)
def test_a_new_way_of_writing_a_variant_at_the_edge_of_the_beds_is_no_change(here, old, new):
    Path("a.bed").write_text("chr1\t0\t6005\n")
    files, reference = (write_vcf("old.vcf", [old]), write_vcf("new.vcf", [new])), write_fasta("ref.fa", BASES)
    for pair in (files, files[::-1]):
        assert (
            diff(*pair, "d", reference=reference, old_bed="a.bed", new_bed="a.bed", execution=SERIAL).document["counts"]
            == []
        )


def test_a_sheet_is_not_used_where_the_benchmark_has_changed(draft, giab):
    wrong = Variant.snp(BASES, 3000, HOM)
    Path("c.csv").write_text(f"contig,position,ref,alt,decision,reason\nchr1,3001,{wrong.ref},{wrong.alt},hom,x\n")
    build_benchmark(draft / "1.tsv", draft / "ref.fa", "v2", curation="c.csv", execution=SERIAL)
    filled = fill_in(draft / "r.sheet.tsv", "f.csv")
    assert giab("review", "v2", draft / "query.vcf", "-o", "r", "--sheet", filled).refused("not drawn from these")


def test_a_diff_names_the_exclusion_and_the_setting_that_cost_bases(draft, here):
    Path("x.bed").write_text("chr1\t400\t700\n")
    build_benchmark(draft / "1.tsv", draft / "ref.fa", "v2", exclude="vdj:x.bed", most_risk=0.02, execution=SERIAL)
    made = diff(draft / "out1", "v2", "d", execution=SERIAL)
    assert [list(one.values()) for one in made.document["counts"]] == [
        ["bases", "lost", "vdj", 300],
        ["SNP", "removed", "vdj", 1],
    ]
    assert {"kind": "setting", "name": "most_risk", "old": 0.01, "new": 0.02} in made.document["recipe"]
    assert diff("v2", "v2", "same", execution=SERIAL).document["counts"] == []
