"""Places where every dataset agrees and is wrong."""

import random

import pytest

from integrate import build_benchmark
from tests.support.helpers import SERIAL, bed_rows, body, other_base, random_bases, sam_line, write_fasta, write_sam

SIZE = 60_000
DUPLICATION, DELETION, INSERTION, REPEAT = (10_000, 13_000), (25_000, 26_500), 40_000, (50_000, 50_120)
BASES = random_bases(REPEAT[0], 1) + "CAG" * 40 + random_bases(SIZE - REPEAT[1], 2)
TRUE_SNPS, FALSE_SNPS = {5_000, 20_000, 33_000}, set(range(10_300, 13_000, 600))


def with_snps(positions):
    return "".join(other_base(base) if at in positions else base for at, base in enumerate(BASES))


def dataset(path, seed):
    rng, lines = random.Random(seed), []

    def sequence(bases, first, last, clipped_at=None):
        for start in (rng.randrange(first, last - 100) for _ in range((last - first) * 16 // 100)):
            own, cigar = bases[start : start + 100], None
            if clipped_at and start < clipped_at < start + 100:
                kept = clipped_at - start
                own, cigar = own[:kept] + random_bases(100 - kept, 3), f"{kept}M{100 - kept}S"
            lines.append(sam_line(f"r{len(lines)}", start, own, cigar, flag=rng.choice([0, 16])))

    sequence(BASES, 0, DELETION[0])
    sequence(BASES, DELETION[1], SIZE, INSERTION)
    sequence(with_snps(TRUE_SNPS | {25_700}), 0, SIZE)
    for _ in range(2):
        sequence(with_snps(FALSE_SNPS), *DUPLICATION)
    return write_sam(path, SIZE, lines)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("structure")
    rows = (f"{name}\t{name}\t{dataset(folder / f'{name}.sam', name).name}\n" for name in "abc")
    (folder / "t.tsv").write_text("name\tplatform\tbam\n" + "".join(rows))
    write_fasta(folder / "ref.fa", BASES)
    return folder


def test_they_are_found_from_the_reads_and_named(folder):
    found = build_benchmark(folder / "t.tsv", folder / "ref.fa", folder / "out", execution=SERIAL)
    assert {int(row[1]) - 1 for row in body(found.vcf)} == TRUE_SNPS
    assert found.bases > SIZE - 8_000
    uncertain = bed_rows(folder / "out/uncertain.bed")
    planted = {
        "Duplication": DUPLICATION,
        "Deletion": DELETION,
        "Breakpoint": (INSERTION,) * 2,
        "UnspannedRepeat": REPEAT,
    }
    for reason, (start, end) in planted.items():
        assert any(row[1] <= start and end <= row[2] and row[3] == reason for row in uncertain), reason


def test_the_paper_needs_to_be_told_of_them(folder):
    found = build_benchmark(folder / "t.tsv", folder / "ref.fa", folder / "paper", preset="zook2014", execution=SERIAL)
    assert {int(row[1]) - 1 for row in body(found.vcf)} >= TRUE_SNPS | FALSE_SNPS
