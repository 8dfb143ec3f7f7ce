"""The validation report's figures, against counts that were planted and intervals from SciPy."""

import csv
import hashlib
import re
import shutil
from html import unescape
from pathlib import Path

import pytest
from scipy.stats import beta

from reports import compare, gate, validation_report
from reports.suite.history import open_history
from tests.support.comparing import write_bed
from tests.support.gating import COUNT, GENOME, SPACING, score, some, variant, write_benchmark, write_calls
from tests.support.helpers import SERIAL, write_vcf
from tests.support.suites import GIVEN, run, written


def section(name, page="v.html"):
    return re.search(f'<section id="{name}">.*?</section>', Path(page).read_text(), re.DOTALL)[0]


def rows(name, page="v.html"):
    """The text of the cells of a section's tables, less their headings."""
    cells = (re.findall(r"<td.*?>(.*?)</td>", row) for row in section(name, page).split("<tr"))
    return [[unescape(re.sub("<.*?>", "", cell)) for cell in row] for row in cells if row]


def listed(path="v.discordant.tsv"):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def expected(right, missed, false, alpha=0.05):
    def rate(wrong):
        lower, upper = 100 * beta.ppf([alpha / 2, 1 - alpha / 2], right + 0.5, wrong + 0.5)
        return [f"{right:,}", f"{wrong:,}", f"{right / (right + wrong):.2%}", f"{lower:.2f}\N{EN DASH}{upper:.2f}"]

    return rate(missed) + rate(false)


def test_the_figures_are_those_of_the_planted_errors(here):
    missed, false = set(some(150, 1)), set(some(90, 2))
    confident, gene = write_bed("c.bed", [(0, 3000 * SPACING)]), write_bed("g.bed", [(2000 * SPACING, 3500 * SPACING)])
    targets = write_bed("t.bed", [(500 * SPACING, 4500 * SPACING)])
    result = score("new", missed, false, confident=confident, target_regions=targets, strata={"G": gene}, ci_alpha=0.1)
    validation_report(result, "v.html")

    def figures(first, are_indels):
        own = {number for number in range(first, 3000) if (number % 5 == 0) == are_indels}
        return expected(len(own - missed), len(own & missed), len(own & false), 0.1)

    assert rows("summary") == [["new", "SNPs", *figures(500, False)], ["new", "Indels", *figures(500, True)]]
    assert "90% modified Jeffreys" in section("summary")
    assert {label: cells for label, *cells in rows("classes")} == {
        "Deletions, 1 to 5 bp": figures(500, True),
        "SNPs, heterozygous": figures(500, False),
        "Indels, heterozygous": figures(500, True),
        "G: SNPs": figures(2000, False),
        "G: indels": figures(2000, True),
    }
    assert "insertions, 1 to 5 bp" in section("classes").partition("Not tested")[2]
    assert rows("coverage") == [
        ["All targets", "1,600,000", "1,000,000", "600,000", "62.50%"],
        ["G", "600,000", "400,000", "200,000", "66.67%"],
    ]
    for name in ("new.vcf", "truth.vcf", "ref.fa", "c.bed", "t.bed", "g.bed", "v.discordant.tsv"):
        checksum = hashlib.sha256(Path(name).read_bytes()).hexdigest()
        assert f"{name}sha256:{checksum}" in [row[1] for row in rows("files")]
    assert "No acceptance criteria were applied" in Path("v.html").read_text()


def test_each_call_has_its_cause_and_the_waiver_that_the_gate_gave_it(giab):
    write_benchmark(".")
    calls = {number: variant(number) for number in range(COUNT) if number not in (1, 2)}
    calls |= {3: variant(3).replace("0/1", "1/1"), 4: variant(4) + " filter=LowQual", -1: variant(6, 100)}
    compare("truth.vcf", write_vcf("new.vcf", calls.values()), "ref.fa", "new", execution=SERIAL)
    Path("w.toml").write_text(
        f"[[waivers]]\nvariant = 'chr1:{variant(1).removesuffix(' 0/1')}'\nreason = '=known'\n"
        "[[waivers]]\nregion = '1:1200-1300'\nreason = 'a pseudogene'\n"
    )
    assert giab("gate", "new.json", "--require", "SNP.missed == 2", "--waivers", "w.toml", "-o", "g.json").status == 0
    assert (
        giab("report", "new.json", "--validation", "--gate", "g.json", "--label", "v=4.2", "-o", "v.html").status == 0
    )
    assert [(row[0], row[3], *row[6:]) for row in rows("list")] == [
        ("chr1:450", "missed", "unexplained", "W1"),
        ("chr1:850", "missed", "unexplained", ""),
        ("chr1:1250", "wrong genotype", "unexplained", "W2"),
        ("chr1:1650", "missed", "filtered", ""),
        ("chr1:2550", "false", "unexplained", ""),
    ]
    assert ["W2", "1:1200-1300", "a pseudogene", "1"] in rows("discordant")
    assert [row["waiver"] for row in listed()] == ["'=known", "", "a pseudogene", "", ""]
    assert rows("summary")[0][2:] == expected(3996, 4, 2)  # waived errors stay in the figures
    assert "<dt>v</dt><dd>4.2</dd>" in Path("v.html").read_text()


