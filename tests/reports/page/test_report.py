"""The HTML pages, in headless Chromium."""

import json
import re
import shutil
from pathlib import Path

import pytest

from integrate import build_benchmark
from reports import compare, concordance, gate, report, run_suite
from tests.support.comparing import REFERENCE, write_bed
from tests.support.drawn_sample import with_reads
from tests.support.gating import COUNT, SPACING, score, some, variant, write_benchmark, write_calls
from tests.support.helpers import SERIAL, bed_rows, other_base, random_bases, wait_until, write_fasta, write_vcf

webdriver = pytest.importorskip("selenium.webdriver")
HOSTILE = "<script>document.title='run'</script><img src=x>"


@pytest.fixture(scope="module")
def browser():
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("not installed: chromium-driver")
    options = webdriver.ChromeOptions()
    for flag in ("headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # the browser itself may reach nothing
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def settle(browser):
    """The errors are unpacked in the background."""
    wait_until(lambda: not browser.execute_script("return document.querySelector('[aria-busy=true]')"), 20)


def click(browser, selector):
    browser.execute_script("document.querySelector(arguments[0]).click()", selector)
    settle(browser)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(one => one.textContent.trim())", selector
    )


def visit(browser, path, width=1300, has_charts=True):
    """Opens the page, checks what every page must do, and returns its text."""
    browser.get_log("performance")
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(address := Path(path).absolute().as_uri())
    settle(browser)
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    requests = {one["params"]["request"]["url"] for one in events if one["method"] == "Network.requestWillBeSent"}
    assert {url for url in requests if not url.startswith("data:")} == {address}
    assert browser.get_log("browser") == []
    shown = "[...document.querySelectorAll('figure:not([hidden] *)')]"
    drawn = browser.execute_script(f"return {shown}.map(one => !!one.querySelector('.point, .js-line'))")
    assert bool(drawn) == has_charts
    assert all(drawn)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    return browser.execute_script("return document.querySelector('main').innerText")


def column(browser, number):
    return texts(browser, f"#errors td:nth-child({number + 1})")


@pytest.mark.parametrize("width", [1300, 380])
def test_the_report_leads_with_the_verdict_and_shows_names_as_text(browser, here, width):
    options = {"strata": {HOSTILE: write_bed("a.bed", [(0, 10**6)])}, "samples": ["<script>"]}
    old, new = score("old", some(9, 1), some(9, 2), **options), score("new", some(70, 3), some(9, 2), **options)
    text = visit(browser, report([old, new], "r.html", names=[HOSTILE, "new"], gates=[gate(new, baseline=old)]), width)
    assert text.split("\n\n")[1].startswith("Failed")
    assert HOSTILE in text
    assert "sample <script>" in text
    assert browser.title == "2 call sets compared"
    assert browser.find_elements("tag name", "img") == []
    assert HOSTILE in texts(browser, ".legendtext")


def test_a_genotype_of_another_record_is_marked(browser, here):
    truth, reference = write_benchmark(here)
    at, ref, alt, _ = variant(1).split()
    wrong = next(base for base in "ACGT" if base not in (ref, alt))
    rows = [f"{at} {ref} {wrong} 0/1", *(variant(number) for number in range(COUNT) if number != 1)]
    compare(truth, write_vcf("new.vcf", rows), reference, "new", execution=SERIAL)
    visit(browser, "new.html")
    assert set(zip(column(browser, 1), column(browser, 4), column(browser, 5), strict=True)) == {
        (f"{ref}>{alt}", "0/1", "0/1, other ALT"),
        (f"{ref}>{wrong}", "0/1, other ALT", "0/1"),
    }


def test_the_errors_can_be_sorted_searched_and_selected(browser, here):
    missed = sorted(some(15, 1))
    truth, reference = write_benchmark(here)
    crowd = [variant(1001, offset) for offset in range(20, 260, 20)]
    rows = [variant(number) for number in range(COUNT) if number not in missed] + crowd + [variant(3, 100)]
    strata = {"a_stratum_with_a_long_name_" * 4 + str(number): write_bed("a.bed", [(0, 10**6)]) for number in range(3)}
    compare(truth, write_vcf("new.vcf", rows), reference, "new", strata=strata, execution=SERIAL)
    text = visit(browser, "new.html", 1400)
    order = ["SNPs: sensitivity", "12 of the 28 errors lie in one hot spot", "Errors by cause", "By contig", "Trading"]
    assert sorted(order, key=text.index) == order
    assert "personal data" not in text
    assert browser.execute_script("return errors.parentElement.scrollWidth <= errors.parentElement.clientWidth")

    in_crowd = {f"chr1:{row.split()[0]}" for row in crowd}
    for selector in (".findings .show", ".hot-spots .link"):
        click(browser, selector)
        assert set(column(browser, 0)) == in_crowd
        click(browser, "#error-selection")
        assert texts(browser, "#error-count") == ["20 shown of 28"]
    browser.execute_script("document.querySelector('.track').scrollIntoView()")
    bars = browser.find_elements("css selector", ".track .bars .point")
    tallest = max(bars, key=lambda bar: bar.rect["height"])
    webdriver.ActionChains(browser).move_to_element(tallest).pause(0.1).click().perform()
    wait_until(lambda: set(column(browser, 0)) == in_crowd, 20)
    click(browser, "#error-selection")
    search = browser.find_element("id", "error-search")
    search.send_keys("MISSED")
    places = [f"chr1:{number * SPACING + 50}" for number in missed]
    click(browser, "#errors th button")
    assert column(browser, 0) == places
    click(browser, "#errors th button")
    assert column(browser, 0) == places[::-1]
    search.clear(), search.send_keys("chr1:400,000-401,000")
    assert set(column(browser, 0)) == in_crowd


