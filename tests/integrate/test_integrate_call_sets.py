"""Datasets that are given as a VCF."""

from pathlib import Path

import pytest

from integrate import build_benchmark
from reports import compare
from tests.support.helpers import (
    SERIAL,
    bed_rows,
    body,
    calls_of,
    other_base,
    random_bases,
    sample_fields,
    write_fasta,
    write_vcf,
)

BASES = random_bases(199, 1) + "GCAGTGAC" + random_bases(192, 2) + "CAAAAAG" + random_bases(594, 3)
SNP = f"700 {BASES[699]} {'C' if BASES[699] == 'A' else 'A'}"
PHASED = {300: "1|0", 500: "0|1", 503: "1|0", 800: "1|0"}


def integrated(call_sets, callable_bed="all.bed", **options):
    Path("all.bed").write_text("1\t0\t1000\n")
    rows = [f"{n}\tp{n}\t{write_vcf(f'{n}.vcf', rows)}\t{callable_bed}\n" for n, rows in enumerate(call_sets)]
    Path("t.tsv").write_text("name\tplatform\tvcf\tcallable\n" + "".join(rows))
    return build_benchmark("t.tsv", write_fasta("ref.fa", BASES), "out", execution=SERIAL, **options)


def test_different_spellings_of_one_haplotype_agree(here):
    """Figure 2 of Zook et al. 2014, and a deletion at either end of its repeat."""
    spellings = [
        ["201 CAGTGA TCTCT 0/1", "400 CA C 1/1"],
        ["200 G GT 0/1", "201 CAG C 0/1", "205 GA CT 0/1", "404 AA A 1/1"],
        ["200 GCA G 0/1", "203 G TC 0/1", "205 G C 0/1", "206 A T 0/1", "400 CAAAAAG CAAAAG 1/1"],
    ]
    found = integrated(spellings)
    assert found.bases == 1000
    for name in range(3):
        assert compare(found.vcf, f"{name}.vcf", "ref.fa", "s").summary[["TRUTH.FN", "QUERY.FP"]].to_numpy().sum() == 0
    assert calls_of(found.vcf)[-1] == "400 CA C 1/1"


@pytest.mark.parametrize(
    ("third", "reason"),
    [
        ([], "ConflictingGenotypes"),
        ([f"{SNP} 1/1"], "ConflictingGenotypes"),
        ([f"{SNP} 1/1 filter=bad"], None),
        ([f"{SNP} 1/1:5 format=GT:GQ"], None),
        ([f"{SNP} ./."], None),
        ([f"690 {BASES[689]} <DEL> 0/1 info=END=720"], None),
    ],
)
def test_by_record_one_trusted_dissenter_blocks_a_site(here, third, reason):
    settings = {"by_locus": False, "well_mapped_supporters": 2}
    found = integrated([[f"{SNP} 0/1"], [f"{SNP} 0/1"], third], settings=settings)
    assert calls_of(found.vcf) == ([] if reason else [f"{SNP} 0/1"])
    assert bed_rows("out/uncertain.bed") == ([("chr1", 649, 750, reason)] if reason else [])


def test_a_gvcf_is_callable_where_it_is_sure(here):
    def block(start, end, quality):
        return f"{start} {BASES[start - 1]} <NON_REF> 0/0:{quality} format=GT:GQ info=END={end}"

    rows = [block(1, 300, 50), block(301, 310, 3), block(311, 699, 50), f"{SNP},<NON_REF> 0/1", block(701, 900, 50)]
    found = integrated([rows, rows], callable_bed="")
    assert (calls_of(found.vcf), bed_rows(found.bed)) == ([f"{SNP} 0/1"], [("chr1", 0, 250), ("chr1", 360, 900)])


def test_a_gvcf_block_counts_in_every_tile_that_it_spans(here):
    bases = random_bases(1000, 4) * 450
    blocks = [(1, 340_000, 50), (340_001, 341_000, 3), (341_001, 450_000, 50)]
    rows = [f"{a} {bases[a - 1]} <NON_REF> 0/0:{gq} format=GT:GQ info=END={b}" for a, b, gq in blocks]
    Path("t.tsv").write_text("name\tplatform\tvcf\n" + "".join(f"{n}\t{n}\t{write_vcf(n, rows)}\n" for n in "ab"))
    found = build_benchmark("t.tsv", write_fasta("ref.fa", bases), "out", execution=SERIAL)
    assert bed_rows(found.bed) == [("chr1", 0, 339_950), ("chr1", 341_050, 450_000)]


def test_without_a_callable_region_a_vcf_cannot_vote(here):
    with pytest.raises(ValueError, match="callable BED"):
        integrated([[f"{SNP} 0/1"]] * 2, callable_bed="")


def test_deepvariant_votes_beside_real_reads(data, here):
    folder = data / "na12878"
    rows = [
        f"hiseq2000\tILLUMINA\t\t{folder}/deepvariant.g.vcf",
        f"hiseqx\tILLUMINA\t{folder}/hiseqx.bam\t",
        f"candidates\tILLUMINA\t\t{folder}/deepvariant.vcf",
    ]
    Path("t.tsv").write_text("\n".join(["name\tplatform\tbam\tvcf", *rows]))
    found = build_benchmark("t.tsv", folder / "reference.fa.gz", "out")
    where = {"confident": found.bed, "target_regions": folder / "truth-10kb.bed"}
    scores = compare(folder / "truth.vcf.gz", found.vcf, folder / "reference.fa.gz", "s", **where).summary
    totals = scores.xs("PASS", level="Filter").sum()
    assert (totals["TRUTH.FN"], totals["QUERY.FP"]) == (0, 0)
    assert totals["TRUTH.TP"] >= 35
    assert "only proposes candidates" in Path("out/report.html").read_text()


