"""Errors against the truth of a `platforms` or `cohort` folder."""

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


def callable_bed(folder, name):
    """By samtools: 10 or more reads of mapping quality 20. It is kept beside the reads."""
    bed = folder / f"{name}.callable.bed"
    if not bed.exists():
        bases = f"samtools depth -J -Q 20 {folder}/{name}.bam | awk -v OFS='\\t' '$3 >= 10 {{print $1, $2 - 1, $2}}'"
        run(f"{bases} | bedtools merge > {bed}.partial && mv {bed}.partial {bed}", cores=2)
    return bed