def test_clicking_an_error_shows_its_reads(browser, here):
    name = "<img src=x onerror=alert(1)>.bam"
    with_reads(name, strata={HOSTILE: write_bed("a.bed", [(0, 1000)])})
    assert "personal data" in visit(browser, "out.html", 380)
    click(browser, "#errors th button")
    browser.find_element("css selector", "#errors tbody tr:last-child td:nth-child(3)").click()
    wait_until(lambda: texts(browser, "dialog[open] .read"), 20)
    assert texts(browser, "#error-title") == ["chr1:500: false call"]
    alt = other_base(REFERENCE[499], 2)
    assert texts(browser, ".heading")[:2] == [f"21 reads of {name}", f"{alt}: 12 (6 forward, 6 reverse)"]
    assert texts(browser, ".read") == [alt] * 12 + [""] * 9
    shapes = (".haplotype", ".haplotype .insertion", ".read .clip", ".read polygon[stroke]")
    assert [len(texts(browser, shape)) for shape in shapes] == [4, 2, 1, 8]
    assert HOSTILE in texts(browser, "dialog dd")
    assert browser.execute_script("return error.scrollWidth <= error.clientWidth")

    click(browser, "[data-step='-1']")
    wait_until(lambda: texts(browser, "#error-title") == ["chr1:101: missed variant"], 20)
    assert len(texts(browser, ".read .deletion")) == 6
    assert browser.find_elements("tag name", "img") == []
    assert browser.get_log("browser") == []


def test_the_table_is_capped_and_the_bed_is_not(browser, here):
    score("new", range(1, COUNT, 2), range(COUNT))
    assert "holds 5,000 of the 7,500" in visit(browser, "new.html")
    click(browser, "#more-errors")
    assert texts(browser, "#error-count") == ["220 shown of 5,000 in this page; there are 7,500 in all"]
    assert len(bed_rows("new.errors.bed")) == 7500


def search(browser, text):
    box = browser.find_element("id", "error-search")
    box.clear(), box.send_keys(text)
    return texts(browser, "#error-count")[0]


def test_a_hot_spot_is_whole_though_the_table_is_capped(browser, here):
    truth, reference = write_benchmark(here)
    crowd = [variant(1001, offset) for offset in range(10, 310, 5) if offset != 100]
    rows = [variant(number) for number in range(0, COUNT, 2)] + [variant(number, 100) for number in range(COUNT)]
    compare(truth, write_vcf("new.vcf", rows + crowd), reference, "new", execution=SERIAL)
    visit(browser, "new.html")
    click(browser, ".hot-spots .link")
    click(browser, "#more-errors")
    assert set(column(browser, 0)) >= {f"chr1:{row.split()[0]}" for row in crowd}
    assert browser.execute_script("return document.activeElement.textContent") == "The errors, worst first"
    click(browser, "#error-selection")
    assert search(browser, f"chr1:{crowd[31].split()[0]}-{crowd[31].split()[0]}").startswith(
        "1 shown of 1 found. Only 5,000"
    )
    click(browser, ".contigs .link")
    assert texts(browser, "#error-count") == [f"20 shown of 5,000 in this page; there are {7500 + len(crowd):,} in all"]


