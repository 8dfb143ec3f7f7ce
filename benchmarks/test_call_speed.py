from benchmarks.scoring import bcftools_command
from benchmarks.timing import GIAB, best_in_turn, peak_gigabytes, report, run


def test_call_is_four_times_as_fast_as_bcftools_and_scales_to_two_cores(benchmark, platforms, tmp_path):
    reads, fasta = platforms / "hiseq150.bam", platforms / "reference.fa"
    command = f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz"
    peer = run(bcftools_command(reads, fasta, tmp_path / "peer.vcf.gz"), cores=1)
    one, two = best_in_turn(benchmark, (command, 1), (command, 2), rounds=15)
    memory = peak_gigabytes(command)[1]
    report(benchmark, bcftools_seconds=peer, one_core_seconds=one, two_cores_seconds=two, worker_gigabytes=memory)
    assert peer / one >= 4
    assert one / two >= 1.7
    assert memory < 1


def test_a_longer_job_scales_to_two_cores(benchmark, platforms, tmp_path):
    """Here the start-up, which one core does alone, counts for less."""
    command = f"{GIAB} call {platforms}/longread.bam -r {platforms}/reference.fa -o {tmp_path}/ours.vcf.gz"
    one, two = best_in_turn(benchmark, (command, 1), (command, 2), rounds=15)
    report(benchmark, one_core_seconds=one, two_cores_seconds=two)
    assert one / two >= 1.7


def test_a_low_pass_cohort_takes_a_third_of_the_time_of_bcftools(benchmark, data, tmp_path):
    reads, fasta = data / "ceu-lowpass/reads/*.cram", data / "ceu-lowpass/reference.fa.gz"
    command = f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz"
    bcftools = bcftools_command(reads, fasta, tmp_path / "peer.vcf.gz")
    ours, peer = best_in_turn(benchmark, (command, 1), (bcftools, 1), rounds=5)
    memory = peak_gigabytes(command)[1]
    report(benchmark, bcftools_seconds=peer, giab_seconds=ours, worker_gigabytes=memory)
    assert ours <= peer / 3
    assert memory < 1
