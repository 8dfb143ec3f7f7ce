"""Small contigs are worked on together. The results must be those of working on each alone."""

import json
import random
from pathlib import Path

import pysam
import pytest

from callers import call
from giab import Execution
from giab.genome import scaffolds
from integrate import build_benchmark, normalize
from reports import call_set_stats, compare
from tests.support.helpers import SERIAL, bed_rows, body, other_base, random_bases, reads_over, write_fasta, write_vcf

NAMES = [f"scaffold{number}" for number in range(12)]
CONTIGS = {name: random_bases(700 + 10 * number, number) for number, name in enumerate(NAMES)}


def both_ways(monkeypatch, work):
    joined = work("joined")
    with monkeypatch.context() as patch:
        patch.setattr(scaffolds, "_FEWEST", 1000)
        return joined, work("alone")


def write_reads(path, order, dataset="a"):
    """Two SNPs in phase and a deletion on each contig but one. The header has the contigs in that order."""
    lines = [f"@SQ\tSN:{name}\tLN:{len(CONTIGS[name])}" for name in order]
    for name in set(NAMES) - {"scaffold4"}:
        bases = CONTIGS[name]
        changed = bases[:300] + other_base(bases[300]) + bases[301:320] + other_base(bases[320]) + bases[321:]
        own = reads_over(bases, None, f"{dataset}{name}r", range(0, 600, 7))
        own += reads_over(changed, None, f"{dataset}{name}s", range(0, 390, 7))
        own += reads_over(bases, (490, 3, ""), f"{dataset}{name}d", range(400, 480, 5))
        lines += [line.replace("chr1", name) for line in own]
    Path("reads.sam").write_text("\n".join(lines) + "\n")
    pysam.sort("--reference", "ref.fa", "-o", path, "reads.sam")
    pysam.index(path)
    return path


@pytest.fixture(autouse=True)
def _reference(here):
    write_fasta("ref.fa", CONTIGS)


@pytest.mark.parametrize(("kind", "order"), [("bam", NAMES), ("bam", NAMES[5:] + NAMES[4::-1]), ("cram", NAMES)])
def test_calls(monkeypatch, kind, order):
    reads = write_reads(f"a.{kind}", order)
    joined, alone = both_ways(monkeypatch, lambda name: body(call(reads, "ref.fa", f"{name}.vcf", execution=SERIAL)))
    assert [row[:5] + row[8:9] for row in joined] == [row[:5] + row[8:9] for row in alone]
    assert [row[9].split(":")[::5] for row in joined] == [row[9].split(":")[::5] for row in alone]  # GT and PS
    assert len(joined) == 33
    given = call(reads, "ref.fa", "given.vcf", sites="joined.vcf", location="scaffold7", execution=Execution(threads=2))
    assert body(given) == [row for row in joined if row[0] == "scaffold7"]


def test_a_benchmark(monkeypatch):
    calls = call(write_reads("b.bam", NAMES, "b"), "ref.fa", "b.vcf", execution=SERIAL)
    Path("b.bed").write_text("".join(f"{name}\t0\t650\n" for name in NAMES[1:]))
    Path("t.tsv").write_text(
        f"name\tplatform\tbam\tvcf\tcallable\na\tA\t{write_reads('a.bam', NAMES)}\nb\tB\t\t{calls}\tb.bed\n"
    )

    def work(name):
        made = build_benchmark("t.tsv", "ref.fa", name, execution=SERIAL)
        records = [
            (*row[:5], row[7].partition("locus=")[2].split(";")[0], row[9].split(":")[::5]) for row in body(made.vcf)
        ]
        return records, bed_rows(made.bed), bed_rows(made.folder / "uncertain.bed")

    joined, alone = both_ways(monkeypatch, work)
    assert joined == alone
    assert len({record[0] for record in joined[0]}) == 10


def random_calls(path, seed):
    generator, rows = random.Random(seed), []
    for number, (name, bases) in enumerate(CONTIGS.items()):
        rows.append(f"1 {bases[:3]} {bases[2]} 0/1 chrom={name}")
        for at in range(50, 650, 50):
            if generator.random() < 0.8:
                genotype = generator.choice(["0|1", "1|0", "0|1", "1|1"])
                rows.append(f"{at + 1 + (generator.random() < 0.05)} N {other_base(bases[at])} {genotype} chrom={name}")
        if number in (2, 6, 7):
            at = 660 + seed * (number - 2)
            rows.append(f"{at} {bases[at - 1 : at + 60]} {bases[at - 1]} 0/1 chrom={name}")
    return write_vcf(path, rows)


def test_a_comparison(monkeypatch):
    truth, query = random_calls("t.vcf", 1), random_calls("q.vcf", 2)
    Path("f.bed").write_text("".join(f"{name}\t0\t{500 + 20 * number}\n" for number, name in enumerate(NAMES[1:])))
    Path("s.bed").write_text("".join(f"{name}\t90\t320\n" for name in NAMES[::2]))

    def work(name):
        options = {"confident": "f.bed", "strata": {"s": "s.bed"}, "builtin_strata": True, "execution": SERIAL}
        compare(truth, query, "ref.fa", f"{name}/c", **options)
        document = json.loads(Path(f"{name}/c.json").read_text())
        parts = [document[key] for key in ("scores", "benchmark", "truth_layout", "errors", "phasing", "structural")]
        indexed = list(pysam.TabixFile(f"{name}/c.vcf.gz").fetch("scaffold3"))
        return body(f"{name}/c.vcf.gz"), Path(f"{name}/c.errors.tsv").read_text(), indexed, *parts

    joined, alone = both_ways(monkeypatch, work)
    for one, other in zip(joined, alone, strict=True):
        assert one == other
        assert one


def test_commands_that_take_a_contig_at_a_time(monkeypatch):
    calls = random_calls("q.vcf", 3)

    def work(name):
        normalize(calls, "ref.fa", f"{name}.vcf", execution=SERIAL)
        return body(f"{name}.vcf"), call_set_stats(calls, execution=SERIAL).calls

    joined, alone = both_ways(monkeypatch, work)
    assert joined == alone
    assert len(joined[0]) == len(body(calls))
