"""Errors against the truth of a `make-reads` folder."""

from benchmarks.timing import run
from reports import compare

DATASETS = ("hiseq150", "hiseq100", "miseq250", "roche454", "iontorrent", "longread")


def scores(folder, calls, output, confident=None):
    truth, fasta = folder / "truth.vcf.gz", folder / "reference.fa"
    return compare(
        truth, calls, fasta, output / "scores", confident=confident or folder / "truth.bed", roc=None
    ).summary


def missed_and_false(summary, kind):
    return tuple(summary.loc[(kind, "PASS"), ["TRUTH.FN", "QUERY.FP"]].astype(int).tolist())


def bcftools_command(reads, fasta, output, options=""):
    return f"bcftools mpileup -Ou {options} -f {fasta} {reads} | bcftools call -mv -Oz -o {output}"


def bcftools_calls(folder, name):
    """With QUAL of 20 or more. They are kept beside the reads."""
    calls, raw = folder / f"{name}.bcftools.vcf.gz", folder / f"{name}.raw.vcf.gz"
    if not calls.exists():
        run(bcftools_command(folder / f"{name}.bam", folder / "reference.fa", raw), cores=2)
        run(f"bcftools view -i 'QUAL>=20' -Oz -o {calls} {raw}", cores=1)
    return calls
