import pytest

from benchmarks.conftest import built
from benchmarks.scoring import DATASETS, bcftools_command
from benchmarks.simulators.tiling import Piece, write_tiled
from benchmarks.timing import GIAB, best_in_turn, cpu_time, peak_gigabytes, report, run

REAL_ILLUMINA = {
    "hg002-hiseqx/hiseqx.bam": ("20", 20_156_000, 20_234_000),
    "na12878/hiseq2000.bam": ("chr20", 10_000_000, 10_100_000),
    "na12878-chr3/illumina.bam": ("chr3", 6_100_000, 6_200_000),
}


@pytest.mark.parametrize("name", REAL_ILLUMINA)
def test_real_reads_repeated_to_five_megabases_take_an_eighth_of_the_time_of_bcftools(data, tmp_path, name):
    def make(out):
        piece = Piece.cut((data / name).with_name("reference.fa.gz"), {"reads": data / name}, REAL_ILLUMINA[name])
        write_tiled(out, {"chr1": [piece] * (5_000_000 // len(piece.bases) + 1)}, {"reads": "ILLUMINA"})

    folder = built(f"repeated-{name.split('/')[0]}", make)
    reads, fasta = folder / "reads.bam", folder / "reference.fa"
    ours = cpu_time(f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz --threads 1")
    peer = cpu_time(bcftools_command(reads, fasta, tmp_path / "peer.vcf.gz"))
    print(f"\ngiab {ours:.1f} CPU s, bcftools {peer:.1f}: {peer / ours:.1f} times")
    assert peer / ours >= 8


def test_call_is_ten_times_as_fast_as_bcftools(benchmark, platforms, tmp_path):
    reads, fasta = platforms / "hiseq150.bam", platforms / "reference.fa"
    command = f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz"
    bcftools = bcftools_command(reads, fasta, tmp_path / "peer.vcf.gz")
    ours, peer = best_in_turn(benchmark, (command, 1), (bcftools, 1), rounds=5)
    memory = peak_gigabytes(command)[1]
    report(benchmark, bcftools_seconds=peer, giab_seconds=ours, worker_gigabytes=memory)
    assert peer / ours >= 10
    assert memory < 1


def test_two_workers_gain_nearly_what_two_separate_processes_do(benchmark, platforms, tmp_path):
    """Two cores that share a cache and a memory bus do not give twice the work of one, whatever runs on them."""
    reads = " ".join(f"{platforms}/{name}.bam" for name in DATASETS)

    def command(output, threads):
        options = f"--bqsr --threads {threads}"
        return f"{GIAB} call {reads} -r {platforms}/reference.fa -o {tmp_path}/{output}.vcf.gz {options}"

    side_by_side = f"{command('a', 1)} & {command('b', 1)} && wait $!"
    two_workers, two_processes = best_in_turn(benchmark, (command("c", 2), 2), (side_by_side, 2), rounds=3)
    one = run(command("a", 1), cores=1)
    report(benchmark, one_core_seconds=one, two_workers_seconds=two_workers, two_processes_seconds=two_processes)
    assert two_processes / 2 >= 0.85 * two_workers


def test_a_low_pass_cohort_takes_a_third_of_the_time_of_bcftools(benchmark, data, tmp_path):
    reads, fasta = data / "ceu-lowpass/reads/*.cram", data / "ceu-lowpass/reference.fa.gz"
    command = f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz"
    bcftools = bcftools_command(reads, fasta, tmp_path / "peer.vcf.gz")
    ours, peer = best_in_turn(benchmark, (command, 1), (bcftools, 1), rounds=5)
    memory = peak_gigabytes(command)[1]
    report(benchmark, bcftools_seconds=peer, giab_seconds=ours, worker_gigabytes=memory)
    assert ours <= peer / 3
    assert memory < 1
