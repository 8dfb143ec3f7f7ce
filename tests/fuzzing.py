"""Mutated files of every kind that we parse, each given to the commands that read it.

`python -m tests.fuzzing FIRST LAST` tries those seeds, and `make fuzz` does so under AddressSanitizer.
"""

import faulthandler
import gzip
import io
import json
import random
import re
import shutil
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pysam

from giab import cli, simulate
from giab.files import bgzf
from tests.support.helpers import SERIAL

_SECONDS_FOR_A_HANG = 120
_WORDS = [
    *b'. * 0 -1 1e999 nan 2147483648 99999999999999999999 <DEL> <*> A[chr1:5[ 1|2|3 ./. 9/9 N , ; : = # " [ {'.split(),
    *(b"", b"\t", b"\n", b"\r", b" ", b"\0", b"\xff", b"A" * 1500, b"AC" * 150),
]
_JSON_VALUES = [None, "", "x", -1, 1e308, 0.5, True, [], {}, [[]], [None]]
_SUITE = """reference = "reference.fa"
location = "chr1:1-3000"
[benchmark]
vcf = "truth.vcf"
bed = "regions.bed"
[call_sets]
ours = { vcf = "calls.vcf", sample = "SIMULATED" }
[compare]
near_distance = 30
[[gates]]
require = ["SNP.recall >= 0.5"]
alpha = 0.01
"""
_COMPARE = "compare truth.vcf calls.vcf -r reference.fa -o out/s"
_CALL = "call reads.bam -r reference.fa -o out/c.vcf.gz"
_INTEGRATE = "integrate datasets.tsv -r reference.fa -o out"
_MENDEL = "mendel cohort.vcf -r reference.fa --pedigree family.ped -o out/m"
_REVIEW = "review benchmark fewer.vcf -r reference.fa -o out/r"
COMMANDS = {
    "calls.vcf": [
        _COMPARE,
        f"{_COMPARE} --decompose --roc GQ",
        f"{_COMPARE} --reads reads.bam",
        f"{_COMPARE} --somatic --bin-afs --feature-table generic --stratify-by GQ:20",
        "compare calls.vcf truth.vcf -r reference.fa -o out/s --somatic --reads reads.bam",
        "concordance truth.vcf calls.vcf -r reference.fa -o out/s --reads reads.bam",
        "compare calls.vcf truth.vcf -r reference.fa -o out/s --squash-ploidy",
        "normalize calls.vcf -r reference.fa -o out/n.vcf.gz --decompose",
        "stats calls.vcf --known truth.vcf",
        "recalibrate calls.vcf --training truth.vcf -o out/r.vcf.gz",
        f"{_CALL} --sites calls.vcf",
        f"{_CALL} --sites calls.vcf --caller atlas",
        f"{_CALL} --sites calls.vcf --caller dirichlet",
        "prepare reads.bam -r reference.fa -o out/p.bam --known calls.vcf",
        "consensus calls.vcf truth.vcf --reads reads.bam -r reference.fa --training truth.vcf -o out/c.vcf",
        _INTEGRATE,
        "review benchmark calls.vcf -r reference.fa -o out/r",
        "diff calls.vcf benchmark --old-bed regions.bed -r reference.fa -o out/d",
    ],
    "calls.vcf.gz": ["stats calls.vcf.gz"],
    "calls.bcf": ["stats calls.bcf"],
    "cohort.vcf": ["refine cohort.vcf -o out/r.vcf.gz --rounds 2", "stats cohort.vcf", _MENDEL],
    "family.ped": [_MENDEL],
    "regions.bed": [f"{_COMPARE} -f regions.bed --stratification strata.tsv", f"{_CALL} -T regions.bed", _INTEGRATE],
    "genes.gff": [f"{_COMPARE} --stratification strata.tsv"],
    "strata.tsv": [f"{_COMPARE} --stratification strata.tsv"],
    "reference.fa": [f"{_COMPARE} --builtin-strata", _CALL],
    "reference.fa.fai": [_COMPARE, _CALL],
    "reads.bam": [
        *(f"{_CALL} --caller {name}" for name in ("bayes --bqsr", "bayes --miscall-matrices", "dirichlet", "atlas")),
        "prepare reads.bam -r reference.fa -o out/p.bam",
        f"{_COMPARE} --reads reads.bam",
        _INTEGRATE,
    ],
    "reads.cram": ["call reads.cram -r reference.fa -o out/c.vcf", f"{_COMPARE} --reads reads.cram"],
    "reads.cram.crai": ["call reads.cram -r reference.fa -o out/c.vcf"],
    "datasets.tsv": [_INTEGRATE],
    "settings.toml": [f"{_INTEGRATE} --settings settings.toml"],
    "suite.toml": ["run suite.toml"],
    "rules.txt": ["gate scores.json --rules rules.txt"],
    "scores.json": [
        "gate scores.json --rules rules.txt --baseline old.json",
        "report scores.json old.json -o out/r.html",
        "report scores.json --validation -o out/v.html",
    ],
    "gate.json": ["report scores.json --gate gate.json -o out/r.html"],
    "model.json": [f"{_CALL} --caller atlas --model model.json"],
    "benchmark/integration.json": [
        "explain benchmark chr1:1500 chr1:1-900",
        _REVIEW,
        "diff benchmark benchmark -o out/d",
    ],
    "curation.tsv": [f"{_INTEGRATE} --curation curation.tsv"],
    "filled.tsv": [f"{_REVIEW} --sheet filled.tsv"],
}
CASES = [(name, command) for name, commands in COMMANDS.items() for command in commands]