def test_a_reload_and_back_return_to_what_was_shown(browser, here):
    def shown():
        settle(browser)
        names = texts(browser, "#chosen option:checked"), texts(browser, ".findings:not([hidden]) .lead strong")[:1]
        return (
            *names,
            column(browser, 0),
            browser.execute_script("return error.open && byId('error-title').textContent"),
        )

    visit(browser, report([score("one", some(30, 1)), score("two", some(9, 2), some(4, 3))], "r.html"))
    first = shown()
    click(browser, ".scoreboard [data-choose='1']")
    search(browser, "false")
    second = shown()
    assert (first[:2], second[:2], len(second[2])) == ((["one"], ["one"]), (["two"], ["two"]), 4)
    click(browser, "#errors td")
    wait_until(lambda: "error=" in browser.current_url, 20)
    opened = shown()
    for step, expected in ((browser.refresh, opened), (browser.back, second), (browser.back, first)):
        step()
        wait_until(lambda expected=expected: shown() == expected, 20)
    assert browser.get_log("browser") == []


def test_the_search_knows_types_contigs_and_ranges(browser, here):
    bases = random_bases(300, 2)
    rows = [
        f"50 {bases[49]} {other_base(bases[49])} 0/1",
        f"150 {bases[149:175]} {bases[149]} 0/1",
        f"50 {bases[49]} {bases[49]}TTAGC 0/1 chrom=chr10",
    ]
    files = write_vcf("t.vcf", rows), write_vcf("q.vcf", [row.replace("0/1", "1/1") for row in rows])
    compare(*files, write_fasta("ref.fa", {"chr1": bases, "chr10": bases}), "out", execution=SERIAL)
    visit(browser, "out.html")
    snp, deletion, insertion = "chr1:50", "chr1:150", "chr10:50"
    for words, places in {
        "indels": {deletion, insertion},
        "deletion": {deletion},
        "chr1": {snp, deletion},
        "1:100-200": {deletion},
        "40-60": {snp, insertion},
        "chr10:50": {insertion},
    }.items():
        search(browser, words)
        assert set(column(browser, 0)) == places, words
    search(browser, "chr1")
    browser.find_element("id", "error-type").send_keys("Del")
    assert column(browser, 1) == [f"{bases[149:157]}\N{HORIZONTAL ELLIPSIS}(26)>{bases[149]}"]


def test_the_track_is_reached_by_keyboard_and_by_finger(browser, here):
    score("new", [10, 4000])
    visit(browser, "new.html", 380)
    browser.find_element("css selector", ".track select").send_keys(webdriver.Keys.DOWN, webdriver.Keys.TAB)
    browser.switch_to.active_element.send_keys(webdriver.Keys.ENTER)
    wait_until(lambda: column(browser, 0) == [f"chr1:{4000 * SPACING + 50}"], 20)
    browser.execute_script(
        "const area = document.querySelector('.track .nsewdrag'), clientX = area.getBoundingClientRect().left + 30;"
        "area.dispatchEvent(new PointerEvent('pointerup', {pointerType: 'touch', clientX, bubbles: true}))"
    )
    wait_until(lambda: column(browser, 0) == [f"chr1:{10 * SPACING + 50}"], 20)
    axes = browser.execute_script(
        "return [...document.querySelectorAll('.js-plotly-plot')].map(one => one.layout.yaxis)"
    )
    assert [axis["range"][1] < 1.01 for axis in axes if axis["title"]["text"] == "Precision"] == [True, True]


def test_each_chart_picks_out_the_best_caller_of_its_own_type(browser, here):
    snps, indels = range(1, 60, 5), range(0, 60, 5)
    results = [score("indels", snps), score("snps", indels), *[score("worst", [*snps, *indels, 101, 100])] * 4]
    visit(browser, report(results, "r.html", names=["indels", "snps", *"abcd"]))
    named = browser.execute_script(
        "return Object.fromEntries([...document.querySelectorAll('figure')].map(one => "
        "[one.firstChild.textContent, [...one.querySelectorAll('.legendtext')].map(text => text.textContent)]))"
    )
    assert (set(named["SNPs: ROC"]), set(named["Indels: ROC"])) == ({"a", "snps"}, {"a", "indels"})


def test_many_contigs_with_hostile_names(browser, here):
    bases = random_bases(60)
    names = ["<b>x</b>", *(f"scaffold{number}" for number in range(110))]
    rows = [f"30 {bases[29]} {'A' if bases[29] != 'A' else 'C'} 0/1 chrom={name}" for name in names]
    contigs = dict.fromkeys(names, bases) | {names[0]: bases * 500}
    files = write_vcf("truth.vcf", rows), write_vcf("query.vcf", rows[1::2]), write_fasta("ref.fa", contigs)
    compare(*files, "out", execution=SERIAL)
    text = visit(browser, "out.html", 380)
    assert "The 100 of 111 with most errors" in text
    assert texts(browser, ".track .xtick") == [names[0]]
    assert sum(browser.execute_script("return document.querySelector('.track [role=img]').data[0].y")) == 56
    click(browser, ".contigs .link")
    assert column(browser, 0) == ["<b>x</b>:30"]
    assert not browser.find_elements("css selector", "main b")


