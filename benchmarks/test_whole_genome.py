"""What only shows at a genome's size: many contigs, deep pileups, and the parent's share of the work."""

import re
import subprocess
import threading
import time
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from benchmarks.conftest import built, real_genome
from benchmarks.simulators.tiling import Piece, write_tiled
from benchmarks.timing import GIAB, cpu_time

PLATFORMS = {"pcrfree": "ILLUMINA", "hifi": "PACBIO"}
SHORT = {"pcrfree": "ILLUMINA", "pcr": "ILLUMINA"}


def piece(start, end, datasets, copies=lambda read: 1):
    sample = real_genome("chr20")
    bams = {name: sample / f"{name}.bam" for name in datasets}
    return Piece.cut(sample / "reference.fa", bams, ("chr20", start, end), copies)


def cpu_of_each_command(folder, output):
    fasta, calls = folder / "reference.fa", output / "calls.vcf.gz"
    commands = {
        "call": f"call {folder}/pcrfree.bam -r {fasta} -o {calls}",
        "compare": f"compare {calls} {calls} -r {fasta} -o {output}/scores",
        "integrate": f"integrate {folder}/datasets.tsv -r {fasta} -o {output}/{folder.name}",
    }
    seconds = {name: cpu_time(f"{GIAB} {command} --threads 1") for name, command in commands.items()}
    print(f"\n{folder.name}:", ", ".join(f"{name} {value:.1f} s" for name, value in seconds.items()), end="")
    return seconds


def test_a_hundred_thousand_empty_contigs_add_at_most_five_seconds(tmp_path):
    def make(empty):
        return lambda out: write_tiled(out, {"chr1": [piece(0, 600_000, SHORT)]}, SHORT, empty)

    alone, among = (cpu_of_each_command(built(f"empty-{n}", make(n)), tmp_path) for n in (0, 100_000))
    assert all(among[name] <= alone[name] + 5 for name in alone)


def test_ten_thousand_scaffolds_cost_at_most_twice_one_contig(tmp_path):
    def make(contigs):
        def write(out):
            pieces = [piece(start, start + 3000, SHORT) for start in range(100_000, 400_000, 3000)] * 100
            size = len(pieces) // contigs
            write_tiled(out, {f"contig{n}": pieces[n * size : (n + 1) * size] for n in range(contigs)}, SHORT)

        return write

    one, many = (cpu_of_each_command(built(f"scaffolds-{n}", make(n)), tmp_path) for n in (1, 10_000))
    assert all(many[name] <= 2 * one[name] for name in one)


def write_genome(out):
    """250 Mb: two autosomes, a male's X, and 60 kb at 5,000x."""
    both = piece(0, 2_000_000, PLATFORMS)
    first_haplotype = piece(0, 2_000_000, PLATFORMS, lambda read: bool(re.match(r"[cr]\d[-_]", read.query_name)))
    pileup = piece(500_000, 560_000, PLATFORMS, lambda read: 140 if read.is_paired else 1)
    contigs = {"chr1": [both] * 40 + [pileup] + [both] * 35, "chr2": [both] * 40, "chrX": [first_haplotype] * 10}
    write_tiled(out, contigs, PLATFORMS)


def disk_use(folder):
    """`du` goes on past a file that has just been deleted."""
    return int(subprocess.run(["du", "-sb", folder], capture_output=True).stdout.split()[0])


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as started:
        yield started


def test_250_megabases_on_a_dask_cluster(cluster, tmp_path):
    genome, output = built("genome-250", write_genome), tmp_path / "out"
    workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
    scratch, finished = [0], threading.Event()

    def watch_scratch():
        while not finished.wait(5):
            scratch.append(disk_use(output))

    threading.Thread(target=watch_scratch, daemon=True).start()
    began = time.perf_counter()
    command = f"integrate {genome}/datasets.tsv -r {genome}/reference.fa -o {output}"
    parent = cpu_time(f"{GIAB} {command} --scheduler {cluster.scheduler_address}")
    finished.set()
    work = sum(sum(worker.cpu_times()[:2]) for worker in workers)
    status = (Path(f"/proc/{worker.pid}/status").read_text() for worker in workers)
    memory = max(int(re.search(r"VmHWM:\s+(\d+)", text)[1]) for text in status) / 2**20
    kept = disk_use(output)
    print(f"\n{time.perf_counter() - began:.0f} s; workers {work:.0f} CPU s and {memory:.2f} GB", end="; ")
    print(f"parent {parent:.1f} CPU s; disk {max(scratch) / 2**30:.2f} GB at most, {kept / 2**30:.2f} GB in the end")
    assert '"male"' in (output / "integration.json").read_text()
    assert memory < 1
    assert parent < 0.015 * (parent + work)
