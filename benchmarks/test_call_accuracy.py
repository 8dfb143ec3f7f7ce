import pytest

from benchmarks.scoring import DATASETS, bcftools_calls, missed_and_false, scores
from benchmarks.timing import run
from callers import call
from integrate import recalibrate


@pytest.mark.parametrize("name", DATASETS)
def test_fewer_errors_than_bcftools(held_out, tmp_path, name):
    calls = call(held_out / f"{name}.bam", held_out / "reference.fa", tmp_path / "calls.vcf.gz")
    ours, peer = (scores(held_out, path, tmp_path) for path in (calls, bcftools_calls(held_out, name)))
    for kind in ("SNP", "INDEL"):
        print(f"\n{name} {kind}: giab {missed_and_false(ours, kind)}, bcftools {missed_and_false(peer, kind)}")
        assert sum(missed_and_false(ours, kind)) < sum(missed_and_false(peer, kind))


def test_vqsr_keeps_98_percent_of_true_snps_and_removes_80_percent_of_false_ones(held_out, tmp_path):
    calls = call(held_out / "hiseq150.bam", held_out / "reference.fa", tmp_path / "calls.vcf.gz", filters=False)
    run(f"zcat {held_out}/truth.vcf.gz | awk '/^#/ || NR % 2' > {tmp_path}/half.vcf", cores=1)
    snps = scores(held_out, recalibrate(calls, tmp_path / "out.vcf.gz", training=tmp_path / "half.vcf"), tmp_path).loc[
        "SNP"
    ]
    kept, left = (snps[column]["PASS"] / snps[column]["ALL"] for column in ("TRUTH.TP", "QUERY.FP"))
    print(f"\ntrue SNPs kept {kept:.2%}, false ones removed {1 - left:.2%}")
    assert kept >= 0.98
    assert left <= 0.2
