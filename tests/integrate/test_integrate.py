import json
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

from giab import Execution
from integrate import build_benchmark, explain
from integrate.benchmark.evidence.from_reads import TileReads
from integrate.benchmark.inputs.datasets import read_datasets
from reports import compare
from tests.support.helpers import SERIAL, bed_rows, body, random_bases, reads_over, tool, write_fasta, write_sam

FILES = (
    "benchmark.vcf.gz",
    "all-sites.vcf.gz",
    "benchmark.bed",
    "uncertain.bed",
    "by-dataset.vcf.gz",
    "callable.bed.gz",
)


def errors_and_found(truth, benchmark, reference, **options):
    scores = compare(truth, benchmark.vcf, reference, "scores", confident=benchmark.bed, **options).summary
    totals = scores.xs("ALL", level="Filter").sum()
    return totals["TRUTH.FN"] + totals["QUERY.FP"], totals["TRUTH.TP"]


def table_of(path, simulated, names):
    rows = (f"{name}\t{'ILLUMINA' if 'paired' in name else name}\t{simulated.reads[name]}\n" for name in names)
    path.write_text("name\tplatform\tbam\n" + "".join(rows))
    return path


@pytest.fixture(scope="module")
def integrated(simulated, tmp_path_factory):
    return build_benchmark(
        simulated.datasets, simulated.reference, tmp_path_factory.mktemp("integrated"), execution=SERIAL
    )


def test_real_na12878_equals_giab(giab, data, oracles, tmp_path):
    folder = data / "na12878"
    fasta, truth_bed = folder / "reference.fa.gz", tmp_path / "truth.bed"
    run = giab("integrate", folder / "datasets.tsv", "-r", fasta, "-o", "out")
    assert run.status == 0
    assert "fixed thresholds" in run.err
    assert "fixed thresholds" in (tmp_path / "out/report.html").read_text()

    truth_bed.write_text("".join(f"chr20\t{start}\t{end}\n" for _, start, end in bed_rows(folder / "truth-10kb.bed")))
    (tmp_path / "both.bed").write_text(tool("bedtools", "intersect", "-a", truth_bed, "-b", "out/benchmark.bed"))
    shared, wanted = (sum(end - start for _, start, end in bed_rows(path)) for path in ("both.bed", truth_bed))
    assert shared >= 0.85 * wanted
    totals = compare(folder / "truth.vcf.gz", "out/benchmark.vcf.gz", fasta, "giab", confident="both.bed").summary
    totals = totals.xs("ALL", level="Filter").sum()
    assert (totals["TRUTH.FN"], totals["QUERY.FP"]) == (0, 0)
    assert totals["TRUTH.TP"] >= 40

    scores = compare("out/benchmark.vcf.gz", folder / "deepvariant.vcf", fasta, "dv", confident="both.bed").summary
    assert scores.xs("PASS", level="Filter")["TRUTH.TP"].sum() >= 40


def test_platforms_correct_each_other(simulated, integrated, here):
    errors, found = errors_and_found(simulated.truth, integrated, simulated.reference)
    assert errors == 0
    assert found == integrated.variants > 0.9 * len(body(simulated.truth))
    assert {row[6] for row in body(integrated.vcf)} == {"PASS"}
    overruled = [
        row
        for row in body(integrated.folder / "all-sites.vcf.gz")
        if "arbitrated=TRUE" in row[7] and row[9].startswith("0/0")
    ]
    assert len(overruled) > 20


@pytest.mark.parametrize("names", [("paired150", "long"), ("paired150", "paired100", "flow")])
def test_two_or_three_datasets_are_enough(simulated, here, tmp_path, names):
    benchmark = build_benchmark(table_of(tmp_path / "few.tsv", simulated, names), simulated.reference, "out")
    errors, found = errors_and_found(simulated.truth, benchmark, simulated.reference)
    assert errors == 0
    assert found > 0.8 * len(body(simulated.truth))


def test_the_two_beds_partition_the_genome(integrated):
    rows = sorted(bed_rows(integrated.bed) + bed_rows(integrated.folder / "uncertain.bed"))
    assert [row[1] for row in rows] == [0, *(row[2] for row in rows[:-1])]
    assert rows[-1][2] == 220_000
    assert sum(end - start for _, start, end in bed_rows(integrated.bed)) == integrated.bases
    assert "NotCallable" in {row[3] for row in rows if len(row) > 3}


