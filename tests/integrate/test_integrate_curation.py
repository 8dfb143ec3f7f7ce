"""Named exclusions, curation, a benchmark's name and version, and what `explain` says of them."""

import gzip
import json
from pathlib import Path
from urllib.parse import unquote

import pysam
import pytest

from integrate import build_benchmark, explain
from integrate.benchmark.evidence.from_reads import TileReads
from reports import compare
from tests.support.helpers import SERIAL, bed_rows, calls_of, other_base, random_bases, write_fasta, write_vcf
from tests.support.integrating import Integrated, Study
from tests.support.planted import HET, Platform, Variant, diploid_reads

BASES = random_bases(999, 1) + "CAAAAAAAAG" + random_bases(1991, 2)  # the As are at 1001 to 1008
HEADER = "contig\tposition\tend\tref\talt\tdecision\treason\twho\twhen\n"


def snp(at):
    return f"{at} {BASES[at - 1]} {other_base(BASES[at - 1])}"


LONG = f"2400 {BASES[2399]} {BASES[2399]}{random_bases(60, 5)}"
AGREED = [f"{snp(300)} 0/1", f"{snp(500)} 0/1", f"{snp(501)} 0/1", "1000 CA C 0/1", f"{snp(2000)} 1/1", f"{LONG} 0/1"]


def integrated(*decisions, output="out", header=HEADER, disputed=(), **options):
    """Two call sets, which differ at 1500. A decision is 'POSITION[-END] [REF ALT] DECISION'."""
    Path("all.bed").write_text("1\t0\t2800\n")
    sets = {"a": AGREED, "b": [*AGREED, f"{snp(1500)} 1/1", *disputed]}
    rows = [f"{name}\t{name}\t{write_vcf(f'{name}.vcf', calls)}\tall.bed\n" for name, calls in sets.items()]
    Path("t.tsv").write_text("name\tplatform\tvcf\tcallable\n" + "".join(rows))
    if decisions:
        Path("c.tsv").write_text(header + "".join(one if "\t" in one else row_of(one) for one in decisions))
        options["curation"] = "c.tsv"
    return Integrated(
        build_benchmark("t.tsv", write_fasta("ref.fa", BASES), output, execution=SERIAL, **options).folder
    )


def row_of(decision):
    place, *alleles, word = decision.split()
    position, _, end = place.partition("-")
    return "\t".join(["1", position, end, *(alleles or ["", ""]), word, "Sanger"]) + "\n"


def calls(found):
    return [call.replace("|", "/").replace("1/0", "0/1") for call in calls_of(found.folder / "benchmark.vcf.gz")]


def statuses(found):
    return [one["status"] for one in found.summary["curation"]]


def assert_consistent(found):
    """The BEDs tile the contig, the summary counts what the files hold, and htslib reads them."""
    rows = sorted(row[1:3] for row in found.confident + found.uncertain)
    assert [start for start, _ in rows] + [len(BASES)] == [0] + [end for _, end in rows]
    for label, counts in found.summary["reasons"].items():
        own = found.confident if label == "PASS" else [row for row in found.uncertain if row[3] == label]
        assert counts["bases"] == sum(row[2] - row[1] for row in own)
        assert min(counts["snps"], counts["indels"]) >= 0
    kept = found.summary["reasons"]["PASS"]
    assert kept["snps"] + kept["indels"] == len(list(pysam.VariantFile(found.folder / "benchmark.vcf.gz").fetch()))
    assert sum(found.summary["heterozygotes"].values()) == sum(call.endswith(("0/1", "1/2")) for call in calls(found))
    assert all(found.reason(int(row[1]) - 1) == "PASS" for row in found.records)


