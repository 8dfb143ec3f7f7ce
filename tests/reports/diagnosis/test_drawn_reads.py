"""The reads and haplotypes that the page draws, and the file that keeps them."""

import gzip
import json
from collections import Counter
from pathlib import Path

import pysam
import pytest

from giab.genome.reference import Reference
from giab.reads.alignments import Alignments
from reports import Comparison, report, run_suite
from reports.diagnosis.drawing.reads import read_groups
from reports.diagnosis.drawing.rows import Site
from reports.diagnosis.drawn_reads import drawn_reads
from reports.page.embedded import with_drawings
from tests.support.comparing import REFERENCE
from tests.support.drawn_sample import NAME, with_reads
from tests.support.helpers import SERIAL, other_base, random_bases


def counts(drawing):
    return [(one["allele"], one["forward"], one["reverse"]) for one in drawing["files"][0]["groups"]]


def test_reads_are_grouped_by_allele_under_the_haplotypes(here):
    missed, false = drawn_reads(with_reads()).values()
    assert counts(missed) == [("1 bp shorter", 3, 3)]
    assert [row["cells"].index("-") + missed["start"] for row in missed["truth"]] == [101, 101]
    assert {row["cells"].strip(".") for row in missed["query"]} == {""}

    alt = other_base(REFERENCE[499], 2)
    assert counts(false) == [(alt, 6, 6), ("as the reference", 4, 4), ("not across the site", 1, 0)]
    assert false["reference"] == REFERENCE[459:540]
    assert false["site"] == [40, 41]
    assert false["files"][0]["groups"][2]["reads"][0]["cells"] == "." * 31 + "~" * 30 + " " * 20
    shared = "." * 30 + other_base(REFERENCE[489], 2) + "." * 50
    assert [row["cells"] for row in false["truth"]] == [shared, "." * 81]
    assert [row["cells"] for row in false["query"]] == [shared, "." * 40 + alt + "." * 40]
    assert [[one[1] for one in row["insertions"]] for row in false["truth"] + false["query"]] == [[], [3], [], [3]]


def slowly_drawn(read, window):
    cells = [" "] * len(window.bases)
    insertions = Counter()
    last = None
    for index, position, operation in read.get_aligned_pairs(with_cigar=True):
        if operation == pysam.CINS and last is not None and window.start < last + 1 < window.end:
            insertions[last + 1 - window.start] += 1
        last = last if position is None else position
        if position is not None and window.start <= position < window.end:
            cell = "-" if index is None else read.query_sequence[index]
            is_doubtful = index is not None and read.query_qualities[index] < 13
            is_same = ord(cell) == window.bases[position - window.start]
            cells[position - window.start] = "." if is_same else cell.lower() if is_doubtful else cell
    return "".join(cells), sorted(insertions.items()), read.is_reverse, read.mapping_quality


@pytest.mark.parametrize(
    ("folder", "name", "position"), [("na12878", "hiseq2000", 10_008_950), ("hg002", "ont-r10", None)]
)
def test_real_reads_are_laid_out_as_pysam_aligns_them(data, tmp_path, folder, name, position):
    bam = data / folder / f"{name}.bam"
    position = position or int((data / folder / "ont-r10.bed").read_text().split()[1]) + 5000
    reference = Reference.open(data / folder / "reference.fa.gz", tmp_path)
    alignments = Alignments.open(bam, reference, tmp_path)
    contig = reference.contigs.find("20")
    window = reference.fetch(contig, position - 90, position + 90)
    groups = read_groups(alignments, Site(window, position, position + 1, True), 1000)["groups"]
    ours = [
        (one["cells"].replace("~", " "), [tuple(added[:2]) for added in one["insertions"]], one["reverse"], one["mapq"])
        for group in groups
        if group["allele"] != "not across the site"
        for one in group["reads"]
    ]
    with pysam.AlignmentFile(bam) as file:
        reads = [one for one in file.fetch(alignments.names[contig], position, position + 1) if not one.flag & 0x704]
    assert len(ours) > 10
    assert any(insertions or "-" in cells for cells, insertions, *_ in ours)
    assert sorted(ours) == sorted(slowly_drawn(read, window) for read in reads)


def holds_reads(page):
    text = Path(page).read_text()
    is_embedded = 'id="drawings"></script>' not in text
    assert ("which are personal data" in text) == is_embedded
    return is_embedded


def test_reads_stay_in_their_own_file_and_can_be_left_out(giab, caplog):
    with_reads()
    kept = Path("out.reads.json.gz").read_bytes()
    assert NAME.encode() not in gzip.decompress(kept)
    assert "cells" not in Path("out.json").read_text()
    assert holds_reads("out.html")
    assert holds_reads(report("out.json", "again.html"))
    assert giab("report", "out.json", "-o", "again.html", "--no-embed-reads").status == 0
    assert not holds_reads("again.html")

    Path("out.reads.json.gz").write_bytes(kept[:-1])
    assert "not written with this result" in giab("report", "out.json", "-o", "again.html").err
    assert not holds_reads("again.html")
    Path("out.reads.json.gz").unlink()
    assert not holds_reads(report("out.json", "again.html"))

    for flags in (["--reads", "reads.bam", "--no-embed-reads"], []):
        Path("out.reads.json.gz").write_bytes(kept)
        assert (
            giab("compare", "truth.vcf", "query.vcf", "-r", "ref.fa", "-o", "out", "--threads", 1, *flags).status == 0
        )
        assert not Path("out.reads.json.gz").exists()
        assert not holds_reads("out.html")
        assert "drawn_reads" not in Comparison.load("out.json").document


def test_a_suite_draws_reads_unless_it_is_told_not_to(here):
    with_reads()
    suite = "format_version = 2\nreference = 'ref.fa'\nbenchmark.vcf = 'truth.vcf'\n"
    suite += "call_sets.ours = { vcf = 'query.vcf', reads = 'reads.bam' }\n"
    Path("s.toml").write_text(suite)
    for _ in range(2):  # the second run reuses the comparison
        assert holds_reads(run_suite("s.toml", execution=SERIAL).report)
    Path("s.toml").write_text(suite + "compare.embed_reads = false\n")
    assert not holds_reads(run_suite("s.toml", execution=SERIAL).report)
    assert not list(Path("s-results").rglob("*.reads.json.gz"))


def test_call_sets_share_the_room_for_reads_worst_first():
    drawing = {"cells": random_bases(40_000)}
    page = b" " * 8_500_000 + b'<script type="application/json" id="drawings"></script>'
    filled = with_drawings(page, [dict.fromkeys(range(500, 0, -1), drawing), {}, dict.fromkeys(range(500), drawing)])
    first, none, last = json.loads(filled.partition(b'"drawings">')[2].removesuffix(b"</script>"))
    assert 9_400_000 < len(filled) < 9_600_000
    assert list(first) == [str(row) for row in range(500, 500 - len(first), -1)]
    assert not none
    assert len(first) - len(last) in (0, 1)