def test_thirteen_call_sets_and_one_that_calls_no_indels(browser, here):
    best, worse = score("best", [1, 5]), score("worse", [1, 2, 3, *range(101, 5000, 100)], [7])
    snps_only = score("snps", [1, 4, *range(0, COUNT, 5)])
    others = [f"other{number}" for number in range(10)]
    page = report([worse, snps_only, best] + [best] * 10, "r.html", names=["worse", "snps", "best", *others])
    text = visit(browser, page)
    assert not re.search(r"(?<![\d.])0\.00%", text[: text.index("By length")])
    assert texts(browser, ".scoreboard tbody tr:nth-child(2) td")[4:8] == ["", "", "no calls", "2"]
    assert len(texts(browser, ".scoreboard tr:nth-child(3) .best")) == 1
    assert texts(browser, ".own tbody tr:nth-child(-n + 2) td:nth-child(2)") == ["52", "1"]
    assert texts(browser, ".differences .clear")[0].startswith("-1.28")  # 51 of 4,000
    assert set(texts(browser, ".legendtext")) & {"worse", "snps", "best", *others} == {"worse", "best"}

    click(browser, ".own [data-choose='1']")
    assert column(browser, 0) == [f"chr1:{4 * SPACING + 50}"]
    assert texts(browser, ".findings:not([hidden]) .lead")[0].startswith("snps makes 2 errors")
    assert "snps" in texts(browser, ".legendtext")
    assert browser.get_log("browser") == []


def test_a_result_with_no_diagnosis_still_draws(browser, here):
    document = score("new", range(200, 230), some(9, 2)).document
    older = {key: value for key, value in document.items() if key not in ("diagnosis", "truth_layout", "base_pair")}
    Path("old.json").write_text(json.dumps(older))
    assert "30 of the 39 errors lie in one hot spot" in visit(browser, report("old.json", "old.html"))


def test_a_suite_shows_trends(browser, here):
    write_benchmark(here)
    Path("s.toml").write_text("reference = 'ref.fa'\nbenchmark.vcf = 'truth.vcf'\ncall_sets.ours = 'ours.vcf'")
    for seed in range(2):
        write_calls("ours.vcf", some(20, seed))
        run = run_suite("s.toml", execution=SERIAL)
    assert "Trends" in visit(browser, run.report)


def test_a_suite_shows_its_pools_replicates_and_labels(browser, here):
    write_benchmark(here), write_calls("a.vcf", some(20, 1)), write_calls("b.vcf", some(20, 2), some(5, 3))
    samples = (
        f"[samples.{json.dumps(name)}]\ncall_sets.ours = ['a.vcf', 'b.vcf']\n" for name in ("<img src=x>", "two")
    )
    Path("s.toml").write_text("reference = 'ref.fa'\nbenchmark.vcf = 'truth.vcf'\n" + "".join(samples))
    text = visit(browser, run_suite("s.toml", labels={"commit": HOSTILE}, execution=SERIAL).report, 380)
    for words in ("<img src=x>/ours (pooled)", "ours (all samples)", "Concordance of replicates", HOSTILE):
        assert words in text


def test_the_other_stages_pages(browser, giab, simulated):
    build_benchmark(simulated.datasets, simulated.reference, "benchmark")
    reads, reference = simulated.reads["paired100"], ("-r", simulated.reference)
    assert giab("prepare", reads, *reference, "-o", "ready.bam", "--known", simulated.truth).status == 0
    assert giab("call", reads, *reference, "-o", "calls.vcf.gz", "--no-filters").status == 0
    assert giab("recalibrate", "calls.vcf.gz", "--training", simulated.truth, "-o", "v.vcf.gz").status == 0
    pages = list(Path().rglob("*.html"))
    assert len(pages) == 3
    for page in pages:
        visit(browser, page, 380)


def test_long_alleles_do_not_push_the_genotypes_off_a_list(browser, here):
    write_fasta("ref.fa", REFERENCE)
    write_vcf(
        "a.vcf",
        [f"100 {REFERENCE[99:145]} {REFERENCE[99]} 0/1", f"300 {REFERENCE[299]} {REFERENCE[299]}{'AC' * 22} 1/1"],
    )
    write_vcf("b.vcf", [f"100 {REFERENCE[99:145]} {REFERENCE[99]} 1/1"])
    concordance("a.vcf", "b.vcf", "ref.fa", "out", execution=SERIAL)
    assert "genotype B" in visit(browser, "out.html", has_charts=False)
    assert not browser.execute_script(
        "return [...document.querySelectorAll('.scroll')].some(one => one.scrollWidth > one.clientWidth)"
    )
