"""What a panel lab sets: rules over many genes, and waivers."""

from pathlib import Path

import pytest

from reports import gate, run_suite
from tests.support.comparing import deletion, scored, snp
from tests.support.helpers import SERIAL, write_vcf

TRUTH = [snp(10), snp(20), deletion(101, 1), snp(300), snp(310, "1/1"), snp(320)]
QUERY = [snp(10), snp(20), snp(300), snp(310), snp(350)]
WAIVERS = """
[[waivers]]
variant = "1:110 AA>A"
reason = "A <homopolymer>"
[[waivers]]
region = "chr1:305-360"
reason = "A pseudogene"
[[waivers]]
variant = "chr1:10 C>T"
reason = "Mended since"
"""


def panel(query=QUERY, truth=TRUTH):
    Path("genes.bed").write_text("chr1\t0\t200\tONE\nchr1\t250\t400\tTWO\nchr1\t500\t600\tEMPTY\n")
    Path("waivers.toml").write_text(WAIVERS)
    return scored(truth, query, strata={"gene": "genes.bed"})


def test_a_pattern_holds_each_gene_to_the_rule(here, giab):
    result = panel()
    assert gate(result, require="SNP.gene_*.recall >= 0.33")
    detail = gate(result, require="SNP.gene_*.recall >= 0.9").document["checks"][-1]["detail"]
    assert detail == "it fails in 1 of 2 strata: gene_TWO (0.333333); the truth has no such variant in another 1"
    assert not gate(result, require="SNP.gene_E*.recall >= 0")
    assert not gate(result, require="INDEL.gene_*.precision >= 0")  # a gene with an indel, and no call
    assert giab("gate", "out.json", "--require", "SNP.exon_*.recall > 0").refused("exon_*")


def test_a_panel_of_hundreds_of_genes_has_a_stratum_for_each(here):
    Path("many.bed").write_text("".join(f"chr1\t{start}\t{start + 2}\tG{start}\n" for start in range(0, 600, 2)))
    result = scored(TRUTH, QUERY, strata={"gene": "many.bed"})
    values = gate(result, require="SNP.gene_*.missed == 0").document["checks"][-1]["values"]
    assert (len(values), [name for name, missed in values.items() if missed]) == (300, ["gene_G308", "gene_G318"])


def test_waived_errors_count_as_if_neither_file_had_them(here):
    waived = panel()
    clean = panel([snp(10), snp(20), snp(300)], [snp(10), snp(20), snp(300)])
    for name in ("SNP.recall", "SNP.gene_TWO.precision", "SNP.homalt.missed", "SNP.ALL.f1_lower", "SNP.FP.gt"):
        rule = f"{name} >= 0"
        values = (
            gate(waived, require=rule, waivers="waivers.toml"),
            gate(clean, require=rule),
            gate(waived, require=rule),
        )
        with_waivers, wanted, without = (verdict.document["checks"][-1]["value"] for verdict in values)
        assert with_waivers == wanted != without


def test_waivers_are_listed_and_one_that_no_longer_applies_is_reported(here, giab):
    panel(TRUTH)
    Path("out.json").rename("old.json")
    panel()
    options = ["--baseline", "old.json", "--strict", "--must-find", write_vcf("wanted.vcf", [deletion(105, 1)])]
    assert giab("gate", "out.json", *options).status == 1
    run = giab("gate", "out.json", *options, "--waivers", "waivers.toml", "-o", "gate.json")
    assert run.status == 0
    assert run.out.splitlines()[0].endswith("but with 5 errors waived")
    assert "A pseudogene" in run.out
    assert [line for line in run.out.splitlines() if "no longer applies" in line] == [
        "Note: the waiver of chr1:10 C>T no longer applies; remove it"
    ]
    giab("report", "out.json", "--gate", "gate.json", "-o", "page.html")
    assert "A &lt;homopolymer&gt;" in Path("page.html").read_text()


@pytest.mark.parametrize("variant", ["chr1:110 AAC>A", "chr1:110 A>AA", "chr1:320 N>A", "chr2:110 AA>A"])
def test_a_waiver_of_another_variant_covers_nothing(here, variant):
    result = panel()
    Path("waivers.toml").write_text(f"[[waivers]]\nvariant = '{variant}'\nreason = 'x'")
    assert gate(result, require="SNP.recall > 0", waivers="waivers.toml").document["waivers"][0]["errors"] == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[waivers]]\nregion = 'chr1:1-9'", "no reason"),
        ("[[waivers]]\nreason = 'x'", "either a variant or a region"),
        ("[[waivers]]\nvariant = 'chr1:5'\nreason = 'x'", "cannot be read"),
        ("[[waivers]]\nregion = 'chr1:9-1'\nreason = 'x'", "ends before it begins"),
        ("[[waivers]]\nregoin = 'chr1'\nreason = 'x'", "did you mean region"),
        ("[[waiver]]\nregion = 'chr1'\nreason = 'x'", "[[waivers]]"),
        ("format_version = 2", "upgrade giab"),
    ],
)
def test_a_mistake_in_the_waivers_is_refused(giab, text, words):
    panel()
    Path("waivers.toml").write_text(text)
    assert giab("gate", "out.json", "--require", "SNP.recall > 0", "--waivers", "waivers.toml").refused(words)


def test_a_suite_takes_patterns_waivers_and_limits(here):
    panel()
    suite = """
reference = "ref.fa"
benchmark.vcf = "truth.vcf"
call_sets.ours = "query.vcf"
strata.gene = "genes.bed"
[[gates]]
require = "SNP.gene_*.missed == 0"
max_newly_false = 0
"""
    Path("s.toml").write_text(suite)
    assert run_suite("s.toml", execution=SERIAL).status == 1
    Path("s.toml").write_text(suite + "waivers = 'waivers.toml'")
    assert run_suite("s.toml", execution=SERIAL).status == 0
    assert "A pseudogene" in Path("s-results/gates.md").read_text()
    panel([*QUERY, snp(550)])
    assert "At most 0 newly false" in run_suite("s.toml", execution=SERIAL).verdicts["ours"].render().split("ok ")[0]
