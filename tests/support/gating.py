"""A benchmark of several thousand variants, and call sets that differ from it in chosen ways."""

import random
from pathlib import Path

from reports import compare
from tests.support.helpers import SERIAL, other_base, random_bases, write_fasta, write_vcf

SPACING, COUNT = 400, 5000
GENOME = random_bases(SPACING * COUNT + 100, 3)


def variant(number, offset=0):
    """Every fifth is a deletion. With an offset, it is one that the truth lacks."""
    at = number * SPACING + 50 + offset
    if number % 5 == 0:
        return f"{at} {GENOME[at - 1 : at + 2]} {GENOME[at - 1]} 0/1"
    return f"{at} {GENOME[at - 1]} {other_base(GENOME[at - 1], 2 if number % 3 else 1)} 0/1"


def write_calls(path, missed=(), false=(), **options):
    missed = set(missed)
    rows = [variant(number) for number in range(COUNT) if number not in missed]
    return write_vcf(path, rows + [variant(number, 100) for number in false], **options)


def write_benchmark(folder):
    return write_calls(Path(folder, "truth.vcf")), write_fasta(Path(folder, "ref.fa"), GENOME)


def score(name, missed=(), false=(), samples=("S",), **options):
    if not Path("ref.fa").exists():
        write_benchmark(".")
    query = write_calls(f"{name}.vcf", missed, false, samples=samples)
    return compare("truth.vcf", query, "ref.fa", name, execution=SERIAL, **options)


def some(count, seed):
    return random.Random(seed).sample(range(COUNT), count)


def clustered(generator):
    """Errors as real ones come: many alone, and a few in runs of up to 25."""
    runs = ((generator.randrange(COUNT - 25), generator.choice([1] * 8 + [5, 25])) for _ in range(25))
    return {number for first, length in runs for number in range(first, first + length)}
