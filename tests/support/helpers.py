import gzip
import os
import random
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from giab import Execution
from giab.genome.reference import Stretch

SHARED = Path(os.environ.get("GIAB_SHARED") or Path(__file__).resolve().parents[3] / "shared")
SERIAL = Execution(threads=1)


def tool(*arguments):
    return subprocess.run(list(map(str, arguments)), check=True, capture_output=True, text=True).stdout


def random_bases(length, seed=0, letters="ACGT"):
    return "".join(random.Random(seed).choices(letters, k=length))


def letters(text):
    return np.frombuffer(text.encode(), np.uint8)


def stretch_of(bases, start=0):
    return Stretch("chr1", start, letters(bases))


def write_fasta(path, contigs):
    contigs = {"chr1": contigs} if isinstance(contigs, str) else contigs
    lines = [
        line
        for name, bases in contigs.items()
        for line in (f">{name}", *(bases[i : i + 60] for i in range(0, len(bases), 60)))
    ]
    Path(path).write_text("\n".join(lines) + "\n")
    return Path(path)


def vcf_text(rows, samples=("S",), meta=()):
    """Rows are 'POS REF ALT GT' with optional `key=value` overrides of chrom, qual, filter, info and format."""
    lines = [
        "##fileformat=VCFv4.2",
        *meta,
        "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO", *(["FORMAT", *samples] if samples else [])]),
    ]
    for row in rows:
        pos, ref, alt, *rest = row.split()
        given = {"chrom": "chr1", "qual": "50", "filter": "PASS", "info": ".", "format": "GT"}
        given |= dict(word.split("=", 1) for word in rest if "=" in word)
        calls = [given["format"], *(word for word in rest if "=" not in word)] if samples else []
        lines.append(
            "\t".join([given["chrom"], pos, ".", ref, alt, given["qual"], given["filter"], given["info"], *calls])
        )
    return "\n".join(lines) + "\n"


def write_vcf(path, rows, samples=("S",), meta=()):
    Path(path).write_text(vcf_text(rows, samples, meta))
    return Path(path)


def body(path):
    """A VCF's records, each as its list of columns."""
    raw = Path(path).read_bytes()
    text = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode()
    return [line.split("\t") for line in text.splitlines() if not line.startswith("#")]


def sample_fields(record, sample=0):
    return dict(zip(record[8].split(":"), record[9 + sample].split(":"), strict=False))


def calls_of(path):
    """The records as 'POS REF ALT GT'."""
    return [f"{row[1]} {row[3]} {row[4]} {sample_fields(row)['GT']}" for row in body(path)]


def sam_line(name, start, bases, cigar=None, flag=0, mapq=60, quality="I", mate=None, group=None):
    """`start` and `mate` are 0-based."""
    qualities = quality if len(quality) > 1 or quality == "*" else quality * len(bases)
    mate_fields = ("*", 0) if mate is None else ("=", mate + 1)
    fields = [name, flag, "chr1", start + 1, mapq, cigar or f"{len(bases)}M", *mate_fields, 0, bases, qualities]
    return "\t".join(map(str, fields + ([f"RG:Z:{group}"] if group else [])))


def write_sam(path, length, lines, groups=()):
    header = [f"@SQ\tSN:chr1\tLN:{length}", *(f"@RG\tID:{name}\tSM:{sample}" for name, sample in groups)]
    Path(path).write_text("\n".join([*header, *lines]) + "\n")
    return Path(path)


def reads_over(reference, edit=None, name="r", starts=range(40, 100, 4), length=100, **options):
    """Perfect reads of a haplotype with one edit (start, deleted length, inserted bases), on alternating strands."""
    lines = []
    for number, start in enumerate(starts):
        bases, cigar = reference[start : start + length], None
        if edit:
            at, deleted, inserted = edit
            bases = reference[start:at] + inserted + reference[at + deleted : start + length]
            if deleted != len(inserted):
                gap = (f"{len(inserted)}I" if inserted else "") + (f"{deleted}D" if deleted else "")
                cigar = f"{at - start}M{gap}{start + length - at - deleted}M"
        lines.append(sam_line(f"{name}{number}", start, bases, cigar, flag=16 * (number % 2), **options))
    return lines


def other_base(base, step=1):
    return "ACGT"[("ACGT".index(base) + step) % 4]


def bed_rows(path):
    return [
        (name, int(start), int(end), *rest)
        for name, start, end, *rest in (line.split() for line in Path(path).read_text().splitlines() if line[0] != "#")
    ]


def start_giab(*arguments, **options):
    """The command as a process, at the head of a process group of its own."""
    command = [sys.executable, "-m", "giab", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes | options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


def live_members(group):
    """The processes of a process group, less those that have ended and only wait to be collected."""
    members = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, own_group = path.read_text().rpartition(")")[2].split()[:3]
            members += [int(path.parent.name)] * (int(own_group) == group and state != "Z")
    return members