def test_a_waiver_of_one_side_of_a_wrong_genotype_is_told_apart(here):
    write_benchmark(here)
    pair = GENOME[48:50]
    other = "A" if pair[1] != "A" else "C"
    write_vcf("t.vcf", [f"50 {pair[1]} {other} 0/1"]), write_vcf("q.vcf", [f"49 {pair} {pair[0]}{other} 1/1"])
    result = compare("t.vcf", "q.vcf", "ref.fa", "new", execution=SERIAL)
    Path("w.toml").write_text("[[waivers]]\nregion = 'chr1:49'\nreason = '''long\nknown'''")
    verdict = gate(result, require="SNP.missed == 0", waivers="w.toml")
    validation_report(result, "v.html", gates=[verdict])
    assert not verdict
    assert [(row[3], row[7]) for row in rows("list")] == [("wrong genotype", "W1, in part")]
    assert rows("list")[0][5] == f"{pair[0]}{other}/{pair[0]}{other}at 49, REF {pair}"
    assert [row["waiver"] for row in listed()] == ["long known (in part)"]


def test_a_long_list_is_cut_and_says_so_and_its_file_is_whole(here):
    results = score("few", some(30, 1)), score("snps", range(0, COUNT, 5), range(1, 1000, 5))
    validation_report(results, "v.html", gates=[gate(results[0], require="SNP.recall > 0.9")])
    assert len(rows("list")) == 1000
    assert "The other 230 of snps are in v.discordant.tsv" in section("list")
    assert [row["call_set"] for row in listed()] == ["few"] * 30 + ["snps"] * 1200
    assert rows("summary")[3][:5] == ["snps", "Indels", "0", "1,000", "no calls"]
    assert "No criteria were applied to snps" in Path("v.html").read_text()
    assert "Not known" in section("coverage")


def test_a_type_whose_calls_are_all_filtered_scores_nothing(here):
    truth, reference = write_benchmark(".")
    calls = [variant(number) + " filter=Low" * (number % 5 == 0) for number in range(COUNT)]
    validation_report(compare(truth, write_vcf("q.vcf", calls), reference, "new", execution=SERIAL), "v.html")
    assert rows("summary")[1][1:5] == ["Indels", "0", "1,000", "0.00%"]


def test_what_does_not_belong_to_the_result_is_refused_or_told(giab):
    score("old"), score("new", [1])
    giab("gate", "old.json", "--require", "SNP.recall == 1", "-o", "g.json")
    assert giab("report", "new.json", "--validation", "--gate", "g.json", "-o", "v.html").refused("another result")
    assert giab("report", "new.json", "--label", "a=b", "-o", "v.html").refused("--validation")
    assert giab("report", "new.json", "--validation", "--label", "a", "-o", "v.html").refused("KEY=VALUE")
    assert not list(Path().glob("v.*"))
    write_calls("new.vcf")
    assert "new.vcf changed after the comparison" in validation_report("new.json", "v.html").read_text()


def test_a_suite_writes_one_with_its_replicates_and_leaves_none_stale(giab):
    write_benchmark("."), write_calls("a.vcf", [1, 2, 3]), write_calls("b.vcf", [3, 4], [6])
    suite, page = GIVEN.replace('"ours.vcf"', "['a.vcf', 'b.vcf']"), Path("s-results/validation.html")
    run(suite)
    assert rows("repeatability", page)[0] == ["ours/1", "ours/2", "SNPs", "7,992", "1", "3", f"{7992 / 7996:.2%}"]
    assert rows("pools", page)[0][:4] == ["ours (pooled)", "SNPs", "7,995", "5"]
    assert "None of the checks holds accuracy to a rule" in page.read_text()
    Path("b.vcf").unlink()
    run()
    assert "in none of the figures: ours/2" in page.read_text()
    assert {row["call_set"] for row in listed("s-results/validation.discordant.tsv")} == {"ours/1"}
    assert giab("run", written(suite + "[gates")).status == 2
    assert not list(page.parent.glob("validation*"))


@pytest.mark.parametrize("run_number", [1, 2])
def test_the_results_of_the_first_release_are_reported(here, run_number):
    shutil.copytree(Path(__file__).parents[1] / "suite" / "release_0_1_suite", here, dirs_exist_ok=True)
    with open_history(Path("nightly-results/history.sqlite")) as history:
        result = history.result(run_number, "ours")
    validation_report(result, "v.html")
    scores = result.summary.loc["SNP", "PASS"]
    assert rows("summary")[0][2:4] == [str(int(scores[name])) for name in ("TRUTH.TP", "TRUTH.FN")]
    assert len(listed()) == result.summary.xs("PASS", level="Filter")[["TRUTH.FN", "QUERY.FP"]].sum().sum()
