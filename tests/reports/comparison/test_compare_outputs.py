import gzip
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pysam
import pytest
from scipy import stats

from giab import InputError
from reports import Comparison, compare
from tests.support.comparing import REFERENCE, counts, deletion, insertion, scored, snp, write_bed
from tests.support.helpers import SHARED, body, sample_fields, tool, write_fasta, write_vcf

pytestmark = pytest.mark.usefixtures("here")
HAPPY_FILES = [
    *("summary.csv", "extended.csv", "vcf.gz", "vcf.gz.tbi", "runinfo.json", "metrics.json.gz", "roc.all.csv.gz"),
    *(f"roc.Locations.{kind}{chosen}.csv.gz" for kind in ("SNP", "INDEL") for chosen in ("", ".PASS")),
]


@pytest.fixture
def files():
    truth, query = [snp(5), snp(200), deletion(300, 7)], [snp(5), snp(200, "1/1", "filter=low"), snp(900)]
    return [write_vcf("t.vcf", truth), write_vcf("q.vcf", query), "-r", write_fasta("ref.fa", REFERENCE)]


def test_the_command_line_of_nf_core_gives_every_file_with_its_columns(giab, files, data):
    everything = write_bed("all.bed", [(0, 1000)])
    Path("strata.tsv").write_text("all\tall.bed\n")
    options = ["--threads", "2", "-R", everything, "-T", everything, "--false-positives", everything]
    assert giab("compare", *files, *options, "--stratification", "strata.tsv", "-o", "out").status == 0
    assert all(Path(f"out.{name}").stat().st_size for name in HAPPY_FILES)
    summary, extended = re.findall(r"^Type,.*", (SHARED / "notes/peers.md").read_text(), re.MULTILINE)
    assert Path("out.summary.csv").read_text().split()[0] == summary
    assert {",".join(pd.read_csv(f"out.{name}").columns) for name in HAPPY_FILES[1:] if "csv" in name} == {extended}
    assert pd.read_csv("out.summary.csv").iloc[:, :2].sum(axis=1).tolist() == [
        "INDELALL",
        "INDELPASS",
        "SNPALL",
        "SNPPASS",
    ]
    assert set(pd.read_csv("out.extended.csv").Subset) == {"*", "TS_boundary", "TS_contained", "all"}
    table = json.loads(gzip.decompress(Path("out.metrics.json.gz").read_bytes()))["metrics"][0]
    assert {column["id"]: column["values"] for column in table["data"]}["TRUTH.TP"] == [0, 0, 1, 1]


def test_multiqc_picks_up_the_summary(giab, files):
    if not (multiqc := shutil.which("multiqc")):
        pytest.skip("MultiQC is not installed")
    giab("compare", *files, "-o", "results/mine")
    tool(multiqc, "--no-version-check", "--no-ai", "--no-megaqc-upload", "--module", "happy", "results")
    found = pd.read_csv("multiqc_data/happy_snp_plot.txt", sep="\t", index_col=0)
    assert found.loc["mine_SNP_PASS", "Recall"] == 0.5


@pytest.mark.parametrize(
    "flags", ["-V --engine vcfeval --engine-vcfeval-template x.sdf", "--gender male --no-fixchr -D", "--logfile log -L"]
)
def test_flags_that_cannot_change_the_result_are_accepted_with_a_notice(giab, files, flags):
    plain, flagged = giab("compare", *files, "-o", "a"), giab("compare", *files, "-o", "b", *flags.split())
    assert (flagged.status, flagged.out) == (0, plain.out)
    assert "has no effect" in flagged.err


@pytest.mark.parametrize("flags", ["--bcf", "--unhappy", "--engine scmp-distance", "--filters-only low"])
def test_flags_that_could_change_it_are_refused(giab, files, flags):
    assert giab("compare", *files, "-o", "a", *flags.split()).refused(flags.split()[0], "not supported")


def test_the_annotated_vcf_follows_ga4gh():
    truth = [snp(5), deletion(101, 1), snp(200), snp(900)]
    query = [snp(5, "1|0", "qual=7"), deletion(110, 1, "0/1", "filter=low"), snp(200, "1/1"), snp(210, "./1", step=1)]
    scored(truth, query, [(0, 500)])
    assert list(pysam.VariantFile("out.vcf.gz").header.samples) == ["TRUTH", "QUERY"]
    assert [(row[1], row[7].split(";")[0], *row[9:]) for row in body("out.vcf.gz")] == [
        ("5", "BS=5", "0/1:TP:gm:ti:SNP:het:TP:7", "1|0:TP:gm:ti:SNP:het:TP:7"),
        ("101", "BS=101", "0/1:TP:gm:d1_5:INDEL:het:FN:50", ".:.:.:.:NOCALL:nocall:.:."),
        ("110", "BS=101", ".:.:.:.:NOCALL:nocall:.:.", "0/1:TP:gm:d1_5:INDEL:het:N:50"),
        ("200", "BS=200", "0/1:FN:am:ti:SNP:het:FN:.", "1/1:FP:am:ti:SNP:homalt:FP:50"),
        ("210", "BS=210", ".:.:.:.:NOCALL:nocall:.:.", "./1:FP:lm:tv:SNP:halfcall:FP:50"),
        ("900", "BS=900", "0/1:UNK:.:ti:SNP:het:UNK:.", ".:.:.:.:NOCALL:nocall:.:."),
    ]


