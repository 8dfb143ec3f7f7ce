from pathlib import Path

import pandas as pd
import pytest

from giab import InputError
from reports import compare
from tests.support.comparing import scored, snp, write_bed
from tests.support.helpers import tool

pytestmark = pytest.mark.usefixtures("here")


def truth_totals(result):
    return result.scores.xs(("SNP", "*", "ALL", "*"), level=[0, 1, 3, 4])["TRUTH.TOTAL"].to_dict()


def test_giab_strata_count_as_bedtools_does(data, oracles):
    folder = data / "hg002"
    files = folder / "truth.vcf.gz", folder / "callsets/hiseq150.bcftools.vcf.gz", folder / "reference.fa.gz"
    result = compare(*files, "out", stratification=folder / "strata/strata.tsv")
    snps = result.decisions().query("side == 'truth' and type == 'SNP' and ref.str.len() == 1")
    Path("snps.bed").write_text("".join(f"chr20\t{position - 1}\t{position}\n" for position in snps.position))
    for name, file in map(str.split, (folder / "strata/strata.tsv").read_text().splitlines()):
        inside = tool("bedtools", "intersect", "-u", "-a", "snps.bed", "-b", folder / "strata" / file)
        assert truth_totals(result)[name] == len(inside.splitlines()) > 0


def test_labels_of_a_bed_and_feature_types_of_a_gff_get_rows_of_their_own():
    Path("a.bed").write_text("chr1\t0\t10\tx\nchr1\t190\t200\ty\n")
    features = ["chr1\tsrc\tgene\t5\t300\t.\t+\t.\tID=g", "chr1\tsrc\texon\t201\t300\t.\t+\t.\tID=e"]
    Path("b.gff3").write_text("\n".join(["##gff-version 3", *features, "##FASTA", ">chr1", "ACGT"]))
    Path("strata.csv").write_bytes("Name,File\r\n=a,a.bed\r\n,\r\nb,b.gff3\r\n".encode("utf-16"))
    result = scored([snp(5), snp(200), snp(201), snp(301)], [], stratification="strata.csv")
    assert truth_totals(result) == {"*": 4, "=a": 2, "=a_x": 1, "=a_y": 1, "b": 3, "b_exon": 1, "b_gene": 3}
    sizes = pd.read_csv("out.extended.csv").groupby("Subset")["Subset.Size"].first()
    assert (sizes["'=a"], sizes["b_exon"]) == (20, 100)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("a\tgone.bed\n", r"line 1: no file .*gone\.bed"),
        ("a\ta.bed\na\ta.bed\n", "taken"),
        ("a\todd.bed\n", r"odd\.bed: none of its contigs .*ref\.fa"),
        ("\n", "no strata"),
    ],
)
def test_bad_strata_are_refused(table, words):
    Path("a.bed").write_text("chr1\t0\t10\n")
    Path("odd.bed").write_text("NC_1\t0\t10\n")
    Path("strata.tsv").write_text(table)
    with pytest.raises(InputError, match=words):
        scored([snp(5)], [], stratification="strata.tsv")


@pytest.mark.parametrize("first_row", ["low.bed", "low.bed\tlow", "low\tlost.bed"])
def test_a_damaged_first_row_of_a_table_is_no_title(first_row):
    write_bed("low.bed", [(0, 100)])
    Path("strata.tsv").write_text(f"{first_row}\nhigh\tlow.bed\n")
    with pytest.raises(InputError, match="line 1"):
        scored([snp(5)], [snp(5)], stratification="strata.tsv")