def test_an_exclusion_keeps_its_name_and_its_cost(here):
    Path("one.bed").write_text("1\t250\t520\n")
    Path("two.bed").write_text("1\t400\t600\n1\t2900\t2950\n")
    Path("odd:name.bed").write_text("1\t1990\t2010\n")
    found = integrated(exclude=["segdups:one.bed", "vdj:two.bed", "odd:name.bed"])
    named = [row[1:] for row in found.uncertain if row[3] in ("segdups", "vdj", "Excluded")]
    assert named == [(250, 520, "segdups"), (520, 600, "vdj"), (1990, 2010, "Excluded"), (2900, 2950, "vdj")]
    costs = {name: (row["bases"], row["snps"]) for name, row in found.summary["reasons"].items()}
    assert [costs[name] for name in ("segdups", "vdj", "Excluded")] == [(270, 3), (130, 0), (20, 1)]
    assert "segdups: Excluded by one.bed" in found.explained(299)
    assert "<td>vdj</td>" in found.report
    assert (
        integrated(exclude={"segdups": "one.bed", "vdj": "two.bed"}, output="again").uncertain[:2]
        == found.uncertain[:2]
    )
    assert_consistent(found)


def test_a_named_exclusion_may_have_an_absolute_path(giab):
    integrated()
    Path("x.bed").write_text("1\t10\t20\n")
    assert giab("integrate", "t.tsv", "-r", "ref.fa", "-o", "x", "--exclude", f"gaps:{Path.cwd()}/x.bed").status == 0
    assert bed_rows("x/uncertain.bed")[0] == ("chr1", 10, 20, "gaps")


@pytest.mark.parametrize(
    ("name", "words"), [("Deletion:", "own reasons"), ("a b:", "cannot name"), ("https://", "URLs are not read")]
)
def test_a_bad_name_of_an_exclusion_is_refused(giab, name, words):
    integrated()
    assert giab("integrate", "t.tsv", "-r", "ref.fa", "-o", "x", "--exclude", f"{name}all.bed").refused(words)


@pytest.mark.parametrize(
    ("decisions", "lost", "gained"),
    [
        ([f"{snp(300)} hom"], [0], [f"{snp(300)} 1/1"]),
        ([f"{snp(300)} reference"], [0], []),
        ([f"{snp(1500)} 0|1"], [], [f"{snp(1500)} 0/1"]),  # which was in doubt
        ([f"{snp(2900)} het"], [], [f"{snp(2900)} 0/1"]),  # where nothing is callable
        (["1007 AA A 0/0"], [3], []),  # at the other end of its repeat
        (["1006 AAA A het"], [3], ["1006 AAA A 0/1"]),
        (["1000 CA C,CAA het"], [3], ["1000 CA C,CAA 1/2"]),
        (["1004 A G het"], [], ["1004 A G 0/1"]),  # which leaves the repeat's length alone
        (["480-520 reference", f"{snp(501)} hom"], [1, 2], [f"{snp(501)} 1/1"]),
        (["1001 A G het"], [], ["1001 A G 0/1"]),  # even on the base at which its deletion is written
        (["1001 A G reference", "1005 A T het"], [], ["1005 A T 0/1"]),
        (["400-500 exclude", "501-600 exclude"], [1, 2], []),  # both reach one locus
        (["900-1003 exclude", "1006-1100 exclude"], [3], []),
        (["500 exclude"], [1, 2], []),  # its whole locus
        (["1008-1020 exclude"], [3], []),
    ],
)
def test_a_decision_changes_its_own_place_and_nothing_else(here, decisions, lost, gained):
    found = integrated(*decisions)
    assert sorted(calls(found)) == sorted([call for n, call in enumerate(AGREED) if n not in lost] + gained)
    assert set(statuses(found)) == {"applied"}
    assert sum("curated=Sanger" in row[7] for row in found.records) == len(gained)
    assert found.reason(int(decisions[0].split()[0].split("-")[0]) - 1) == (
        "Curated" if "exclude" in decisions[0] else "PASS"
    )
    assert_consistent(found)