def test_order_threads_and_shards_change_nothing(simulated, integrated, tmp_path):
    table = tmp_path / "reversed.tsv"
    header, *rows = simulated.datasets.read_text().splitlines()
    table.write_text(
        "\n".join(
            [
                header,
                *(
                    row.replace("\t" + row.split()[2], f"\t{simulated.datasets.parent / row.split()[2]}")
                    for row in rows[::-1]
                ),
            ]
        )
    )
    again = build_benchmark(table, simulated.reference, tmp_path, execution=Execution(threads=2, shard_size=200_000))
    assert all(body(again.folder / name) == body(integrated.folder / name) for name in FILES)


def test_no_edge_cuts_a_variant_or_a_repeat(simulated, integrated, here):
    bases = "".join(simulated.reference.read_text().splitlines()[1:]).upper()
    spans = [match.span() for match in re.finditer(r"([ACGT])\1{6,}|([ACGT]{2,4})\2{4,}", bases)]
    spans += [(int(row[1]) - 1, int(row[1]) - 1 + len(row[3])) for row in body(integrated.vcf)]
    edges = [edge for _, *pair in bed_rows(integrated.bed) for edge in pair]
    assert len(edges) > 10
    assert [edge for edge in edges if any(start < edge < end for start, end in spans)] == []
    itself = compare(integrated.vcf, integrated.vcf, simulated.reference, "s", confident=integrated.bed).summary
    assert itself[["TRUTH.FN", "QUERY.FP", "QUERY.UNK"]].to_numpy().sum() == 0


@pytest.fixture
def genotyped(monkeypatch):
    """How many sites were genotyped from reads, each time."""
    counts, original = [], TileReads._genotype
    monkeypatch.setattr(TileReads, "_genotype", lambda self, sites: counts.append(len(sites)) or original(self, sites))
    return counts


def test_adding_a_dataset_reuses_the_others_work(simulated, integrated, tmp_path, genotyped):
    table = table_of(tmp_path / "t.tsv", simulated, ["paired150", "flow", "long"])
    build_benchmark(table, simulated.reference, tmp_path / "out", execution=SERIAL)
    before = sum(genotyped)
    again = build_benchmark(simulated.datasets, simulated.reference, tmp_path / "out", execution=SERIAL)
    assert sum(genotyped) - before < 0.6 * before
    assert all(body(again.folder / name) == body(integrated.folder / name) for name in FILES)


def test_a_killed_run_resumes(simulated, integrated, tmp_path, genotyped):
    command = ["integrate", simulated.datasets, "-r", simulated.reference, "-o", tmp_path, "--threads", "1"]
    with subprocess.Popen([sys.executable, "-m", "giab", *command]) as process:
        while process.poll() is None and not list(tmp_path.glob("cache/*")):
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "benchmark.bed").exists()
    (tmp_path / "cache" / next(tmp_path.glob("cache/*")).name.replace("-0.", "-2.")).write_bytes(b"PK\x03\x04 damaged")
    again = build_benchmark(simulated.datasets, simulated.reference, tmp_path, execution=SERIAL)
    assert len(genotyped) <= 2 * len(simulated.reads)
    assert all(body(again.folder / name) == body(integrated.folder / name) for name in FILES)


def test_the_cache_does_not_outlive_what_it_came_from(simulated, tmp_path, genotyped):
    for name in ("paired150", "long"):
        shutil.copyfile(simulated.reads[name], tmp_path / f"{name}.bam")
    (tmp_path / "t.tsv").write_text("name platform bam\na x paired150.bam\nb y long.bam\n")

    def runs(**options):
        genotyped.clear()
        build_benchmark(
            tmp_path / "t.tsv", simulated.reference, tmp_path, location="chr1:1-20000", execution=SERIAL, **options
        )
        return len(genotyped)

    assert (runs(), runs(), runs(settings={"quorum": 1})) == (2, 0, 0)
    shutil.copyfile(simulated.reads["flow"], tmp_path / "long.bam")
    assert runs() >= 1
    assert runs(bqsr=True) == 2


