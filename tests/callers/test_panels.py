"""Amplicon reads: primers are no evidence, and depth is no reason for a filter."""

import random
from pathlib import Path

import pytest

from callers import call
from integrate import build_benchmark
from tests.support.helpers import (
    SERIAL,
    bed_rows,
    body,
    calls_of,
    other_base,
    random_bases,
    reads_over,
    sam_line,
    sample_fields,
    write_fasta,
    write_sam,
    write_vcf,
)

BASES = random_bases(1200, 4)
PRIMER = 22
INSERTS = (200, 330), (310, 440)  # the second's left primer lies over 288-310


def amplicon(start, end, edit=None, name="a", depth=40, clipped=False):
    """Reads of both strands. `edit` is (start, deleted length, inserted bases), and counts if it is in the insert."""
    insert, middle = BASES[start:end], f"{end - start}M"
    if edit and start <= edit[0] <= end - edit[1]:
        at, deleted, inserted = edit
        insert = BASES[start:at] + inserted + BASES[at + deleted : end]
        if deleted != len(inserted):
            middle = f"{at - start}M{len(inserted) or deleted}{'I' if inserted else 'D'}{end - at - deleted}M"
    bases, primer = BASES[start - PRIMER : start] + insert + BASES[end : end + PRIMER], f"{PRIMER}{'MS'[clipped]}"
    first = start - PRIMER * (not clipped)
    return [sam_line(f"{name}{start}.{n}", first, bases, primer + middle + primer, 16 * (n % 2)) for n in range(depth)]


def called(lines, **options):
    write_sam("reads.sam", len(BASES), lines)
    return call("reads.sam", "ref.fa", "calls.vcf", execution=SERIAL, **options)


@pytest.fixture(autouse=True)
def _files(here):
    write_fasta("ref.fa", BASES)
    rows = (f"chr1\t{s - PRIMER}\t{s}\tl\t1\t+\nchr1\t{e}\t{e + PRIMER}\tr\t1\t-\n" for s, e in INSERTS)
    Path("primers.bed").write_text("".join(rows))


@pytest.mark.parametrize("edit", [(299, 1, other_base(BASES[299])), (296, 3, ""), (297, 0, "GATC")])
@pytest.mark.parametrize("way", ["clipped", "recognized", "listed"])
def test_a_homozygote_under_another_amplicons_primer_stays_one(edit, way):
    lines = [line for insert in INSERTS for line in amplicon(*insert, edit, clipped=way == "clipped")]
    (record,) = body(called(lines, primers="primers.bed" if way == "listed" else None))
    assert (record[6], sample_fields(record)["GT"], sample_fields(record)["AD"]) == ("PASS", "1/1", "0,40")


def test_a_variant_near_the_end_of_reads_whose_primers_were_cut_off_is_called():
    snp = 205, 1, other_base(BASES[205])
    lines = reads_over(BASES, snp, "v", [200] * 20) + reads_over(BASES, None, "r", [200] * 20)
    assert calls_of(called(lines)) == [f"206 {BASES[205]} {snp[2]} 0/1"]


@pytest.mark.parametrize("depth", [10, 100, 2000])
def test_more_depth_loses_no_call(depth):
    """The insertion moves the SNP along half of the reads, and all are of one strand."""
    changed = BASES[:290] + other_base(BASES[290]) + BASES[291:]
    lines = [sam_line(f"v{n}", 200, changed[200:250] + "GATC" + changed[250:326], "50M4I76M") for n in range(depth)]
    lines += [sam_line(f"r{n}", 200, BASES[200:330]) for n in range(depth)]
    assert [(row[1], row[6]) for row in body(called(lines))][1:] == [("291", "PASS")]
    assert body("calls.vcf")[0][6] == "PASS"


def test_mismatches_that_only_the_ends_of_reads_show_are_filtered():
    snp = 500, 1, other_base(BASES[500])
    lines = reads_over(BASES, snp, "v", [*range(401, 407), *range(495, 501)] * 2) + reads_over(
        BASES, None, "r", range(410, 490, 3)
    )
    assert [row[6] for row in body(called(lines))] == ["ReadEnds"]


