"""A contig with a long imperfect repeat, and structural variants written as rows of text."""

import random
from pathlib import Path

from reports import compare
from tests.support.helpers import SERIAL, other_base, random_bases, write_fasta, write_vcf

UNIT, REPEAT_START, COPIES = random_bases(40, 1), 50_000, 100


def _copy(rng):
    return "".join(other_base(base) if rng.random() < 0.02 else base for base in UNIT)


_rng = random.Random(2)
GENOME = random_bases(REPEAT_START, 3) + "".join(_copy(_rng) for _ in range(COPIES)) + random_bases(146_000, 4)


def deletion(anchor, size, rest="0/1"):
    return f"{anchor} {GENOME[anchor - 1 : anchor + size]} {GENOME[anchor - 1]} {rest}"


def insertion(anchor, bases, rest="0/1"):
    bases = random_bases(bases, "inserted") if isinstance(bases, int) else bases
    return f"{anchor} {GENOME[anchor - 1]} {GENOME[anchor - 1]}{bases} {rest}"


def symbolic(anchor, kind, size, rest="0/1", info=""):
    extent = f"SVLEN={size}" if kind == "INS" else f"END={anchor + size}"
    return f"{anchor} N <{kind}> {rest} info={extent}{info}"


def snp(position, rest="0/1"):
    return f"{position} {GENOME[position - 1]} {other_base(GENOME[position - 1])} {rest}"


def scored(truth, query, output="out", reference=True, **options):
    if not Path("ref.fa").exists():
        write_fasta("ref.fa", {"chr1": GENOME, "chr2": GENOME})
    files = write_vcf("truth.vcf", truth), write_vcf(f"{output}-calls.vcf", query), "ref.fa" if reference else None
    return compare(*files, output, **{"execution": SERIAL} | options)


def counts(result, names="TRUTH.TP TRUTH.FN QUERY.FP", filter="PASS"):
    row = result.structural.loc["*", "*", "*", filter]
    return tuple(int(row[name]) for name in names.split())