def run(command):
    words, output = command.split(), io.StringIO()
    with redirect_stdout(output), redirect_stderr(output):
        status = cli.run(words + ["--threads", "1"] * (words[0] not in ("gate", "report", "explain")))
    return status, output.getvalue()


def write_originals(folder):
    made = simulate(folder / "simulated", length=60_000, depth=10, seed=3, execution=SERIAL)
    with chdir(folder):
        for name in ("reference.fa", "reference.fa.fai"):
            shutil.copy(f"simulated/{name}", name)
        Path("truth.vcf").write_bytes(gzip.decompress(made.truth.read_bytes()))
        for name, source in (("reads.bam", "paired150"), ("other.bam", "flow"), ("reads.cram", "paired150")):
            options = ["-T", "reference.fa", "--write-index", "-o", name]
            pysam.view(*options, str(made.reads[source]), "chr1:1-4000", catch_stdout=False)
        for name, text in {
            "regions.bed": "track name=x\nchr1\t0\t2000\ta\nchr1\t2500\t59000\tb\n",
            "genes.gff": "##gff-version 3\nchr1\tx\tgene\t5\t900\t.\t+\t.\tID=a\nchr1\tx\texon\t9\t90\t.\t-\t0\t.\n",
            "strata.tsv": "parts\tregions.bed\ngenes\tgenes.gff\n",
            "datasets.tsv": "name\tplatform\tbam\tvcf\tcallable\n"
            "a\tx\treads.bam\nb\ty\tother.bam\nc\tz\t\tcalls.vcf\tregions.bed\n",
            "settings.toml": "quorum = 2\ntranches = [99.5, 95]\nuncertain_margin = 50\nhet_snp.margin = 120\n",
            "suite.toml": _SUITE,
            "family.ped": "F\tSIMULATED\tSIMULATED0\tSIMULATED1\t1\t0\nF\tSIMULATED2\tSIMULATED0\t0\t2\t0\n",
            "rules.txt": "SNP.recall >= 50%\nINDEL.ALL.D1_5.missed < 1e3\nnot_assessed == 0\n",
        }.items():
            Path(name).write_text(text)
        for command in (
            "call simulated/paired150.bam -r reference.fa -o calls.vcf",
            "train simulated/flow.bam -r reference.fa --truth truth.vcf -o model.json",
            *(_COMPARE.replace("out/s", name) for name in ("scores", "old")),
            "gate scores.json --rules rules.txt --baseline old.json -o gate.json",
            _INTEGRATE.replace("-o out", "-o benchmark"),
        ):
            assert (outcome := run(command))[0] == 0, outcome
        _write_other_forms(Path("calls.vcf"))
        _write_review()


def _write_review():
    lines = Path("calls.vcf").read_text().splitlines(keepends=True)
    Path("fewer.vcf").write_text(
        "".join(line.replace("0/1", "1/1") for n, line in enumerate(lines) if line[0] == "#" or n % 2)
    )
    assert run(_REVIEW.replace("out/r", "review"))[0] == 0
    Path("filled.tsv").write_text(Path("review.sheet.tsv").read_text().replace("\t" * 5, "\tquery\twhy\t\t\t"))
    assert (outcome := run(f"{_REVIEW.replace('out/r', 'review')} --sheet filled.tsv"))[0] == 0, outcome
    Path("review.curation.tsv").rename("curation.tsv")


def _write_other_forms(calls):
    for name, mode in (("calls.vcf.gz", "wz"), ("calls.bcf", "wb")):
        with pysam.VariantFile(calls) as source, pysam.VariantFile(name, mode, header=source.header) as copy:
            for record in source:
                copy.write(record)
    lines = [
        line
        + "".join(f"\t{line.split()[-1]}{str(number) * (line[0] == '#')}" for number in range(11)) * (line[1] != "#")
        for line in calls.read_text().splitlines()
    ]
    Path("cohort.vcf").write_text("\n".join(lines) + "\n")