@pytest.mark.parametrize(
    ("decisions", "words"),
    [
        (["1705-1800 reference"], "it touches 1700"),
        (["1600-1704 reference", "1706-1800 reference"], "it touches 1700"),
        (["1001 A G hom"], "it touches 1000 CA>C"),
        (["1000 C CA reference", "1005 A T het"], "another variant there: 1000 CA>C"),
    ],
)
def test_no_record_is_cut_or_lost_that_no_row_decides(here, decisions, words):
    deletion = [f"1700 {BASES[1699:1710]} {BASES[1699]} 1/1"]
    before, found = integrated(disputed=deletion), integrated(*decisions, disputed=deletion)
    assert (calls(found), found.confident) == (calls(before), before.confident)
    assert set(statuses(found)) == {"not applied"}
    assert words in found.summary["notices"][-1]


def test_a_column_that_is_not_read_is_named(here, caplog):
    integrated("200-600 exclude", header=HEADER.replace("end", "last"))
    assert "c.tsv: these columns are not read: last" in caplog.messages


def test_the_bed_of_small_variants_follows(here):
    found = integrated(f"{snp(2900)} het", f"700 {BASES[699]} {BASES[699]}{random_bases(80, 9)} het", "300 exclude")
    small = bed_rows(found.folder / "benchmark.small.bed")
    assert [any(start <= at < end for _, start, end in small) for at in (100, 299, 699, 730, 2899)] == [1, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("decision", "status", "words"),
    [
        (
            f"500 {BASES[499:501]} {other_base(BASES[499])}{other_base(BASES[500])} het",
            "no longer needed",
            "says the same",
        ),
        ("1007 AA A het", "no longer needed", "says the same"),
        (f"{snp(700)} reference", "no longer needed", "says the same"),
        ("2850-2860 exclude", "no longer needed", "left out already"),
        ("1000 C CA reference", "not applied", "another variant there: 1000 CA>C"),
        (f"{snp(2990)} het", "not applied", "not within the location"),
    ],
)
def test_a_decision_that_no_longer_applies_is_reported(here, decision, status, words):
    before, found = (integrated(*own, location="1:1-2950") for own in ((), (decision,)))
    assert (calls(found), found.confident) == (calls(before), before.confident)
    assert statuses(found) == [status]
    assert words in found.summary["notices"][-1]
    assert status in found.report


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["300 N A het"], ["line 3", "A, C, G and T"]),
        ([f"300 {other_base(BASES[299])} {BASES[299]} het"], ["line 3", "check the position and build"]),
        ([f"{snp(300)} 01-Jan"], ["line 3", "made a date of it"]),
        ([f"{snp(300)} exlcude"], ["line 3", "did you mean exclude"]),
        ([f"{snp(300)} 1/2"], ["line 3", "does not fit 1 ALT"]),
        ([f"300-600 {BASES[299]} {other_base(BASES[299])} exclude"], ["line 3", "not that of ref"]),
        (["300-200 exclude"], ["line 3", "exchange them"]),
        (["300-400 het"], ["line 3", "give ref and alt"]),
        (["9000 exclude"], ["line 3", "not on the contig"]),
        (["1\t300\t\t\t\texclude\t\n"], ["line 3", "no reason"]),
        (["7\t300\t\t\t\texclude\twhy\n"], ["line 3", "no contig 7"]),
        (["1000 CA C het", "1007 AA A hom"], ["lines 3, 4", "decided twice"]),
        ([f"{snp(300)} het", "290-310 exclude"], ["lines 3, 4", "one excludes"]),
    ],
)
def test_a_bad_row_gets_its_line_and_nothing_is_applied(giab, rows, words):
    before = integrated().records
    Path("c.tsv").write_text(HEADER + "".join(one if "\t" in one else row_of(one) for one in ["2000 exclude", *rows]))
    assert giab("integrate", "t.tsv", "-r", "ref.fa", "-o", "out", "--curation", "c.tsv").refused("c.tsv", *words)
    assert Integrated(Path("out")).records == before