def test_a_call_that_fails_its_ft_is_set_aside_like_a_filtered_one(here):
    found = integrated([[f"{SNP} 0/1"], [f"{SNP} 0/1"], [f"{SNP} 1/1:thin format=GT:FT"]])
    assert calls_of(found.vcf) == [f"{SNP} 0/1"]


@pytest.mark.parametrize("spelling", [f"{SNP} 1", f"{SNP},*AC 1/2"])
def test_a_snp_opposite_a_deletion_is_heterozygous_however_it_is_written(here, spelling):
    deletion = f"695 {BASES[694:705]} {BASES[694]} 0/1"
    expected = calls_of(integrated([[deletion, f"{SNP} 0/1"]] * 2).vcf)
    assert len(expected) == 2
    assert calls_of(integrated([[deletion, f"{SNP} 0/1"], [deletion, spelling]]).vcf) == expected


def test_a_genotype_with_a_symbolic_allele_claims_no_reference(here):
    found = integrated([[f"{SNP},<DEL> 1/2"]] * 2)
    assert calls_of(found.vcf) == []
    assert not any(start < 700 <= end for _, start, end in bed_rows(found.bed))


def reason_at(position):
    return next((row[3] for row in bed_rows("out/uncertain.bed") if row[1] <= position < row[2]), "PASS")


@pytest.mark.parametrize(
    ("others", "reason"),
    [
        ([[f"{SNP} 1/1"]], "ConflictingGenotypes"),
        ([[f"{SNP} 1/1:99 format=GT:GQ"]], "ConflictingGenotypes"),  # being surer is not being right
        ([[f"{SNP} 1/1"], [f"{SNP} 0/1"], [f"{SNP} 0/1"]], "PASS"),
        ([[f"{SNP} 1/1 filter=bad"], [f"{SNP} 0/1"]], "PASS"),
    ],
)
def test_by_locus_a_dissenter_is_weighed(here, others, reason):
    found = integrated([[f"{SNP} 0/1"], *others])
    assert (reason_at(699), calls_of(found.vcf)) == (reason, [f"{SNP} 0/1"] * (reason == "PASS"))


def test_a_variant_that_every_call_set_filters_is_left_out(here):
    integrated([[f"{SNP} 0/1 filter=bad"]] * 2)
    assert reason_at(699) == "AllFiltered"


@pytest.mark.parametrize("alleles", [f"{BASES[599]} <DEL> 0/1 info=END=800", f"{BASES[599:800]} {BASES[599]} 0/1"])
def test_a_structural_variant_that_one_input_states_is_never_confident_reference(here, alleles):
    found = integrated([[f"600 {alleles}"], [], [], [], []])
    assert not calls_of(found.vcf)
    assert "PASS" not in {reason_at(at) for at in range(600, 800)}
    assert reason_at(400) == reason_at(950) == "PASS"


@pytest.mark.parametrize(
    ("alt", "keys", "good", "weak", "filtered"),
    [
        ("<*>", "GQ:DP:MIN_DP", "50:30:28", "50:30:0", "PASS"),  # FreeBayes
        (".", "GT:GQX:DP", "0/0:60:30", "0/0:3:30", "PASS"),  # Strelka
        (".", "GT:GQX:DP", "0/0:60:30", "0/0:60:30", "LowGQX"),
        ("<NON_REF>", "GT:DP", "0/0:30", "0/0:2", "PASS"),
    ],
)
def test_a_block_counts_by_its_depth_quality_and_filter(here, alt, keys, good, weak, filtered):
    blocks = [(1, 400, good, "PASS"), (401, 500, weak, filtered), (501, 1000, good, "PASS")]
    rows = [f"{a} {BASES[a - 1]} {alt} {cell} format={keys} info=END={b} filter={mark}" for a, b, cell, mark in blocks]
    assert bed_rows(integrated([rows, rows], callable_bed="").bed) == [("chr1", 0, 350), ("chr1", 550, 1000)]


def test_the_stated_phase_is_kept(here):
    rows = [f"{at} {BASES[at - 1]} {other_base(BASES[at - 1])} {gt}:300 format=GT:PS" for at, gt in PHASED.items()]
    found = integrated([rows, [row.replace("1|0", "0/1").replace("|", "/") for row in rows]])
    assert {int(row[1]): sample_fields(row)["GT"] for row in body(found.vcf)} == PHASED
    assert {sample_fields(row)["PS"] for row in body(found.vcf)} == {"300"}


def test_an_empty_benchmark_says_why_and_fails(giab, here):
    integrated([[], []])
    Path("settings.toml").write_text("callable_datasets = 3")
    run = giab("integrate", "t.tsv", "-r", "ref.fa", "-o", "out", "--settings", "settings.toml")
    assert run.status == 2
    assert "the benchmark is empty: 100% of the bases are NotCallable" in run.err


def test_settings_with_no_effect_are_accepted_with_a_notice(here, caplog):
    found = integrated([[f"{SNP} 0/1"]] * 2, settings={"lone_margin": 10, "yes_to_no": 2, "callable_depth": 4})
    assert found.variants == 1
    assert "by locus, where most_risk decides what is kept: lone_margin, yes_to_no\n" in caplog.text