def mutated_text(text, generator):
    for _ in range(generator.choice([1, 1, 2, 5])):
        words = list(re.finditer(rb"[^\t\n;:=, ]+|[\t\n;:=, ]", text))
        if not words:
            break
        in_body = [word for word in words if word.start() > text.find(b"#CHROM")] or words
        word = generator.choice(generator.choice([words, in_body, in_body]))
        swapped = generator.choice([generator.choice(_WORDS)] * 3 + [generator.choice(words)[0], word[0] * 2])
        text = text[: word.start()] + swapped + (text[word.end() :] if generator.random() < 0.95 else b"")
    return text


def mutated_bytes(content, generator):
    content = bytearray(content)
    for _ in range(generator.choice([1, 2, 8])):
        at = generator.randrange(len(content))
        content[at] = generator.choice([0, 255, 127, content[at] ^ 1 << generator.randrange(8)])
    return bytes(content[: generator.choice([None] * 9 + [at])])


def mutated_json(value, generator):
    if not value or not isinstance(value, dict | list) or generator.random() < 0.1:
        return generator.choice(_JSON_VALUES)
    key = generator.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if generator.random() < 0.1:
        del value[key]
    else:
        value[key] = mutated_json(value[key], generator)
    return value


def _rewrite_reads(path, generator):
    """Records that htslib accepts, with alignments that no aligner would make."""
    with pysam.AlignmentFile(path) as source:
        header, reads = source.header, list(source)
    for read in generator.sample(reads, generator.choice([3, 50, len(reads)])):
        cigar, left = [], read.query_length
        while left:
            operation = generator.choice([0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8])
            size = generator.choice([0, 1, 1, 5, 40, 150, 150, 5000])
            cigar.append((operation, min(size, left) if operation in (0, 1, 4, 7, 8) else size))
            left -= cigar[-1][1] * (operation in (0, 1, 4, 7, 8))
        read.cigartuples, read.mapping_quality = cigar, generator.choice([0, 60, 60, 255])
        read.flag ^= generator.choice([0, 0, 1, 8, 16, 64, 128, 2048])
        read.reference_start = generator.choice([read.reference_start] * 5 + [0, 59_990, 70_000])
        read.next_reference_start = generator.choice([read.next_reference_start, read.reference_start, -1, 2**30])
        qualities = read.query_qualities
        read.query_sequence = generator.choice([read.query_sequence] * 5 + [one * len(qualities) for one in "AN="])
        read.query_qualities = generator.choice([qualities, None, [0] * len(qualities), [200] * len(qualities)])
    with pysam.AlignmentFile(path, "wb", header=header) as copy:
        for read in reads:
            copy.write(read)


def mutate(path, generator):
    content = path.read_bytes()
    if path.suffix == ".bam":
        Path(f"{path}.csi").unlink()
        if generator.random() < 0.6:
            return _rewrite_reads(path, generator)
    if path.suffix == ".json":
        content = json.dumps(mutated_json(json.loads(content), generator)).encode()
    elif content[:2] == b"\x1f\x8b" and generator.random() < 0.8:  # inside the checksums, to reach the parser
        change = mutated_bytes if path.suffix in (".bam", ".bcf") else mutated_text
        content = bgzf.compress(change(gzip.decompress(content), generator)) + bgzf.END_MARKER
    else:
        is_binary = content[:2] == b"\x1f\x8b" or path.suffix == ".cram" or generator.random() < 0.2
        content = (mutated_bytes if is_binary else mutated_text)(content, generator)
    return path.write_bytes(content)


def fault(originals, seed, folder):
    """What went wrong with this seed's case, if anything. `folder` is left as the case had it."""
    name, command = CASES[seed % len(CASES)]
    shutil.copytree(originals, folder, ignore=shutil.ignore_patterns("simulated", "*.html"))
    faulthandler.dump_traceback_later(_SECONDS_FOR_A_HANG, exit=True, file=sys.__stderr__)
    with chdir(folder):
        mutate(Path(name), random.Random(seed))
        status, output = run(command)
    faulthandler.cancel_dump_traceback_later()
    if status > 2 or "Traceback" in output or "RuntimeWarning" in output:
        return f"seed {seed}, {name}: giab {command}\n{output}"
    return None


def main(first, last):
    faults = 0
    with TemporaryDirectory() as scratch:
        write_originals(originals := Path(scratch, "originals"))
        for seed in range(first, last):
            print(seed, end="\r", flush=True)
            if found := fault(originals, seed, case := Path(scratch, "case")):
                faults += 1
                print(found)
            shutil.rmtree(case)
    print(f"{faults} faults in {last - first} cases")
    return min(faults, 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
