import csv

import pytest

from benchmarks.scoring import DATASETS, bcftools_calls, bcftools_command, callable_bed, scores
from benchmarks.timing import GIAB, best_time, peak_gigabytes, report, run
from callers import call
from integrate import build_benchmark

THREE, TWO = ("hiseq150", "iontorrent", "longread"), ("hiseq150", "longread")


def table_of(folder, names, caller, path):
    with (folder / "datasets.tsv").open() as file:
        platforms = {row["name"]: row["platform"] for row in csv.DictReader(file, delimiter="\t")}
    rows = ["name\tplatform\tbam\tvcf\tcallable"]
    for name in names:
        reads = folder / f"{name}.bam"
        if caller == "giab":
            calls = call(reads, folder / "reference.fa", path.with_name(f"{name}.vcf.gz"))
        files = (
            f"\t{calls if caller == 'giab' else bcftools_calls(folder, name)}\t{callable_bed(folder, name)}"
            if caller
            else reads
        )
        rows.append(f"{name}\t{platforms[name]}\t{files}")
    path.write_text("\n".join(rows) + "\n")
    return path


def figures(folder, output, names=DATASETS, caller=None, preset="default"):
    """Errors, in which a wrong genotype counts twice; and the shares of bases, true SNPs and true indels kept. The
    truth lacks the planted deletions, so only small variants are scored."""
    made = build_benchmark(
        table_of(folder, names, caller, output / "t.tsv"), folder / "reference.fa", output, preset=preset
    )
    inside = scores(folder, made.vcf, output, made.small_bed).xs("ALL", level="Filter")
    kept = inside["TRUTH.TP"] / scores(folder, folder / "truth.vcf.gz", output).xs("ALL", level="Filter")["TRUTH.TOTAL"]
    errors, size = (
        int(inside[["TRUTH.FN", "QUERY.FP"]].to_numpy().sum()),
        int((folder / "reference.fa.fai").read_text().split()[1]),
    )
    print(f"\n{preset}, {len(names)} datasets, {caller or 'reads'}: {errors} errors", end="; ")
    print(f"bases {made.bases / size:.1%}, SNPs {kept['SNP']:.1%}, indels {kept['INDEL']:.1%}")
    return errors, made.bases / size, kept["SNP"], kept["INDEL"]


@pytest.mark.parametrize("name", ["held_out", "unseen"])
def test_no_error_in_three_megabases(request, tmp_path, name):
    errors, bases, snps, indels = figures(folder := request.getfixturevalue(name), tmp_path)
    assert errors == 0
    assert bases >= 0.92
    assert snps >= 0.88
    assert indels >= 0.70
    assert figures(folder, tmp_path, preset="zook2014")[0] > errors


@pytest.mark.parametrize(
    ("names", "caller"), [(THREE, None), (DATASETS[:3], None), (TWO, None), (DATASETS, "bcftools")]
)
def test_fewer_datasets_or_call_sets_alone_still_beat_a_vote(held_out, tmp_path, names, caller):
    """A 4-of-6 vote leaves over 500 errors."""
    assert figures(held_out, tmp_path, names, caller)[0] <= 50


def test_our_own_call_sets_alone_keep_most_indels(held_out, tmp_path):
    errors, _, _, indels = figures(held_out, tmp_path, caller="giab")
    assert errors <= 2
    assert indels >= 0.85


def test_it_takes_half_the_time_that_bcftools_needs_to_call_and_grows_linearly(benchmark, held_out, tmp_path):
    fasta = held_out / "reference.fa"
    command = f"rm -rf {tmp_path}/out; {GIAB} integrate {held_out}/datasets.tsv -r {fasta} -o {tmp_path}/out"
    peer = sum(run(bcftools_command(held_out / f"{name}.bam", fasta, tmp_path / "peer.vcf.gz"), 1) for name in DATASETS)
    whole, tenth = best_time(benchmark, command, cores=1, rounds=1), run(f"{command} -l chr20:1-300000", cores=1)
    memory = peak_gigabytes(command)[1]
    report(benchmark, bcftools_seconds=peer, giab_seconds=whole, tenth_seconds=tenth, worker_gigabytes=memory)
    assert whole < peer / 2
    assert whole <= 11 * tenth
    assert memory < 2