def test_the_result_points_to_its_own_decisions_only():
    scored([snp(5), snp(200)], [snp(5)])
    result = Comparison.load("out.json")
    assert result.decisions().query("side == 'truth'").pass_decision.tolist() == ["TP", "FN"]
    scored([snp(5), snp(200)], [snp(200)])
    with pytest.raises(InputError, match="not the file"):
        result.decisions()


def test_sizes_zygosities_and_haploid_calls():
    truth = [insertion(200, "N" * 5), insertion(250, "N" * 6, "1/1"), deletion(300, 16), "5 ACG TT 0/1", "21 AC GA 1"]
    scores = scored(truth, []).scores["TRUTH.TOTAL"].xs(("*", "ALL"), level=["Subset", "Filter"])
    assert scores[scores > 0].to_dict() == {
        **{("INDEL", subtype, "*"): 1 for subtype in ("I1_5", "I6_15", "D16_PLUS", "C1_5")},
        **{("INDEL", "*", "*"): 4, ("INDEL", "*", "het"): 3, ("INDEL", "*", "homalt"): 1},
        **{("SNP", "*", "*"): 1, ("SNP", "*", "other"): 1},
    }


@pytest.mark.parametrize(("gender", "label"), [("auto", "homalt"), ("female", "hemi")])
def test_gender_only_labels_haploid_calls(gender, label):
    truth = write_vcf("t.vcf", [snp(5, "1", "chrom=X")])
    assert counts(compare(truth, truth, write_fasta("ref.fa", {"X": REFERENCE}), "out", gender=gender)) == (1, 0, 0)
    assert sample_fields(body("out.vcf.gz")[0])["BLT"] == label


def test_concordance_specificity_and_estimates_of_a_worked_example():
    def call(position, genotype, depths, **options):
        return snp(position, f"{genotype}:{depths}", "format=GT:AD", **options)

    truth = [*(snp(position) for position in (100, 200, 300)), snp(400, step=1), snp(500, "1/1"), snp(600, "1/1")]
    query = [
        call(100, "0/1", "9,11"),
        call(200, "0/1", "10,10"),
        call(400, "0/1", "12,8", step=1),
        call(500, "0/1", "3,17"),
    ]
    query += [call(700, "0/1", "16,4", step=1)]
    result = scored(truth, query, [(0, 806)])
    matrix = result.concordance("SNP", "PASS").stack()
    assert matrix[matrix > 0].to_dict() == {
        **{("het", "het"): 3, ("het", "no_variant"): 1},
        **{("homalt", "het"): 1, ("homalt", "no_variant"): 1, ("no_variant", "het"): 1},
    }
    genotypes = result.document["concordance"][-1]
    assert (genotypes["non_reference_sensitivity"], genotypes["non_reference_discrepancy"]) == (4 / 6, 4 / 7)
    assert result.document["specificity"]["PASS"] == {
        "reference_bases": 800,
        "false_calls": 1,
        "specificity": 799 / 800,
    }
    expected = {
        "measured_fdp": 0.2,
        "ti_tv": 1.5,
        "expected_ti_tv": 5,
        "ti_tv_fdr": 7 / 9,
        "pnrh": 0.4,
        "b0": 1 / 3,
        "pnrh_fdp": 0.2,
    }
    assert result.document["estimates"] == pytest.approx(expected)


def test_without_allele_depths_pnrh_is_not_available(giab, files):
    assert "from PNRH not available" in giab("compare", *files, "-o", "out").out
    assert Comparison.load("out.json").document["estimates"]["pnrh_fdp"] is None


def test_intervals_are_jeffreys_and_reach_the_csv_on_request():
    truth = [snp(position) for position in range(50, 1000, 50)]
    result = scored(truth, truth[:15], ci_alpha=0.1)
    row = pd.read_csv("out.extended.csv").query("Type == 'SNP'").iloc[0]
    assert row[["METRIC.Recall.Lower", "METRIC.Recall.Upper"]].tolist() == pytest.approx(
        stats.beta.ppf([0.05, 0.95], 15.5, 4.5), abs=1e-6
    )
    assert row[["METRIC.Precision.Lower", "METRIC.Precision.Upper"]].tolist() == pytest.approx(
        [0.05 ** (1 / 15), 1], abs=1e-6
    )
    f1 = result.summary.loc[("SNP", "ALL")].filter(like="F1")
    assert f1["METRIC.F1_Score.Lower"] < f1["METRIC.F1_Score"] == pytest.approx(30 / 34)
    assert f1["METRIC.F1_Score"] < f1["METRIC.F1_Score.Upper"] < 1
