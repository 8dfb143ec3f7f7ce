import shutil

import pytest

from giab import Execution
from integrate import build_benchmark
from integrate.datasets import read_datasets
from reports import compare
from tests.helpers import SERIAL, bed_rows, body, tool

FILES = ("benchmark.vcf.gz", "all-sites.vcf.gz", "benchmark.bed", "uncertain.bed")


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
    assert "plain rules" in run.err
    assert "plain rules" in (tmp_path / "out/report.html").read_text()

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


def test_names_stay_text(simulated, tmp_path, oracles):
    table = table_of(tmp_path / "odd.tsv", simulated, ["paired150", "long"])
    table.write_text(table.read_text().replace("long\tlong", "<script>a;b=c\tlong"))
    benchmark = build_benchmark(table, simulated.reference, tmp_path, location="chr1:1-20000")
    assert "<script>" not in (tmp_path / "report.html").read_text()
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
    assert [(d.name, d.platform, d.reads.name) for d in read_datasets(tmp_path / "t.tsv")] == [
        ("a", "X", "a.bam"),
        ("b c", "Y", "b.bam"),
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["a\tx\ta.bam"], ["at least two"]),
        (["a\tx\ta.bam", "b\tx\tgone.bam"], ["line 3", "gone.bam"]),
        (["a\tx\ta.bam", "b\tx\t./a.bam"], ["line 3", "twice"]),
        (["a\t\ta.bam"], ["line 2", "platform"]),
    ],
)
def test_a_bad_table_is_refused(giab, simulated, tmp_path, rows, words):
    shutil.copyfile(simulated.reads["long"], tmp_path / "a.bam")
    (tmp_path / "t.tsv").write_text("\n".join(["name\tplatform\tbam", *rows]))
    assert giab("integrate", "t.tsv", "-r", simulated.reference, "-o", "out").refused("t.tsv", *words)
