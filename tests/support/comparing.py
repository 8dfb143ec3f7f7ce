"""Small comparisons written as rows of text."""

from pathlib import Path

from reports import compare
from tests.support.helpers import SERIAL, random_bases, write_fasta, write_vcf

# 1-based: ACGT from 1 to 100; G at 101, ten A's at 102-111, C at 112; then random bases.
REFERENCE = "ACGT" * 25 + "G" + "A" * 10 + "C" + random_bases(888, 11)


def snp(position, genotype="0/1", *extra, step=2):
    """A transition, unless `step` is odd."""
    base = REFERENCE[position - 1]
    return " ".join([str(position), base, "ACGT"[("ACGT".index(base) + step) % 4], genotype, *extra])


def deletion(anchor, length, genotype="0/1", *extra):
    return " ".join([str(anchor), REFERENCE[anchor - 1 : anchor + length], REFERENCE[anchor - 1], genotype, *extra])


def insertion(anchor, bases, genotype="0/1", *extra):
    return " ".join([str(anchor), REFERENCE[anchor - 1], REFERENCE[anchor - 1] + bases, genotype, *extra])


def write_bed(path, spans):
    Path(path).write_text("".join(f"chr1\t{start}\t{end}\n" for start, end in spans))
    return Path(path)


def scored(truth, query, bed=None, reference=REFERENCE, **options):
    files = write_vcf("truth.vcf", truth), write_vcf("query.vcf", query), write_fasta("ref.fa", reference)
    return compare(
        *files, "out", confident=None if bed is None else write_bed("confident.bed", bed), execution=SERIAL, **options
    )


def counts(result, names="TRUTH.TP TRUTH.FN QUERY.FP", filter="ALL"):
    return tuple(int(result.summary.xs(filter, level="Filter")[name].sum()) for name in names.split())


def status_counts(result, side="query"):
    return {reason: count for reason, count in result.document["records"][side].items() if count}
