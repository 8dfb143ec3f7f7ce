"""Amplicon panels of HG002's variants, beside bcftools and freebayes."""

import pytest

from benchmarks.conftest import built
from benchmarks.scoring import bcftools_command, missed_and_false, scores
from benchmarks.simulators.panel import make_panel
from benchmarks.timing import run
from callers import call

# Only for scoring. The caller was tuned on seeds 1 and 2, within chr20:100000-3000000.
REGIONS = {31: "chr20:3000000-5000000", 32: "chr20:3950000-5950000"}


def errors(panel, calls, output):
    summary = scores(panel, calls, output)
    return sum(sum(missed_and_false(summary, kind)) for kind in ("SNP", "INDEL"))


def errors_of_peers(panel, reads, output):
    """With QUAL of 20 or more. bcftools' limits on depth are lifted, as its manual advises for amplicons."""
    fasta, raw = panel / "reference.fa", output / "raw.vcf.gz"
    commands = {
        "bcftools": bcftools_command(reads, fasta, raw, "-d 10000 -L 10000"),
        "freebayes": f"freebayes -f {fasta} {reads} | bgzip > {raw}",
    }
    found = {}
    for name, command in commands.items():
        run(f"{command} && bcftools view -i 'QUAL>=20' -Oz -o {output}/peer.vcf.gz {raw}", cores=2)
        found[name] = errors(panel, output / "peer.vcf.gz", output)
    return found


@pytest.mark.parametrize("seed", REGIONS)
def test_fewer_errors_than_both_peers_with_primers_clipped_or_not(seed, tmp_path):
    panel = built(f"panel-{seed}", lambda out: make_panel(out, region=REGIONS[seed], seed=seed))

    def ours(reads, **options):
        return errors(panel, call(panel / reads, panel / "reference.fa", tmp_path / "ours.vcf.gz", **options), tmp_path)

    found = {reads: ours(reads) for reads in ("panel.bam", "unclipped.bam")}
    peers = {reads: errors_of_peers(panel, panel / reads, tmp_path) for reads in found}
    with_primers = ours("unclipped.bam", primers=panel / "primers.bed")
    print(f"\ngiab {found}, with --primers {with_primers}; peers {peers}")
    assert all(found[reads] < min(peers[reads].values()) for reads in found)
    assert with_primers <= found["panel.bam"]