def test_an_indel_that_one_mate_spans_is_called():
    deleted = BASES[:300] + BASES[306:]
    lines = []
    for number in range(12):
        for name, bases, cigar in (("v", deleted, "75M6D75M"), ("r", BASES, None)):
            lines.append(sam_line(f"{name}{number}", 153, bases[153:303], flag=99, mate=225))
            lines.append(sam_line(f"{name}{number}", 225, bases[225:375], cigar, flag=147, mate=153))
    (record,) = body(called(lines))
    assert (len(record[3]) - len(record[4]), sample_fields(record)["AD"]) == (6, "12,12")


@pytest.mark.parametrize(("size", "copies"), [(30, 1), (60, 2), (140, 1), (140, 2)])
def test_a_tandem_duplication_is_called_from_clipped_reads(size, copies):
    generator, haplotype, lines = random.Random(size), BASES[:600] + BASES[600 - size :], []
    for number, start in enumerate(generator.sample(range(100, 1000), 200)):
        read, before = haplotype[start : start + 150], 600 - start
        if number % 2 and copies == 1:
            read, cigar = BASES[start : start + 150], None
        elif 0 < before < 150:
            start, cigar = (
                (start, f"{before}M{150 - before}S") if before > 75 else (600 - size, f"{before}S{150 - before}M")
            )
        else:
            start, cigar = start - size * (before <= 0), None
        lines.append(sam_line(f"r{number}", start, read, cigar, 16 * generator.getrandbits(1)))
    (record,) = body(called(lines))
    assert (len(record[4]) - len(record[3]), sample_fields(record)["GT"].count("1")) == (size, copies)


def test_a_site_with_no_reads_has_no_depths():
    called(amplicon(*INSERTS[0]), sites=write_vcf("sites.vcf", [f"901 {BASES[900]} {other_base(BASES[900])} 0/1"]))
    assert body("calls.vcf")[0][9].split(":")[:3] == ["./.", ".", "."]


def test_a_benchmark_claims_nothing_under_the_primers():
    snp = 299, 1, other_base(BASES[299])
    for name in "ab":
        write_sam(f"{name}.sam", len(BASES), [line for insert in INSERTS for line in amplicon(*insert, snp, name)])
    Path("t.tsv").write_text("name\tplatform\tbam\tprimers\na\tA\ta.sam\tprimers.bed\nb\tB\tb.sam\tprimers.bed\n")
    made = build_benchmark("t.tsv", "ref.fa", "out", execution=SERIAL)
    assert calls_of(made.vcf) == [f"300 {BASES[299]} {snp[2]} 1/1"]
    ((_, start, end),) = bed_rows(made.bed)
    assert 200 <= start < 220 < 420 < end <= 440


@pytest.mark.parametrize(("row", "words"), [("chr1\t100\t400", "too many for a primer"), ("chr9\t1\t20", "no primer")])
def test_a_bed_that_is_not_of_primers_is_refused(giab, row, words):
    Path("p.bed").write_text(row + "\n")
    write_sam("reads.sam", len(BASES), amplicon(*INSERTS[0]))
    assert giab("call", "reads.sam", "-r", "ref.fa", "-o", "c.vcf", "--primers", "p.bed").refused("p.bed", words)


def test_a_small_panel_s_deletions_in_homopolymers_are_not_learnt_as_noise():
    bases = BASES[:399] + "C" + "T" * 10 + "G" + BASES[411:799] + "C" + "A" * 10 + "G" + BASES[811:]
    write_fasta("ref.fa", bases)
    lines = [
        sam_line(f"{run}.{start}", start, bases[start:run] + bases[run + 1 : start + 121], cigar, 16 * (start % 2))
        for run in (400, 800)
        for start in range(run - 100, run - 5)
        if (cigar := f"{run - start}M1D{start + 120 - run}M")
    ]
    assert [sample_fields(record)["GT"] for record in body(called(lines))] == ["1/1", "1/1"]