def test_a_table_of_a_newer_version_is_refused(giab):
    integrated()
    Path("c.tsv").write_text("# giab-curation 2\n" + HEADER)
    assert giab("integrate", "t.tsv", "-r", "ref.fa", "-o", "out", "--curation", "c.tsv").refused("upgrade giab")


def test_a_spreadsheet_s_table_is_read_and_its_text_stays_text(here):
    integrated()
    text = '=cmd;x=1,"y" <script>alert(1)</script> 100% é'
    position, ref, alt = snp(2000).split()
    quoted = text.replace('"', '""')
    table = "Our decisions;;;;;;\r\nCHROM;Pos;Ref;Alt;Genotype;Reason;Who\r\n"
    table += f'chr1;"2,000";{ref};{alt.lower()};HET;"{quoted}";a\tb\r\n'
    Path("c.csv").write_bytes(table.encode("utf-8-sig"))
    found = Integrated(build_benchmark("t.tsv", "ref.fa", "out", curation="c.csv", execution=SERIAL).folder)
    (record,) = (one for one in pysam.VariantFile("out/benchmark.vcf.gz") if one.pos == int(position))
    assert (unquote(record.info["curated"]), unquote(record.info["curatedby"]), len(record.info)) == (text, "a b", 3)
    assert "<script>alert" not in found.report
    assert "&lt;script&gt;alert" in found.report
    assert f"Curation, line 3: chr1:2000 {ref}>{alt} 0/1 ({text}, a b)" in found.explained(1999)


def test_curation_does_not_redo_the_work_on_the_reads(tmp_path, monkeypatch):
    truth = [Variant.snp(BASES, 500, HET), Variant.indel(BASES, 999, HET, deleted=1)]
    study = Study(tmp_path, BASES, {name: diploid_reads(BASES, truth, Platform(150), 30, name) for name in "ab"})
    folder = study.integrate().folder
    (tmp_path / "c.tsv").write_text(HEADER + row_of("501 exclude"))
    monkeypatch.setattr(TileReads, "block", property(lambda _: pytest.fail("the reads were read again")))
    made = build_benchmark(
        tmp_path / "1.tsv", tmp_path / "ref.fa", folder, curation=tmp_path / "c.tsv", execution=SERIAL
    )
    assert made.variants == 1


def test_the_name_and_version_are_in_every_output_and_in_the_scores(here):
    integrated("300 exclude", output="plain")
    made = build_benchmark(
        "t.tsv", "ref.fa", "out", name="HG <2>", version_label="v1.1", curation="c.tsv", execution=SERIAL
    )
    for path in made.folder.iterdir():
        if path.suffix not in (".tbi", ""):
            text = (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
            assert "v1.1" in text, path
            assert "HG <2>" in text or "HG &lt;2&gt;" in text, path
    assert made.regions().to_numpy().tolist() == [list(row) for row in bed_rows("plain/benchmark.bed")]
    assert explain("out", "1:500").startswith("HG <2> v1.1\n")
    compare(made.vcf, "a.vcf", "ref.fa", "s", confident=made.bed, execution=SERIAL)
    assert json.loads(Path("s.json").read_text())["truth_release"] == {"name": "HG <2>", "version": "v1.1"}
    assert "Benchmark: HG &lt;2&gt; v1.1" in Path("s.html").read_text()


def test_explain_takes_several_positions_and_regions_and_shortens_long_alleles(giab):
    integrated()
    out = giab("explain", "out", "1:300", "1:1400-2500").out
    assert [line.split()[1] for line in out.splitlines() if line.startswith("Site:")] == [
        f"chr1:{at}" for at in (300, 1500, 2000, 2400)
    ]
    assert "left out. ConflictingGenotypes" in out
    assert f"{LONG.split()[2][:10]}...(61 bases)" in out
