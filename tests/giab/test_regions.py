import gzip
from pathlib import Path

import pytest

from giab import InputError
from giab.genome.reference import Contigs
from giab.genome.region_files import read_bed
from giab.genome.regions import parse_locations, read_regions

CONTIGS = Contigs({"chr1": 5000, "chrM": 100, "HLA-A*01:01": 50}, Path("ref.fa"))
CLEAN = "chr1\t10\t20\nchrM\t0\t5\n"


def pairs(regions):
    return {name: intervals.pairs() for name, intervals in regions.by_contig.items()}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        b"track name=caf\xe9\nbrowser position chr1\n# note\nchrom\tstart\tend\n" + CLEAN.encode() + b"\n\t\t\n",
        b"MT 0 5\n1   15 20 name\nCHR1 10 16",
        b'"chr1",10,20\n"chrM",0,5\n,,\n',
    ],
)
def test_a_bed_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "a.bed").write_bytes(content)
    assert pairs(read_regions(tmp_path / "a.bed", CONTIGS)) == {"chr1": [(10, 20)], "chrM": [(0, 5)]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN + "chr1\t30\n", "line 3"),
        ("chr1\t30\t20\n" + CLEAN, "line 1"),
        ("chr1\t-3\t20\n" + CLEAN, "line 1"),
        (CLEAN + "chr1\t1e3\t2000\n", "line 3"),
        ("chr1\t9000\t9100\n", "past the end"),
        ("scaffold\t1\t2\n", "none of its contigs"),
        ("just words\n", "line 1"),
    ],
)
def test_a_bad_bed_is_refused_with_its_place(tmp_path, content, words):
    (tmp_path / "a.bed").write_text(content)
    with pytest.raises(InputError, match=words):
        read_regions(tmp_path / "a.bed", CONTIGS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1", {"chr1": [(0, 5000)]}),
        ("chr1:1,001-2,000", {"chr1": [(1000, 2000)]}),
        ("MT,chr1:5,chr1:4991-", {"chr1": [(4, 5), (4990, 5000)], "chrM": [(0, 100)]}),
        ("HLA-A*01:01", {"HLA-A*01:01": [(0, 50)]}),
        ("HLA-A*01:01:3-4", {"HLA-A*01:01": [(2, 4)]}),
    ],
)
def test_locations(text, expected):
    assert pairs(parse_locations(text, CONTIGS)) == expected


@pytest.mark.parametrize("text", ["chr9", "chr1:20-10", "chr1:9000-9001", "chr1:a-b", ""])
def test_bad_locations_are_refused(text):
    with pytest.raises(InputError, match="location"):
        parse_locations(text, CONTIGS)


HEADER = "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:5000\n@SQ\tSN:chrM\tLN:102\n"
INTERVALS = "chr1\t1\t1\t+\tfirst exon\nchr1\t11\t20\t-\t.\nchr1\t31\t30\t+\tempty\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.bed", (HEADER + INTERVALS).encode()),
        ("a.gz", gzip.compress((HEADER + INTERVALS).replace("\n", "\r\n").encode(), mtime=0)),
        ("a.txt", (HEADER + "@CO\ta long header\n" * 70_000 + INTERVALS).encode()),
        ("a.interval_list", INTERVALS.encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_interval_list_counts_from_one(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert pairs(read_regions(tmp_path / name, CONTIGS)) == {"chr1": [(0, 1), (10, 20)]}
    assert labels(tmp_path / name) == ["first exon", ".", "empty"]


@pytest.mark.parametrize(
    ("content", "words"), [(HEADER + "chr1\t0\t5\t+\ta\n", "line 4"), (HEADER + "chrM\t1\t5\t+\ta\n", "102 bases")]
)
def test_a_bad_interval_list_is_refused(tmp_path, content, words):
    (tmp_path / "a.list").write_text(content)
    with pytest.raises(InputError, match=words):
        read_regions(tmp_path / "a.list", CONTIGS)


@pytest.mark.parametrize(
    "row",
    ["chr1\t#N/A\t80", "MT\tNA\tNA", "chr7\t.\t9", "HLA-A*01:01\tx\t9", "chr1", "chr1:5-9", "chr1,5,9", "chr1\t+5\t9"],
)
def test_a_first_row_that_names_a_contig_is_no_title(tmp_path, row):
    (tmp_path / "a.bed").write_text(f"My panel\nchrom\tstart\tend\n{row}\n{CLEAN}")
    with pytest.raises(InputError, match="line 3"):
        read_regions(tmp_path / "a.bed", CONTIGS)


def labels(path):
    return [label for rows in read_bed(path) for label in rows.label.tolist()]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "c\t1\t2\tLow complexity \t0\nc\t1\t2\ta, b c\r\nc\t1\t2\t\t7\nc\t1\t2\n",
            ["Low complexity", "a, b c", "", ""],
        ),
        ("c\t1\t2\t\t7\n", [""]),
        ("c\t\t1\t\t2\t\tlined up\nc 1 2 word 0 +\n", ["lined up", "word"]),
        ('c,1,2,Low complexity,0\nc,1,2,"a, b",0\nc,1,2,,0\nc, 1, 2, x y\n', ["Low complexity", "a, b", "", "x y"]),
        ("c;1;2;a, b;0\n", ["a, b"]),
        ('"c" 1 2 "Low complexity" 0\nc 1 2 word 0\n', ["Low complexity", "word"]),
    ],
)
def test_a_label_is_its_whole_cell(tmp_path, content, expected):
    (tmp_path / "a.bed").write_text(content)
    assert labels(tmp_path / "a.bed") == expected


@pytest.mark.parametrize(
    "row",
    [
        *("chr1 1,200,000 1,300,000", "chr1;1,200,000;1,300,000", "chr1\t1 200 000\t1 300 000", "chr1\t1,200\t1,300"),
        *("chr1 0 1,300", "chr1\t0\t1 300\tgene", "chr1,1 200,1 300", "chr1;1 200;1 300", "chr1 1 000 2 000"),
        *("chr1,1,200,000,1,300,000", "chr1 1 200 500 1 300 500", 'X,"1,200,000","1,300,000"', "chr1\t1.200\t1.300"),
    ],
)
def test_thousands_separators_are_refused(tmp_path, row):
    (tmp_path / "a.bed").write_text(f"{row}\n")
    with pytest.raises(InputError, match="line 1"):
        list(read_bed(tmp_path / "a.bed"))


@pytest.mark.parametrize(
    "row", ["chr1 1 200 300", "chr1\t1 200", "chr1, 1, 200, 300", "chr1  1   200 7 300 +", "chr1\t1\t200\t1 300"]
)
def test_short_positions_are_not_taken_for_them(tmp_path, row):
    (tmp_path / "a.bed").write_text(f"{row}\n")
    (rows,) = read_bed(tmp_path / "a.bed")
    assert (rows.start.tolist(), rows.end.tolist()) == ([1], [200])