@pytest.mark.parametrize("parent", ["father-NA12891", "mother-NA12892"])
def test_a_parents_reads_are_caught(giab, data, tmp_path, parent):
    rows = [f"{name}\tILLUMINA\t{data}/na12878/{name}.bam\n" for name in ("hiseq2000", "hiseqx", parent)]
    (tmp_path / "t.tsv").write_text("name\tplatform\tbam\n" + "".join(rows))
    run = giab("integrate", "t.tsv", "-r", data / "na12878/reference.fa.gz", "-o", "out")
    assert run.refused(f"{parent} differs", "another individual")
    assert not (tmp_path / "out/benchmark.bed").exists()


def test_a_fathers_long_reads_are_caught(giab, data, tmp_path):
    rows = [f"{name}\tPACBIO\t{data}/hg002-hifi/{name}.bam\n" for name in ("hifi", "hg003-father")]
    (tmp_path / "t.tsv").write_text("name\tplatform\tbam\n" + "".join(rows))
    run = giab("integrate", "t.tsv", "-r", data / "hg002-hifi/reference.fa.gz", "-o", "out")
    assert run.refused("hg003-father", "another individual")


def test_three_real_platforms_of_which_two_are_noisy(data, here):
    folder, where = data / "na12878-chr3", {"location": "chr3:100001-200000"}
    benchmark = build_benchmark(folder / "datasets.tsv", folder / "reference.fa.gz", "out", **where)
    scored = {"target_regions": folder / "truth.bed", **where}
    errors, found = errors_and_found(folder / "truth.vcf.gz", benchmark, folder / "reference.fa.gz", **scored)
    assert (errors, found >= 150, benchmark.bases >= 90_000) == (0, True, True)


def test_exclusions_exomes_and_haploid_regions(simulated, tmp_path):
    for name, rows in {"out": "2000 5000", "exome": "0 30000", "one": "20000 30000"}.items():
        (tmp_path / f"{name}.bed").write_text(f"chr1 {rows}\n")
    rows = f"a x {simulated.reads['paired150']} .\nb y {simulated.reads['long']} exome.bed\n"
    (tmp_path / "t.tsv").write_text("name platform bam targets\n" + rows)
    options = {"exclude": tmp_path / "out.bed", "haploid_regions": tmp_path / "one.bed", "location": "chr1:1-50000"}
    found = build_benchmark(
        tmp_path / "t.tsv", simulated.reference, tmp_path, **options, settings={"find_structural_variants": False}
    )
    assert ("chr1", 2000, 5000, "Excluded") in bed_rows(tmp_path / "uncertain.bed")
    assert 29_000 < bed_rows(found.bed)[-1][2] <= 30_000
    truth = {row[1]: row[9] for row in body(simulated.truth)}
    haploid = [row for row in body(found.vcf) if int(row[1]) > 20_000]
    assert {(row[9].split(":")[0], truth[row[1]]) for row in haploid} == {("1", "1|1")}


def test_several_callers_and_leaving_one_out(simulated, tmp_path):
    options = {"callers": ["bayes", "atlas"], "leave_one_out": True, "location": "chr1:1-90000"}
    found = build_benchmark(simulated.datasets, simulated.reference, tmp_path, **options)
    assert max(int(re.search(r"datasets=(\d+)", row[7])[1]) for row in body(found.vcf)) == len(simulated.reads)
    scores = {
        one["name"]: one["left_out"] for one in json.loads((tmp_path / "integration.json").read_text())["datasets"]
    }
    assert min(one["SNP"]["found"] for one in scores.values()) > 80
    # Without `flow`, two platforms can still show its errors; and its own are not in the benchmark that scores it.
    assert scores["flow"]["SNP"]["false"] > 0
    assert scores["long"]["bases"] < found.bases
    assert "made without it" in (tmp_path / "report.html").read_text()


def test_explain_gives_the_votes_and_the_rule_or_the_reason(giab, integrated):
    rows = body(integrated.folder / "all-sites.vcf.gz")
    overruled = next(row for row in rows if "agreed=outweighed" in row[7] and row[6] == "PASS")
    text = giab("explain", integrated.folder, f"1:{overruled[1]}").out
    assert all(words in text for words in ("is in the benchmark", "with a risk of", "It is ruled out by", "paired100"))
    for _, start, _, reason in {row[3]: row for row in bed_rows(integrated.folder / "uncertain.bed")}.values():
        assert f"left out, with all of {start + 1}-" in (text := explain(integrated.folder, f"chr1:{start + 1}"))
        assert f"\n{reason}: " in text
    assert giab("explain", integrated.folder, "chr1:x").refused("CONTIG:FIRST-LAST")
    assert giab("explain", ".", "chr1:5").refused("integration.json")


