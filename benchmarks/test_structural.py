"""Structural variants beside truvari, on real calls."""

import gzip
import json
import shutil
from pathlib import Path

import pysam
import pytest

from benchmarks.timing import GIAB, cpu_time, peak_gigabytes, run
from reports import compare
from tests.support.structural import counts

pytestmark = pytest.mark.skipif(not shutil.which("truvari"), reason="truvari is not installed")


def truvari(truth, query, folder, more):
    return f"rm -rf {folder}; truvari bench -b {truth} -c {query} -o {folder} --passonly --dup-to-ins {more}"


def test_a_whole_genome_takes_a_fifth_of_truvaris_cpu_time(data, tmp_path):
    truth, query = (data / "sv-cmrg/calls" / f"{name}.vcf.gz" for name in ("sniffles2", "cutesv"))
    ours = f"{GIAB} compare {truth} {query} -o {tmp_path}/scores"
    theirs = truvari(truth, query, tmp_path / "peer", "--pick single")  # with `ac`, no ungenotyped call matches
    our_time, their_time = map(min, zip(*((cpu_time(ours), cpu_time(theirs)) for _ in range(3)), strict=True))
    memory = peak_gigabytes(ours)[0]
    print(f"\nCPU seconds {our_time:.1f}; truvari's {their_time:.1f}; {memory:.2f} GB")
    assert our_time <= their_time / 5
    assert memory < 1


def decoys(calls, path, shift, shrinkage, contig_end):
    """The calls, moved or made smaller, so that any match is a wrong one or a chance one."""
    lines = []
    for line in gzip.decompress(calls.read_bytes()).decode().splitlines():
        if line.startswith("#"):
            lines.append(line)
            continue
        contig, position, name, _, alt, quality, filters, info, *samples = line.split("\t")
        stated = dict(field.partition("=")[::2] for field in info.split(";"))
        kind, start = stated["SVTYPE"], int(position) + shift
        size = abs(int(stated.get("SVLEN", 0))) // shrinkage
        if size and kind in ("DEL", "INS", "DUP") and start + size < contig_end:
            alt = alt[: size + 1] if kind == "INS" and not alt.startswith("<") else f"<{kind}>"
            info = f"SVTYPE={kind};SVLEN={size};END={start + size * (kind != 'INS')}"
            lines.append("\t".join([contig, str(start), name, "N", alt, quality, filters, info, *samples]))
    path.write_text("\n".join(lines) + "\n")
    return Path(pysam.tabix_index(str(path), preset="vcf"))


@pytest.mark.parametrize("caller", ["sniffles2", "cutesv", "severus", "debreak"])
@pytest.mark.parametrize(("shift", "shrinkage"), [(9000, 1), (0, 2)], ids=["moved", "halved"])
def test_decoys_match_no_more_often_than_in_truvari(data, tmp_path, caller, shift, shrinkage):
    truth, bed, fasta = (data / "assembly-chr20" / name for name in ("truth.vcf.gz", "truth.bed", "reference.fa.gz"))
    contig_end = pysam.FastaFile(str(fasta)).get_reference_length("chr20")
    query = decoys(truth.parent / "calls" / f"{caller}.vcf.gz", tmp_path / "decoys.vcf", shift, shrinkage, contig_end)
    pick = "single" if caller == "cutesv" else "ac"
    run(truvari(truth, query, tmp_path / "peer", f"--pick {pick} --includebed {bed} -f {fasta}"), 1)
    theirs = json.loads((tmp_path / "peer/summary.json").read_text())["TP-base"]
    ours = counts(compare(truth, query, fasta, tmp_path / "scores", confident=bed))[0]
    print(f"\nfound {ours}; truvari {theirs}")
    assert ours <= theirs
