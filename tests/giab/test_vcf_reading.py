import gzip
import random

import cyvcf2
import numpy as np
import pytest

from giab import InputError
from giab.files import bgzf
from giab.genome.reference import Contigs
from giab.parallel.workers import start_workers
from giab.vcf.lines import VcfLines
from giab.vcf.source import VcfSource, scan
from giab.vcf.spool import spool_vcf
from tests.support.helpers import SERIAL, tool, vcf_text

ROWS = ["5 A C 0/1", "9 at a,ATT 1|2", "12 G <DEL> ./1", "20 T . 0"]
EXPECTED = [(4, "A", "C", [0, 1]), (8, "AT", "A,ATT", [1, 2]), (11, "G", "<DEL>", [-1, 1]), (19, "T", ".", [0, 0])]
TEXT = vcf_text(ROWS)


def columns(lines):
    variants = lines.variants()
    parts = variants.position.tolist(), variants.ref.tolist(), variants.alt.tolist(), lines.genotypes().alleles.tolist()
    return list(zip(*parts, strict=True))


def read(path, scratch, function=columns, sample=0, **options):
    with start_workers(SERIAL) as workers:
        return [
            row for rows in scan(VcfSource.open(path, scratch, **options), sample, function, workers) for row in rows
        ]


def small_blocks(content, size=7):
    return b"".join(bgzf.compress(content[i : i + size]) for i in range(0, len(content), size)) + bgzf.END_MARKER


@pytest.mark.parametrize("chunk_bytes", [1, 14, 33, 10**6])
@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.rstrip().encode(),
        gzip.compress(TEXT.encode(), mtime=0),
        small_blocks(TEXT.encode()),
        TEXT.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        ("##note=caf\xe9\n" + TEXT).encode("latin-1"),
        TEXT.split("\n", 2)[2].encode(),
    ],
    ids=["plain", "no-newline", "gzip", "bgzf", "windows", "utf16", "latin1", "no-header"],
)
def test_every_record_is_read_once_wherever_chunks_end(tmp_path, content, chunk_bytes):
    (tmp_path / "a.vcf").write_bytes(content)
    assert read(tmp_path / "a.vcf", tmp_path, chunk_bytes=chunk_bytes) == EXPECTED


@pytest.mark.parametrize(
    ("name", "sample"),
    [("hg002/truth.vcf.gz", 0), ("hg002/callsets/roche454.freebayes.vcf.gz", 0), ("ceu-lowpass/gotcloud.vcf.gz", 41)],
)
def test_columns_equal_cyvcf2(data, tmp_path, name, sample):
    expected = [(v.start, v.REF, ",".join(v.ALT), v.genotypes[sample][:2]) for v in cyvcf2.VCF(str(data / name))]
    assert read(data / name, tmp_path, sample=sample, chunk_bytes=200_000) == expected
    qualities = read(data / name, tmp_path, lambda lines: lines.numbers("QUAL"))
    np.testing.assert_allclose(qualities, [v.QUAL for v in cyvcf2.VCF(str(data / name))], rtol=1e-6, atol=1e-30)


def test_bcf_reads_as_its_vcf(data, oracles, tmp_path):
    source = data / "hg002/callsets/hiseq150.bcftools.vcf.gz"
    tool("bcftools", "view", "-Ob", "-o", tmp_path / "a.bcf", source)
    assert read(tmp_path / "a.bcf", tmp_path) == read(source, tmp_path)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("30 A C 0/2", r"line 7 \(chr1:30\): GT 0/2 names allele 2"),
        ("30 A . 0/1", "names allele 1"),
        ("30 A C 0/", "not a genotype"),
        ("3x A C 0/1", "POS"),
        ("30 A! C 0/1", "REF"),
        ("30 A C,- 0/1", "ALT"),
        ("30 A C", "9 tab-separated columns"),
    ],
)
def test_a_bad_record_is_named_by_its_line(tmp_path, row, words):
    (tmp_path / "a.vcf").write_text(vcf_text([*ROWS, row]))
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a.vcf", tmp_path, chunk_bytes=50)


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (bgzf.compress(TEXT.encode()), "truncated"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "truncated"),
        (flipped(small_blocks(TEXT.encode(), 100), -50), "damaged"),
        (TEXT.replace("\t", " ").encode(), "tabs"),
        ((TEXT + vcf_text(ROWS, ["OTHER"])).encode(), "second header"),
    ],
    ids=["empty", "bgzf-cut", "gzip-cut", "flipped", "spaces", "joined"],
)
def test_a_damaged_file_is_refused(tmp_path, content, words):
    (tmp_path / "a.vcf").write_bytes(content)
    with pytest.raises(InputError, match=words):
        read(tmp_path / "a.vcf", tmp_path)


def test_a_shuffled_file_loads_sorted_by_region(tmp_path):
    rng = random.Random(2)
    places = [(rng.choice(["1", "chr1", "chr2", "decoy"]), rng.randrange(1, 9_000_000)) for _ in range(600)]
    (tmp_path / "a.vcf").write_text(vcf_text(f"{pos} A C 0/1 chrom={name}" for name, pos in places))
    contigs = Contigs({"chr1": 9_000_000, "chr2": 9_000_000}, tmp_path)
    with start_workers(SERIAL) as workers:
        source = VcfSource.open(tmp_path / "a.vcf", tmp_path, chunk_bytes=3000)
        spool = spool_vcf(source, 0, VcfLines.variants, contigs, tmp_path, workers)
    expected = sorted(pos - 1 for name, pos in places if name in ("1", "chr1") and 10**6 < pos <= 7 * 10**6)
    assert spool.on("chr1").load(10**6, 7 * 10**6).position.tolist() == expected
    assert spool.unplaced == {"decoy": sum(name == "decoy" for name, _ in places)}