def test_names_stay_text(simulated, tmp_path, oracles):
    table = table_of(tmp_path / "odd.tsv", simulated, ["paired150", "long"])
    table.write_text(table.read_text().replace("long\tlong", "<script>a;b=c\tlong"))
    benchmark = build_benchmark(table, simulated.reference, tmp_path, location="chr1:1-20000")
    assert "<script>a" not in (tmp_path / "report.html").read_text()
    assert "<script>a%3Bb%3Dc,paired150\n" in tool("bcftools", "query", "-f", "%datasetnames\n", benchmark.vcf)


@pytest.mark.parametrize(
    "content",
    [
        "name\tplatform\tbam\na\tx\ta.bam\nb c\ty\tb.bam\n".encode("utf-16"),
        b'\xef\xbb\xbfOur runs,,\r\nBAM,Name,Platform\r\n,,\r\n"b.bam","b c",y\r\n a.bam , a ,X\r\n',
        b"sep=;\nname;platform;bam;note\na;x;a.bam;caf\xe9\n#c;z;c.bam\nb c;y;b.bam;\n",
    ],
)
def test_the_table_reads_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "a.bam").touch()
    (tmp_path / "b.bam").touch()
    (tmp_path / "t.tsv").write_bytes(content)
    assert [(d.name, d.platform, d.reads[0].name) for d in read_datasets(tmp_path / "t.tsv")] == [
        ("a", "X", "a.bam"),
        ("b c", "Y", "b.bam"),
    ]


def test_paths_are_found_as_windows_and_macos_spell_them(tmp_path):
    (tmp_path / "runs").mkdir()
    files = [tmp_path / "runs/a.bam", tmp_path / "caf\u00e9.bam"]
    for file in files:
        file.touch()
    (tmp_path / "t.tsv").write_bytes("name\tplatform\tbam\na\tx\truns\\a.bam\nb\ty\tcafe\u0301.bam".encode())
    assert all(one.reads[0].samefile(file) for one, file in zip(read_datasets(tmp_path / "t.tsv"), files, strict=True))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["a\tx\ta.bam"], ["at least two"]),
        (["a\tx\ta.bam", "b\tx\tgone.bam"], ["line 3", "gone.bam"]),
        (["a\tx\ta.bam", "b\tx\t./a.bam"], ["line 3", "twice"]),
        (["a\t\ta.bam"], ["line 2", "platform"]),
        (["\x1b[32ma\tx\ta.bam"], ["line 2", "control character"]),
    ],
)
def test_a_bad_table_is_refused(giab, simulated, tmp_path, rows, words):
    shutil.copyfile(simulated.reads["long"], tmp_path / "a.bam")
    (tmp_path / "t.tsv").write_text("\n".join(["name\tplatform\tbam", *rows]))
    assert giab("integrate", "t.tsv", "-r", simulated.reference, "-o", "out").refused("t.tsv", *words)


def test_a_dataset_past_the_limit_of_work_is_named(here, monkeypatch):
    bases = random_bases(600, seed=3)
    for name, copies in (("deep", "abcd"), ("shallow", "a")):
        lines = [line for copy in copies for line in reads_over(bases, (110, 3, ""), copy)]
        write_sam(f"{name}.sam", len(bases), lines)
    (here / "datasets.tsv").write_text("name\tplatform\tbam\ndeep\tone\tdeep.sam\nshallow\ttwo\tshallow.sam\n")
    fasta = write_fasta("ref.fa", bases)

    def limited(folder):
        build_benchmark("datasets.tsv", fasta, folder, execution=SERIAL)
        (site,) = body(here / folder / "all-sites.vcf.gz")
        return re.findall("worklimit=([^;]*)", site[7])

    assert limited("whole") == []
    monkeypatch.setattr("callers.local_haplotypes.genotyper.MOST_FIRST_WORK", 1)
    assert limited("cut") == ["deep"]
