"""A suite's trends and lost variants, the validation report on paper, and the other stages' pages, in Chromium."""

import base64
import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from giab.errors import InputError
from integrate import build_benchmark, recalibrate
from reports import gate, past_runs, pin_run, run_suite, validation_report
from reports.page.trends import CallSetPoint, TrendPoint, trends
from tests.reports.page.test_report import HOSTILE, browser, visit  # noqa: F401
from tests.support.comparing import write_bed
from tests.support.gating import COUNT, SPACING, score, some, write_benchmark, write_calls
from tests.support.helpers import SERIAL, write_vcf
from tests.support.suites import GIVEN, run

# ruff: noqa: F811
SUITE = (
    GIVEN + "snps = 'snps.vcf'\n[[gates]]\nonly = 'ours'\nrequire = ['SNP.recall >= 0.99', 'SNP.het.recall > 0.98']\n"
)


def charts(page):
    found = re.findall(r'<script type="application/json">(.*?)</script>', Path(page).read_text())
    return {chart["title"]: chart for chart in map(json.loads, found) if "title" in chart}


def marks(chart, name, key="x0"):
    return [shape[key] for shape in chart["layout"]["shapes"] if shape["name"] == name]


def test_a_suite_with_a_past(browser, here):
    write_benchmark(here), write_calls("snps.vcf", range(0, COUNT, 5)), write_calls("ours.vcf", [1])
    run(SUITE, labels={"commit": HOSTILE})
    with pytest.raises(InputError):
        run(SUITE + "strict = 3")
    write_calls("truth.vcf", [1])
    pin_run("s.toml", run(SUITE).number)
    lost = sorted(set(some(60, 1)) - {1})
    write_calls("ours.vcf", [1, *lost])
    report = run().report
    chart = charts(report)["ours: SNPs"]
    assert chart["data"][0]["x"] == [1, 2.5, 3, 4]
    assert chart["data"][0]["y"] == pytest.approx([3999 / 4000, None, 1, 1 - np.count_nonzero(np.mod(lost, 5)) / 3999])
    assert (marks(chart, "failed"), marks(chart, "pinned"), marks(chart, "changed")) == ([1.5, 3.5], [3], [2.5])
    assert marks(chart, "limit", "y0") == [0.99]
    assert marks(charts(report)["snps: SNPs"], "failed") == [1.5]
    assert "snps: indels" not in charts(report)

    text = visit(browser, report, 380)  # only what is unfolded is text
    assert all(f"chr1:{number * SPACING + 50}\t" in text for number in lost)
    shown = browser.execute_script("return document.querySelector('#trends').textContent")
    for words in (HOSTILE, past_runs("s.toml")[0]["started"][:10], "limit 99%", "another truth set", "did not finish"):
        assert words in shown
    browser.execute_script(
        "Plotly.Fx.hover(document.querySelector('#trends .js-plotly-plot'), [{curveNumber: 0, pointNumber: 0}])"
    )
    assert HOSTILE in browser.execute_script("return document.querySelector('.hovertext').textContent")
    assert browser.find_elements("tag name", "img") == []


def test_the_first_releases_history_is_drawn(here):
    shutil.copytree(Path(__file__).parent / "release_0_1_suite", here, dirs_exist_ok=True)
    chart = charts(run_suite("nightly.toml", execution=SERIAL).report)["ours: SNPs"]
    assert (chart["data"][0]["x"], marks(chart, "pinned"), marks(chart, "failed")) == ([1, 2, 3], [1], [1.5])


def test_thirteen_call_sets_share_no_chart_and_a_tenth_of_a_point_is_no_cliff():
    def point(number, rate):
        own = CallSetPoint(True, {("SNP", "recall"): rate, ("SNP", "precision"): 1}, {"SNP"})
        return TrendPoint(number, "2024-05-01T02:00:00+00:00", 0, False, {}, dict.fromkeys("abcdefghijklm", own))

    drawn = trends([point(1, 0.996), point(2, 0.995)], "abcdefghijklm").charts
    assert [len(chart["data"]) for chart in drawn] == [2] * 13
    bottom, top = drawn[0]["layout"]["yaxis"]["range"]
    assert bottom < 0.995 < 0.996 < top
    assert 0.001 / (top - bottom) < 0.05


def test_the_validation_report_fits_a_phone_and_prints(browser, here):
    if not shutil.which("pdftotext"):
        pytest.skip("not installed: poppler-utils")
    result = score("new", some(150, 1), strata={HOSTILE: write_bed("a.bed", [(0, 10**6)])})
    Path("w.toml").write_text(f"[[waivers]]\nregion = 'chr1:1-90000'\nreason = {json.dumps(HOSTILE)}")
    verdict = gate(result, require="SNP.recall >= 0.9", waivers="w.toml")
    page = validation_report(result, "v.html", names=[HOSTILE], gates=[verdict], labels={HOSTILE: "x" * 200})
    metrics = {"width": 380, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.absolute().as_uri())
    assert browser.title == f"Validation report: {HOSTILE}"
    assert browser.find_elements("css selector", "img, script") == browser.get_log("browser") == []
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 380
    for width, height in ((8.27, 11.69), (8.5, 11)):
        pdf = browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": width, "paperHeight": height})["data"]
        printed = subprocess.run(["pdftotext", "-layout", "-", "-"], input=base64.b64decode(pdf), capture_output=True)
        sheets = printed.stdout.decode().split("\f")[:-1]
        assert all(f"Page {number} of {len(sheets)}" in sheet for number, sheet in enumerate(sheets, 1))
        of_the_list = [sheet for sheet in sheets if re.search(r"chr1:\d+50 ", sheet)]
        assert len(of_the_list) > 1
        assert all(re.search("Position +REF .* Waiver", sheet) for sheet in of_the_list)
        assert len(re.findall(r"chr1:\d+50 ", "".join(sheets))) == 150


def test_the_tranches_page_has_the_table_and_the_expected_ti_tv(browser, here):
    depths = np.random.default_rng(0).normal(20, 3, 400)
    rows = [f"{100 * number + 1} A {'GGC'[number % 3]} 0/1 info=QD={depth:.2f}" for number, depth in enumerate(depths)]
    write_vcf("training.vcf", rows[::2])
    recalibrate(write_vcf("c.vcf", rows), "o.vcf", training="training.vcf", expected_ti_tv=2.8, execution=SERIAL)
    assert "and 2.8 is expected" in visit(browser, "o.tranches.html", 380)
    assert charts("o.tranches.html")["Ti/Tv as tranches are added"]["data"][1]["y"] == [2.8, 2.8]
    shown = browser.execute_script(
        "return [...document.querySelector('tbody').rows].map(row => row.innerText.split('\\t'))"
    )
    table = csv.DictReader(Path("o.tranches.csv").read_text().splitlines())
    assert [(row[0], row[2], row[5]) for row in shown] == [
        (row["tranche"], row["min_vqslod"], row["novel"]) for row in table
    ]


def test_an_integration_of_one_platform_draws_no_lone_bar(here):
    write_benchmark(here), write_calls("b.vcf", [1, 2]), write_bed("all.bed", [(0, 20_000)])
    Path("d.tsv").write_text("name\tplatform\tvcf\tcallable\na\tx\ttruth.vcf\tall.bed\nb\tx\tb.vcf\tall.bed\n")
    build_benchmark("d.tsv", "ref.fa", "out", location="chr1:1-20000", execution=SERIAL)
    assert "all of one platform" in Path("out/report.html").read_text()
    assert charts("out/report.html") == {}
