"""What the page says of errors and of differences, without a browser."""

import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from giab.columns.strings import Strings
from reports import compare, run_suite
from reports.diagnosis.ranking import worst_first
from reports.page.differences import paired_differences
from reports.page.entry import entries_of
from reports.page.findings import findings
from reports.page.places import Places
from reports.results.error_list import Errors
from reports.results.errors.table import error_table
from reports.results.text import comparison_text
from tests.support.comparing import deletion, scored, snp
from tests.support.gating import COUNT, SPACING, clustered, score, variant, write_benchmark
from tests.support.helpers import SERIAL, write_vcf


@pytest.fixture
def mixed(here):
    """40 false calls in one place, 20 right calls filtered out, and 12 scattered false calls of low QUAL."""
    filtered = range(101, 4100, 200)
    rows = [variant(number) + " filter=Low" * (number in filtered) for number in range(COUNT)]
    rows += [variant(2002, offset) + f" qual={offset}" for offset in range(60, 260, 5)]
    rows += [variant(number, 100) + " qual=3" for number in range(53, 4800, 400)]
    truth, reference = write_benchmark(here)
    return compare(truth, write_vcf("query.vcf", rows), reference, "out", execution=SERIAL)


def entry_of(name, result):
    return entries_of({name: result}, result.folder)[0]


def test_the_findings_count_no_error_twice(mixed):
    found = findings(Places(entry_of("x", mixed)))
    assert [(one.title, one.count) for one in found[:2]] == [("Hot spots", 40), ("Filtered", 20)]
    assert found[0].sentence.startswith("40 of the 72 errors lie in one hot spot of 200 bp, chr1:800,910-801,105")
    assert found[1].sentence.startswith("Another 20 were called rightly")
    assert found[2].count == 12


def test_a_hot_spot_with_a_cause_is_one_finding(here):
    rows = [variant(number) + " filter=Low" * (300 <= number < 330) for number in range(COUNT)]
    truth, reference = write_benchmark(here)
    result = compare(truth, write_vcf("query.vcf", rows), reference, "out", execution=SERIAL)
    (only,) = findings(Places(entry_of("x", result)))
    assert "removed by a filter" in only.sentence
    assert "All of them lie in one hot spot" in only.sentence


def test_the_worst_come_first_and_no_place_crowds_out_the_others(mixed):
    table = error_table(mixed)
    order = worst_first(table)
    assert sorted(order) == list(range(len(table)))
    assert table.caller.quality[order[0]] == 255
    assert (np.abs(table.position[order[:26]] - 801_000) < 200).sum() == 1


def test_ti_tv_is_the_same_in_the_terminal_and_in_the_page(here):
    inside = [snp(200 + 20 * number, step=2 if number < 6 else 1) for number in range(9)]
    outside = [snp(700 + 20 * number, step=1) for number in range(5)]
    result = scored(inside, inside + outside, bed=[(0, 600)])
    assert [line.split()[-1] for line in comparison_text(result).splitlines() if line.startswith("SNP ")][:2] == [
        "2.00"
    ] * 2
    table = (here / "out.html").read_text().partition("Ti/Tv and estimated error")[2].partition("<tbody>")[2]
    assert '<td>out</td><td class="number">2.00</td><td class="number">0.75</td>' in table


def test_a_pool_of_call_sets_without_indels_has_no_indel_score(here):
    scored([snp(200), deletion(300, 2)], [snp(200)])
    Path("again.vcf").write_text(Path("query.vcf").read_text().replace("\t50\t", "\t40\t"))
    suite = "reference = 'ref.fa'\nbenchmark.vcf = 'truth.vcf'\ncall_sets.ours = ['query.vcf', 'again.vcf']"
    Path("s.toml").write_text(suite)
    page = run_suite("s.toml", execution=SERIAL).report.read_text()
    pools = page.partition("Pooled scores")[2].partition("Concordance of replicates")[0]
    assert ">100.00%" in pools
    assert ">0.00%" not in pools


def test_a_paired_interval_ignores_shared_errors_and_counts_a_cluster_once(here):
    shared = list(range(2, COUNT, 10))
    base = entry_of("base", score("base", shared))
    scattered = entry_of("scattered", score("scattered", shared + list(range(1, COUNT, 250))))
    together = entry_of("together", score("together", shared + [n for n in range(1000, 1029) if n % 5 and n % 10 != 2]))
    # 20 of 4,000 SNPs: McNemar's standard error is the root of 20.
    sensitivity = paired_differences(scattered, base, "SNP")[0]
    assert sensitivity.value == pytest.approx(-0.5)
    assert sensitivity.upper == pytest.approx(-0.5 + 100 * (1.96 * 20**0.5 + 1) / 4000)
    assert sensitivity.is_clear
    sensitivity = paired_differences(together, base, "SNP")[0]
    assert sensitivity.value == pytest.approx(-0.5)
    assert not sensitivity.is_clear


def with_errors(generator):
    """As much of an entry as the intervals read."""
    missed, false = clustered(generator), clustered(generator)
    position = np.array([*missed, *false]) * SPACING
    text = Strings.repeated(b"SNP", len(position))
    is_false = np.arange(len(position)) >= len(missed)
    rows = Errors(text, position, text, text, text, is_false, text, position, position, position, text)
    found = COUNT - len(missed)
    recall, precision = found / COUNT, found / (found + len(false))
    summary = {"TRUTH.TOTAL": COUNT, "QUERY.TP": found, "QUERY.FP": len(false), "METRIC.Recall": recall}
    summary |= {"METRIC.Precision": precision, "METRIC.F1_Score": 2 / (1 / recall + 1 / precision)}
    return SimpleNamespace(errors=SimpleNamespace(rows=rows), summary=lambda kind: summary)


def test_equally_good_call_sets_seldom_seem_to_differ():
    generator = random.Random(1)
    trials = [paired_differences(with_errors(generator), with_errors(generator), "SNP") for _ in range(300)]
    alarms = np.mean([[one.is_clear for one in trial] for trial in trials], axis=0)
    assert alarms.max() <= 0.06
    assert alarms.sum() > 0
