from benchmarks.timing import GIAB, best_time, report, run


def test_call_is_four_times_as_fast_as_bcftools(benchmark, platforms, tmp_path):
    reads, fasta = platforms / "hiseq150.bam", platforms / "reference.fa"
    peer = run(f"bcftools mpileup -Ou -f {fasta} {reads} | bcftools call -mv -Oz -o {tmp_path}/peer.vcf.gz", cores=1)
    ours = best_time(benchmark, f"{GIAB} call {reads} -r {fasta} -o {tmp_path}/ours.vcf.gz --threads 1", cores=1)
    report(benchmark, bcftools_seconds=peer, giab_seconds=ours, times_as_fast=peer / ours)
    assert peer / ours >= 4
